//! Connections that have had no answer yet.
//!
//! A live source hands a connection on after a second, which is too soon to call it unanswered.
//! It waits here, and if no answer comes, a further piece brings the outcome alone.

use std::collections::VecDeque;
use std::net::IpAddr;

use super::connection::IDLE;
use super::key::Key;
use crate::ingest::recent::Recent;
use crate::model::protocol::{ICMP, ICMP6};
use crate::model::{Flow, Observer, Period, Record, Scope, Time};

/// Long enough for a SYN to be sent three times.
const PACKET_PATIENCE: Period = Period::seconds(5);
/// An exporter ends both directions by the same timer, but scans its cache only now and then.
pub(super) const EXPORT_PATIENCE: Period = Period::seconds(15);
/// A cloud's log has the two directions anywhere within a window of a minute.
const LOG_PATIENCE: Period = Period::seconds(120);
const MAX_UNREACHABLE: usize = 16_384;
/// How far, in microseconds, an ICMP error may be in time from the flow that it is about.
const ERROR_DELAY: i64 = 3_000_000;

/// What is needed to name a connection in a further piece.
struct Question {
    key: Key,
    deadline: i64,
    time: Time,
    src: IpAddr,
    dst: IpAddr,
    src_port: Option<u16>,
    dst_port: Option<u16>,
    protocol: Option<u8>,
    observer: Observer,
}

pub(super) struct Waiting {
    questions: VecDeque<Question>,
    limit: usize,
}

impl Waiting {
    pub(super) fn new(limit: usize) -> Self {
        Self { questions: VecDeque::new(), limit }
    }

    /// Waits for the answer to a record that arrived at this time, in microseconds.
    pub(super) fn push(&mut self, key: Key, Record { flow, seen, .. }: &Record, arrival: i64) {
        let patience = match seen.scope {
            Scope::Packet => PACKET_PATIENCE,
            _ if seen.observer.is_exporter() => EXPORT_PATIENCE,
            _ => LOG_PATIENCE,
        };
        let &Flow { time, src, dst, src_port, dst_port, protocol, .. } = flow;
        let (deadline, observer) = (arrival + patience.micros(), seen.observer);
        let question =
            Question { key, deadline, time, src, dst, src_port, dst_port, protocol, observer };
        self.questions.push_back(question);
    }

    /// An empty further piece of the oldest connection, if its time is up or room has run out.
    #[inline]
    pub(super) fn pop(&mut self, now: Time) -> Option<(Key, Record)> {
        let left = self.questions.front()?.deadline - now.unix_micros();
        if (1..=IDLE).contains(&left) && self.questions.len() <= self.limit {
            return None;
        }
        let Question { key, time, src, dst, src_port, dst_port, protocol, observer, .. } =
            self.questions.pop_front()?;
        let flow = Flow { src_port, dst_port, protocol, ..Flow::new(time, src, dst) };
        let mut piece = empty_piece(&flow);
        piece.seen.observer = observer;
        Some((key, piece))
    }
}

/// A further piece of this flow's connection, with no traffic and no weight.
pub(super) fn empty_piece(flow: &Flow) -> Record {
    let &Flow { time, src, dst, src_port, dst_port, protocol, .. } = flow;
    let flow = Flow {
        src_port,
        dst_port,
        protocol,
        weight: 0.0,
        is_continuation: true,
        ..Flow::new(time, src, dst)
    };
    Record { count: 0, ..Record::from(flow) }
}

/// When hosts sent "destination unreachable", by flow records. Unlike a packet, a record does not
/// say which connection that was about, so it goes for all that its two hosts left unanswered.
pub(super) struct Unreachable(Recent<[IpAddr; 2], [i64; 2]>);

impl Unreachable {
    pub(super) fn new() -> Self {
        Self(Recent::new(MAX_UNREACHABLE))
    }

    #[inline]
    pub(super) fn note(&mut self, record: &Record) {
        let Record { flow, seen, .. } = record;
        if let (Some(ICMP), Some(3)) | (Some(ICMP6), Some(1)) = (flow.protocol, seen.icmp_type)
            && seen.scope == Scope::Direction
        {
            let span = [flow.time, record.end()].map(Time::unix_micros);
            self.0.make_room();
            let [first, last] = self.0.entry([flow.dst, flow.src], || span);
            *first = if span[0] - *last > IDLE { span[0] } else { span[0].min(*first) };
            *last = span[1].max(*last);
        }
    }

    pub(super) fn covers(&self, flow: &Flow) -> bool {
        self.0.get(&[flow.src, flow.dst]).is_some_and(|[first, last]| {
            (first - ERROR_DELAY..=last + ERROR_DELAY).contains(&flow.time.unix_micros())
        })
    }
}
