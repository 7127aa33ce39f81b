//! Where the daemon's findings go: the event log, standard output, and the receivers.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};

use super::fault_watch::{FaultOutputs, FaultWatch};
use crate::config::{Config, ConfigError};
use crate::model::{AlertEvent, Finding, OutboxStats, Severity};
use crate::notify::{
    Deliveries, Destination, Filter, Outbox, Undelivered, Unwritten, start_outbox,
};
use crate::present::{StatusRegistry, write_alert_row, write_events};
use crate::runtime::monitor::FindingSink;
use crate::runtime::receivers;
use crate::state::Change;

/// In the state folder: how many events have been written.
const WRITTEN_COUNT_FILE: &str = "events-written";
/// How long a stop waits for a log that takes nothing.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(5);

pub(in crate::runtime) struct Events {
    /// Its lines are saved with the state until they are written.
    pub(super) log: Outbox,
    /// Standard output, unless the log goes there.
    screen: Outbox,
    pub(super) deliveries: Deliveries,
    fault_watch: FaultWatch,
    is_log_on_screen: bool,
    is_json: bool,
    has_titles: bool,
    /// What has been found since the last save.
    pub(super) news: Change,
    /// With one, slices go there and there are no findings.
    #[cfg(feature = "kafka")]
    pub(super) sensor: Option<crate::cluster::Sensor>,
    /// The sensor's epoch, which is kept even while there is no sensor.
    pub(super) epoch: i64,
}

/// Where `publish.events` says that the log is to go.
pub(super) fn log_file(config: &Config) -> Result<Destination, ConfigError> {
    let same = |a: &Path, b: &Path| std::path::absolute(a).ok() == std::path::absolute(b).ok();
    match &config.publish.events {
        None => Ok(Destination::Nowhere),
        Some(path) if path == Path::new("-") => Ok(Destination::StandardOutput),
        Some(path) if config.sources.follow.iter().any(|log| same(log, path)) => Err(ConfigError(
            format!("{} is part of the input; write to another place", path.display()),
        )),
        Some(path) => Ok(Destination::File(path.clone())),
    }
}

impl Events {
    pub(in crate::runtime) fn open(
        config: &Config,
        is_json: bool,
        registry: &StatusRegistry,
        (saved, undelivered): (Unwritten, Undelivered),
        dir: Option<&Path>,
    ) -> Result<Self> {
        let destination = log_destination(config, is_json)?;
        let is_log_on_screen = matches!(destination, Destination::StandardOutput);
        let receivers = receivers(config)?;
        let start = |destination: Destination, saved, mark| {
            let receiver = destination.receiver();
            let name = receiver.describe();
            start_outbox(receiver, Filter::EVERYTHING, registry, saved, mark)
                .with_context(|| format!("cannot write to {name}"))
        };
        let log = start(destination, saved, dir.map(|dir| dir.join(WRITTEN_COUNT_FILE)))?;
        let screen = start(Destination::StandardOutput, Unwritten::default(), None)?;
        let deliveries = Deliveries::start(receivers, registry, undelivered, dir)?;
        let outputs = FaultOutputs {
            log: log.clone(),
            screen: (is_json && !is_log_on_screen).then(|| screen.clone()),
            deliveries: deliveries.clone(),
        };
        Ok(Self {
            fault_watch: FaultWatch::start(config, registry, outputs)?,
            log,
            screen,
            is_log_on_screen,
            deliveries,
            is_json,
            has_titles: false,
            news: Change::Nothing,
            #[cfg(feature = "kafka")]
            sensor: None,
            epoch: 0,
        })
    }

    pub(super) fn outboxes(&self) -> Vec<Outbox> {
        [self.log.clone(), self.screen.clone()]
            .into_iter()
            .chain(self.deliveries.outboxes())
            .collect()
    }

    /// Lets out all that has been found.
    pub(in crate::runtime) fn release(&self) {
        self.outboxes().iter().for_each(Outbox::release_all);
    }

    /// Lets out all that has been found, and says whether it was written within `patience`.
    #[cfg(feature = "kafka")]
    pub(in crate::runtime) fn drain(&self, patience: Duration) -> bool {
        self.release();
        self.outboxes().iter().all(|outbox| outbox.drain(patience) == 0)
    }

    /// Reopens the event log, and takes the settings of faults.
    pub(super) fn configure(&mut self, config: &Config) {
        if let Ok(destination) = log_destination(config, self.is_json) {
            self.is_log_on_screen = destination == Destination::StandardOutput;
            self.log.replace(destination.receiver());
        }
        let outputs = FaultOutputs {
            log: self.log.clone(),
            screen: (self.is_json && !self.is_log_on_screen).then(|| self.screen.clone()),
            deliveries: self.deliveries.clone(),
        };
        self.fault_watch.configure(config, outputs);
    }

    pub(in crate::runtime) fn stats(&self) -> OutboxStats {
        self.log.stats()
    }

    pub(in crate::runtime) fn close(&self) {
        #[cfg(feature = "kafka")]
        self.sensor.iter().for_each(crate::cluster::Sensor::close);
        self.fault_watch.stop();
        self.release();
        let left = self.log.drain(DRAIN_TIMEOUT);
        self.screen.drain(DRAIN_TIMEOUT / 5);
        crate::runtime::input::warn_of("event", "could not deliver", self.deliveries.close());
        crate::runtime::input::warn_of(
            "event",
            "could not write",
            [("waiting", left as u64), ("dropped", self.stats().dropped)],
        );
    }
}

/// With `--json` and no file, standard output is the log.
fn log_destination(config: &Config, is_json: bool) -> Result<Destination, ConfigError> {
    Ok(match log_file(config)? {
        Destination::Nowhere if is_json => Destination::StandardOutput,
        other => other,
    })
}

impl FindingSink for Events {
    #[cfg(feature = "kafka")]
    fn forwards(&mut self, slice: &crate::model::Slice) -> bool {
        self.sensor.as_mut().map(|sensor| sensor.push(slice)).is_some()
    }

    fn page(&mut self, event: &AlertEvent, peak: Severity, segment: Option<&str>) -> Result<()> {
        self.news = Change::Alert;
        Ok(self.deliveries.page(event, peak, segment)?)
    }

    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()> {
        let is_alert = matches!(finding, Finding::Alert(_) | Finding::Rule(_));
        self.news = self.news.max(if is_alert { Change::Alert } else { Change::Progress });
        let mut text = Vec::new();
        write_events(&mut text, finding, segment)?;
        for line in String::from_utf8_lossy(&text).split_inclusive('\n') {
            self.log.push(line, is_alert);
            self.deliveries.copy_log(line, is_alert);
            if self.is_json && !self.is_log_on_screen {
                self.screen.push(line, is_alert);
            }
        }
        if let (Finding::Alert(event), false) = (finding, self.is_json || self.is_log_on_screen) {
            text.clear();
            write_alert_row(
                &mut text,
                event,
                segment,
                !std::mem::replace(&mut self.has_titles, true),
            )?;
            self.screen.push(&String::from_utf8_lossy(&text), true);
        }
        Ok(())
    }
}
