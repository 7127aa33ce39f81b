//! The thread that sums slices into hours, saves them, and recovers from a full disk or damage.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::hour::{Hour, Room, hour_of};
use super::shared::{Job, Shared, read, write};
use super::store::{PackedHour, Retention, Store, StoreError, set_aside};
use crate::model::{HostHistoryTrouble, Slice, Time, lock};

const TURN: Duration = Duration::from_millis(500);
/// The least time between saves of an unfinished hour, and the same as a multiple of their cost.
const SAVE_PAUSE: Duration = Duration::from_secs(30);
const TIMES_COST: u32 = 50;
/// An hour that gets no slice for this long is left to the store, as when its segment has moved.
const IDLE: Duration = Duration::from_secs(900);
/// How long damage is reported after the database has been begun anew.
const DAMAGE_SHOWN: Duration = Duration::from_secs(3600);
/// A limit on a database that has no folder, and so is in memory.
const MAX_MIB_IN_MEMORY: u64 = 256;
/// An unfinished hour may take this part of the file's limit in memory, and at least so many MiB.
/// Of larger hours the file would hold only a few.
const HOURS_IN_LIMIT: u64 = 16;
const LEAST_HOUR_MIB: u64 = 16;

/// What the writer knows of a segment's current hour.
struct Progress {
    number: i64,
    /// Slices up to this time were saved by an earlier run, and come again after a crash.
    loaded_until: Time,
    is_saved: bool,
    touched: Instant,
}

/// A damaged file that has been set aside.
struct Damaged {
    file: PathBuf,
    trouble: HostHistoryTrouble,
    found: Instant,
}

pub(super) struct Writer {
    shared: Arc<Shared>,
    segments: BTreeMap<String, Progress>,
    next_save: Instant,
    /// Why the store cannot be written at present.
    failure: Option<HostHistoryTrouble>,
    damaged: Option<Damaged>,
}

impl Writer {
    pub(super) fn run(shared: Arc<Shared>, jobs: &Receiver<Job>) {
        let mut writer = Self {
            shared,
            segments: BTreeMap::new(),
            next_save: Instant::now() + SAVE_PAUSE,
            failure: None,
            damaged: None,
        };
        writer.open();
        writer.report();
        let _ = writer.shared.has_started.set(());
        loop {
            match jobs.recv_timeout(TURN) {
                Ok(Job::Record { segment, slice }) => writer.record(segment, &slice),
                Ok(Job::CatchUp(done)) => drop(done),
                Ok(Job::Save(_done)) => writer.save_all(),
                Ok(Job::Close(_done)) => return writer.finish(),
                Err(RecvTimeoutError::Disconnected) => return writer.finish(),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let damage = lock(&writer.shared.damage).take();
            if let Some(cause) = damage {
                writer.fail(StoreError::Damaged(cause));
            }
            if Instant::now() >= writer.next_save {
                writer.save_all();
            }
            writer.report();
        }
    }

    fn finish(mut self) {
        self.save_all();
        self.close();
    }

    fn open(&mut self) {
        match Store::open(self.shared.path.as_deref()) {
            Ok(store) => *write(&self.shared.store) = Some(store),
            Err(error) => self.fail(error),
        }
    }

    fn close(&self) {
        write(&self.shared.store).take().into_iter().for_each(Store::close);
    }

    fn record(&mut self, segment: String, slice: &Slice) {
        self.shared.waiting.fetch_sub(slice.links.len(), Relaxed);
        let number = hour_of(slice.start);
        if self.segments.get(&segment).is_none_or(|progress| progress.number != number) {
            self.begin_hour(&segment, number);
        }
        let settings = lock(&self.shared.settings).clone();
        let hour_mib = (settings.limits.max_mib / HOURS_IN_LIMIT).max(LEAST_HOUR_MIB);
        let room = Room {
            max_hosts: settings.limits.max_per_hour,
            max_bytes: (hour_mib << 20) as usize,
            networks: &settings.networks,
        };
        if let Some(progress) = self.segments.get_mut(&segment)
            && slice.end > progress.loaded_until
            && let Some(hour) = write(&self.shared.current).get_mut(&segment)
        {
            let refused = hour.add(slice, &room);
            lock(&self.shared.stats).over_limit += refused;
            progress.is_saved = false;
            progress.touched = Instant::now();
        }
    }

    /// Saves the segment's last hour, and goes on from what the store has of the new one.
    fn begin_hour(&mut self, segment: &str, number: i64) {
        if !self.save(segment) {
            lock(&self.shared.stats).hours_lost += 1;
        }
        let load = |store: &Store| store.read(segment, |snapshot| snapshot.load(number));
        let loaded = read(&self.shared.store).as_ref().map(load);
        let hour = loaded.and_then(|loaded| loaded.map_err(|error| self.fail(error)).ok());
        let hour = hour.unwrap_or_else(|| Hour::new(number));
        let progress =
            Progress { number, loaded_until: hour.until, is_saved: true, touched: Instant::now() };
        self.segments.insert(segment.to_owned(), progress);
        write(&self.shared.current).insert(segment.to_owned(), hour);
    }

    fn save_all(&mut self) {
        let started = Instant::now();
        // After an error redb refuses all work until it is opened again.
        if read(&self.shared.store).is_none() {
            self.open();
        }
        for segment in self.segments.keys().cloned().collect::<Vec<_>>() {
            if self.save(&segment) && self.segments[&segment].touched.elapsed() > IDLE {
                self.segments.remove(&segment);
                write(&self.shared.current).remove(&segment);
            }
        }
        let is_all_saved = self.segments.values().all(|progress| progress.is_saved);
        if is_all_saved && read(&self.shared.store).is_some() && self.failure.take().is_some() {
            tracing::info!("the host history is being saved again");
        }
        self.report();
        self.next_save = Instant::now() + SAVE_PAUSE.max(started.elapsed() * TIMES_COST);
    }

    /// Returns whether all of the segment's current hour is now in the store.
    fn save(&mut self, segment: &str) -> bool {
        if self.segments.get(segment).is_none_or(|progress| progress.is_saved) {
            return true;
        }
        let outcome = self.write_hour(segment).map_err(|error| self.fail(error));
        let is_saved = outcome == Ok(true);
        self.segments.entry(segment.to_owned()).and_modify(|known| known.is_saved = is_saved);
        is_saved
    }

    /// False if there is no store to write to.
    fn write_hour(&self, segment: &str) -> Result<bool, StoreError> {
        let Shared { path, settings, store, current, stats, .. } = &*self.shared;
        let limits = lock(settings).limits.clone();
        let max_mib = limits.max_mib.min(if path.is_some() { u64::MAX } else { MAX_MIB_IN_MEMORY });
        let max_bytes = max_mib << 20;
        let packed = read(current).get(segment).map(PackedHour::of).transpose()?;
        let used = match (&*read(store), packed) {
            (Some(store), Some(hour)) => {
                // A record dated in the future must not make all the others old.
                let oldest_hour = hour_of(hour.until.min(Time::now()).minus(limits.max_age));
                store.save(segment, &hour, &Retention { oldest_hour, max_bytes })?
            }
            _ => return Ok(false),
        };
        let length = || path.as_ref().and_then(|path| Some(path.metadata().ok()?.len()));
        // The limit may have been lowered.
        if length().is_some_and(|length| length > max_bytes) {
            write(store).as_mut().map_or(Ok(()), Store::compact)?;
        }
        lock(stats).bytes = length().unwrap_or(used);
        Ok(true)
    }

    fn fail(&mut self, error: StoreError) {
        let path = self.shared.path.clone();
        let name = path.as_ref().map_or("the memory for it".into(), |path| path.to_string_lossy());
        let cause = format!("{name} {error}");
        if !matches!(error, StoreError::TooSmall(_)) {
            self.close();
        }
        let advice = match error {
            StoreError::Damaged(_) => match path.as_deref().map(set_aside) {
                Some(Ok(file)) => return self.begin_anew(file, &cause),
                _ => "Delete the file.",
            },
            StoreError::Newer(_) => "Upgrade Salient, or delete the file.",
            StoreError::TooSmall(_) => {
                "Raise history.hosts.max_mib, or lower history.hosts.max_per_hour."
            }
            StoreError::Unusable(_) => "Check the free space and the rights of the state folder.",
        };
        if self.failure.is_none() {
            tracing::error!("host history: {cause}. Detection goes on. {advice}");
        }
        self.failure = Some(HostHistoryTrouble { cause, advice });
    }

    fn begin_anew(&mut self, file: PathBuf, cause: &str) {
        let cause = format!("{cause}. It is kept as {}, and a new one is begun", file.display());
        tracing::error!("host history: {cause}");
        let advice = "Check the disk, and delete the damaged file.";
        let trouble = HostHistoryTrouble { cause, advice };
        self.damaged = Some(Damaged { file, trouble, found: Instant::now() });
        self.segments.values_mut().for_each(|progress| progress.is_saved = false);
        // If this fails too, the next save tries again and tells why.
        *write(&self.shared.store) = Store::open(self.shared.path.as_deref()).ok();
    }

    fn report(&mut self) {
        self.damaged.take_if(|old| old.found.elapsed() > DAMAGE_SHOWN || !old.file.exists());
        let damage = self.damaged.as_ref().map(|damaged| &damaged.trouble);
        lock(&self.shared.stats).trouble = self.failure.as_ref().or(damage).cloned();
    }
}
