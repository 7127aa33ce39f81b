//! Requests to one web address, whose path, query and password are secret.

use std::io::Read;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use serde::Deserialize;
use ureq::http::{Response, StatusCode};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, Proxy};

use super::receiver::Failure;
use super::tls::certificates;
use crate::model::{Time, Url, read_secret};
use crate::present::clipped;

const TIMEOUT: Duration = Duration::from_secs(10);
/// A longer `Retry-After` is taken for a mistake, and cut to this.
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
/// The bytes of an answer that are read, and the characters that are shown.
const ANSWER_READ: u64 = 8192;
const ANSWER_SHOWN: usize = 200;
/// Shorter parts of an address, like `api`, are not hidden in answers.
const SHORTEST_SECRET: usize = 6;

/// The settings of a receiver that needs no more than an address.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct HttpSettings {
    pub(super) url: Option<Url>,
    pub(super) url_file: Option<PathBuf>,
    /// Holds a token that is sent as `Authorization: Bearer`.
    pub(super) token_file: Option<PathBuf>,
    /// The authorities to trust, in place of the public ones.
    pub(super) ca_file: Option<PathBuf>,
}

impl HttpSettings {
    pub(super) fn check(&self) -> Result<(), String> {
        require_one("url", &self.url, &self.url_file)
    }

    pub(super) fn endpoint(&self) -> Result<Endpoint, String> {
        let url: Url = given_or_read("url", &self.url, &self.url_file)?;
        let read_token = |path: &Path| {
            read_secret(path).map_err(|error| format!("token_file: {}: {error}", path.display()))
        };
        let token = self.token_file.as_deref().map(read_token).transpose()?;
        let mut tls = TlsConfig::builder();
        if let Some(path) = &self.ca_file {
            let authorities = certificates("ca_file", path)?;
            let authorities = authorities.iter().map(|der| Certificate::from_der(der).to_owned());
            tls = tls.root_certs(RootCerts::from(authorities));
        }
        let host = url.host().trim_matches(['[', ']']);
        let is_local =
            host == "localhost" || host.parse().is_ok_and(|host: IpAddr| host.is_loopback());
        let config = Agent::config_builder()
            .proxy(Proxy::try_from_env().filter(|_| !is_local))
            .tls_config(tls.build())
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("salient/", env!("CARGO_PKG_VERSION")));

        let address = url.0.to_string();
        let is_public = |part: &str| part.len() < SHORTEST_SECRET || url.origin().contains(part);
        let parts = address.split(['/', '?', '&', '=', ':', '@']).filter(|part| !is_public(part));
        Ok(Endpoint {
            agent: config.build().new_agent(),
            secrets: parts.map(str::to_owned).chain(token.clone()).collect(),
            origin: url.origin(),
            address,
            token,
        })
    }
}

/// A secret is given either in the setting `key` or in a file.
pub(super) fn require_one<T>(
    key: &str,
    given: &Option<T>,
    file: &Option<PathBuf>,
) -> Result<(), String> {
    match (given, file) {
        (None, None) => Err(format!("it needs {key} or {key}_file")),
        (Some(_), Some(_)) => Err(format!("give {key} or {key}_file, not both")),
        _ => Ok(()),
    }
}

pub(super) fn given_or_read<T: Clone + FromStr<Err = String>>(
    key: &str,
    given: &Option<T>,
    file: &Option<PathBuf>,
) -> Result<T, String> {
    let Some(path) = file else { return given.clone().ok_or(format!("it needs {key}")) };
    let secret = read_secret(path).map_err(|error| error.to_string()).and_then(|text| text.parse());
    secret.map_err(|cause| format!("{key}_file: {}: {cause}", path.display()))
}

pub(super) struct Endpoint {
    agent: Agent,
    pub(super) address: String,
    origin: String,
    token: Option<String>,
    /// What is blanked in answers, since a server may repeat the request.
    pub(super) secrets: Vec<String>,
}

impl Endpoint {
    /// The part of the address that is safe to log.
    pub(super) fn origin(&self) -> &str {
        &self.origin
    }

    pub(super) fn post(&self, json: &str) -> Result<Answer, Failure> {
        let request = self.agent.post(&self.address).content_type("application/json");
        self.answer(self.authorised(request).send(json))
    }

    pub(super) fn get(&self) -> Result<Answer, Failure> {
        self.answer(self.authorised(self.agent.get(&self.address)).call())
    }

    fn authorised<B>(&self, request: ureq::RequestBuilder<B>) -> ureq::RequestBuilder<B> {
        match &self.token {
            Some(token) => request.header("authorization", format!("Bearer {token}")),
            None => request,
        }
    }

    fn answer(&self, response: Result<Response<Body>, ureq::Error>) -> Result<Answer, Failure> {
        let mut response =
            response.map_err(|error| Failure::Unavailable(self.safe(&error.to_string())))?;
        let header = response.headers().get("retry-after").and_then(|value| value.to_str().ok());
        let retry_after = header.and_then(|text| parse_wait(text, Time::now()));
        let mut body = Vec::new();
        // The status counts, even if the body breaks off.
        let _ = response.body_mut().as_reader().take(ANSWER_READ).read_to_end(&mut body);
        let text = self.safe(&String::from_utf8_lossy(&body));
        Ok(Answer { status: response.status(), retry_after, text })
    }

    /// One short line with no secret in it.
    fn safe(&self, text: &str) -> String {
        let text = self.secrets.iter().fold(text.to_owned(), |text, part| text.replace(part, "…"));
        let words = text.split(|c: char| c.is_whitespace() || c.is_control());
        clipped(&words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "), ANSWER_SHOWN)
    }
}

/// `Retry-After` holds seconds or a date.
fn parse_wait(text: &str, now: Time) -> Option<Duration> {
    let until_date = || {
        let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
        Some(date.as_second() as f64 - now.unix_seconds())
    };
    let seconds = text.trim().parse::<f64>().ok().or_else(until_date)?;
    Duration::try_from_secs_f64(seconds.clamp(0.0, LONGEST_WAIT.as_secs_f64())).ok()
}

pub(super) struct Answer {
    pub(super) status: StatusCode,
    retry_after: Option<Duration>,
    /// The start of the body, safe to log.
    pub(super) text: String,
}

impl Answer {
    /// Only a complaint about the body is final. After any other the event waits, so that none is
    /// lost while the operator mends a revoked address or a wrong password.
    pub(super) fn judge(self) -> Result<String, Failure> {
        let separator = if self.text.is_empty() { "" } else { ": " };
        let words = format!("it answered {}{separator}{}", self.status, self.text);
        match (self.status.as_u16(), self.retry_after) {
            (200..300, _) => Ok(words),
            (400 | 413 | 422, _) => Err(Failure::Rejected(words)),
            (_, Some(wait)) => Err(Failure::Throttled { cause: words, wait }),
            (_, None) => Err(Failure::Unavailable(words)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_has_a_limit() {
        let now = "2015-10-21T07:27:00Z".parse().unwrap();
        for (text, seconds) in [
            ("120", Some(120.0)),
            ("0.5", Some(0.5)),
            ("Wed, 21 Oct 2015 07:28:00 GMT", Some(60.0)),
            ("Wed, 21 Oct 2015 07:00:00 GMT", Some(0.0)),
            ("1e30", Some(3600.0)),
            ("NaN", None),
            ("soon", None),
        ] {
            assert_eq!(parse_wait(text, now).map(|wait| wait.as_secs_f64()), seconds, "{text}");
        }
    }
}
