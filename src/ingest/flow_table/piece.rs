//! The steps by which a record becomes a piece of its connection.

use super::connection::{Answer, Connection, Relation, Sight};
use super::one_sided::{OneSided, carries_on};
use super::outcome;
use super::queue::{Cut, Piece};
use crate::model::protocol::TCP;
use crate::model::{Count, Record, Scope, Time, Volume};

/// Gives the traffic of a packet or a direction to its source.
#[inline]
pub(super) fn fill_volumes(Record { flow, seen, .. }: &mut Record) {
    if seen.scope == Scope::Report {
        return;
    }
    flow.sent = Volume { packets: flow.packets.into(), bytes: flow.bytes.into() };
    // Of a capture every packet is seen, so a direction without any is empty.
    let is_complete = seen.scope == Scope::Packet && !seen.sampled;
    let nothing = if is_complete { Count::of(0) } else { Count::UNKNOWN };
    flow.received = Volume { packets: nothing, bytes: nothing };
}

/// Gives a record the time by which it has made its connection `longer`, if it knows its times.
#[inline]
pub(super) fn fill_duration(Record { flow, seen, .. }: &mut Record, longer: u64, is_new: bool) {
    let is_timed = match seen.scope {
        Scope::Packet => !seen.sampled,
        _ => !is_new && (flow.duration != Count::UNKNOWN || seen.event.is_some()),
    };
    if is_timed {
        flow.duration = Count::of(longer);
    }
}

/// Takes the weight from a further record, in the slices that have counted its connection already.
/// Returns whether it fits in the connection's newest piece.
#[inline]
pub(super) fn weigh(
    record: &mut Record,
    known: &Connection,
    relation: Relation,
    newest: Option<&Piece>,
    cut: Cut,
) -> bool {
    let Cut::Slices { width, .. } = cut else {
        record.flow.weight = 0.0;
        return true;
    };
    let slice = |micros: i64| micros.div_euclid(width.micros());
    let time = record.flow.time.unix_micros();
    if record.seen.scope == Scope::Packet {
        let is_counted = time < (slice(known.last) + 1) * width.micros();
        if is_counted {
            record.flow.weight = 0.0;
        }
        return is_counted;
    }
    if relation == Relation::OtherHalf && newest.is_some_and(|piece| piece.record.flow.is_start()) {
        return true;
    }
    // What ends with a slice has no part in the next one.
    let last_slice = |start: i64, end: i64| slice((end - 1).max(start));
    let counted = last_slice(known.since, known.last);
    if slice(time) > counted {
        return false;
    }
    let new_slices = last_slice(time, record.end().unix_micros()) - counted;
    record.flow.weight = 0.0;
    record.seen.new_slices = new_slices.clamp(0, u8::MAX.into()) as u8;
    new_slices <= 0
        && newest.is_some_and(|piece| slice(piece.record.flow.time.unix_micros()) <= slice(time))
}

/// Tells the check for one-sided sources what a record from this `end` has shown, if it is news.
#[inline]
pub(super) fn count_sides(
    known: &mut Connection,
    Record { flow, seen, .. }: &Record,
    end: usize,
    check: &mut OneSided,
    now: Time,
) {
    if known.sight == Sight::BothSides || flow.protocol != Some(TCP) || seen.sampled {
        return;
    }
    let (own, other) = (known.sides[end], known.sides[1 - end]);
    if own.packets > 0 && other.packets > 0 {
        check.saw_both_sides(other.observer, now, known.sight == Sight::OneSide);
        if own.observer.place() != other.observer.place() {
            check.saw_both_sides(own.observer, now, false);
        }
        known.sight = Sight::BothSides;
    } else if known.sight == Sight::Unknown
        && (seen.scope != Scope::Report || flow.dst_packets().is_some())
        && [own, other].iter().any(|side| carries_on(side.flags, side.packets.into(), flow))
    {
        check.saw_one_side(own.observer, now);
        known.sight = Sight::OneSide;
    }
}

/// Gives the connection's outcome to the first record that shows it, and to no other. Returns
/// whether the connection begins to await an answer. The record has the initiator as its source.
#[inline]
pub(super) fn judge(known: &mut Connection, record: &mut Record) -> bool {
    if matches!(known.answer, Answer::Given | Answer::Missed) {
        record.flow.outcome = None;
        return false;
    }
    record.flow.outcome = record.flow.outcome.or_else(|| outcome::shown(known, record));
    if record.flow.outcome.is_some() {
        known.answer = Answer::Given;
    } else if known.answer == Answer::NotAsked && outcome::expects_answer(known, record) {
        known.answer = Answer::Awaited;
        return true;
    }
    false
}

/// Whether a further record has brought nothing.
#[inline]
pub(super) fn is_empty(Record { flow, .. }: &Record) -> bool {
    flow.weight == 0.0
        && flow.outcome.is_none()
        && [flow.packets, flow.bytes, flow.duration.get()].iter().all(|n| n.unwrap_or(0) == 0)
}
