//! The table as a live source drives it, with a clock that the tests set.

use std::collections::BTreeMap;

use super::connection::Connection;
use super::queue::Cut;
use super::table::FlowTable;
use crate::model::protocol::{ACK, FIN, PSH, RST, SYN, TCP};
use crate::model::{Counters, Flow, Observer, Outcome, Period, Record, Scope, Time};

const WIDTH: Period = Period::seconds(10);

fn live_table(limit: usize) -> FlowTable {
    let cut = Cut::Slices { width: WIDTH, hold: Period::seconds(1) };
    FlowTable::new(cut, limit, &Default::default())
}

fn at(millis: i64) -> Time {
    Time::at(1000 * millis)
}

/// A packet of 40 bytes from the client's port to the server.
fn out(millis: i64, port: u16, flags: u8) -> Record {
    let mut record = Record::from(Flow {
        src_port: Some(port),
        dst_port: Some(80),
        protocol: Some(TCP),
        packets: Some(1),
        bytes: Some(40),
        ..Flow::new(at(millis), [10, 0, 0, 9].into(), [10, 0, 0, 2].into())
    });
    record.seen.scope = Scope::Packet;
    record.seen.tcp_flags = flags;
    record
}

fn back(millis: i64, port: u16, flags: u8) -> Record {
    let mut record = out(millis, port, 0);
    record.reverse();
    record.seen.tcp_flags = flags;
    record
}

/// Whether each piece that is due is a start, and its outcome.
fn due(table: &mut FlowTable, millis: i64) -> Vec<(bool, Option<Outcome>)> {
    let pieces = std::iter::from_fn(|| table.pop(Some(at(millis))));
    pieces.map(|piece| (piece.flow.is_start(), piece.flow.outcome)).collect()
}

#[test]
fn connection_that_still_waits_is_not_yet_unanswered() {
    let mut table = live_table(100);
    for port in [40_001, 40_002] {
        table.push(out(0, port, SYN), at(0));
    }
    assert_eq!(due(&mut table, 1000), [(true, None); 2]);
    table.push(back(3000, 40_001, SYN | ACK), at(3000));
    assert_eq!(due(&mut table, 4900), [(false, Some(Outcome::Answered))]);
    assert_eq!(due(&mut table, 5000), [(false, Some(Outcome::Unanswered))]);
    table.push(back(6000, 40_002, SYN | ACK), at(6000));
    assert_eq!(due(&mut table, 99_000), [(false, None)], "one outcome is all there is");
}

#[test]
fn stop_calls_nothing_unanswered() {
    let mut table = live_table(100);
    table.push(out(0, 40_001, SYN), at(0));
    assert_eq!(table.pop(None).unwrap().flow.outcome, None);
    assert_eq!(table.pop(None), None);
}

#[test]
fn long_connection_outlasts_a_crowd_of_short_ones() {
    let report = |millis: i64, packets| {
        let mut record = out(0, 40_000, ACK);
        record.lasted = 1000 * millis;
        record.flow.packets = Some(packets);
        record.seen.scope = Scope::Direction;
        record.seen.counters = Counters::Total;
        record.seen.observer = Observer::listed(0, 0);
        record
    };
    let mut table = live_table(100);
    table.push(report(60_000, 10), at(60_000));
    (1000..2000).for_each(|port| table.push(out(61_000, port, RST), at(61_000)));
    assert!(table.len() <= 100);
    table.pop_all(None, &mut Vec::new());
    table.push(report(120_000, 25), at(120_000));
    let Record { flow, lasted, .. } = table.pop(None).unwrap();
    assert_eq!((flow.is_continuation, flow.packets), (true, Some(15)));
    assert_eq!((flow.time, lasted), (at(60_000), 60_000_000));
}

#[derive(Debug, Default, PartialEq)]
struct Sums {
    starts: usize,
    outcomes: Vec<Outcome>,
    sent: u64,
    received: u64,
    duration: u64,
    /// By the number of each slice.
    weights: BTreeMap<i64, f64>,
}

#[test]
fn pieces_add_up_to_their_connections() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut packets, mut wanted) = (Vec::new(), BTreeMap::new());
    for port in 40_000..40_500 {
        let (outcome, flags): (_, &[u8]) = match random.u8(..3) {
            0 => (Outcome::Unanswered, &[SYN]),
            1 => (Outcome::Refused, &[SYN, RST | ACK]),
            _ => (Outcome::Answered, &[SYN, SYN | ACK, ACK, PSH | ACK, FIN | ACK, FIN | ACK]),
        };
        let mut sums = Sums { starts: 1, outcomes: vec![outcome], ..Sums::default() };
        let start = random.i64(0..60_000);
        let mut time = start;
        for (turn, &flags) in flags.iter().enumerate() {
            packets.push([out, back][turn % 2](time, port, flags));
            *[&mut sums.sent, &mut sums.received][turn % 2] += 40;
            sums.duration = 1000 * (time - start) as u64;
            sums.weights.insert(1000 * time / WIDTH.micros(), 1.0);
            time += random.i64(1..4000);
        }
        wanted.insert(port, sums);
    }
    packets.sort_by_key(|packet| packet.flow.time);

    let (mut table, mut pieces) = (live_table(10_000), Vec::new());
    for packet in packets {
        let now = packet.flow.time;
        table.push(packet, now);
        table.pop_all(Some(now), &mut pieces);
    }
    table.pop_all(Some(at(200_000)), &mut pieces);
    let mut found = BTreeMap::<u16, Sums>::new();
    for Record { flow, .. } in pieces {
        let sums = found.entry(flow.src_port.unwrap()).or_default();
        sums.starts += usize::from(!flow.is_continuation);
        sums.outcomes.extend(flow.outcome);
        sums.sent += flow.src_bytes().unwrap_or(0);
        sums.received += flow.dst_bytes().unwrap_or(0);
        sums.duration += flow.duration.get().unwrap_or(0);
        *sums.weights.entry(flow.time.unix_micros() / WIDTH.micros()).or_default() += flow.weight;
    }
    assert_eq!(found, wanted);
}

#[test]
fn what_is_kept_for_each_connection_stays_small() {
    assert!(size_of::<Connection>() <= 48 && size_of::<Record>() <= 168);
}
