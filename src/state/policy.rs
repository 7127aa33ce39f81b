//! When to save, and how saving has gone. The daemon and the analyser follow the same policy.
//!
//! The more that has changed, the sooner a save is due. Each save is followed by a pause in
//! proportion to what it cost, so that a large state takes only a small share of the time.

use std::time::{Duration, Instant};

use crate::model::{SaveStats, Time};

/// The most important thing that has happened since the last save.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    #[default]
    Nothing,
    /// Records or heartbeats have come, and nothing has followed from them yet.
    Input,
    /// A slice has closed, or something else has been learned or found.
    Progress,
    Alert,
}

/// The pause before one kind of change is saved.
struct Pause {
    least: Duration,
    /// As a multiple of what the last save cost.
    times_cost: u32,
    most: Duration,
}

impl Pause {
    const fn seconds(least: u64, times_cost: u32, most: u64) -> Self {
        Self { least: Duration::from_secs(least), times_cost, most: Duration::from_secs(most) }
    }
}

/// The pauses that suit one place of storage.
pub(crate) struct Pauses {
    input: Pause,
    progress: Pause,
    alert: Pause,
}

impl Pauses {
    /// A daemon's alerts wait for the save, and what an interface saw cannot be read again.
    pub(crate) const FOLDER: Self = Self {
        input: Pause::seconds(60, 0, 60),
        progress: Pause::seconds(1, 20, 60),
        alert: Pause::seconds(0, 2, u64::MAX),
    };

    /// An analyser's alerts do not wait, and it can read its input again. Each save loads the broker.
    #[cfg(feature = "kafka")]
    pub(crate) const TOPIC: Self = Self {
        input: Pause::seconds(600, 10, u64::MAX),
        progress: Pause::seconds(10, 10, u64::MAX),
        alert: Pause::seconds(1, 10, u64::MAX),
    };
}

pub(crate) struct Schedule {
    pauses: Pauses,
    change: Change,
    /// When the last attempt ended, and how long it held up the monitor.
    last: Instant,
    cost: Duration,
}

impl Schedule {
    pub(crate) fn new(pauses: Pauses) -> Self {
        Self { pauses, change: Change::Nothing, last: Instant::now(), cost: Duration::ZERO }
    }

    pub(crate) fn note(&mut self, change: Change) {
        self.change = self.change.max(change);
    }

    pub(crate) fn since_last(&self) -> Duration {
        self.last.elapsed()
    }

    /// `None` if there is nothing to save.
    pub(crate) fn pause(&self) -> Option<Duration> {
        let pause = match self.change {
            Change::Nothing => return None,
            Change::Input => &self.pauses.input,
            Change::Progress => &self.pauses.progress,
            Change::Alert => &self.pauses.alert,
        };
        Some((self.cost * pause.times_cost).clamp(pause.least, pause.most))
    }

    pub(crate) fn is_due(&self) -> bool {
        self.pause().is_some_and(|pause| self.since_last() >= pause)
    }

    /// Takes an attempt that has just ended. Unless it `has_saved`, the changes are still due.
    pub(crate) fn attempted(&mut self, cost: Duration, has_saved: bool) {
        self.last = Instant::now();
        self.cost = cost;
        if has_saved {
            self.change = Change::Nothing;
        }
    }
}

/// Counts saves, and logs when they begin to fail and when they work again.
#[derive(Debug, Clone, Default)]
pub(crate) struct SaveLog {
    pub(crate) stats: SaveStats,
    /// Why the last save failed, if it did.
    pub(crate) failure: Option<String>,
}

impl SaveLog {
    /// Takes the bytes that were saved, or why none were.
    pub(crate) fn record(&mut self, outcome: Result<usize, String>) {
        match outcome {
            Ok(bytes) => {
                self.stats.saves += 1;
                self.stats.bytes = bytes;
                self.stats.last = Some(Time::now());
                if self.failure.take().is_some() {
                    tracing::info!("the state is being saved again");
                }
            }
            Err(failure) => {
                self.stats.failures += 1;
                if self.failure.is_none() {
                    tracing::error!("{failure}; monitoring goes on, and saving is tried again");
                }
                self.failure = Some(failure);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pause_follows_the_greatest_change_and_the_cost_and_outlasts_a_failure() {
        let mut schedule = Schedule::new(Pauses::FOLDER);
        let seconds = |schedule: &Schedule| schedule.pause().map(|pause| pause.as_secs());
        schedule.attempted(Duration::from_secs(2), true);
        assert_eq!(seconds(&schedule), None);
        let changes = [Change::Input, Change::Progress, Change::Alert, Change::Input];
        let pauses = changes.map(|change| {
            schedule.note(change);
            seconds(&schedule)
        });
        assert_eq!(pauses, [60, 40, 4, 4].map(Some));
        schedule.attempted(Duration::from_secs(5), false);
        assert_eq!(seconds(&schedule), Some(10));
        schedule.attempted(Duration::from_secs(5), true);
        schedule.note(Change::Progress);
        assert_eq!(seconds(&schedule), Some(60));
    }
}
