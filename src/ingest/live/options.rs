//! The `sources` section of the configuration.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;

use serde::Deserialize;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SourcesConfig {
    pub(crate) interfaces: Vec<String>,
    pub(crate) collect: Vec<Collect>,
    pub(crate) syslog: Vec<Collect>,
    pub(crate) follow: Vec<PathBuf>,
    pub(crate) topics: Vec<crate::kafka::Name>,
    pub(crate) filter: Option<String>,
    pub(crate) promiscuous: bool,
    pub(crate) snap_length: u32,
    pub(crate) buffer_mib: u32,
    pub(crate) max_queued: usize,
}

impl Default for SourcesConfig {
    fn default() -> Self {
        Self {
            interfaces: Vec::new(),
            collect: Vec::new(),
            syslog: Vec::new(),
            follow: Vec::new(),
            topics: Vec::new(),
            filter: None,
            promiscuous: true,
            snap_length: 2048,
            buffer_mib: 64,
            max_queued: 500_000,
        }
    }
}

impl SourcesConfig {
    /// Whether any source shows only what happens while it is watched.
    pub(crate) fn has_live(&self) -> bool {
        !self.interfaces.is_empty() || !self.collect.is_empty() || !self.syslog.is_empty()
    }
}

/// An address to collect on. Exporters are other machines, so a bare port means all addresses.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Collect(pub(super) SocketAddr);

impl std::str::FromStr for Collect {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = match text.strip_prefix("localhost:") {
            Some(port) => port.parse().map(|port| (Ipv4Addr::LOCALHOST, port).into()).ok(),
            None => {
                let port = text.strip_prefix(':').unwrap_or(text).parse().ok();
                port.map(|port| (Ipv6Addr::UNSPECIFIED, port).into()).or(text.parse().ok())
            }
        };
        address.map(Self).ok_or_else(|| {
            format!("{text:?} is not a port, or an address and port; write one like 2055 or 10.0.0.1:2055")
        })
    }
}

crate::model::textual::deserialize_from_text!(Collect);
