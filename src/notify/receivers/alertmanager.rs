//! Keeps an Alertmanager told of the alerts on the registry. It wants each one repeated while it
//! lasts, and forgets them when it restarts, so this sends the present state and not events.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::model::{Time, Url};
use crate::notify::http::Endpoint;
use crate::notify::receiver::{Attempt, Failure, Receiver, Subscription};
use crate::present::StatusRegistry;

const REPEAT_EVERY: Duration = Duration::from_secs(60);
/// How long an alert holds without being repeated, in microseconds.
const VALID: i64 = 300_000_000;
/// Alerts that ended while the Alertmanager was away, and are kept for it.
const MAX_ENDED: usize = 1000;

type Labels = BTreeMap<&'static str, String>;

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
struct Posted {
    labels: Labels,
    annotations: Labels,
    starts_at: Time,
    ends_at: Time,
    #[serde(rename = "generatorURL", skip_serializing_if = "String::is_empty")]
    link: String,
}

struct Known {
    posted: Posted,
    is_current: bool,
    /// Whether the Alertmanager has heard that it fires, and whether it is up to date.
    is_announced: bool,
    is_told: bool,
}

pub(in crate::notify) struct Alertmanager {
    endpoint: Endpoint,
    known: BTreeMap<Labels, Known>,
    repeated: Instant,
}

impl Alertmanager {
    pub(in crate::notify) fn new(url: &Url) -> Self {
        let endpoint = Endpoint::new(url, "/api/v2/alerts");
        Self { endpoint, known: BTreeMap::new(), repeated: Instant::now() }
    }
}

impl Receiver for Alertmanager {
    fn describe(&self) -> String {
        format!("the Alertmanager at {}", self.endpoint.origin)
    }

    fn subscription(&self) -> Subscription {
        Subscription::Status
    }

    fn sync(&mut self, registry: &StatusRegistry) -> Attempt {
        let known = &mut self.known;
        let given_up = look(registry, known);
        if self.repeated.elapsed() >= REPEAT_EVERY {
            known.values_mut().for_each(|alert| alert.is_told = false);
            self.repeated = Instant::now();
        }
        let news: Vec<Posted> =
            known.values().filter(|alert| !alert.is_told).map(Known::as_of_now).collect();
        let outcome = match serde_json::to_vec(&news) {
            Ok(body) if !news.is_empty() => self.endpoint.post(&body),
            _ => Ok(()),
        };
        if !matches!(outcome, Err(Failure::Unavailable(_))) {
            known.retain(|_, alert| alert.is_current || !alert.is_announced);
            known.values_mut().for_each(Known::mark_told);
        }
        Attempt { items: news.len(), given_up, outcome }
    }
}

impl Known {
    fn as_of_now(&self) -> Posted {
        let now = Time::now();
        let has_ended = !self.is_current && self.is_announced;
        Posted {
            ends_at: if has_ended { now } else { Time::at(now.unix_micros() + VALID) },
            ..self.posted.clone()
        }
    }

    /// One that came and went unheard has now been sent as firing, and ends at the next repeat.
    fn mark_told(&mut self) {
        (self.is_announced, self.is_told) = (true, true);
    }
}

/// Brings `known` up to date. Returns how many alerts had to be given up.
fn look(registry: &StatusRegistry, known: &mut BTreeMap<Labels, Known>) -> u64 {
    let were_current: Vec<Labels> = known
        .iter()
        .filter(|(_, alert)| alert.is_current)
        .map(|(labels, _)| labels.clone())
        .collect();
    known.values_mut().for_each(|alert| alert.is_current = false);
    let statuses = registry.read_all();
    // A segment that has gone is another analyser's to speak for.
    known.retain(|labels, _| {
        statuses.iter().any(|status| status.segment.as_ref() == labels.get("segment"))
    });
    for status in statuses {
        for notice in status.notices.current() {
            let alert = &notice.alert;
            let labels = [
                ("alertname", "SalientSubgraph"),
                ("id", &alert.id),
                ("kind", alert.kind.name()),
                ("severity", alert.severity.name()),
                ("direction", alert.direction.name()),
            ];
            let segment = status.segment.as_deref().map(|name| ("segment", name));
            let labels: Labels = labels
                .into_iter()
                .chain(segment)
                .map(|(name, value)| (name, value.to_owned()))
                .collect();
            let entry = known.entry(labels.clone()).or_insert_with(|| {
                let summary = format!("{} at {}", alert.kind.name(), notice.hubs());
                let link = registry.link(status.segment.as_deref(), &alert.id);
                let annotations = [
                    ("summary", summary),
                    ("description", alert.summary.clone()),
                    ("incident_url", link.clone()),
                ];
                let posted = Posted {
                    labels,
                    annotations: annotations.into(),
                    starts_at: Time::now(),
                    ends_at: Time::now(),
                    link,
                };
                Known { posted, is_current: true, is_announced: false, is_told: false }
            });
            entry.is_current = true;
        }
    }
    for labels in were_current {
        known.entry(labels).and_modify(|alert| alert.is_told &= alert.is_current);
    }
    let (before, mut room) = (known.len(), MAX_ENDED);
    known.retain(|_, alert| {
        alert.is_current || room.checked_sub(1).map(|left| room = left).is_some()
    });
    (before - known.len()) as u64
}
