//! The line of JSON in which an alert or a fault waits for a receiver. It is the event of the
//! event log, with a link and a sentence added. Saved states hold these lines, so a reader must
//! accept those of earlier releases.

use std::io;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::receiver::Failure;
use crate::model::{AlertEvent, Time};
use crate::present::{FaultEvent, IncidentEvent, inert, write_line};

const HUBS_NAMED: usize = 3;

#[derive(Serialize)]
struct Extended<'a, E> {
    #[serde(flatten)]
    event: E,
    url: &'a str,
    /// For services that show this field of whatever is posted to them.
    text: String,
}

/// `words` become the field `text`.
fn line(
    event: impl Serialize,
    words: &str,
    url: &str,
    segment: Option<&str>,
) -> io::Result<String> {
    let text = format!("{} {url}", inert(words)).trim_end().to_owned();
    let mut line = Vec::new();
    write_line(&mut line, Extended { event, url, text }, segment)?;
    String::from_utf8(line).map_err(io::Error::other)
}

pub(super) fn alert_line(
    event: &AlertEvent,
    url: &str,
    segment: Option<&str>,
) -> io::Result<String> {
    let alert = &event.alert;
    let (severity, kind) = (alert.severity.name(), alert.kind.name());
    let words = format!("{}: {severity} {kind}: {}", event.event, alert.summary);
    line(IncidentEvent::new(event), &words, url, segment)
}

pub(super) fn fault_line(event: &FaultEvent, url: &str) -> io::Result<String> {
    let words = match event.event {
        FaultEvent::BEGAN => format!("{}: {}", event.event, event.fault),
        _ => format!("{}: {}", event.event, event.summary),
    };
    line(event, &words, url, None)
}

/// A made-up alert. Its addresses are reserved for documentation, so blocking them does no harm.
pub(crate) fn test_line(url: &str) -> io::Result<String> {
    let now = Time::now();
    let summary = "This is a test of Salient's alerts. Nothing has happened";
    let event = json!({
        "event": "firing", "id": format!("test-{}", now.unix_micros()), "test": true,
        "time": now, "since": now, "last_seen": now,
        "kind": "port-scan", "behaviour": "scan", "severity": "low", "direction": "external",
        "services": [], "score": 0.0, "threshold": 0.0, "summary": summary,
        "hubs": ["192.0.2.1", "198.51.100.1"], "names": {},
        "host_count": 2, "edge_count": 1, "flows": 1, "capped": false,
        "edges": [{ "src": "192.0.2.1", "dst": "198.51.100.1", "flows": 1 }],
    });
    line(event, &format!("test: {summary}"), url, None)
}

/// Where an alert or a fault stands after an event.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Ended,
    Acknowledged,
    Active,
}

/// The fields of a line that receivers word their messages from.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Message {
    pub(super) event: String,
    pub(super) id: String,
    pub(super) time: String,
    pub(super) severity: String,
    pub(super) summary: String,
    pub(super) url: String,
    pub(super) segment: Option<String>,
    pub(super) hubs: Vec<IpAddr>,
    /// The kind of a fault. `None` for an alert.
    pub(super) fault: Option<String>,
    kind: String,
    behaviour: Option<String>,
    services: Vec<String>,
    technique: Option<String>,
    acknowledged: serde_json::Value,
    advice: String,
    test: bool,
}

impl Message {
    pub(super) fn parse(line: &str) -> Result<Self, Failure> {
        serde_json::from_str(line)
            .map_err(|error| Failure::Rejected(format!("the event cannot be read: {error}")))
    }

    pub(super) fn stage(&self) -> Stage {
        if ["resolved", FaultEvent::ENDED].contains(&self.event.as_str()) {
            Stage::Ended
        } else if self.acknowledged.is_null() || self.acknowledged == false {
            Stage::Active
        } else {
            Stage::Acknowledged
        }
    }

    /// From 0 for low to 2 for high.
    pub(super) fn rank(&self) -> usize {
        ["low", "medium", "high"].iter().position(|&name| name == self.severity).unwrap_or(0)
    }

    /// One word: the fault, or what the hosts did, or else the shape of their subgraph.
    pub(super) fn class(&self) -> &str {
        let behaviour = self.behaviour.as_deref().filter(|&behaviour| behaviour != "change");
        self.fault.as_deref().or(behaviour).unwrap_or(&self.kind)
    }

    /// Like "Alert: high scan at 10.0.0.7". It holds no name from the network.
    pub(super) fn title(&self) -> String {
        let class = self.class();
        let opening = match (self.stage(), self.event.as_str()) {
            _ if self.test => "Test",
            (_, FaultEvent::BEGAN) => return format!("Salient has a fault: {class}"),
            (_, FaultEvent::ENDED) => return format!("Fault cleared: {class}"),
            (Stage::Ended, _) => "Resolved",
            (Stage::Acknowledged, _) => "Acknowledged",
            (Stage::Active, "firing") => "Alert",
            (Stage::Active, _) => "Updated",
        };
        let hubs: Vec<String> = self.hubs.iter().take(HUBS_NAMED).map(IpAddr::to_string).collect();
        format!("{opening}: {} {class} at {}", self.severity, hubs.join(", "))
    }

    /// What there is to say besides the title and the summary.
    pub(super) fn details(&self) -> String {
        let advice = (self.event == FaultEvent::BEGAN).then(|| self.advice.clone());
        let services =
            (!self.services.is_empty()).then(|| format!("Services: {}.", self.services.join(", ")));
        let technique = self.technique.as_ref().map(|id| format!("MITRE technique {id}."));
        let segment = self.segment.as_ref().map(|name| format!("Segment {name}."));
        let time = Some(format!("At {}.", self.time));
        let parts = [advice, services, technique, segment, time];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}
