//! Posts JSON to one address.

use std::net::IpAddr;
use std::time::Duration;

use ureq::{Agent, Proxy};

use super::receiver::Failure;
use crate::model::Url;

const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Endpoint {
    agent: Agent,
    address: String,
    /// The part of the address that is safe to log.
    pub(super) origin: String,
}

impl Endpoint {
    pub(super) fn new(url: &Url, path: &str) -> Self {
        let host = url.host().trim_matches(['[', ']']);
        let is_local =
            host == "localhost" || host.parse().is_ok_and(|host: IpAddr| host.is_loopback());
        let config = Agent::config_builder()
            .proxy(Proxy::try_from_env().filter(|_| !is_local))
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("salient/", env!("CARGO_PKG_VERSION")));
        let address = if path.is_empty() { url.0.to_string() } else { url.base() + path };
        Self { agent: config.build().new_agent(), address, origin: url.origin() }
    }

    pub(super) fn post(&self, body: &[u8]) -> Result<(), Failure> {
        let answer = self.agent.post(&self.address).content_type("application/json").send(body);
        let status = answer.map_err(|error| Failure::Unavailable(error.to_string()))?.status();
        match status.as_u16() {
            200..300 => Ok(()),
            400 | 413 | 422 => Err(Failure::Rejected(format!("it answered {status}"))),
            _ => Err(Failure::Unavailable(format!("it answered {status}"))),
        }
    }
}
