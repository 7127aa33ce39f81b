//! What the flow table remembers of one connection, and how a further record relates to it.

use super::initiator::{self, Role, is_reset, is_syn_ack};
use super::key::Sender;
use crate::model::protocol::{FIN, RST, SYN, TCP};
use crate::model::{Count, Counters, Event, Observer, Period, Record, Scope, Time, Volume};

/// After this much silence, the same addresses and ports are a new connection.
pub(super) const IDLE: i64 = Period::seconds(300).micros();
/// The milliseconds by which two observers may disagree about the time of a packet. An exporter's
/// clock is corrected once it is further off.
const CLOCK_SKEW: i32 = 5000;
/// A record that covers this long, and does not close its connection, may have been cut off by
/// the exporter's active timeout.
const LONG_RECORD: i64 = Period::seconds(5).micros();

/// What a record is to the connection that has its five-tuple.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    /// It begins another connection.
    New,
    /// It is the first record of the other direction.
    OtherHalf,
    /// It is more of a direction that has been seen.
    Continuation,
    /// Another observer has reported the same traffic.
    Duplicate,
}

/// Why one end is taken for the initiator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Basis {
    /// By its port, or because it was seen first.
    #[default]
    Guessed,
    /// It has sent SYN-ACKs that nobody was seen to ask for.
    Reflector,
    Certain,
}

/// How far the outcome is known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Answer {
    /// Nothing has been sent that calls for an answer.
    #[default]
    NotAsked,
    Awaited,
    /// A piece has the outcome that the traffic showed.
    Given,
    /// The wait is over.
    Missed,
}

/// What the connection has told the check for one-sided sources.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Sight {
    #[default]
    Unknown,
    OneSide,
    BothSides,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Unreported,
    Reported,
    /// More reports are to be expected, perhaps hours later.
    Running,
    /// A firewall has said that it is over.
    Deleted,
}

/// One direction.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Side {
    /// Whose reports of it are counted.
    pub(super) observer: Observer,
    pub(super) flags: u8,
    /// Counted up to 255.
    pub(super) packets: u8,
    stage: Stage,
}

/// Kept small: a busy table outgrows the processor's cache.
#[derive(Debug, Default)]
pub(super) struct Connection {
    /// When it began, and when it was last heard of, in microseconds.
    pub(super) since: i64,
    pub(super) last: i64,
    /// The serial number of its newest piece.
    pub(super) piece: u32,
    /// Up to when each direction has been reported, in milliseconds that wrap.
    reported: [u32; 2],
    /// By the [`Sender::end`] that sends it.
    pub(super) sides: [Side; 2],
    /// Whether the second end began it.
    is_from_second: bool,
    pub(super) basis: Basis,
    pub(super) answer: Answer,
    pub(super) sight: Sight,
    /// Records from the first end that the second has not matched; negative for the reverse.
    unmatched: i8,
}

fn millis(time: Time) -> u32 {
    (time.unix_micros() / 1000) as u32
}

impl Connection {
    /// The [`Sender::end`] that began it.
    #[inline]
    pub(super) fn initiator(&self) -> usize {
        self.is_from_second.into()
    }

    /// Takes the other end for the initiator.
    pub(super) fn turn_round(&mut self) {
        self.is_from_second ^= true;
        self.basis = Basis::Guessed;
    }

    pub(super) fn is_running(&self) -> bool {
        self.sides.iter().any(|side| side.stage == Stage::Running) && !self.is_closing()
    }

    #[inline]
    fn is_closing(&self) -> bool {
        (self.sides[0].flags | self.sides[1].flags) & (FIN | RST) != 0
    }

    /// Whether something at `time` can belong to it.
    #[inline]
    pub(super) fn is_near(&self, time: Time) -> bool {
        (self.since - IDLE..=self.last + IDLE).contains(&time.unix_micros())
            && self.sides.iter().any(|side| side.stage != Stage::Unreported)
    }

    /// The milliseconds from the last report of a direction to `time`.
    #[inline]
    fn after_report(&self, end: usize, time: Time) -> i32 {
        millis(time).wrapping_sub(self.reported[end]) as i32
    }

    /// Whether `record` ends later than all that has been reported of its direction.
    #[inline]
    fn is_extended_by(&self, record: &Record, end: usize) -> bool {
        self.after_report(end, record.end()) > 0
    }

    /// The same, by more than the second to which some exporters give their time.
    pub(super) fn is_well_after(&self, record: &Record, end: usize) -> bool {
        self.after_report(end, record.end()) > 1000
    }

    #[inline]
    pub(super) fn relation(&self, record: &Record, sender: Sender) -> Relation {
        let (time, scope) = (record.flow.time, record.seen.scope);
        let is_near = self.is_near(time);
        let is_taken = |end: usize| {
            self.sides[end].observer != record.seen.observer
                && self.sides[end].stage != Stage::Unreported
                && self.after_report(end, time) <= CLOCK_SKEW
        };
        let is_known = self.sides[sender.end].stage != Stage::Unreported;
        if is_near && (is_taken(sender.end) || (scope == Scope::Report && is_taken(1 - sender.end)))
        {
            Relation::Duplicate
        } else if scope == Scope::Packet {
            let is_reopened = sender.role == Some(Role::Initiator) && self.is_closing();
            if is_near && !is_reopened { Relation::Continuation } else { Relation::New }
        } else if is_known && self.is_continued_by(record, sender.end, is_near) {
            Relation::Continuation
        } else if is_near && scope == Scope::Direction && self.unmatched.signum() == -sign(sender) {
            Relation::OtherHalf
        } else {
            Relation::New
        }
    }

    /// For a record of a direction that has been reported before.
    fn is_continued_by(&self, record: &Record, end: usize, is_near: bool) -> bool {
        let Record { flow, seen, .. } = record;
        let stage = self.sides[end].stage;
        let has_same_start = millis(flow.time) == millis(Time::at(self.since));
        match seen.event {
            Some(Event::Created) => return false,
            Some(event) if stage == Stage::Deleted => {
                return event == Event::Updated && has_same_start;
            }
            Some(_) => return is_near || stage == Stage::Running,
            None if !is_near => return false,
            None => {}
        }
        let overlaps = self.after_report(end, flow.time) < 0;
        let is_later = self.is_extended_by(record, end);
        let is_open = !self.is_closing();
        if seen.counters == Counters::Total && (has_same_start || overlaps) {
            true
        } else if seen.counters == Counters::Total && flow.duration == Count::UNKNOWN {
            is_open
        } else if flow.protocol == Some(TCP) && seen.tcp_flags & SYN == 0 {
            // Without flags, a record of the same time is another flow of the exporter's.
            seen.tcp_flags != 0 || is_later
        } else {
            is_later && (overlaps || (stage == Stage::Running && is_open))
        }
    }

    /// Starts over with the connection that `record` begins.
    #[inline]
    pub(super) fn begin(&mut self, record: &Record, sender: Sender) {
        let follows_another = self.is_near(record.flow.time);
        let from_sender = |is_initiator: bool| (sender.end == 1) == is_initiator;
        let (is_from_second, basis) = match sender.role {
            Some(role) => (from_sender(role == Role::Initiator), Basis::Certain),
            None if follows_another => (self.is_from_second, self.basis),
            None if !record.seen.sampled && is_syn_ack(record) => {
                (from_sender(true), Basis::Reflector)
            }
            None => (from_sender(!initiator::looks_like_reply(record)), Basis::Guessed),
        };
        let time = record.flow.time.unix_micros();
        *self = Self {
            since: time,
            last: time,
            is_from_second,
            basis,
            unmatched: if follows_another { self.unmatched } else { 0 },
            ..Self::default()
        };
    }

    /// Whether `record` shows that the other end began. `start` is the first piece.
    pub(super) fn is_mistaken(&self, record: &Record, sender: Sender, start: &Record) -> bool {
        let (flags, is_from_initiator) = (record.seen.tcp_flags, sender.end == self.initiator());
        let asked = self.sides[self.initiator()].flags;
        let is_unasked_syn_ack = !record.seen.sampled && is_syn_ack(record);
        match self.basis {
            Basis::Certain => return false,
            // A victim sends resets or nothing. All else is a connection whose SYN was missed.
            Basis::Reflector if is_from_initiator => return !is_syn_ack(record),
            Basis::Reflector => return !is_reset(flags),
            Basis::Guessed if is_unasked_syn_ack && !is_from_initiator => return is_reset(asked),
            Basis::Guessed => {}
        }
        let lead = start.flow.time.unix_micros() - record.flow.time.unix_micros();
        let role = sender.role.or_else(|| match record.seen.scope {
            // The two directions of a tap can come through two interfaces, in either order.
            Scope::Packet => (lead > 0 && !is_from_initiator && start.flow.packets == Some(1))
                .then_some(Role::Initiator)
                .filter(|_| !initiator::looks_like_reply(record)),
            _ if self.sides[sender.end].stage != Stage::Unreported => None,
            _ => initiator::by_port_class(&record.flow).or_else(|| match lead {
                1.. => Some(Role::Initiator),
                0 if is_reset(flags) => Some(Role::Responder),
                0 if is_reset(self.sides[1 - sender.end].flags) => Some(Role::Initiator),
                0 => initiator::by_port_number(&record.flow),
                _ => Some(Role::Responder),
            }),
        });
        role.is_some_and(|role| (role == Role::Initiator) != is_from_initiator)
    }

    /// Cuts off the part of a continuation's time that earlier reports have covered. Many
    /// exporters give the connection's first start in every record.
    pub(super) fn trim(&self, record: &mut Record, end: usize) {
        let covered = -1000 * i64::from(self.after_report(end, record.flow.time));
        let covered = covered.clamp(0, record.lasted);
        record.flow.time = Time::at(record.flow.time.unix_micros() + covered);
        record.lasted -= covered;
    }

    /// Takes in a record as it was sent, and returns by how much it has made the connection longer.
    #[inline]
    pub(super) fn note(&mut self, record: &Record, sender: Sender, relation: Relation) -> u64 {
        let Record { flow, seen, .. } = record;
        if sender.role.is_some() {
            self.basis = Basis::Certain;
        }
        if seen.scope == Scope::Direction && relation != Relation::Continuation {
            self.unmatched = self.unmatched.saturating_add(sign(sender));
        }
        self.note_side(sender.end, record, flow.sent, seen.tcp_flags);
        if seen.scope == Scope::Report {
            self.note_side(1 - sender.end, record, flow.received, seen.reply_flags);
        }
        let before = self.last - self.since;
        self.since = self.since.min(flow.time.unix_micros());
        self.last = self.last.max(record.end().unix_micros());
        (self.last - self.since - before) as u64
    }

    #[inline]
    fn note_side(&mut self, end: usize, record: &Record, volume: Volume, flags: u8) {
        if self.sides[end].stage == Stage::Unreported || self.is_extended_by(record, end) {
            self.reported[end] = millis(record.end());
        }
        let side = &mut self.sides[end];
        side.observer = record.seen.observer;
        side.flags |= flags;
        let packets = volume.packets.get().or(volume.bytes.get().map(|bytes| bytes.min(1)));
        // A packet or a direction shows that there is traffic, even without counters.
        let packets = packets.unwrap_or((record.seen.scope != Scope::Report).into());
        side.packets = side.packets.saturating_add(packets.min(255) as u8);
        side.stage = match (side.stage, record.seen.event) {
            (Stage::Deleted, _) | (_, Some(Event::Deleted)) => Stage::Deleted,
            (Stage::Running, _) | (_, Some(_)) => Stage::Running,
            _ if record.lasted >= LONG_RECORD => Stage::Running,
            _ => Stage::Reported,
        };
    }
}

/// What a record of this sender adds to [`Connection::unmatched`].
fn sign(sender: Sender) -> i8 {
    if sender.end == 0 { 1 } else { -1 }
}
