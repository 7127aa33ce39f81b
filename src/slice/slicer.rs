//! Bins a stream of flows into slices, by event time or by count, and closes them in order.

use std::collections::{BTreeMap, VecDeque};

use super::clock::{Clock, Tick, VOTERS};
use super::names::WaitingNames;
use super::open::{LinkKey, OpenSlice};
use super::options::SliceConfig;
use crate::model::{Flow, Period, Record, Sighting, Slice, SlicerStats, Time};

/// Open slices allowed beyond those that lateness calls for.
const SLICES_AHEAD: i64 = 256;
/// The daemon's time must fall back by at least this much to be followed.
const SET_BACK: Period = Period::seconds(3600);
/// All open slices together hold at most this many full slices' worth of pairs, besides those
/// that lateness calls for.
const FULL_SLICES_AHEAD: usize = 3;

/// An open slice, and the times of its first and last record.
#[derive(Debug)]
pub(crate) struct Pending {
    pub(crate) slice: OpenSlice,
    /// The slicer's `taken` when this slice last took a record.
    pub(crate) touched: u64,
    pub(crate) first: Time,
    pub(crate) last: Time,
}

#[derive(Debug, Default)]
pub(crate) struct Slicer {
    config: SliceConfig,
    /// Finds the watermark of recorded traffic. The daemon is told it.
    clock: Clock,
    /// Slices before this one are closed. `i64::MIN` at first.
    pub(crate) watermark: i64,
    /// The slices that lateness keeps open.
    lagging: i64,
    /// A slice this far past the watermark, which the stream does not follow, has a wild time.
    far: i64,
    pub(crate) open: BTreeMap<i64, Pending>,
    pub(crate) open_pairs: usize,
    pub(crate) names: WaitingNames,
    closed: VecDeque<Slice>,
    /// Added to indices, so that slice numbers still rise after the clock is rewound.
    pub(crate) renumbering: i64,
    pub(crate) last_number: Option<i64>,
    /// The links and samples of the slice that closed last, until another has opened.
    last_sizes: [usize; 2],
    /// Records and further pieces of them.
    taken: u64,
    stats: SlicerStats,
}

impl Slicer {
    pub(crate) fn new(config: &SliceConfig, window: usize) -> Self {
        let mut slicer = Self { watermark: i64::MIN, ..Self::default() };
        slicer.configure(config, window);
        slicer
    }

    /// `window` is in slices. A timestamp further ahead than that could flush it, so is doubted.
    pub(crate) fn configure(&mut self, config: &SliceConfig, window: usize) {
        self.config.clone_from(config);
        self.lagging = config.lateness().micros() / config.duration.micros() + 1;
        self.far = window as i64 + self.lagging;
        self.clock = Clock::new(self.far);
    }

    /// For a replay that goes on from a saved state: the slices that were closed then stay closed.
    pub(crate) fn keep_closed(&mut self) {
        self.clock = Clock::at(self.watermark, self.far);
    }

    pub(crate) fn stats(&self) -> SlicerStats {
        let start = self.watermark.checked_mul(self.config.duration.micros());
        SlicerStats {
            dropped_names: self.names.dropped,
            open_slices: self.open.len(),
            watermark: start.map(Time::at),
            ..self.stats
        }
    }

    /// Takes one record of recorded traffic, and whether a rule allows it. Collect what it closed
    /// with [`Self::pop`].
    pub(crate) fn push(&mut self, record: &Record, allowed: bool) {
        let (flow, seen) = (&record.flow, self.stats.records);
        self.count(record);
        if let Some(records) = self.config.records {
            self.bin((seen / records) as i64, flow, allowed, 0);
            self.close_before((self.stats.records / records) as i64);
            return;
        }

        let tick = self.clock.observe(self.index(flow.time.minus(self.config.lateness())));
        self.watermark = self.clock.watermark();
        if tick == Tick::Rewound {
            self.drop_wild(|_| true);
            self.renumber();
        }
        match self.index(flow.time) {
            index if index < self.watermark => self.stats.late += 1,
            index => self.bin(index, flow, allowed, 0),
        }
        if tick != Tick::Still {
            self.close_before(self.watermark);
            self.drop_abandoned();
        }
    }

    /// Takes one record of the daemon's, which closes slices by [`Self::advance`].
    ///
    /// A record whose slice has closed goes into the oldest open one, in a link that says how late
    /// it is. So nothing is lost, and detection still knows when it happened.
    pub(crate) fn place(&mut self, record: &Record, allowed: bool) {
        self.count(record);
        let own = self.index(record.flow.time);
        let index = own.max(self.watermark);
        let delay = u16::try_from(index - own).unwrap_or(u16::MAX);
        if delay > 0 {
            self.stats.delayed += u64::from(record.count);
        }
        self.bin(index, &record.flow, allowed, delay);
    }

    /// Takes a record that carries a name. It opens no slice and moves no clock.
    pub(crate) fn push_name(&mut self, record: &Record) {
        match Sighting::of(record) {
            Some(sighting) => self.names.add(self.index(sighting.time), sighting),
            None => self.stats.unreadable_names += 1,
        }
    }

    /// Closes the slices that end by `time`. Returns the number of the first one still open.
    pub(crate) fn advance(&mut self, time: Time) -> i64 {
        self.watermark = self.watermark.max(self.index(time));
        self.close_before(self.watermark);
        self.watermark + self.renumbering
    }

    /// Starts over if `time` is far behind the watermark, as after a clock is set back. `records`
    /// are those that came with that news, and may begin earlier still.
    pub(crate) fn follow_back(&mut self, time: Time, records: &[Record]) {
        let limit = self.far.max(SET_BACK.micros() / self.config.duration.micros());
        if self.index(time) + limit < self.watermark {
            self.close_before(self.watermark + SLICES_AHEAD);
            std::mem::take(&mut self.open).values().for_each(|wild| self.discard(wild));
            self.last_number = self.last_number.max(Some(self.watermark + self.renumbering));
            let first = records.iter().map(|record| record.flow.time).fold(time, Time::min);
            self.watermark = self.index(first).max(self.index(time) - SLICES_AHEAD);
            self.renumber();
        }
    }

    /// Counts a slice that was cut elsewhere. Its flows stand for its records.
    #[cfg(feature = "kafka")]
    pub(crate) fn account_for(&mut self, slice: &Slice) {
        self.stats.slices += 1;
        self.stats.records = self
            .stats
            .records
            .saturating_add(slice.links.iter().map(|link| link.flows).sum::<f64>() as u64);
    }

    pub(crate) fn number_at(&self, time: Time) -> i64 {
        self.index(time) + self.renumbering
    }

    /// Closes what is still open, at the end of the input.
    pub(crate) fn finish(&mut self) {
        if self.clock.watermark() > i64::MIN {
            self.drop_abandoned();
        }
        self.close_before(i64::MAX);
    }

    /// Speeds up the binning of the first [`crate::model::PREFETCHED`] of these records.
    pub(crate) fn prefetch<'a>(&self, records: impl Iterator<Item = &'a Record>) {
        let mut flows = records.map(|record| &record.flow).peekable();
        if let Some(pending) = flows.peek().and_then(|first| self.open.get(&self.index(first.time)))
        {
            pending.slice.prefetch(flows);
        }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<Slice> {
        self.closed.pop_front()
    }

    fn index(&self, time: Time) -> i64 {
        time.unix_micros().div_euclid(self.config.duration.micros())
    }

    fn count(&mut self, record: &Record) {
        self.stats.records += u64::from(record.count);
        self.taken += 1;
    }

    /// After the watermark has gone back.
    fn renumber(&mut self) {
        self.stats.rewinds += 1;
        let needed = self.last_number.map_or(0, |last| last + 1 - self.watermark);
        self.renumbering = self.renumbering.max(needed);
    }

    fn bin(&mut self, index: i64, flow: &Flow, allowed: bool, delay: u16) {
        if flow.src == flow.dst {
            self.stats.self_pairs += 1;
            return;
        }
        let pending = match self.open.get_mut(&index) {
            Some(pending) => pending,
            None => self.open.entry(index).or_insert(Pending {
                slice: OpenSlice::with_room(std::mem::take(&mut self.last_sizes)),
                touched: 0,
                first: flow.time,
                last: flow.time,
            }),
        };
        let (before, limit) = (pending.slice.pairs(), self.config.max_pairs);
        let shared_limit = limit.saturating_mul(self.lagging as usize + FULL_SLICES_AHEAD);
        let key = LinkKey { src: flow.src, dst: flow.dst, allowed, delay };
        if !pending.slice.add(flow, key, before < limit && self.open_pairs < shared_limit) {
            self.stats.over_limit += 1;
            if before >= limit {
                self.stats.over_limit += pending.slice.thin_crowds();
            }
        }
        self.open_pairs = self.open_pairs + pending.slice.pairs() - before;
        pending.touched = self.taken;
        pending.first = pending.first.min(flow.time);
        pending.last = pending.last.max(flow.time);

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
            if let Some(mut slice) = pending.slice.close(index + self.renumbering, start, end) {
                slice.names = self.names.take_before(self.index(end));
                self.stats.slices += 1;
                self.last_number = Some(slice.number);
                self.last_sizes = [slice.links.len(), slice.samples.len()];
                self.closed.push_back(slice);
            }
        }
    }

    /// Drops far-off slices that the stream has carried on without.
    fn drop_abandoned(&mut self) {
        let now = self.taken;
        self.drop_wild(|pending| now - pending.touched > VOTERS as u64 / 2);
    }

    fn drop_wild(&mut self, is_wild: impl Fn(&Pending) -> bool) {
        for (index, pending) in self.open.split_off(&(self.watermark + self.far + 1)) {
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
