//! Fetches an address at a steady pace while the daemon works. A service at that address raises
//! the alarm when the requests stop, which covers what Salient cannot report: its own death.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::Deserialize;

use crate::model::{Period, Url};
use crate::notify::http::{Endpoint, HttpSettings, require_one};
use crate::notify::receiver::{Attempt, Failure, Filter, Receiver, Subscription};
use crate::present::{Phase, StatusRegistry};

const USUAL_INTERVAL: Period = Period::seconds(60);
const SHORTEST_INTERVAL: Period = Period::seconds(1);

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::notify) struct Settings {
    url: Option<Url>,
    url_file: Option<PathBuf>,
    token_file: Option<PathBuf>,
    ca_file: Option<PathBuf>,
    every: Option<Period>,
    /// Whether any fault stops the requests, and not only a stalled engine.
    only_if_healthy: bool,
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.every.is_some_and(|every| every < SHORTEST_INTERVAL) {
            return Err(format!("every: it must be at least {SHORTEST_INTERVAL}"));
        }
        require_one("url", &self.url, &self.url_file)
    }
}

pub(super) fn receiver(settings: &Settings) -> Result<impl Receiver + use<>, String> {
    let Settings { url, url_file, token_file, ca_file, every, only_if_healthy } = settings.clone();
    Ok(Heartbeat {
        endpoint: HttpSettings { url, url_file, token_file, ca_file }.endpoint()?,
        every: every.unwrap_or(USUAL_INTERVAL).to_duration(),
        only_if_healthy,
        due: Instant::now(),
    })
}

struct Heartbeat {
    endpoint: Endpoint,
    every: Duration,
    only_if_healthy: bool,
    due: Instant,
}

impl Receiver for Heartbeat {
    fn describe(&self) -> String {
        format!("the heartbeat at {}", self.endpoint.origin())
    }

    fn subscription(&self) -> Subscription {
        Subscription::Status
    }

    fn send(&mut self, _line: &str) -> Result<String, Failure> {
        self.endpoint.get()?.judge()
    }

    fn sync(&mut self, registry: &StatusRegistry, _filter: Filter) -> Attempt {
        let now = Instant::now();
        let status = registry.read();
        let Some(daemon) = status.daemon.as_ref().filter(|daemon| daemon.phase == Phase::Running)
        else {
            return Attempt::NONE;
        };
        // Its own fault does not count, or a heartbeat that had failed could never recover.
        let is_unhealthy =
            || daemon.faults(now).iter().any(|fault| !fault.cause.contains(&self.describe()));
        if now < self.due || daemon.stall(now).is_some() || (self.only_if_healthy && is_unhealthy())
        {
            return Attempt::NONE;
        }
        let outcome = self.send("").map(drop);
        if !outcome.as_ref().is_err_and(Failure::is_temporary) {
            self.due = now + self.every;
        }
        Attempt { items: 1, given_up: 0, outcome }
    }
}
