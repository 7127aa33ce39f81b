//! Posts JSON to one address.

use std::io::{self, ErrorKind, Write};
use std::net::IpAddr;
use std::time::Duration;

use ureq::{Agent, Proxy};

use crate::model::Url;

const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Endpoint {
    agent: Agent,
    address: String,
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
        Self { agent: config.build().new_agent(), address }
    }
}

impl Write for Endpoint {
    /// One request for each call. `InvalidData` means that this body will never be taken.
    fn write(&mut self, body: &[u8]) -> io::Result<usize> {
        let answer = self.agent.post(&self.address).content_type("application/json").send(body);
        let status = answer.map_err(io::Error::other)?.status();
        match status.as_u16() {
            200..300 => Ok(body.len()),
            400 | 413 | 422 => {
                Err(io::Error::new(ErrorKind::InvalidData, format!("it answered {status}")))
            }
            _ => Err(io::Error::other(format!("it answered {status}"))),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
