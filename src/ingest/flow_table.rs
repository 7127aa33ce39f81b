//! The flow table: packets, and records of one direction, become connections from their initiator.
//!
//! A connection's traffic is summed in a *piece*, which waits a while for more, and for a better
//! idea of who began. The first piece in each slice weighs one flow. A further one weighs nothing,
//! and only adds its packets and bytes.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::initiator::{self, Role};
use super::recent::Recent;
use crate::model::protocol::{FIN, RST, has_ports};
use crate::model::{Period, Record, Scope, Time, address_order};

/// After this much silence, the same addresses and ports are a new connection.
const IDLE: i64 = Period::seconds(300).micros();
/// Two directions that began closer together than this do not tell who began by their times:
/// many exporters count in milliseconds.
const TIE: i64 = 1000;
const FETCHED_AT_ONCE: usize = 16;

/// A seeded hash of the protocol and the two ends, the same for both directions. It stands in for
/// them, since two connections in one table share it about once in 10¹³.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key(u64);

impl Key {
    /// The key, and whether the sender is the first end in address order or the second.
    fn of(record: &Record, role: Option<Role>, seed: &RandomState) -> (Self, usize) {
        let flow = &record.flow;
        let protocol = flow.protocol.unwrap_or(0);
        let ports = match (record.seen.scope, role, record.seen.icmp_type) {
            _ if has_ports(protocol) => {
                [flow.src_port, flow.dst_port].map(|port| port.unwrap_or(0))
            }
            // Pings each way are two connections, and an error is neither's.
            (Scope::Packet, Some(Role::Initiator), _) => [1, 0],
            (Scope::Packet, Some(Role::Responder), _) => [0, 1],
            (Scope::Packet, None, Some(icmp_type)) => [2 + u16::from(icmp_type), 0],
            _ => [0, 0],
        };
        let [from, to] = [(address_order(flow.src), ports[0]), (address_order(flow.dst), ports[1])];
        let (((is_v6, first), first_port), ((_, second), second_port)) =
            if from <= to { (from, to) } else { (to, from) };
        let rest = u64::from(first_port) << 32
            | u64::from(second_port) << 16
            | u64::from(protocol) << 8
            | u64::from(is_v6);
        (Self(seed.hash_one((first, second, rest))), usize::from(from > to))
    }
}

#[derive(Default)]
struct Connection {
    /// The serial number of its newest piece. Zero before the first.
    piece: u64,
    /// When that piece began, and when the connection was last heard of.
    since: i64,
    last: i64,
    /// Which end of the key began it, and whether that is beyond doubt.
    initiator: u8,
    is_certain: bool,
    is_closing: bool,
    /// Records from the key's first end that the second has not matched, or the reverse.
    unmatched: i16,
}

struct Piece {
    record: Record,
    /// Until then it takes more.
    held: i64,
}

/// How pieces are cut and how long they wait.
#[derive(Debug, Clone, Copy)]
pub(super) enum Cut {
    /// One piece for a whole connection.
    Never,
    /// At the end of each slice, and after `hold`.
    Slices { width: Period, hold: Period },
}

pub(super) struct FlowTable {
    table: Recent<Key, Connection>,
    seed: RandomState,
    pieces: VecDeque<Piece>,
    /// The serial number of the first of `pieces`.
    first: u64,
    cut: Cut,
    limit: usize,
    aged: i64,
    /// Connections that were forgotten early for want of room.
    pub(super) evicted: u64,
}

impl FlowTable {
    pub(super) fn new(cut: Cut, limit: usize) -> Self {
        let (table, pieces) = (Recent::new(limit), VecDeque::new());
        Self {
            table,
            seed: RandomState::default(),
            pieces,
            first: 1,
            cut,
            limit,
            aged: 0,
            evicted: 0,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn is_holding(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// Takes a record that arrives at `now`. Follow with [`Self::pop`] until that gives nothing.
    pub(super) fn push(&mut self, mut record: Record, now: Time) {
        self.push_all(std::slice::from_mut(&mut record), |_| now);
    }

    /// The same for many, which is quicker: their entries are fetched from memory side by side.
    /// The records are left in no useful state.
    pub(super) fn push_all(&mut self, records: &mut [Record], arrival: impl Fn(&Record) -> Time) {
        for some in records.chunks_mut(FETCHED_AT_ONCE) {
            self.make_room(arrival(&some[0]).unix_micros(), some.len());
            let mut keys = [None; FETCHED_AT_ONCE];
            for (key, record) in keys
                .iter_mut()
                .zip(&*some)
                .filter(|(_, record)| record.seen.scope != Scope::Connection)
            {
                let role = initiator::declared(record);
                *key = Some((Key::of(record, role, &self.seed), role));
            }
            for &((key, _), _) in keys.iter().flatten().filter(|_| some.len() > 1) {
                std::hint::black_box(self.table.entry(key, Connection::default).piece);
            }
            for (record, key) in some.iter_mut().zip(keys) {
                let now = arrival(record).unix_micros();
                match key {
                    Some((key, role)) => self.join(record, key, role, now),
                    // It only keeps its place in the order.
                    None => self.pieces.push_back(Piece { record: record.clone(), held: now }),
                }
            }
        }
    }

    fn make_room(&mut self, now: i64, count: usize) {
        // A record of one direction may come long after the other, if the exporter is slow.
        if (now - self.aged).abs() > 2 * IDLE {
            self.table.age();
            self.aged = now;
        }
        self.evicted += self.table.make_room(count) as u64;
    }

    fn join(
        &mut self,
        record: &mut Record,
        (key, sender): (Key, usize),
        role: Option<Role>,
        now: i64,
    ) {
        let known = self.table.entry(key, Connection::default);
        let time = record.flow.time.unix_micros();
        let is_packet = record.seen.scope == Scope::Packet;
        let is_new = known.begins_anew(record, role, sender);
        let mut waiting = (known.piece.checked_sub(self.first))
            .and_then(|place| self.pieces.get_mut(place as usize))
            .filter(|_| !is_new);
        if let Some(piece) = &mut waiting
            && known.is_mistaken(record, role, sender, &piece.record)
        {
            known.initiator ^= 1;
            piece.record.reverse();
        }
        known.is_certain |= role.is_some();
        known.is_closing |= record.seen.tcp_flags & (FIN | RST) != 0;
        known.unmatched = known.unmatched.saturating_add(if sender == 0 { 1 } else { -1 });
        known.last = known.last.max(time + record.lasted);
        if sender != usize::from(known.initiator) {
            record.reverse();
        }
        // Captured packets are counted by their connections.
        record.count = record.count.max(is_new.into());

        let (is_later_slice, held) = match self.cut {
            Cut::Never => (false, now + IDLE),
            Cut::Slices { width, hold } => {
                let slice = |time: i64| time.div_euclid(width.micros());
                (is_packet && slice(time) > slice(known.since), now + hold.micros())
            }
        };
        match waiting.filter(|_| !is_later_slice) {
            Some(piece) => {
                piece.record.absorb(record);
                if matches!(self.cut, Cut::Never) {
                    piece.held = held;
                }
            }
            None => {
                if is_new || is_later_slice {
                    known.since = time;
                } else {
                    record.flow.weight = 0.0;
                }
                known.piece = self.first + self.pieces.len() as u64;
                self.pieces.push_back(Piece { record: record.clone(), held });
            }
        }
    }

    /// The oldest piece, if it has waited long enough at `now`. `None` for `now` ends all waiting.
    pub(super) fn pop(&mut self, now: Option<Time>) -> Option<Record> {
        if !self.is_due(0, now) {
            return None;
        }
        self.first += 1;
        self.pieces.pop_front().map(|piece| piece.record)
    }

    pub(super) fn pop_all(&mut self, now: Option<Time>, due: &mut Vec<Record>) {
        let count = (0..).take_while(|&place| self.is_due(place, now)).count();
        self.first += count as u64;
        due.extend(self.pieces.drain(..count).map(|piece| piece.record));
    }

    fn is_due(&self, place: usize, now: Option<Time>) -> bool {
        let Some(&Piece { held, .. }) = self.pieces.get(place) else { return false };
        let longest = match self.cut {
            Cut::Never => IDLE,
            Cut::Slices { hold, .. } => hold.micros(),
        };
        // A piece from the far future has a wild time, and must not hold up the others.
        let waits = |now: Time| (1..=longest + IDLE).contains(&(held - now.unix_micros()));
        self.pieces.len() - place > self.limit || !now.is_some_and(waits)
    }
}

impl Connection {
    /// Starts over, and says so, unless `record` belongs to the connection that is known.
    fn begins_anew(&mut self, record: &Record, role: Option<Role>, sender: usize) -> bool {
        let time = record.flow.time.unix_micros();
        let is_alive = self.piece > 0 && (self.since - IDLE..=self.last + IDLE).contains(&time);
        let goes_on = match record.seen.scope {
            Scope::Packet => !(self.is_closing && role == Some(Role::Initiator)),
            // An exporter has decided what one flow is, so only its other half joins it.
            _ => self.unmatched.signum() == if sender == 0 { -1 } else { 1 },
        };
        if is_alive && goes_on {
            return false;
        }
        let initiator = match role {
            None if is_alive => self.initiator,
            None => sender as u8 ^ u8::from(initiator::looks_like_reply(record)),
            Some(role) => sender as u8 ^ u8::from(role == Role::Responder),
        };
        let (is_certain, unmatched) =
            if is_alive { (self.is_certain, self.unmatched) } else { (false, 0) };
        *self =
            Self { since: time, last: time, initiator, is_certain, unmatched, ..Self::default() };
        true
    }

    /// Whether `record` shows that the other end began. `first` is the piece that is still waiting.
    fn is_mistaken(
        &self,
        record: &Record,
        role: Option<Role>,
        sender: usize,
        first: &Record,
    ) -> bool {
        if self.is_certain || first.count == 0 {
            return false;
        }
        let sends_as_initiator = sender == usize::from(self.initiator);
        let lead = first.flow.time.unix_micros() - record.flow.time.unix_micros();
        let role = role.or_else(|| match record.seen.scope {
            // The two directions of a tap can come through two interfaces, in either order.
            Scope::Packet => (lead > 0 && !sends_as_initiator && first.flow.packets == Some(1))
                .then_some(Role::Initiator)
                .filter(|_| !initiator::looks_like_reply(record)),
            _ => initiator::by_ports(record).or(match lead {
                TIE.. => Some(Role::Initiator),
                _ => (lead <= -TIE).then_some(Role::Responder),
            }),
        });
        role.is_some_and(|role| (role == Role::Initiator) != sends_as_initiator)
    }
}
