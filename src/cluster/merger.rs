//! Makes one stream of slices from the sensors of a segment.
//!
//! It reads no clock. Every decision follows from the messages alone, in their order on the
//! partition, so an analyser that takes over comes to the same slices and the same alerts.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::message::SensorMessage;
use super::part::Part;
use crate::kafka::{AnalyserConfig, Name};
use crate::model::{Period, Slice, Time};

const MAX_SENSORS: usize = 10_000;
/// The samples that may wait for each link that may. They take about as much memory as it does.
const SAMPLES_FOR_A_LINK: usize = 2;
/// A sender's pause counts for at most this much. So an outage of the broker makes no sensor silent.
const LONGEST_STEP: i64 = Period::seconds(10).micros();
/// A sensor that has been silent this long is forgotten, unless the configuration names it.
const RETIRED: i64 = Period::seconds(86_400).micros();
/// If all sensors fall this far behind, their clocks have been set back.
const SET_BACK: i64 = Period::seconds(3600).micros();

/// A sender's clock at its last message, and the segment's.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Reading {
    pub(crate) sent: i64,
    pub(crate) clock: i64,
}

/// What is known of one sensor.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Sender {
    pub(crate) epoch: i64,
    pub(crate) reached: Option<i64>,
    /// The segment's clock when `reached` last rose.
    pub(crate) moved: i64,
    pub(crate) last: Reading,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct MergerStats {
    /// Pieces of slices that came after their slice was judged, or a second time.
    pub(crate) late: u64,
    pub(crate) repeated: u64,
    /// Slices that were judged early, for want of room.
    pub(crate) forced: u64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Merger {
    pub(crate) width: i64,
    /// Microseconds for which senders have been heard. Only their differences count, so their
    /// clocks need not agree.
    pub(crate) clock: i64,
    pub(crate) sensors: BTreeMap<Name, Sender>,
    pub(crate) analysers: Reading,
    /// Slices before this one have been given out.
    pub(crate) next: Option<i64>,
    /// Added to the numbers of slices, so that they still rise after clocks are set back.
    pub(crate) renumbering: i64,
    /// By slice, then by sensor and part.
    pub(crate) waiting: BTreeMap<i64, BTreeMap<(Name, u32), Part>>,
    /// The links and the samples in `waiting`. A name counts as a sample.
    pub(crate) links: usize,
    pub(crate) samples: usize,
    pub(crate) stats: MergerStats,
}

impl Reading {
    /// Returns the least that the segment's clock must now show.
    fn advance(&mut self, sent: i64, clock: i64) -> i64 {
        let passed = if self.sent == 0 { 0 } else { (sent - self.sent).clamp(0, LONGEST_STEP) };
        if sent > self.sent || self.sent - sent > SET_BACK {
            *self = Self { sent, clock: clock.max(self.clock + passed) };
        }
        clock.max(self.clock)
    }
}

impl Merger {
    pub(crate) fn new(width: i64) -> Self {
        Self { width, ..Self::default() }
    }

    pub(crate) fn waiting_links(&self) -> usize {
        self.links
    }

    /// Follow with [`Self::pop`] until that gives nothing. False if there are too many sensors.
    pub(crate) fn take(&mut self, message: SensorMessage, config: &AnalyserConfig) -> bool {
        let expected = config.sensors.get(&message.segment).map_or(&[][..], Vec::as_slice);
        let clock = self.clock;
        let newcomer = Sender { moved: clock, ..Sender::default() };
        self.sensors
            .retain(|name, sender| clock - sender.moved < RETIRED || expected.contains(name));
        for name in expected {
            if !self.sensors.contains_key(name) {
                self.sensors.insert(name.clone(), newcomer.clone());
            }
        }
        let Some(name) = message.sensor else {
            self.clock = self.analysers.advance(message.sent, clock);
            return true;
        };
        if self.sensors.len() >= MAX_SENSORS && !self.sensors.contains_key(&name) {
            return false;
        }
        let limit = self.limit(config);
        let sender = self.sensors.entry(name.clone()).or_insert(newcomer);
        if message.epoch < sender.epoch && clock - sender.moved <= limit {
            self.stats.repeated += message.pieces.len() as u64;
            return true;
        } else if message.epoch != sender.epoch {
            *sender = Sender { epoch: message.epoch, moved: sender.moved, ..Sender::default() };
        }
        self.clock = sender.last.advance(message.sent, clock);
        let before = sender.reached;
        if message.reached > before {
            sender.reached = message.reached;
            sender.moved = self.clock;
        }

        let first = message.pieces.iter().map(|piece| piece.slice).chain(message.reached).min();
        self.follow_back(first, config);
        for piece in message.pieces {
            if Some(piece.slice) < before {
                self.stats.repeated += 1;
            } else if Some(piece.slice) < self.next {
                self.stats.late += 1;
            } else if let Entry::Vacant(place) =
                self.waiting.entry(piece.slice).or_default().entry((name.clone(), piece.number))
            {
                let part = place.insert(piece.part);
                self.links += part.links.len();
                self.samples += part.samples.len() + part.names.len();
            } else {
                self.stats.repeated += 1;
            }
        }
        true
    }

    /// A sensor moves on only once a slice.
    fn limit(&self, config: &AnalyserConfig) -> i64 {
        config.patience.micros() + self.width
    }

    /// Each sensor, and whether the segment still waits for it.
    pub(crate) fn sensors(&self, config: &AnalyserConfig) -> impl Iterator<Item = (&Name, bool)> {
        let limit = self.limit(config);
        self.sensors.iter().map(move |(name, sender)| (name, self.clock - sender.moved <= limit))
    }

    fn active(&self, config: &AnalyserConfig) -> impl Iterator<Item = Option<i64>> {
        self.sensors(config)
            .zip(self.sensors.values())
            .filter(|((_, is_active), _)| *is_active)
            .map(|(_, sender)| sender.reached)
    }

    fn follow_back(&mut self, first: Option<i64>, config: &AnalyserConfig) {
        if let (Some(next), Some(first), Some(furthest)) =
            (self.next, first, self.active(config).max().flatten())
            && (next - furthest.max(first)) * self.width > SET_BACK
        {
            self.stats.late += self.waiting.values().map(|pieces| pieces.len() as u64).sum::<u64>();
            self.waiting.clear();
            self.links = 0;
            self.samples = 0;
            self.next = Some(first);
            self.renumbering += next - first;
        }
    }

    /// The first slice that a sensor which is waited for may still add to.
    fn watermark(&self, segment: &Name, config: &AnalyserConfig) -> Option<i64> {
        // With no list of its sensors, a new segment first waits for them to show themselves.
        if self.next.is_none()
            && self.clock < config.patience.micros()
            && !config.sensors.contains_key(segment)
        {
            return None;
        }
        self.active(config)
            .min()
            .unwrap_or_else(|| self.sensors.values().filter_map(|sender| sender.reached).max())
    }

    /// The next slice that is whole, or that cannot wait any longer.
    pub(crate) fn pop(&mut self, segment: &Name, config: &AnalyserConfig) -> Option<Slice> {
        // A slice has names alone only if the part with its links was lost.
        std::iter::from_fn(|| self.pop_any(segment, config)).find(|slice| !slice.links.is_empty())
    }

    fn pop_any(&mut self, segment: &Name, config: &AnalyserConfig) -> Option<Slice> {
        let watermark = self.watermark(segment, config);
        let is_full = self.links > config.max_waiting_links
            || self.samples > SAMPLES_FOR_A_LINK * config.max_waiting_links;
        let Some(first) =
            self.waiting.first_entry().filter(|first| is_full || Some(*first.key()) < watermark)
        else {
            self.next = self.next.max(watermark);
            return None;
        };
        let (number, pieces) = first.remove_entry();
        self.stats.forced += u64::from(Some(number) >= watermark);
        self.next = Some(number + 1);
        for part in pieces.values() {
            self.links -= part.links.len();
            self.samples -= part.samples.len() + part.names.len();
        }
        let Part { links, samples, names } = Part::merge(pieces.into_values());
        let [start, end] = [number, number + 1].map(|edge| Time::at(edge * self.width));
        Some(Slice { number: number + self.renumbering, start, end, links, samples, names })
    }

    /// The number of the first slice that is still to come.
    pub(crate) fn next_number(&self) -> Option<i64> {
        self.next.map(|next| next + self.renumbering)
    }
}
