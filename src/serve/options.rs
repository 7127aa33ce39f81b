//! The `publish` section of the configuration.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;

use crate::model::{Period, Url};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PublishConfig {
    pub(crate) events: Option<PathBuf>,
    pub(crate) listen: Option<Listen>,
    pub(crate) token_file: Option<PathBuf>,
    pub(crate) url: Option<Url>,
    pub(crate) host_names: Vec<HostName>,
    pub(crate) linger: Period,
}

impl Default for PublishConfig {
    fn default() -> Self {
        Self {
            events: None,
            listen: None,
            token_file: None,
            url: None,
            host_names: Vec::new(),
            linger: Period::seconds(120),
        }
    }
}

/// An address to serve on. A bare port means loopback.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Listen(pub(crate) SocketAddr);

impl Listen {
    pub(crate) const fn loopback(port: u16) -> Self {
        Self(SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), port))
    }
}

impl FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text);
        let address = port.parse().map(Self::loopback).or_else(|_| text.parse().map(Self));
        address.map_err(|_| {
            format!(
                "{text:?} is not an address and port; write one like 127.0.0.1:9184 or [::]:9184"
            )
        })
    }
}

crate::model::textual::deserialize_from_text!(Listen);

/// A name under which the server answers.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct HostName(pub(super) String);

impl FromStr for HostName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
        if !text.is_empty() && text.chars().all(is_allowed) {
            return Ok(Self(text.to_owned()));
        }
        Err(format!(
            "{text:?} is not a host name; write one like monitor.example.org, with no port"
        ))
    }
}

crate::model::textual::deserialize_from_text!(HostName);
