//! The events of Linux's connection tracking, as `conntrack -E` and ulogd print them.
//!
//! An event has the five-tuple twice: as the initiator sends it, and as replies come back. Under
//! NAT the two differ, and the sources of both are the real ends.

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::{Pairs, find, words};
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple, number};
use crate::ingest::log::outcome::is_group;
use crate::ingest::log::session::{self, Ending, LastReports};
use crate::model::protocol::{ICMP, ICMP6, TCP, has_ports};
use crate::model::{Event, Flow, Outcome, Record, Time};

const EVENTS: [(&[u8], Event); 3] =
    [(b"[NEW] ", Event::Created), (b"[UPDATE] ", Event::Updated), (b"[DESTROY] ", Event::Deleted)];

pub(super) struct Conntrack {
    reports: LastReports,
}

impl Firewall for Conntrack {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        let (start, event) = memchr::memchr_iter(b'[', line).find_map(|at| {
            EVENTS
                .iter()
                .find(|(mark, _)| line[at..].starts_with(mark))
                .map(|&(_, event)| (at, event))
        })?;
        let text = line[start..].to_ascii_lowercase();
        let first_source = find(&text, " src=")?;
        let header = Header::of_firewall(&line[..start])?;
        Some(calendar.time_of(&header, line).and_then(|time| {
            Ok(Entry::new(
                self.record(&text, first_source, event, time, cells)?,
                time,
                header.host.as_bytes(),
            ))
        }))
    }
}

impl Conntrack {
    pub(super) fn new(max_flows: usize) -> Self {
        Self { reports: LastReports::new(max_flows) }
    }

    /// `text` is in lower case, and its first five-tuple begins at `first_source`.
    fn record(
        &mut self,
        text: &[u8],
        first_source: usize,
        event: Event,
        time: Time,
        cells: &mut Cells,
    ) -> Result<Record, Fault> {
        let (summary, tuples) = text.split_at(first_source + 1);
        let (original, reply) = tuples.split_at(find(tuples, " src=").unwrap_or(tuples.len()));
        let [original, reply] = [original, reply].map(Pairs::of_words);
        // With `-o extended`, the family's name and number come before the protocol's.
        let is_extended = find(summary, " ipv4 ").or(find(summary, " ipv6 ")).is_some();
        let protocol = words(summary).nth(if is_extended { 4 } else { 2 });
        let ends = FiveTuple {
            src: original.get("src"),
            dst: original.get("dst"),
            src_port: original.any(&["sport", "spt"]),
            dst_port: original.any(&["dport", "dpt"]),
            protocol: protocol.unwrap_or(original.get("proto")),
        };
        let mut record =
            ends.behind_nat(reply.get("src"), reply.any(&["sport", "spt"])).record(time, cells)?;
        session::report(&mut record, event);
        if event != Event::Created {
            let mut volume = |pairs: &Pairs<'_>| {
                cells.volume(pairs.any(&["packets", "pkts"]), pairs.get("bytes"))
            };
            record.set_volumes(volume(&original), volume(&reply));
        }
        let state = State {
            is_unreplied: original.has("[unreplied]"),
            is_closed: words(summary).any(|word| word == b"close"),
        };
        record.flow.outcome = match protocol {
            Some(_) => state.outcome(&record.flow, event),
            // ulogd prints only the counters.
            None => session::outcome_by_counts(&record, Ending::MaybeReset),
        };
        match number::<u64>(reply.get("delta-time")).filter(|_| event == Event::Deleted) {
            Some(seconds) => session::date_back(&mut record, Some(seconds)),
            None => self.reports.stretch_back(&mut record, event),
        }
        Ok(record)
    }
}

struct State {
    is_unreplied: bool,
    /// Whether it has been reset.
    is_closed: bool,
}

impl State {
    fn outcome(&self, flow: &Flow, event: Event) -> Option<Outcome> {
        // A reset in answer to a SYN is counted, but leaves the connection marked as unreplied.
        let is_reset = self.is_closed || flow.dst_packets() > Some(0);
        let expects_reply = !is_group(flow.dst)
            && flow
                .protocol
                .is_some_and(|protocol| has_ports(protocol) || matches!(protocol, ICMP | ICMP6));
        match event {
            Event::Created => None,
            _ if flow.protocol == Some(TCP) && is_reset && self.is_unreplied => {
                Some(Outcome::Refused)
            }
            _ if !self.is_unreplied => Some(Outcome::Answered),
            Event::Deleted if expects_reply => Some(Outcome::Unanswered),
            _ => None,
        }
    }
}
