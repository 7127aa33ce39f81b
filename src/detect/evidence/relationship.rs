//! The history of one host's connections to one service of another: how many, how regular in pace
//! and size, and how unbroken. It takes the same small room however long it lasts.

use super::counters::{DAY, HOUR, MINUTE, fading, seconds};
use crate::model::Time;

/// The seconds over which `recent` fades.
pub(super) const RECENT: f32 = 10.0 * MINUTE;
/// Connections closer together than this many seconds are one call, as when a program retries or
/// opens several at once.
const BURST: f32 = 1.5;
/// Two gaps are alike within this factor. Of random (Poisson) gaps, 27% are like one of the two
/// before them, and of those with a jitter of ±50%, 72%.
const PACE_TOLERANCE: f32 = 1.35;
const PACE_BY_CHANCE: f32 = 0.35;
const PACE_OF_A_PROGRAM: f32 = 0.7;
/// Two sizes are alike within this factor, which allows for a resent packet header or padding.
/// The two shares are read off the web traffic and the beacons of the field sets.
const SIZE_TOLERANCE: f32 = 1.06;
const SIZE_BY_CHANCE: f32 = 0.4;
const SIZE_OF_A_PROGRAM: f32 = 0.75;
/// A share starts as if so many comparisons had failed, and follows about the last `COMPARED`.
const DOUBT: f32 = 2.0;
const COMPARED: f32 = 64.0;
/// A longer pause ends a run. At one random call a minute, one gap in 1,000 is this long.
const LONGEST_PAUSE: f32 = 7.0 * MINUTE;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Relationship {
    /// The first and the last connection. After a day without any, it begins anew.
    pub(crate) since: Time,
    pub(crate) last: Time,
    /// Whether it began under watch, between hosts that had not talked for days, if ever.
    pub(crate) is_new: bool,
    /// The seconds for which its source had been up when it began.
    pub(crate) source_uptime: f32,
    /// Since it began.
    pub(crate) connections: f32,
    pub(crate) failures: f32,
    /// Connections, fading over ten minutes.
    pub(crate) recent: f32,
    /// The minutes with a connection that did not fail, and those with one that did, both fading
    /// over a day.
    pub(crate) live_minutes: f32,
    pub(crate) failed_minutes: f32,
    /// In seconds, and in bytes.
    pub(crate) gaps: Recent,
    pub(crate) sizes: Recent,
    pub(crate) run: Run,
    /// The longest earlier run, in seconds.
    pub(crate) longest_run: f32,
}

/// How often a value is like one of the two before it. Unlike a variance, this is not upset by a
/// night's sleep or one large answer.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Recent {
    /// Newest first. Zero before there is one.
    pub(crate) last: [f32; 2],
    pub(crate) compared: f32,
    pub(crate) share_alike: f32,
    /// The mean of the values that were alike.
    pub(crate) typical: f32,
}

/// Connections without a pause.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Run {
    pub(crate) since: Time,
    pub(crate) connections: f32,
}

/// One sampled connection.
pub(super) struct Call {
    pub(super) time: Time,
    /// The connections that it stands for.
    pub(super) weight: f32,
    pub(super) has_failed: bool,
    pub(super) size: Option<f32>,
}

impl Recent {
    fn add(&mut self, value: f32, tolerance: f32) {
        if self.last[0] > 0.0 {
            let is_like = |other: &f32| value <= other * tolerance && *other <= value * tolerance;
            let is_alike = self.last.iter().any(is_like);
            self.compared = (self.compared + 1.0).min(COMPARED);
            self.share_alike += (f32::from(is_alike) - self.share_alike) / (self.compared + DOUBT);
            if is_alike {
                // It follows a new pace or size at once, and averages out the jitter of one.
                let is_same = (0.4..2.5).contains(&(value / self.typical));
                let weight = if is_same { 1.0 / self.compared.min(16.0) } else { 1.0 };
                self.typical += (value - self.typical) * weight;
            }
        }
        self.last = [value, self.last[0]];
    }

    /// From 0, for what chance gives, to 1, for what a program does.
    fn regularity(&self, by_chance: f32, of_a_program: f32) -> f32 {
        ((self.share_alike - by_chance) / (of_a_program - by_chance)).clamp(0.0, 1.0)
    }
}

impl Relationship {
    pub(super) fn new(time: Time, is_new: bool, source_uptime: f32) -> Self {
        Self {
            since: time,
            last: time,
            is_new,
            source_uptime,
            connections: 0.0,
            failures: 0.0,
            recent: 0.0,
            live_minutes: 0.0,
            failed_minutes: 0.0,
            gaps: Recent::default(),
            sizes: Recent::default(),
            run: Run { since: time, connections: 0.0 },
            longest_run: 0.0,
        }
    }

    /// Starts over as `fresh` if it has been silent for a day. Acquaintances keep their longest run.
    pub(super) fn begin_anew_if_lapsed(&mut self, fresh: Self) {
        if seconds(self.last, fresh.since) > DAY {
            let longest_run =
                if fresh.is_new { 0.0 } else { self.longest_run.max(self.run_length()) };
            *self = Self { longest_run, ..fresh };
        }
    }

    /// `is_next` is false if unsampled connections may lie between this one and the last.
    pub(super) fn add(&mut self, call: &Call, is_next: bool) {
        let (gap, is_first) = (seconds(self.last, call.time), self.connections == 0.0);
        let minute = |time: Time| time.unix_micros().div_euclid(60_000_000);
        if is_first || minute(call.time) > minute(self.last) {
            let kept = fading(gap.max(MINUTE), DAY);
            self.live_minutes = self.live_minutes * kept + f32::from(!call.has_failed);
            self.failed_minutes = self.failed_minutes * kept + f32::from(call.has_failed);
        }
        if gap > LONGEST_PAUSE {
            self.longest_run = self.longest_run.max(self.run_length());
            self.run = Run { since: call.time, connections: 0.0 };
        }
        if gap > BURST && is_next {
            self.gaps.add(gap, PACE_TOLERANCE);
        }
        if let Some(size) = call.size.filter(|&size| size > 0.0) {
            self.sizes.add(size, SIZE_TOLERANCE);
        }
        self.recent = self.recent * fading(gap, RECENT) + call.weight;
        self.connections += call.weight;
        self.failures += if call.has_failed { call.weight } else { 0.0 };
        self.run.connections += call.weight;
        self.last = self.last.max(call.time);
    }

    /// Whether it began at some moment of its own. The agents of a host begin when it is switched
    /// on, and a slow one is first seen only a period later.
    pub(super) fn began_midway(&self) -> bool {
        self.is_new && self.source_uptime > (3.0 * self.period().unwrap_or(0.0)).max(HOUR / 2.0)
    }

    /// In seconds.
    pub(super) fn run_length(&self) -> f32 {
        seconds(self.run.since, self.last)
    }

    pub(super) fn pace_regularity(&self) -> f32 {
        self.gaps.regularity(PACE_BY_CHANCE, PACE_OF_A_PROGRAM)
    }

    /// `None` if the input gives no sizes.
    pub(super) fn size_regularity(&self) -> Option<f32> {
        let regularity = self.sizes.regularity(SIZE_BY_CHANCE, SIZE_OF_A_PROGRAM);
        (self.sizes.last[0] > 0.0).then_some(regularity)
    }

    pub(super) fn period(&self) -> Option<f32> {
        (self.pace_regularity() > 0.5).then_some(self.gaps.typical)
    }

    pub(super) fn size(&self) -> Option<f32> {
        (self.size_regularity() > Some(0.5)).then_some(self.sizes.typical)
    }

    /// When the table is full, the least worthy go first: those that were short, and long ago.
    pub(super) fn worth(&self, now: Time) -> f32 {
        (self.live_minutes + self.failed_minutes).ln() - seconds(self.last, now) / HOUR
    }
}
