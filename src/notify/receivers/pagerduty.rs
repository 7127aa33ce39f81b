//! PagerDuty's Events API v2. An alert or a fault is triggered, acknowledged and resolved under
//! one key, so it is one incident there.
//!
//! In a storm, further alerts share one incident for each severity, which resolves with the last
//! of them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::model::{Url, machine_name};
use crate::notify::http::{Endpoint, HttpSettings, given_or_read, require_one};
use crate::notify::message::{Message, Stage};
use crate::notify::receiver::{Failure, Pace, Receiver};
use crate::present::{clipped, inert};

/// PagerDuty takes about 120 events a minute for each key.
const GAP: Duration = Duration::from_millis(550);
const KEY_LENGTH: usize = 32;
const LONGEST_SUMMARY: usize = 1024;
const LONGEST_DEDUP_KEY: usize = 255;
/// A storm begins once this many alerts have fired within this time.
const STORM_ALERTS: usize = 10;
const STORM_TIME: Duration = Duration::from_secs(300);
/// PagerDuty's names for low, medium and high.
const SEVERITIES: [&str; 3] = ["warning", "error", "critical"];

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::notify) struct Settings {
    /// It differs by the account's region.
    url: Option<Url>,
    routing_key: Option<RoutingKey>,
    routing_key_file: Option<PathBuf>,
    ca_file: Option<PathBuf>,
}

#[derive(Debug, Clone, PartialEq)]
struct RoutingKey(String);

impl FromStr for RoutingKey {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.len() == KEY_LENGTH && text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return Ok(Self(text.to_owned()));
        }
        Err(format!("an integration key of the Events API v2 has {KEY_LENGTH} letters and digits"))
    }
}

crate::model::textual::deserialize_from_text!(RoutingKey);

impl Settings {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.url.is_none() {
            return Err("it needs a url, like https://events.pagerduty.com/v2/enqueue".to_owned());
        }
        require_one("routing_key", &self.routing_key, &self.routing_key_file)
    }
}

pub(super) fn receiver(settings: &Settings) -> Result<impl Receiver + use<>, String> {
    let Settings { url, routing_key, routing_key_file, ca_file } = settings.clone();
    let RoutingKey(routing_key) = given_or_read("routing_key", &routing_key, &routing_key_file)?;
    let mut endpoint = HttpSettings { url, ca_file, ..HttpSettings::default() }.endpoint()?;
    endpoint.secrets.push(routing_key.clone());
    Ok(PagerDuty { endpoint, routing_key, fired: VecDeque::new(), storms: BTreeMap::new() })
}

struct PagerDuty {
    endpoint: Endpoint,
    routing_key: String,
    /// When the latest alerts fired, newest first.
    fired: VecDeque<Instant>,
    /// By the rank of a severity: the keys of the open alerts that share its storm's incident.
    storms: BTreeMap<usize, BTreeSet<String>>,
}

/// Ids are unique only within one monitor or segment. A fault is the process's.
fn dedup_key(segment: Option<&str>, id: &str) -> String {
    clipped(&format!("salient/{id}/{}", segment.unwrap_or(machine_name())), LONGEST_DEDUP_KEY)
}

fn storm_key(rank: usize) -> String {
    dedup_key(None, &format!("storm-{}", SEVERITIES[rank]))
}

impl PagerDuty {
    fn post(&self, action: &str, key: &str, mut body: Value) -> Result<String, Failure> {
        body["routing_key"] = json!(self.routing_key);
        body["event_action"] = json!(action);
        body["dedup_key"] = json!(key);
        self.endpoint.post(&body.to_string())?.judge()
    }

    /// `opening` is put before the summary.
    fn trigger(&self, key: &str, opening: &str, message: &Message) -> Result<String, Failure> {
        let summary = format!("{opening}{}. {}", message.title(), message.summary);
        let mut body = json!({
            "client": "Salient",
            "payload": {
                "summary": clipped(&inert(&summary), LONGEST_SUMMARY),
                "source": machine_name(),
                "severity": SEVERITIES[message.rank()],
                "timestamp": message.time,
                "class": message.class(),
                "custom_details": {
                    "id": message.id,
                    "hubs": message.hubs,
                    "details": inert(&message.details()),
                },
            },
        });
        if !message.url.is_empty() {
            body["client_url"] = json!(message.url);
            body["links"] = json!([{ "href": message.url, "text": "Open in Salient" }]);
        }
        self.post("trigger", key, body)
    }

    fn is_storm(&self) -> bool {
        self.fired.get(STORM_ALERTS - 1).is_some_and(|fired| fired.elapsed() < STORM_TIME)
    }

    fn fire(&mut self, key: String, message: &Message) -> Result<String, Failure> {
        let rank = message.rank();
        let answer = if self.is_storm() {
            let opening = "A storm of alerts, all on Salient's page. One of them: ";
            let answer = self.trigger(&storm_key(rank), opening, message)?;
            self.storms.entry(rank).or_default().insert(key);
            answer
        } else {
            self.trigger(&key, "", message)?
        };
        self.fired.push_front(Instant::now());
        self.fired.truncate(STORM_ALERTS);
        Ok(answer)
    }

    /// Takes an alert out of its storm, and resolves the storm if it was the last.
    fn leave_storm(&mut self, rank: usize, key: &str) -> Result<String, Failure> {
        let is_last = self.storms.get(&rank).is_some_and(|keys| keys.len() == 1);
        let answer = match is_last {
            true => self.post("resolve", &storm_key(rank), json!({}))?,
            false => String::new(),
        };
        self.storms.entry(rank).or_default().remove(key);
        Ok(answer)
    }
}

impl Receiver for PagerDuty {
    fn describe(&self) -> String {
        format!("PagerDuty at {}", self.endpoint.origin())
    }

    fn pace(&self) -> Pace {
        Pace { gap: GAP, takes_digests: false }
    }

    fn send(&mut self, line: &str) -> Result<String, Failure> {
        let message = Message::parse(line)?;
        let key = dedup_key(message.segment.as_deref(), &message.id);
        let storm = self.storms.iter().find(|(_, keys)| keys.contains(&key)).map(|(&rank, _)| rank);
        match (message.stage(), storm) {
            (Stage::Ended, None) => self.post("resolve", &key, json!({})),
            (Stage::Acknowledged, None) => self.post("acknowledge", &key, json!({})),
            (Stage::Active, None) if message.event == "firing" => self.fire(key, &message),
            // A repeated trigger opens no second incident, unless the first has been resolved.
            (Stage::Active, None) => self.trigger(&key, "", &message),
            (Stage::Active, Some(rank)) if message.rank() > rank => {
                self.leave_storm(rank, &key)?;
                self.fire(key, &message)
            }
            (Stage::Active, Some(_)) => Ok(String::new()),
            (_, Some(rank)) => self.leave_storm(rank, &key),
        }
    }

    fn test(&mut self, line: &str) -> Result<String, Failure> {
        let answer = self.send(line)?;
        std::thread::sleep(GAP);
        self.post("resolve", &dedup_key(None, &Message::parse(line)?.id), json!({}))?;
        Ok(answer)
    }
}
