//! Bins a stream of flows into slices, by event time or by count, and closes them in order.

use std::collections::{BTreeMap, VecDeque};

use super::Slice;
use super::clock::{Clock, Tick, VOTERS};
use super::open::OpenSlice;
use super::options::SliceConfig;
use crate::ingest::{Flow, Time};

/// Open slices allowed beyond those that lateness calls for.
const SLICES_AHEAD: i64 = 256;
/// All open slices together hold at most this many full slices' worth of pairs, besides those
/// that lateness calls for.
const FULL_SLICES_AHEAD: usize = 3;

/// Everything that the slicer has taken in, and what it has left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SlicerStats {
    pub(crate) records: u64,
    pub(crate) late: u64,
    pub(crate) future: u64,
    pub(crate) self_pairs: u64,
    pub(crate) over_limit: u64,
    pub(crate) slices: u64,
    pub(crate) rewinds: u64,
    pub(crate) open_slices: usize,
    pub(crate) watermark: Option<Time>,
}

impl SlicerStats {
    /// Records that are in no slice, by the reason's name in metrics and summaries.
    pub(crate) fn dropped(&self) -> [(&'static str, u64); 4] {
        [
            ("late", self.late),
            ("future", self.future),
            ("self_pair", self.self_pairs),
            ("pair_limit", self.over_limit),
        ]
    }
}

#[derive(Debug)]
struct Pending {
    slice: OpenSlice,
    /// The count of records when this slice last took one.
    touched: u64,
    first: Time,
    last: Time,
}

#[derive(Debug)]
pub(crate) struct Slicer {
    config: SliceConfig,
    clock: Clock,
    /// The slices that lateness keeps open.
    lagging: i64,
    /// A slice this far past the watermark, which the stream does not follow, has a wild time.
    far: i64,
    open: BTreeMap<i64, Pending>,
    open_pairs: usize,
    closed: VecDeque<Slice>,
    /// Added to indices, so that slice numbers still rise after the clock is rewound.
    renumbering: i64,
    last_number: Option<i64>,
    stats: SlicerStats,
}

impl Slicer {
    /// `window` is in slices. A timestamp further ahead than that could flush it, so is doubted.
    pub(crate) fn new(config: &SliceConfig, window: usize) -> Self {
        let lagging = config.lateness.micros() / config.duration.micros() + 1;
        Self {
            config: config.clone(),
            clock: Clock::new(window as i64 + lagging),
            lagging,
            far: window as i64 + lagging,
            open: BTreeMap::new(),
            open_pairs: 0,
            closed: VecDeque::new(),
            renumbering: 0,
            last_number: None,
            stats: SlicerStats::default(),
        }
    }

    pub(crate) fn stats(&self) -> SlicerStats {
        SlicerStats { open_slices: self.open.len(), ..self.stats }
    }

    /// Takes one flow, and whether a rule allows it. Collect what it closed with [`Self::pop`].
    pub(crate) fn push(&mut self, flow: &Flow, allowed: bool) {
        let seen = self.stats.records;
        self.stats.records += 1;
        if let Some(records) = self.config.records {
            let index = (seen / records) as i64;
            self.bin(index, flow, allowed);
            self.close_before((self.stats.records / records) as i64);
            return;
        }

        let (micros, width) = (flow.time.unix_micros(), self.config.duration.micros());
        let tick = self.clock.observe((micros - self.config.lateness.micros()).div_euclid(width));
        let watermark = self.clock.watermark();
        if tick == Tick::Rewound {
            self.stats.rewinds += 1;
            self.drop_wild(|_| true);
            self.renumbering =
                self.last_number.map_or(0, |last| last + 1 - watermark).max(self.renumbering);
        }
        match micros.div_euclid(width) {
            index if index < watermark => self.stats.late += 1,
            index => self.bin(index, flow, allowed),
        }
        if tick != Tick::Still {
            self.stats.watermark = Some(Time::at(watermark * width));
            self.close_before(watermark);
            self.drop_abandoned();
        }
    }

    /// Closes what is still open, at the end of the input.
    pub(crate) fn finish(&mut self) {
        if self.stats.watermark.is_some() {
            self.drop_abandoned();
        }
        self.close_before(i64::MAX);
    }

    pub(crate) fn pop(&mut self) -> Option<Slice> {
        self.closed.pop_front()
    }

    fn bin(&mut self, index: i64, flow: &Flow, allowed: bool) {
        if flow.src == flow.dst {
            self.stats.self_pairs += 1;
            return;
        }
        let pending = self.open.entry(index).or_insert_with(|| Pending {
            slice: OpenSlice::default(),
            touched: 0,
            first: flow.time,
            last: flow.time,
        });
        let (before, limit) = (pending.slice.pairs(), self.config.max_pairs);
        let shared_limit = limit.saturating_mul(self.lagging as usize + FULL_SLICES_AHEAD);
        if !pending.slice.add(flow, allowed, before < limit && self.open_pairs < shared_limit) {
            self.stats.over_limit += 1;
        }
        self.open_pairs += pending.slice.pairs() - before;
        pending.touched = self.stats.records;
        (pending.first, pending.last) = (pending.first.min(flow.time), pending.last.max(flow.time));

        if self.open.len() as i64 > self.lagging + SLICES_AHEAD
            && let Some((_, furthest)) = self.open.pop_last()
        {
            self.discard(&furthest);
        }
    }

    fn close_before(&mut self, limit: i64) {
        while let Some(entry) = self.open.first_entry().filter(|entry| *entry.key() < limit) {
            let (index, pending) = entry.remove_entry();
            let width = self.config.duration.micros();
            let (start, end) = match self.config.records {
                Some(_) => (pending.first, pending.last),
                None => (Time::at(index * width), Time::at((index + 1) * width)),
            };
            self.open_pairs -= pending.slice.pairs();
            if let Some(slice) = pending.slice.close(index + self.renumbering, start, end) {
                self.stats.slices += 1;
                self.last_number = Some(slice.number);
                self.closed.push_back(slice);
            }
        }
    }

    /// Drops far-off slices that the stream has carried on without.
    fn drop_abandoned(&mut self) {
        let now = self.stats.records;
        self.drop_wild(|pending| now - pending.touched > VOTERS as u64 / 2);
    }

    fn drop_wild(&mut self, is_wild: impl Fn(&Pending) -> bool) {
        for (index, pending) in self.open.split_off(&(self.clock.watermark() + self.far + 1)) {
            if is_wild(&pending) {
                self.discard(&pending);
            } else {
                self.open.insert(index, pending);
            }
        }
    }

    fn discard(&mut self, pending: &Pending) {
        self.stats.future += pending.slice.records;
        self.open_pairs -= pending.slice.pairs();
    }
}
