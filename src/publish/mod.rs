//! What leaves the monitor: the event log, and metrics served from snapshots.

mod events;
mod health;
mod journal;
mod metrics;
mod server;
mod status;

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::Deserialize;

pub(crate) use events::write_events;
pub(crate) use health::{DaemonStatus, Phase, SaveStats};
pub(crate) use journal::{Destination, Journal, JournalStats, Unwritten};
pub(crate) use server::serve;
pub(crate) use status::{Board, Status};

/// The `publish` section of the configuration.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PublishConfig {
    pub(crate) events: Option<PathBuf>,
    pub(crate) listen: Option<Listen>,
}

/// An address to serve on. A bare port means loopback.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Listen(pub(crate) SocketAddr);

impl Listen {
    pub(crate) const fn loopback(port: u16) -> Self {
        Self(SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), port))
    }
}

impl std::str::FromStr for Listen {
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

crate::textual::deserialize_from_text!(Listen);
