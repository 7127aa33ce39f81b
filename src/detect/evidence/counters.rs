//! Sums that fade with time. They are all that a kind of evidence remembers by itself, and are
//! saved under their names, so a new kind needs no new record on disk.

use super::key::Key;
use crate::detect::table::Table;
use crate::model::Time;

/// In seconds.
pub(super) const MINUTE: f32 = 60.0;
pub(super) const HOUR: f32 = 60.0 * MINUTE;
pub(super) const DAY: f32 = 24.0 * HOUR;

/// The seconds from `earlier` to `later`. Zero if a clock has gone back.
pub(super) fn seconds(earlier: Time, later: Time) -> f32 {
    (later.unix_micros() - earlier.unix_micros()).max(0) as f32 / 1e6
}

/// The share of a sum that is left after `elapsed` seconds.
pub(super) fn fading(elapsed: f32, memory: f32) -> f32 {
    if elapsed == 0.0 { 1.0 } else { (-elapsed / memory).exp() }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Counter {
    pub(crate) value: f32,
    /// When it had that value.
    pub(crate) at: Time,
}

#[derive(Debug)]
pub(crate) struct Counters {
    /// Part of the stored format: unique among all kinds, and never changed.
    pub(crate) name: &'static str,
    /// The seconds in which a sum fades by a factor e.
    memory: f32,
    pub(crate) table: Table<Key, Counter>,
}

impl Counter {
    fn value_at(self, now: Time, memory: f32) -> f32 {
        self.value * fading(seconds(self.at, now), memory)
    }
}

impl Counters {
    pub(super) fn new(name: &'static str, memory: f32) -> Self {
        Self { name, memory, table: Table::default() }
    }

    pub(super) fn get(&self, key: Key, now: Time) -> f32 {
        self.table.get(&key).map_or(0.0, |counter| counter.value_at(now, self.memory))
    }

    /// Replaces a sum by what `change` makes of it, and returns that.
    pub(super) fn update(&mut self, key: Key, now: Time, change: impl FnOnce(f32) -> f32) -> f32 {
        match self.table.row(&key, || Counter { value: 0.0, at: now }) {
            Some(counter) => {
                *counter = Counter { value: change(counter.value_at(now, self.memory)), at: now };
                counter.value
            }
            None => change(0.0),
        }
    }

    pub(super) fn add(&mut self, key: Key, now: Time, amount: f32) -> f32 {
        self.update(key, now, |sum| sum + amount)
    }

    /// Counts something that has gone on for the last `seconds`, and returns how many such things
    /// go on at a time. `watched` is for how long there has been anything to count.
    pub(super) fn add_running(&mut self, key: Key, now: Time, seconds: f32, watched: f32) -> f32 {
        let covered = self.memory * (1.0 - fading(watched.max(MINUTE), self.memory));
        self.add(key, now, seconds.min(self.memory)) / covered
    }

    /// Counts the seconds for which `key` has been seen without a pause of `lapse` seconds.
    pub(super) fn add_uptime(&mut self, key: Key, now: Time, lapse: f32) -> f32 {
        let Some(counter) = self.table.row(&key, || Counter { value: 0.0, at: now }) else {
            return 0.0;
        };
        let pause = seconds(counter.at, now);
        let value = if pause > lapse { 0.0 } else { counter.value_at(now, self.memory) + pause };
        *counter = Counter { value, at: now };
        value
    }

    /// Forgets the smallest sums, if there are too many.
    pub(super) fn trim(&mut self, now: Time) {
        let memory = self.memory;
        self.table.trim(|counter| counter.value_at(now, memory).abs().into());
    }
}
