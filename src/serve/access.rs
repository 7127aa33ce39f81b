//! Who may read what.

use std::io::{self, Read};
use std::net::IpAddr;
use std::path::Path;

use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, HOST};
use axum::http::uri::Authority;
use subtle::ConstantTimeEq;

use super::options::PublishConfig;
use crate::model::Url;

const TOKEN_LENGTH: std::ops::RangeInclusive<usize> = 16..=1024;

pub(crate) struct Access {
    token: Option<String>,
    pub(super) url: Option<Url>,
    pub(super) is_loopback: bool,
}

fn read_token(path: &Path) -> io::Result<String> {
    let mut text = String::new();
    let file = crate::model::decode(Box::new(std::fs::File::open(path)?))?;
    file.take(2 * *TOKEN_LENGTH.end() as u64).read_to_string(&mut text)?;
    let token = text.trim();
    if TOKEN_LENGTH.contains(&token.len()) && token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Ok(token.to_owned());
    }
    Err(io::Error::other(
        "a token is one word of 16 to 1024 ASCII characters; `openssl rand -hex 16` makes one",
    ))
}

impl Access {
    pub(crate) fn new(config: &PublishConfig) -> Result<Self, String> {
        let read = |path| read_token(path).map_err(|error| format!("{}: {error}", path.display()));
        Ok(Self {
            token: config.token_file.as_deref().map(read).transpose()?,
            url: config.url.clone(),
            is_loopback: config.listen.is_none_or(|listen| listen.0.ip().is_loopback()),
        })
    }

    pub(crate) fn is_open_to_the_network(&self) -> bool {
        self.token.is_none() && !self.is_loopback
    }

    pub(super) fn has_token(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.token else { return true };
        let given =
            headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        given.is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer") && given.as_bytes().ct_eq(token.as_bytes()).into()
        })
    }

    /// Any web site can point a name of its own at loopback, and read through a browser there.
    pub(super) fn is_own_name(&self, headers: &HeaderMap) -> bool {
        let named = headers.get(HOST).and_then(|value| Authority::try_from(value.as_bytes()).ok());
        let Some(host) = named.as_ref().map(Authority::host) else { return true };
        self.token.is_some()
            || !self.is_loopback
            || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || ["localhost", self.url.as_ref().map_or("", Url::host)]
                .iter()
                .any(|own| host.eq_ignore_ascii_case(own))
    }
}
