//! The outboxes of all configured receivers, and what goes into each.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::options::NotifyConfig;
use super::outbox::{Outbox, Unwritten};
use super::receiver::{Receiver, Subscription};
use super::worker::start_outbox;
use crate::model::{Finding, OutboxStats};
use crate::present::{IncidentEvent, StatusRegistry, write_events, write_line};

const TOPIC: &str = "topic";
/// How long a stop waits for receivers that take nothing.
const PATIENCE: Duration = Duration::from_secs(10);

/// What had not been sent when the state was saved, by the receiver's name.
pub(crate) type Undelivered = BTreeMap<String, Unwritten>;

#[derive(Clone)]
pub(crate) struct Deliveries {
    registry: StatusRegistry,
    outboxes: Vec<(String, Outbox)>,
}

#[derive(Serialize)]
struct AlertLine<'a> {
    #[serde(flatten)]
    event: IncidentEvent<'a>,
    url: &'a str,
    /// What chat services show.
    text: String,
}

impl Deliveries {
    /// `dir` is the state folder, if there is one.
    pub(crate) fn start(
        config: &NotifyConfig,
        topic: Option<Box<dyn Receiver>>,
        registry: &StatusRegistry,
        mut saved: Undelivered,
        dir: Option<&Path>,
    ) -> io::Result<Self> {
        let mut outboxes = Vec::new();
        let topic = topic.map(|topic| (TOPIC.to_owned(), topic));
        for (name, receiver) in config.receivers().into_iter().chain(topic) {
            let has_queue = receiver.subscription() != Subscription::Status;
            let mark = dir.filter(|_| has_queue).map(|dir| dir.join(format!("{name}-written")));
            let saved = saved.remove(&name).unwrap_or_default();
            outboxes.push((name, start_outbox(receiver, registry, saved, mark)?));
        }
        let deliveries = Self { registry: registry.clone(), outboxes };
        let watched = deliveries.clone();
        registry.watch_receivers(move || watched.stats());
        Ok(deliveries)
    }

    /// Queues a finding. It is sent once its outbox is released.
    pub(crate) fn push(&self, finding: &Finding, segment: Option<&str>) -> io::Result<()> {
        for outbox in self.outboxes() {
            let mut text = Vec::new();
            match (outbox.subscription(), finding) {
                (Subscription::Log, _) => write_events(&mut text, finding, segment)?,
                (Subscription::Alerts, Finding::Alert(event)) => {
                    let alert = &event.alert;
                    let url = &self.registry.link(segment, &alert.id);
                    let [kind, severity] = [alert.kind.name(), alert.severity.name()];
                    let words =
                        format!("{}: {severity} {kind}: {} {url}", event.event, alert.summary);
                    let line = AlertLine {
                        event: IncidentEvent::new(event),
                        url,
                        text: words.trim_end().to_owned(),
                    };
                    write_line(&mut text, line, segment)?;
                }
                _ => {}
            }
            let is_alert = matches!(finding, Finding::Alert(_));
            String::from_utf8_lossy(&text)
                .split_inclusive('\n')
                .for_each(|line| outbox.push(line, is_alert));
        }
        Ok(())
    }

    /// The outboxes in which events wait.
    pub(crate) fn outboxes(&self) -> impl Iterator<Item = &Outbox> {
        self.queues().map(|(_, outbox)| outbox)
    }

    fn queues(&self) -> impl Iterator<Item = &(String, Outbox)> {
        self.outboxes.iter().filter(|(_, outbox)| outbox.subscription() != Subscription::Status)
    }

    pub(crate) fn undelivered(&self) -> Undelivered {
        self.queues().map(|(name, outbox)| (name.clone(), outbox.unwritten())).collect()
    }

    /// Each receiver's name, and how it is doing.
    fn stats(&self) -> Vec<(String, OutboxStats)> {
        self.outboxes.iter().map(|(name, outbox)| (name.clone(), outbox.stats())).collect()
    }

    /// Waits a while for what is still to be sent. Returns how much is left or was dropped.
    pub(crate) fn close(&self) -> [(&'static str, u64); 2] {
        let deadline = Instant::now() + PATIENCE;
        for (_, outbox) in &self.outboxes {
            outbox.release_all();
            outbox.drain(deadline.saturating_duration_since(Instant::now()));
        }
        let total = |count: fn(&OutboxStats) -> u64| {
            self.stats().iter().map(|(_, stats)| count(stats)).sum()
        };
        [
            ("waiting", total(|stats| stats.waiting as u64)),
            ("dropped", total(|stats| stats.dropped)),
        ]
    }
}
