//! Alerts sent straight to other systems, each from a thread of its own.

mod alertmanager;
mod endpoint;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::events::{IncidentEvent, write_events, write_line};
use super::journal::{Destination, Journal, JournalStats, Unwritten};
use super::options::NotifyConfig;
use super::status::Board;
use crate::detect::Finding;
use alertmanager::Alertmanager;
pub(super) use endpoint::Endpoint;

const WEBHOOK: &str = "webhook";
const TOPIC: &str = "topic";
/// How long a stop waits for receivers that take nothing.
const PATIENCE: Duration = Duration::from_secs(10);

/// What had not been sent when the state was saved, by the kind of receiver.
pub(crate) type Undelivered = BTreeMap<String, Unwritten>;

#[derive(Clone)]
pub(crate) struct Deliveries {
    board: Board,
    journals: Vec<(&'static str, Journal)>,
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
        board: &Board,
        mut saved: Undelivered,
        dir: Option<&Path>,
    ) -> io::Result<Self> {
        let webhook = config.webhook.clone().map(|url| (WEBHOOK, Destination::Webhook(url)));
        let journals = webhook.into_iter().chain(topic.map(|topic| (TOPIC, topic))).map(
            |(name, destination)| {
                let mark = dir.map(|dir| dir.join(format!("{name}-written")));
                Ok((
                    name,
                    Journal::start(destination, saved.remove(name).unwrap_or_default(), mark)?,
                ))
            },
        );
        let alertmanagers =
            config.alertmanagers.iter().map(|url| Alertmanager::start(url, board.clone()));
        let deliveries = Self {
            board: board.clone(),
            journals: journals.collect::<io::Result<_>>()?,
            alertmanagers: alertmanagers.collect::<io::Result<_>>()?,
        };
        Ok(board.shared().deliveries.get_or_init(|| deliveries).clone())
    }

    /// Queues a finding. It is sent once its journal is released.
    pub(crate) fn push(&self, finding: &Finding, segment: Option<&str>) -> io::Result<()> {
        for &(name, ref journal) in &self.journals {
            let mut text = Vec::new();
            match finding {
                _ if name == TOPIC => write_events(&mut text, finding, segment)?,
                Finding::Alert(event) => {
                    let (alert, url) = (&event.alert, &self.board.link(segment, &event.alert.id));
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
                .for_each(|line| journal.push(line, is_alert));
        }
        Ok(())
    }

    pub(crate) fn journals(&self) -> impl Iterator<Item = &Journal> {
        self.journals.iter().map(|(_, journal)| journal)
    }

    pub(crate) fn undelivered(&self) -> Undelivered {
        self.journals
            .iter()
            .map(|(name, journal)| ((*name).to_owned(), journal.unwritten()))
            .collect()
    }

    /// Each receiver's name, and how it is doing.
    pub(super) fn stats(&self) -> Vec<(String, JournalStats)> {
        let journals =
            self.journals.iter().map(|(name, journal)| ((*name).to_owned(), journal.stats()));
        journals
            .chain(self.alertmanagers.iter().map(|one| (one.name.clone(), one.stats())))
            .collect()
    }

    /// Waits a while for what is still to be sent. Returns how much is left or was dropped.
    pub(crate) fn close(&self) -> [(&'static str, u64); 2] {
        let deadline = Instant::now() + PATIENCE;
        for journal in self.journals() {
            journal.release_all();
            journal.drain(deadline.saturating_duration_since(Instant::now()));
        }
        self.alertmanagers.iter().for_each(|alertmanager| alertmanager.drain(deadline));
        let total = |count: fn(&JournalStats) -> u64| {
            self.stats().iter().map(|(_, stats)| count(stats)).sum()
        };
        [
            ("waiting", total(|stats| stats.waiting as u64)),
            ("dropped", total(|stats| stats.dropped)),
        ]
    }
}
