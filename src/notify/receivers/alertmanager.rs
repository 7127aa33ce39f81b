//! Keeps an Alertmanager told of the present alerts and faults. It wants each one repeated while it
//! lasts, and forgets them when it restarts, so this sends the present state and not events.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::model::{Period, Time, machine_name};
use crate::notify::http::{Endpoint, HttpSettings};
use crate::notify::message::Message;
use crate::notify::receiver::{Attempt, Failure, Filter, Receiver, Subscription};
use crate::present::{Fault, Notice, StatusRegistry, inert};

const REPEAT_EVERY: Duration = Duration::from_secs(60);
/// How long an alert holds without being repeated.
const VALID: Period = Period::seconds(300);
/// Alerts that ended while the Alertmanager was away, and are kept for it.
const MAX_ENDED: usize = 1000;

pub(super) type Settings = HttpSettings;

pub(super) fn receiver(settings: &Settings) -> Result<impl Receiver + use<>, String> {
    let mut endpoint = settings.endpoint()?;
    endpoint.address = format!("{}/api/v2/alerts", endpoint.address.trim_end_matches('/'));
    Ok(Alertmanager { endpoint, known: BTreeMap::new(), repeated: Instant::now() })
}

type Labels = BTreeMap<&'static str, String>;

fn labels<const N: usize>(pairs: [(&'static str, &str); N]) -> Labels {
    pairs.into_iter().map(|(name, value)| (name, value.to_owned())).collect()
}

/// An alert in the format of Alertmanager's API. Its labels are its identity.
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

impl Posted {
    fn new(labels: Labels, summary: &str, description: &str, link: String) -> Self {
        let annotations = self::labels([
            ("summary", &inert(summary)),
            ("description", &inert(description)),
            ("incident_url", &link),
        ]);
        Self { labels, annotations, starts_at: Time::now(), ends_at: valid_until(), link }
    }

    fn of_alert(notice: &Notice, segment: Option<&str>, registry: &StatusRegistry) -> Self {
        let headline = &notice.headline;
        let mut labels = labels([
            ("alertname", "SalientSubgraph"),
            ("id", &headline.id),
            ("kind", &headline.kind),
            ("severity", headline.severity.name()),
            ("direction", &headline.direction),
        ]);
        labels.extend(segment.map(|name| ("segment", name.to_owned())));
        let summary = format!("{} at {}", headline.kind, headline.hubs);
        Self::new(labels, &summary, &headline.summary, registry.link(segment, &headline.id))
    }

    fn of_fault(fault: &Fault, registry: &StatusRegistry) -> Self {
        let labels = labels([
            ("alertname", "SalientFault"),
            ("instance", machine_name()),
            ("fault", fault.kind.name()),
            ("subject", &inert(&fault.subject)),
            ("severity", fault.kind.severity().name()),
        ]);
        Self::new(labels, &fault.summary(), &fault.advice, registry.home())
    }
}

fn valid_until() -> Time {
    Time::at(Time::now().unix_micros() + VALID.micros())
}

struct Known {
    posted: Posted,
    is_current: bool,
    /// Whether the Alertmanager has heard that it fires.
    is_announced: bool,
    /// Whether there is nothing to tell of it before the next repeat.
    is_told: bool,
}

impl Known {
    /// One that came and went unheard is sent as firing, and ends at the next repeat.
    fn as_of_now(&self) -> Posted {
        let has_ended = !self.is_current && self.is_announced;
        Posted {
            ends_at: if has_ended { Time::now() } else { valid_until() },
            ..self.posted.clone()
        }
    }
}

struct Alertmanager {
    endpoint: Endpoint,
    known: BTreeMap<Labels, Known>,
    repeated: Instant,
}

impl Alertmanager {
    fn post(&self, alerts: &[Posted]) -> Result<String, Failure> {
        let body = serde_json::to_string(alerts).map_err(std::io::Error::from)?;
        self.endpoint.post(&body)?.judge()
    }

    /// Brings `known` up to date. Returns how many alerts had to be given up.
    fn look(&mut self, registry: &StatusRegistry, filter: Filter) -> u64 {
        let statuses = registry.read_all();
        let mut current = BTreeMap::new();
        for status in &statuses {
            let notices = status.notices.current();
            let alerts = notices
                .filter(|notice| {
                    notice.headline.severity >= filter.min_severity
                        && notice.alert.acknowledged.is_none()
                })
                .map(|notice| Posted::of_alert(notice, status.segment.as_deref(), registry));
            let faults = status.daemon.iter().flat_map(|daemon| daemon.declared.get());
            let faults =
                faults.filter(|_| filter.faults).map(|fault| Posted::of_fault(&fault, registry));
            current.extend(alerts.chain(faults).map(|posted| (posted.labels.clone(), posted)));
        }
        // A segment that has gone is another analyser's to speak for.
        self.known.retain(|labels, _| {
            statuses.iter().any(|status| status.segment.as_ref() == labels.get("segment"))
        });
        for (labels, known) in &mut self.known {
            let is_current = current.remove(labels).is_some();
            known.is_told &= is_current == known.is_current;
            known.is_current = is_current;
        }
        let new = |posted| Known { posted, is_current: true, is_announced: false, is_told: false };
        self.known.extend(current.into_iter().map(|(labels, posted)| (labels, new(posted))));

        let mut ended = 0;
        self.known.retain(|_, known| {
            ended += usize::from(!known.is_current);
            known.is_current || ended <= MAX_ENDED
        });
        ended.saturating_sub(MAX_ENDED) as u64
    }
}

impl Receiver for Alertmanager {
    fn describe(&self) -> String {
        format!("the Alertmanager at {}", self.endpoint.origin())
    }

    fn subscription(&self) -> Subscription {
        Subscription::Status
    }

    /// Only a test alert comes this way. It is not repeated, and so it ends by itself.
    fn send(&mut self, line: &str) -> Result<String, Failure> {
        let message = Message::parse(line)?;
        let labels = labels([
            ("alertname", "SalientSubgraph"),
            ("id", &message.id),
            ("severity", &message.severity),
        ]);
        self.post(&[Posted::new(labels, &message.title(), &message.summary, message.url.clone())])
    }

    fn sync(&mut self, registry: &StatusRegistry, filter: Filter) -> Attempt {
        let given_up = self.look(registry, filter);
        if self.repeated.elapsed() >= REPEAT_EVERY {
            self.known.values_mut().for_each(|known| known.is_told = false);
            self.repeated = Instant::now();
        }
        let news: Vec<Posted> =
            self.known.values().filter(|known| !known.is_told).map(Known::as_of_now).collect();
        let outcome = if news.is_empty() { Ok(()) } else { self.post(&news).map(drop) };
        if !outcome.as_ref().is_err_and(Failure::is_temporary) {
            self.known.retain(|_, known| {
                let has_ended = !known.is_current && known.is_announced && !known.is_told;
                known.is_announced = true;
                known.is_told = true;
                !has_ended
            });
        }
        Attempt { items: news.len(), given_up, outcome }
    }
}
