//! Loads and saves the daemon's state. The monitor's thread encodes it, and a thread of its own
//! waits for the disk. Events are let out once the state that produced them is there.

use std::io;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use crossbeam_channel::{Receiver, Sender};

use super::events::Events;
use crate::config::{Config, ConfigError};
use crate::ingest::{Bookmarks, Sources};
use crate::model::{Period, lock};
use crate::notify::{Outbox, Undelivered, Unwritten};
use crate::present::Receipt;
use crate::runtime::monitor::Monitor;
use crate::runtime::monitor_state::MonitorState;
use crate::state;
use crate::state::{Change, Load, Pauses, Save, SaveLog, Schedule, StateDir, v2};

/// A save that takes longer than this no longer keeps events back.
const LONGEST_SAVE: Duration = Duration::from_secs(60);

/// What a daemon starts from.
pub(super) struct Saved {
    pub(super) monitor: MonitorState,
    pub(super) sources: Bookmarks,
    pub(super) events: Unwritten,
    pub(super) deliveries: Undelivered,
    pub(super) epoch: i64,
}

impl Saved {
    pub(super) fn fresh(config: &Config) -> Self {
        Self {
            monitor: MonitorState::new(config),
            sources: Bookmarks::default(),
            events: Unwritten::default(),
            deliveries: Undelivered::default(),
            epoch: 0,
        }
    }

    pub(super) fn load(dir: &mut StateDir, config: &Config) -> Result<Option<Self>> {
        let Some(saved) = dir.load()? else { return Ok(None) };
        let file = dir.file().display().to_string();
        if saved.slice != config.slice.duration.micros() {
            let learned = Period::milliseconds(saved.slice / 1000);
            return Err(ConfigError(format!(
                "{file} was learned on slices of {learned}; pass --slice '{learned}', or use another --state-dir"
            ))
            .into());
        }
        let saved = Self {
            monitor: MonitorState::load(saved.monitor),
            sources: Load::load(saved.sources),
            events: Load::load(saved.events),
            deliveries: Load::load(saved.deliveries),
            epoch: saved.epoch,
        };
        let alerts = crate::runtime::input::counted(
            saved.monitor.tracker.open_alerts().len() as u64,
            "open alert",
        );
        tracing::info!("resumed from {file}, with {alerts}");
        Ok(Some(saved))
    }
}

/// A state for the thread to write.
struct Job {
    encoded: io::Result<Vec<u8>>,
    /// Each outbox, and the end of the events in it that this state accounts for.
    outboxes: Vec<(Outbox, u64)>,
    /// Of the decisions that this state is the first to hold.
    receipts: Vec<Receipt>,
}

/// What the writing thread tells.
#[derive(Default)]
struct Progress {
    log: SaveLog,
    is_busy: bool,
}

pub(super) struct Checkpoints {
    jobs: Sender<Job>,
    thread: JoinHandle<()>,
    progress: Arc<Mutex<Progress>>,
    pub(super) schedule: Schedule,
}

impl Checkpoints {
    pub(super) fn start(mut dir: StateDir) -> Result<Self> {
        let (jobs, queue) = crossbeam_channel::bounded(1);
        let progress = Arc::<Mutex<Progress>>::default();
        let shared = Arc::clone(&progress);
        let thread = std::thread::Builder::new().name("state".to_owned());
        let thread = thread.spawn(move || write_all(&mut dir, &queue, &shared))?;
        let mut schedule = Schedule::new(Pauses::FOLDER);
        // The first save comes early, so that a folder that cannot be written shows at once.
        schedule.note(Change::Progress);
        Ok(Self { jobs, thread, progress, schedule })
    }

    pub(super) fn is_due(&mut self, events: &Events) -> bool {
        self.schedule.note(events.news);
        let progress = lock(&self.progress);
        if progress.log.failure.is_some() {
            self.schedule.note(Change::Progress);
        }
        if progress.is_busy && self.schedule.since_last() > LONGEST_SAVE {
            events.release();
        }
        !progress.is_busy && self.schedule.is_due()
    }

    pub(super) fn save(
        &mut self,
        monitor: &mut Monitor<Events>,
        sources: &Sources,
        config: &Config,
    ) {
        let started = Instant::now();
        #[cfg(feature = "kafka")]
        super::sensor::spool(monitor, true);
        let encoded = state::encode(&v2::Daemon {
            slice: config.slice.duration.micros(),
            monitor: monitor.state.save(),
            sources: Save::save(&sources.bookmarks()),
            events: Save::save(&monitor.sink.log.unwritten()),
            deliveries: Save::save(&monitor.sink.deliveries.undelivered()),
            epoch: monitor.sink.epoch,
        });
        let outboxes = monitor.sink.outboxes();
        let outboxes = outboxes.iter().map(|outbox| (outbox.clone(), outbox.end())).collect();
        let receipts = std::mem::take(&mut monitor.receipts);
        lock(&self.progress).is_busy = true;
        // The thread ends only with this struct.
        let _ = self.jobs.send(Job { encoded, outboxes, receipts });
        self.schedule.attempted(started.elapsed(), true);
        monitor.sink.news = Change::Nothing;
    }

    pub(super) fn log(&self) -> SaveLog {
        lock(&self.progress).log.clone()
    }

    /// Saves once more, and waits for the disk.
    pub(super) fn finish(
        mut self,
        monitor: &mut Monitor<Events>,
        sources: &Sources,
        config: &Config,
    ) -> Result<()> {
        self.save(monitor, sources, config);
        drop(self.jobs);
        self.thread.join().ok().context("an internal error stopped the saving of state")?;
        if let Some(failure) = lock(&self.progress).log.failure.take() {
            bail!(failure);
        }
        tracing::info!("saved the state");
        Ok(())
    }
}

fn write_all(dir: &mut StateDir, jobs: &Receiver<Job>, progress: &Mutex<Progress>) {
    for Job { encoded, outboxes, receipts } in jobs {
        let outcome = encoded.and_then(|mut bytes| {
            state::seal(&mut bytes);
            dir.save(&bytes).map(|()| bytes.len())
        });
        if outcome.is_ok() {
            receipts.into_iter().for_each(Receipt::confirm);
        }
        // If the save failed, an alert that may be repeated is still better than none.
        outboxes.iter().for_each(|(outbox, end)| outbox.release(*end));
        let outcome =
            outcome.map_err(|error| format!("cannot save {}: {error}", dir.file().display()));
        let mut progress = lock(progress);
        progress.log.record(outcome);
        progress.is_busy = false;
    }
}
