//! Alerts sent straight to other systems, each from a thread of its own.

mod alertmanager;
mod endpoint;
mod options;
mod outbox;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::model::{Finding, OutboxStats};
use crate::present::{IncidentEvent, StatusRegistry, write_events, write_line};
use alertmanager::Alertmanager;
pub(crate) use options::NotifyConfig;
pub(crate) use outbox::{Destination, Outbox, Unwritten};

const WEBHOOK: &str = "webhook";
const TOPIC: &str = "topic";
/// How long a stop waits for receivers that take nothing.
const PATIENCE: Duration = Duration::from_secs(10);

/// What had not been sent when the state was saved, by the kind of receiver.
pub(crate) type Undelivered = BTreeMap<String, Unwritten>;

#[derive(Clone)]
pub(crate) struct Deliveries {
    registry: StatusRegistry,
    outboxes: Vec<(&'static str, Outbox)>,
    alertmanagers: Vec<Alertmanager>,
}

#[derive(Serialize)]
struct WebhookBody<'a> {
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
        topic: Option<Destination>,
        registry: &StatusRegistry,
        mut saved: Undelivered,
        dir: Option<&Path>,
    ) -> io::Result<Self> {
        let webhook = config.webhook.clone().map(|url| (WEBHOOK, Destination::Webhook(url)));
        let outboxes = webhook.into_iter().chain(topic.map(|topic| (TOPIC, topic))).map(
            |(name, destination)| {
                let mark = dir.map(|dir| dir.join(format!("{name}-written")));
                Ok((
                    name,
                    Outbox::start(destination, saved.remove(name).unwrap_or_default(), mark)?,
                ))
            },
        );
        let alertmanagers =
            config.alertmanagers.iter().map(|url| Alertmanager::start(url, registry.clone()));
        let deliveries = Self {
            registry: registry.clone(),
            outboxes: outboxes.collect::<io::Result<_>>()?,
            alertmanagers: alertmanagers.collect::<io::Result<_>>()?,
        };
        let watched = deliveries.clone();
        registry.watch_receivers(move || watched.stats());
        Ok(deliveries)
    }

    /// Queues a finding. It is sent once its outbox is released.
    pub(crate) fn push(&self, finding: &Finding, segment: Option<&str>) -> io::Result<()> {
        for &(name, ref outbox) in &self.outboxes {
            let mut text = Vec::new();
            match finding {
                _ if name == TOPIC => write_events(&mut text, finding, segment)?,
                Finding::Alert(event) => {
                    let (alert, url) =
                        (&event.alert, &self.registry.link(segment, &event.alert.id));
                    let [kind, severity] = [alert.kind.name(), alert.severity.name()];
                    let words =
                        format!("{}: {severity} {kind}: {} {url}", event.event, alert.summary);
                    let body = WebhookBody {
                        event: IncidentEvent::new(event),
                        url,
                        text: words.trim_end().to_owned(),
                    };
                    write_line(&mut text, body, segment)?;
                }
                Finding::Dominant(_) => {}
            }
            let is_alert = matches!(finding, Finding::Alert(_));
            String::from_utf8_lossy(&text)
                .split_inclusive('\n')
                .for_each(|line| outbox.push(line, is_alert));
        }
        Ok(())
    }

    pub(crate) fn outboxes(&self) -> impl Iterator<Item = &Outbox> {
        self.outboxes.iter().map(|(_, outbox)| outbox)
    }

    pub(crate) fn undelivered(&self) -> Undelivered {
        self.outboxes
            .iter()
            .map(|(name, outbox)| ((*name).to_owned(), outbox.unwritten()))
            .collect()
    }

    /// Each receiver's name, and how it is doing.
    pub(super) fn stats(&self) -> Vec<(String, OutboxStats)> {
        let outboxes =
            self.outboxes.iter().map(|(name, outbox)| ((*name).to_owned(), outbox.stats()));
        outboxes
            .chain(self.alertmanagers.iter().map(|one| (one.name.clone(), one.stats())))
            .collect()
    }

    /// Waits a while for what is still to be sent. Returns how much is left or was dropped.
    pub(crate) fn close(&self) -> [(&'static str, u64); 2] {
        let deadline = Instant::now() + PATIENCE;
        for outbox in self.outboxes() {
            outbox.release_all();
            outbox.drain(deadline.saturating_duration_since(Instant::now()));
        }
        self.alertmanagers.iter().for_each(|alertmanager| alertmanager.drain(deadline));
        let total = |count: fn(&OutboxStats) -> u64| {
            self.stats().iter().map(|(_, stats)| count(stats)).sum()
        };
        [
            ("waiting", total(|stats| stats.waiting as u64)),
            ("dropped", total(|stats| stats.dropped)),
        ]
    }
}
