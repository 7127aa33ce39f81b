//! The `publish`, `history` and `notify` sections of the configuration.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;
use ureq::http::Uri;

use crate::ingest::Period;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PublishConfig {
    pub(crate) events: Option<PathBuf>,
    pub(crate) listen: Option<Listen>,
    pub(crate) token_file: Option<PathBuf>,
    pub(crate) url: Option<Url>,
    pub(crate) linger: Period,
}

impl Default for PublishConfig {
    fn default() -> Self {
        Self {
            events: None,
            listen: None,
            token_file: None,
            url: None,
            linger: Period::seconds(120),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HistoryConfig {
    pub(crate) max_incidents: usize,
    pub(crate) max_age: Period,
}

impl Default for HistoryConfig {
    fn default() -> Self {
        Self { max_incidents: 1000, max_age: Period::seconds(90 * 86_400) }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NotifyConfig {
    pub(crate) webhook: Option<Url>,
    pub(crate) alertmanagers: Vec<Url>,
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

crate::textual::deserialize_from_text!(Listen);

/// An HTTP or HTTPS address. It may hold a secret, so it has no `Display`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Url(pub(super) Uri);

impl Url {
    pub(super) fn host(&self) -> &str {
        self.0.host().unwrap_or_default()
    }

    /// The part that is safe to log: no password and no path.
    pub(crate) fn origin(&self) -> String {
        let port = self.0.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{}{port}", self.0.scheme_str().unwrap_or_default(), self.host())
    }

    /// Without a final slash.
    pub(super) fn base(&self) -> String {
        self.0.to_string().trim_end_matches('/').to_owned()
    }
}

impl FromStr for Url {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_web = |uri: &Uri| {
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.host().is_some_and(|host| !host.is_empty())
        };
        let url = text.parse().ok().filter(is_web).map(Self);
        url.ok_or_else(|| "not a URL; write one like https://example.org/path".to_owned())
    }
}

crate::textual::deserialize_from_text!(Url);
