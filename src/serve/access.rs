//! Who may read the API and the metrics.

use std::net::IpAddr;
use std::path::Path;
use std::sync::{Arc, Mutex};

use axum::http::HeaderMap;
use axum::http::header::{AUTHORIZATION, HOST};
use axum::http::uri::Authority;
use subtle::ConstantTimeEq;

use super::options::PublishConfig;
use crate::model::{Url, lock, machine_name, read_small_file};

const TOKEN_LENGTH: std::ops::RangeInclusive<usize> = 16..=1024;
/// Names that end so cannot be registered, so no outside site can own one.
const PRIVATE_ENDINGS: [&str; 4] = [".internal", ".local", ".localhost", ".home.arpa"];

/// Clones share their rules, so that a reload reaches the running server.
#[derive(Clone)]
pub(crate) struct Access {
    rules: Arc<Mutex<Rules>>,
    pub(super) url: Option<Url>,
    pub(super) is_loopback: bool,
}

#[derive(Clone)]
struct Rules {
    token: Option<String>,
    /// The names under which this machine is known.
    names: Vec<String>,
}

fn read_token(path: &Path) -> Result<String, String> {
    let complain = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
    let text = read_small_file(path).map_err(|error| complain(&error))?;
    let token = text.trim();
    if TOKEN_LENGTH.contains(&token.len()) && token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Ok(token.to_owned());
    }
    Err(complain(
        &"a token is one word of 16 to 1024 ASCII characters; `openssl rand -hex 16` makes one",
    ))
}

/// The host name, and the other names on its lines of the hosts file, such as its full one.
fn names_of_machine(machine: &str, hosts_file: &str) -> Vec<String> {
    let entries = hosts_file.lines().filter_map(|line| line.split('#').next());
    let names = entries.map(|entry| entry.split_whitespace().skip(1));
    let own = names.filter(|names| names.clone().any(|name| name.eq_ignore_ascii_case(machine)));
    own.flatten().chain([machine]).map(str::to_owned).collect()
}

impl Access {
    pub(crate) fn new(config: &PublishConfig) -> Result<Self, String> {
        let hosts_file = read_small_file(Path::new("/etc/hosts")).unwrap_or_default();
        let mut names = names_of_machine(machine_name(), &hosts_file);
        names.extend(config.url.as_ref().map(|url| url.host().to_owned()));
        names.extend(config.host_names.iter().map(|name| name.0.clone()));
        let token = config.token_file.as_deref().map(read_token).transpose()?;
        Ok(Self {
            rules: Arc::new(Mutex::new(Rules { token, names })),
            url: config.url.clone(),
            is_loopback: config.listen.is_none_or(|listen| listen.0.ip().is_loopback()),
        })
    }

    /// Takes over the token and the names of `new`.
    pub(crate) fn replace(&self, new: &Self) {
        let rules = lock(&new.rules).clone();
        *lock(&self.rules) = rules;
    }

    pub(crate) fn is_open_to_the_network(&self) -> bool {
        lock(&self.rules).token.is_none() && !self.is_loopback
    }

    pub(super) fn has_token(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &lock(&self.rules).token else { return true };
        let given =
            headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        given.is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer") && given.as_bytes().ct_eq(token.as_bytes()).into()
        })
    }

    /// Any web site can point a name of its own at loopback, and read through a browser there. So a
    /// server on loopback that has no token answers only to names that no such site can own.
    pub(super) fn is_own_name(&self, headers: &HeaderMap) -> bool {
        let rules = lock(&self.rules);
        let Some(named) = headers.get(HOST).filter(|_| rules.token.is_none() && self.is_loopback)
        else {
            return true;
        };
        let Ok(named) = Authority::try_from(named.as_bytes()) else { return false };
        let host = named.host().trim_end_matches('.').to_ascii_lowercase();
        // An IPv6 address, like a single label, has no dot.
        !host.contains('.')
            || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || PRIVATE_ENDINGS.iter().any(|ending| host.ends_with(ending))
            || rules.names.iter().any(|own| own.trim_end_matches('.').eq_ignore_ascii_case(&host))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn machine_is_known_by_its_own_lines_of_the_hosts_file_only() {
        let hosts = "127.0.0.1 ads.example # mon\n127.0.1.1\tmon.example.org mon\n";
        assert_eq!(names_of_machine("mon", hosts), ["mon.example.org", "mon", "mon"]);
    }
}
