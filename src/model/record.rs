//! A flow on its way from a source to a slice, with what is needed to join and to cut it.

use std::net::IpAddr;
use std::sync::Arc;

use super::flow::Flow;
use super::time::{Period, Time};

const MAX_PIECES: i64 = 240;

/// How much of a connection a record describes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Scope {
    /// All of it, from the initiator. There is nothing to join.
    #[default]
    Connection,
    /// Both directions, from the initiator, in one of perhaps several reports.
    Report,
    /// One direction, from whichever end sent it. Its traffic is in `packets` and `bytes`.
    Direction,
    /// One packet.
    Packet,
}

/// What the counters of a report or a direction cover.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Counters {
    /// The traffic since the last record of the connection.
    #[default]
    Delta,
    /// The traffic since the connection began.
    Total,
}

/// The moment in a connection's life at which a firewall wrote a record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    Created,
    Updated,
    Deleted,
}

/// The device or interface that saw a record. Traffic that two of them report is counted once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Observer(u16);

impl Observer {
    /// Observers from this number up are known only by a hash of their name.
    const FIRST_NAMED: u16 = 0x8000;

    /// The exporter or interface that a row of a log names.
    pub(crate) fn named(name: &[u8]) -> Self {
        Self(crc32fast::hash(name) as u16 | Self::FIRST_NAMED)
    }
}

/// What the flow table needs to make connections of records that are not yet that.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Seen {
    pub(crate) scope: Scope,
    /// All the TCP flags that the source sent, and that the destination sent. Zero if unknown.
    pub(crate) tcp_flags: u8,
    pub(crate) reply_flags: u8,
    pub(crate) icmp_type: Option<u8>,
    pub(crate) sampled: bool,
    pub(crate) counters: Counters,
    pub(crate) event: Option<Event>,
    pub(crate) observer: Observer,
}

/// A flow and what the input says of it. Detection is handed the flow alone.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Record<H = IpAddr> {
    pub(crate) flow: Flow<H>,
    /// The label column, if the reader was asked to keep it. A thin pointer keeps a record within
    /// the size that is moved without a call.
    pub(crate) label: Option<Arc<String>>,
    /// The records of the input that this accounts for: two for a pair of directions, and none
    /// for a further piece of a connection.
    pub(crate) count: u32,
    /// In microseconds; zero if unknown.
    pub(crate) lasted: i64,
    pub(crate) seen: Seen,
}

impl<H> From<Flow<H>> for Record<H> {
    fn from(flow: Flow<H>) -> Self {
        Self { flow, label: None, count: 1, lasted: 0, seen: Seen::default() }
    }
}

impl<H> Record<H> {
    pub(crate) fn end(&self) -> Time {
        Time::at(self.flow.time.unix_micros() + self.lasted)
    }

    /// Scales the counts up to all packets. A rate of 0, like 1, means that all were looked at.
    #[inline(always)]
    pub(crate) fn sampled_one_in(mut self, rate: u64) -> Self {
        if rate > 1 {
            self.seen.sampled = true;
            for count in [&mut self.flow.packets, &mut self.flow.bytes].into_iter().flatten() {
                *count = count.saturating_mul(rate);
            }
        }
        self
    }
}

impl Record {
    pub(crate) fn reverse(&mut self) {
        let flow = &mut self.flow;
        (flow.src, flow.dst) = (flow.dst, flow.src);
        (flow.src_port, flow.dst_port) = (flow.dst_port, flow.src_port);
    }

    /// Adds more of the same connection.
    pub(crate) fn absorb(&mut self, more: &Self) {
        let sum =
            |a: Option<u64>, b: Option<u64>| a.into_iter().chain(b).reduce(u64::saturating_add);
        self.flow.packets = sum(self.flow.packets, more.flow.packets);
        self.flow.bytes = sum(self.flow.bytes, more.flow.bytes);
        self.count += more.count;
        // Packets are cut into slices as they come.
        if more.seen.scope != Scope::Packet {
            let end = self.end().max(more.end());
            self.flow.time = self.flow.time.min(more.flow.time);
            self.lasted = end.unix_micros() - self.flow.time.unix_micros();
        }
    }

    /// [`Self::pieces`], without a copy of a record that stays within its slice.
    pub(crate) fn each_piece(&self, width: Period, mut take: impl FnMut(&Self)) {
        if self.lasted == 0
            || self.flow.time.unix_micros().rem_euclid(width.micros()) + self.lasted
                <= width.micros()
        {
            take(self);
        } else {
            self.clone().pieces(width).for_each(|piece| take(&piece));
        }
    }

    /// The record once for each slice that it lasted through, up to [`MAX_PIECES`], with its
    /// packets and bytes shared out by time.
    pub(crate) fn pieces(self, width: Period) -> impl Iterator<Item = Self> {
        let (start, lasted, width) = (self.flow.time.unix_micros(), self.lasted, width.micros());
        let last = (start + (lasted - 1).max(0)).div_euclid(width);
        let further = (last - start.div_euclid(width)).min(MAX_PIECES - 1);
        // A longer flow keeps its newest slices, and they share all of it.
        let start = start.max((last - further) * width);
        let end = self.end().unix_micros();
        (0..=further).map(move |index| {
            let mut piece = Self { lasted: 0, ..self.clone() };
            if further > 0 {
                let [from, to] = [index, index + 1]
                    .map(|edge| ((last - further + edge) * width).clamp(start, end));
                let until = |count: u64, time: i64| {
                    (u128::from(count) * (time - start) as u128).div_ceil((end - start) as u128)
                };
                let share = |count: u64| (until(count, to) - until(count, from)) as u64;
                piece.flow.time = Time::at(from);
                piece.flow.packets = self.flow.packets.map(share);
                piece.flow.bytes = self.flow.bytes.map(share);
                piece.count = if index == 0 { self.count } else { 0 };
            }
            piece
        })
    }
}
