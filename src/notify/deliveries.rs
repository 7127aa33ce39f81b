//! The outboxes of all configured receivers, and what goes into each.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::message::{alert_line, fault_line};
use super::options::NamedReceiver;
use super::outbox::{Outbox, Unwritten};
use super::receiver::Subscription;
use super::worker::start_outbox;
use crate::model::{AlertEvent, OutboxStats, Severity, lock};
use crate::present::{Fault, FaultEvent, StatusRegistry};

/// How long a stop waits for receivers that take nothing.
const PATIENCE: Duration = Duration::from_secs(10);

/// What had not been sent when the state was saved, by the receiver's name.
pub(crate) type Undelivered = BTreeMap<String, Unwritten>;

#[derive(Clone)]
struct Named {
    name: String,
    outbox: Outbox,
}

#[derive(Clone)]
pub(crate) struct Deliveries {
    registry: StatusRegistry,
    /// The state folder, if there is one.
    dir: Option<PathBuf>,
    all: Arc<Mutex<Vec<Named>>>,
}

impl Deliveries {
    pub(crate) fn start(
        receivers: Vec<NamedReceiver>,
        registry: &StatusRegistry,
        mut saved: Undelivered,
        dir: Option<&Path>,
    ) -> io::Result<Self> {
        let deliveries =
            Self { registry: registry.clone(), dir: dir.map(Path::to_owned), all: Arc::default() };
        for receiver in receivers {
            let unwritten = saved.remove(&receiver.name).unwrap_or_default();
            let started = deliveries.start_one(receiver, unwritten)?;
            lock(&deliveries.all).push(started);
        }
        saved.iter().for_each(|(name, unwritten)| warn_of_removal(name, unwritten.lines.len()));
        let watched = deliveries.clone();
        registry.watch_receivers(move || watched.stats());
        Ok(deliveries)
    }

    fn start_one(&self, named: NamedReceiver, saved: Unwritten) -> io::Result<Named> {
        let NamedReceiver { name, receiver, filter } = named;
        let dir = self.dir.as_ref().filter(|_| receiver.subscription() != Subscription::Status);
        let mark = dir.map(|dir| dir.join(format!("{name}-written")));
        Ok(Named { name, outbox: start_outbox(receiver, filter, &self.registry, saved, mark)? })
    }

    /// Changes to `receivers`. One that keeps its name keeps its queue and its counters.
    pub(crate) fn replace(&self, receivers: Vec<NamedReceiver>) {
        let mut all = lock(&self.all);
        let mut earlier = std::mem::take(&mut *all);
        for new in receivers {
            let is_same = |old: &Named| {
                old.name == new.name && old.outbox.subscription() == new.receiver.subscription()
            };
            if let Some(kept) = earlier.iter().position(is_same).map(|at| earlier.remove(at)) {
                kept.outbox.set_filter(new.filter);
                kept.outbox.replace(new.receiver);
                all.push(kept);
            } else {
                match self.start_one(new, Unwritten::default()) {
                    Ok(started) => all.push(started),
                    Err(error) => tracing::error!("cannot start a receiver: {error}"),
                }
            }
        }
        for Named { name, outbox } in earlier {
            outbox.retire();
            warn_of_removal(&name, outbox.stats().waiting);
        }
    }

    fn all(&self) -> Vec<Named> {
        lock(&self.all).clone()
    }

    fn subscribed_to(&self, subscription: Subscription) -> impl Iterator<Item = Named> {
        self.all().into_iter().filter(move |one| one.outbox.subscription() == subscription)
    }

    /// Whether any receiver reads the registry, which then has to be kept up to date.
    pub(crate) fn needs_status(&self) -> bool {
        self.subscribed_to(Subscription::Status).next().is_some()
    }

    /// Queues a line of the event log for those who take a copy of it.
    pub(crate) fn copy_log(&self, line: &str, is_alert: bool) {
        self.subscribed_to(Subscription::Log).for_each(|one| one.outbox.push(line, is_alert));
    }

    /// Queues an alert's event for those who want alerts of its `peak` severity. It is sent once its
    /// outbox is released.
    pub(crate) fn page(
        &self,
        event: &AlertEvent,
        peak: Severity,
        segment: Option<&str>,
    ) -> io::Result<()> {
        let line = alert_line(event, &self.registry.link(segment, &event.alert.id), segment)?;
        for Named { outbox, .. } in self.subscribed_to(Subscription::Alerts) {
            if peak >= outbox.filter().min_severity {
                outbox.push(&line, true);
            }
        }
        Ok(())
    }

    /// Tells every receiver of a fault, but for the one that has it. `logged` is the event's line
    /// in the event log.
    pub(crate) fn report(&self, event: &FaultEvent, logged: &str) -> io::Result<()> {
        let line = fault_line(event, &self.registry.home())?;
        for Named { name, outbox } in self.all() {
            if outbox.filter().faults && !event.fault.is_of_receiver(&name) {
                match outbox.subscription() {
                    Subscription::Log => outbox.push_fault(logged),
                    Subscription::Alerts => outbox.push_fault(&line),
                    Subscription::Status => {}
                }
            }
        }
        Ok(())
    }

    /// A symptom for each receiver whose last delivery failed.
    pub(crate) fn failures(&self) -> Vec<Fault> {
        let symptom = |one: &Named| Some(Fault::of_receiver(&one.name, one.outbox.failure()?));
        self.all().iter().filter_map(symptom).collect()
    }

    fn queues(&self) -> impl Iterator<Item = Named> {
        self.all().into_iter().filter(|one| one.outbox.subscription() != Subscription::Status)
    }

    /// The outboxes in which events wait.
    pub(crate) fn outboxes(&self) -> Vec<Outbox> {
        self.queues().map(|one| one.outbox).collect()
    }

    pub(crate) fn undelivered(&self) -> Undelivered {
        self.queues().map(|one| (one.name, one.outbox.unwritten())).collect()
    }

    /// Each receiver's name, and how it is doing.
    fn stats(&self) -> Vec<(String, OutboxStats)> {
        self.all().into_iter().map(|one| (one.name, one.outbox.stats())).collect()
    }

    /// Waits a while for what is still to be sent. Returns how much is left or was dropped.
    pub(crate) fn close(&self) -> [(&'static str, u64); 2] {
        let deadline = Instant::now() + PATIENCE;
        self.all().iter().for_each(|one| one.outbox.close());
        for Named { outbox, .. } in self.all() {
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

fn warn_of_removal(name: &str, waiting: usize) {
    if waiting > 0 {
        tracing::warn!(
            "receiver {name} is no longer configured; events dropped with it: {waiting}"
        );
    }
}
