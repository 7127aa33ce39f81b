//! What is saved, and when. The engine encodes; a thread of its own waits for the disk.

use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use crossbeam_channel::{Receiver, Sender};

use super::events::{Events, News};
use crate::config::{Config, ConfigError};
use crate::ingest::{Bookmarks, Sources};
use crate::model::{Period, SaveStats, Time, lock};
use crate::notify::{Outbox, Undelivered, Unwritten};
use crate::runtime::monitor::Monitor;
use crate::runtime::monitor_state::MonitorState;
use crate::state;
use crate::state::{Load, Save, StateDir, v2};

/// The least time between saves, for what is no alert; and the most, while records come.
const ROUTINE: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(60);
/// The pause after a save, as a multiple of the time that the engine spent on it.
const REST: u32 = 20;
const REST_BEFORE_AN_ALERT: u32 = 2;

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

/// An encoded state, and the end of each outbox as it stood then.
type Job = (Vec<u8>, Vec<u64>);

#[derive(Default)]
struct Progress {
    stats: SaveStats,
    is_busy: bool,
    failure: Option<String>,
}

pub(super) struct Checkpoints {
    jobs: Sender<Job>,
    thread: JoinHandle<()>,
    progress: Arc<Mutex<Progress>>,
    outboxes: Vec<Outbox>,
    /// When the last save was handed over, and what encoding it took.
    last: Instant,
    cost: Duration,
    has_changed: bool,
    has_milestone: bool,
}

fn update<T>(progress: &Mutex<Progress>, change: impl FnOnce(&mut Progress) -> T) -> T {
    change(&mut lock(progress))
}

impl Checkpoints {
    pub(super) fn start(mut dir: StateDir, outboxes: Vec<Outbox>) -> Result<Self> {
        let (jobs, queue) = crossbeam_channel::bounded(1);
        let progress = Arc::<Mutex<Progress>>::default();
        let (shared, held) = (Arc::clone(&progress), outboxes.clone());
        let thread = std::thread::Builder::new().name("state".to_owned());
        let thread = thread.spawn(move || write_all(&mut dir, &queue, &held, &shared))?;
        // The first save comes early, so that a folder that cannot be written shows at once.
        let (last, cost) = (Instant::now(), Duration::ZERO);
        Ok(Self {
            jobs,
            thread,
            progress,
            outboxes,
            last,
            cost,
            has_changed: true,
            has_milestone: true,
        })
    }

    /// A milestone is a closed slice or a new template.
    pub(super) fn note(&mut self, has_changed: bool, is_milestone: bool) {
        self.has_changed |= has_changed;
        self.has_milestone |= is_milestone;
    }

    pub(super) fn is_due(&self, news: News) -> bool {
        let (is_busy, has_failed) =
            update(&self.progress, |now| (now.is_busy, now.failure.is_some()));
        let pause = match news {
            News::Alert => self.cost * REST_BEFORE_AN_ALERT,
            _ if news == News::Routine || self.has_milestone || has_failed => {
                (self.cost * REST).clamp(ROUTINE, LONGEST)
            }
            _ if self.has_changed => LONGEST,
            _ => return false,
        };
        if is_busy && self.last.elapsed() > LONGEST {
            // A disk that hangs must not keep alerts back for good.
            self.outboxes.iter().for_each(Outbox::release_all);
        }
        !is_busy && self.last.elapsed() >= pause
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
        let bookmarks = sources.bookmarks();
        let events = monitor.sink.log.unwritten();
        let deliveries = monitor.sink.deliveries.undelivered();
        let saved = v2::Daemon {
            slice: config.slice.duration.micros(),
            monitor: monitor.state.save(),
            sources: Save::save(&bookmarks),
            events: Save::save(&events),
            deliveries: Save::save(&deliveries),
            epoch: monitor.sink.epoch,
        };
        let ends = self.outboxes.iter().map(Outbox::end).collect();
        update(&self.progress, |progress| progress.is_busy = true);
        // An empty job is reported as a failure by the thread, which ends only with this struct.
        let _ = self.jobs.send((state::encode(&saved).unwrap_or_default(), ends));
        drop(saved);
        (self.last, self.cost) = (Instant::now(), started.elapsed());
        (self.has_changed, self.has_milestone, monitor.sink.news) = (false, false, News::Nothing);
    }

    pub(super) fn stats(&self) -> SaveStats {
        update(&self.progress, |progress| progress.stats)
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
        if let Some(failure) = update(&self.progress, |progress| progress.failure.take()) {
            bail!(failure);
        }
        tracing::info!("saved the state");
        Ok(())
    }
}

fn write_all(
    dir: &mut StateDir,
    jobs: &Receiver<Job>,
    outboxes: &[Outbox],
    progress: &Mutex<Progress>,
) {
    for (mut bytes, ends) in jobs {
        let outcome = if bytes.is_empty() {
            Err(std::io::Error::other("it cannot be encoded"))
        } else {
            state::seal(&mut bytes);
            dir.save(&bytes)
        };
        // If the save failed, an alert that may be repeated is still better than none.
        outboxes.iter().zip(ends).for_each(|(outbox, end)| outbox.release(end));
        let failure =
            outcome.err().map(|error| format!("cannot save {}: {error}", dir.file().display()));
        let earlier = update(progress, |progress| {
            let stats = &mut progress.stats;
            match failure {
                Some(_) => stats.failures += 1,
                None => {
                    (stats.saves, stats.bytes, stats.last) =
                        (stats.saves + 1, bytes.len(), Some(Time::now()))
                }
            }
            progress.is_busy = false;
            std::mem::replace(&mut progress.failure, failure.clone())
        });
        match (earlier, failure) {
            (None, Some(failure)) => {
                tracing::error!("{failure}; monitoring goes on, and saving is tried again")
            }
            (Some(_), None) => tracing::info!("the state is being saved again"),
            _ => {}
        }
    }
}
