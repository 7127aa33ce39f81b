//! A flow on its way from a source to a slice, with what is needed to join and to cut it.

use std::mem::swap;
use std::net::IpAddr;
use std::sync::Arc;

use super::flow::Flow;
use super::observer::Observer;
use super::time::{Period, Time};
use super::volume::{Count, Volume};

/// The most slices that one record is spread over.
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
    /// The packet that an ICMP "destination unreachable" quotes. It is no traffic of its own.
    Rejection,
    /// No connection, but the news that an address has a name. `sighting` says how it is laid out.
    Name,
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

/// What the flow table needs to make connections of records that are not yet that.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Seen {
    pub(crate) scope: Scope,
    /// All the TCP flags that the source sent, and that the destination sent. Zero if unknown.
    pub(crate) tcp_flags: u8,
    pub(crate) reply_flags: u8,
    pub(crate) icmp_type: Option<u8>,
    pub(crate) sampled: bool,
    /// Whether the link layer sent it to more than one host.
    pub(crate) is_broadcast: bool,
    pub(crate) counters: Counters,
    pub(crate) event: Option<Event>,
    pub(crate) observer: Observer,
    /// For a record of no weight, which begins in a slice where its connection has been counted:
    /// how many slices at its end have not counted it yet.
    pub(crate) new_slices: u8,
}

/// A flow and what the input says of it. Detection is handed the flow alone.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Record<H = IpAddr> {
    pub(crate) flow: Flow<H>,
    /// The label column, if the reader was asked to keep it, or a name.
    /// The pointer is thin, to save room.
    pub(crate) label: Option<Arc<String>>,
    /// The records of the input that this accounts for: two for a pair of directions, and none
    /// for a further piece of a connection.
    pub(crate) count: u32,
    /// The time that its traffic covers, in microseconds; zero if unknown.
    pub(crate) lasted: i64,
    pub(crate) seen: Seen,
}

impl<H> From<Flow<H>> for Record<H> {
    #[inline]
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
            let flow = &mut self.flow;
            for count in [&mut flow.packets, &mut flow.bytes].into_iter().flatten() {
                *count = count.saturating_mul(rate);
            }
            for volume in [&mut flow.sent, &mut flow.received] {
                *volume = map(*volume, |count| count.saturating_mul(rate));
            }
        }
        self
    }

    /// Sets the traffic in each direction, and its sum.
    #[inline]
    pub(crate) fn set_volumes(&mut self, sent: Volume, received: Volume) {
        let mut total = sent;
        total.add(received);
        self.flow.sent = sent;
        self.flow.received = received;
        self.flow.packets = total.packets.get();
        self.flow.bytes = total.bytes.get();
    }

    /// Makes the other end the source.
    #[inline]
    pub(crate) fn reverse(&mut self) {
        let flow = &mut self.flow;
        swap(&mut flow.src, &mut flow.dst);
        swap(&mut flow.src_port, &mut flow.dst_port);
        swap(&mut flow.sent, &mut flow.received);
        swap(&mut flow.locality.src, &mut flow.locality.dst);
        swap(&mut self.seen.tcp_flags, &mut self.seen.reply_flags);
    }
}

impl Record {
    /// Adds more of the same connection, which has the same source.
    #[inline]
    pub(crate) fn absorb(&mut self, more: &Self) {
        let sum = |a: Option<u64>, b: Option<u64>| match (a, b) {
            (Some(a), Some(b)) => Some(a.saturating_add(b)),
            _ => a.or(b),
        };
        let flow = &mut self.flow;
        flow.packets = sum(flow.packets, more.flow.packets);
        flow.bytes = sum(flow.bytes, more.flow.bytes);
        flow.sent.add(more.flow.sent);
        flow.received.add(more.flow.received);
        flow.duration.add(more.flow.duration);
        flow.outcome = flow.outcome.or(more.flow.outcome);
        self.count = self.count.saturating_add(more.count);
        // Packets are cut into slices as they come.
        if more.seen.scope != Scope::Packet {
            let end = self.end().max(more.end());
            self.flow.time = self.flow.time.min(more.flow.time);
            self.lasted = end.unix_micros() - self.flow.time.unix_micros();
        }
    }

    /// [`Self::pieces`], without a copy of a record that stays within its slice.
    pub(crate) fn each_piece(&self, width: Period, mut take: impl FnMut(&Self)) {
        if self.is_within_one_slice(width) {
            take(self);
        } else {
            self.clone().pieces(width).for_each(|piece| take(&piece));
        }
    }

    #[inline]
    pub(crate) fn is_within_one_slice(&self, width: Period) -> bool {
        let width = width.micros();
        self.lasted == 0 || self.flow.time.unix_micros().rem_euclid(width) + self.lasted <= width
    }

    /// The record once for each slice that it lasted through, up to [`MAX_PIECES`], with its
    /// traffic and duration shared out by time. Only the first can be a start or have an outcome.
    pub(crate) fn pieces(self, width: Period) -> impl Iterator<Item = Self> {
        let width = width.micros();
        let (start, end) = (self.flow.time.unix_micros(), self.end().unix_micros());
        let last = (end - 1).max(start).div_euclid(width);
        let further = (last - start.div_euclid(width)).min(MAX_PIECES - 1);
        // A longer flow keeps its newest slices, and they share all of it.
        let start = start.max((last - further) * width);
        (0..=further).map(move |index| {
            let mut piece = Self { lasted: 0, ..self.clone() };
            if further == 0 {
                return piece;
            }
            let [from, to] =
                [index, index + 1].map(|edge| ((last - further + edge) * width).clamp(start, end));
            let until = |count: u64, time: i64| {
                (u128::from(count) * (time - start) as u128).div_ceil((end - start) as u128)
            };
            piece.flow.time = Time::at(from);
            piece.keep_share(|count| (until(count, to) - until(count, from)) as u64);
            if further - index < i64::from(self.seen.new_slices) {
                piece.flow.weight = 1.0;
            }
            if index > 0 {
                piece.count = 0;
                piece.flow.outcome = None;
                piece.flow.is_continuation = true;
            }
            piece
        })
    }

    fn keep_share(&mut self, share: impl Fn(u64) -> u64) {
        let flow = &mut self.flow;
        // The two directions are rounded apart, and must still add up to the total.
        let total = |total: Option<u64>, sent: Count, received: Count| {
            let parts = [sent, received].map(|part| part.get().unwrap_or(0));
            let rest = total?.saturating_sub(parts[0]).saturating_sub(parts[1]);
            Some(share(parts[0]).saturating_add(share(parts[1])).saturating_add(share(rest)))
        };
        flow.packets = total(flow.packets, flow.sent.packets, flow.received.packets);
        flow.bytes = total(flow.bytes, flow.sent.bytes, flow.received.bytes);
        flow.sent = map(flow.sent, &share);
        flow.received = map(flow.received, &share);
        flow.duration = flow.duration.get().map(&share).into();
    }
}

/// Changes the counts that are known.
#[inline]
fn map(volume: Volume, change: impl Fn(u64) -> u64) -> Volume {
    Volume {
        packets: volume.packets.get().map(&change).into(),
        bytes: volume.bytes.get().map(&change).into(),
    }
}
