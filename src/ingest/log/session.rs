//! What the logs of stateful firewalls share. They report a connection in both directions, from
//! its initiator, when it begins, while it lasts and when it ends.

use std::net::IpAddr;

use super::outcome::{BARE_HEADERS, ECHO_REQUEST, ECHO_REQUEST_6, by_traffic};
use crate::ingest::flow_table::{Role, by_port_class, by_port_number};
use crate::ingest::recent::Recent;
use crate::model::protocol::{ICMP, ICMP6, TCP};
use crate::model::{Count, Counters, Event, Flow, Outcome, Period, Record, Scope, Time, Volume};

/// A longer duration is taken for a mistake.
const LONGEST: Period = Period::seconds(366 * 86_400);
/// A client that is refused tries up to so many times.
const MOST_TRIES: u64 = 5;

/// Makes `record` one report of its connection, with counters that run from the start.
pub(in crate::ingest) fn report(record: &mut Record, event: Event) {
    record.seen.scope = Scope::Report;
    record.seen.counters = Counters::Total;
    record.seen.event = Some(event);
    // Of ICMP, firewalls keep sessions only for requests, which are nearly all pings.
    record.seen.icmp_type = match record.flow.protocol {
        Some(ICMP) => Some(ECHO_REQUEST),
        Some(ICMP6) => Some(ECHO_REQUEST_6),
        _ => None,
    };
}

/// Sets the duration of a record whose time is its start.
pub(in crate::ingest) fn set_duration(record: &mut Record, micros: i64) {
    if (0..=LONGEST.micros()).contains(&micros) {
        record.lasted = micros;
        record.flow.duration = Count::of(micros as u64);
    }
}

/// The same in whole seconds, for a record whose time is its end.
pub(in crate::ingest) fn date_back(record: &mut Record, seconds: Option<u64>) {
    if let Some(seconds) = seconds {
        set_duration(record, micros(seconds));
        record.flow.time = Time::at(record.flow.time.unix_micros() - record.lasted);
    }
}

pub(in crate::ingest) fn micros(seconds: u64) -> i64 {
    i64::try_from(seconds).unwrap_or(i64::MAX).saturating_mul(1_000_000)
}

/// The role of the source by its port, for a log that does not say which end began.
pub(in crate::ingest) fn role_by_ports(flow: &Flow) -> Option<Role> {
    by_port_class(flow).or_else(|| by_port_number(flow))
}

/// What is known of how a connection ended.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Ending {
    NotYet,
    /// The responder may have reset it.
    MaybeReset,
    /// It ended in another way.
    NoReset,
}

/// The outcome that the counters of each direction show.
pub(in crate::ingest) fn outcome_by_counts(record: &Record, ending: Ending) -> Option<Outcome> {
    let flow = &record.flow;
    // A closed port answers each SYN with one reset. A handshake takes a further packet.
    let is_bare = |volume: Volume| match (volume.packets.get(), volume.bytes.get()) {
        (Some(packets @ 1..=MOST_TRIES), Some(bytes)) => bytes <= packets * BARE_HEADERS,
        _ => false,
    };
    let is_like_refusal = flow.protocol == Some(TCP)
        && flow.sent.packets == flow.received.packets
        && is_bare(flow.sent)
        && is_bare(flow.received);
    match ending {
        Ending::MaybeReset if is_like_refusal => Some(Outcome::Refused),
        Ending::NotYet => by_traffic(record).filter(|&outcome| outcome == Outcome::Answered),
        _ => by_traffic(record),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    hosts: [IpAddr; 2],
    ports: [Option<u16>; 2],
    protocol: Option<u8>,
}

/// When each open connection was last reported, for logs whose reports give no duration.
pub(in crate::ingest) struct LastReports(Recent<Key, Option<Time>>);

impl LastReports {
    /// Beyond `limit` connections, those that have been silent longest are forgotten.
    pub(in crate::ingest) fn new(limit: usize) -> Self {
        Self(Recent::new(limit))
    }

    /// Makes `record`, whose time is that of writing, cover the time since the report before it.
    pub(in crate::ingest) fn stretch_back(&mut self, record: &mut Record, event: Event) {
        let flow = &record.flow;
        let written = flow.time;
        let key = Key {
            hosts: [flow.src, flow.dst],
            ports: [flow.src_port, flow.dst_port],
            protocol: flow.protocol,
        };
        self.0.make_room();
        let next = (event != Event::Deleted).then_some(written);
        let last = std::mem::replace(self.0.entry(key, || None), next);
        if let Some(last) = last.filter(|&last| event != Event::Created && last <= written) {
            record.flow.time = last;
            // An attempt that failed did not last. The firewall only waited to forget it.
            let has_failed =
                matches!(record.flow.outcome, Some(Outcome::Unanswered | Outcome::Refused));
            let lasted = if has_failed { 0 } else { written.unix_micros() - last.unix_micros() };
            set_duration(record, lasted);
        }
    }
}
