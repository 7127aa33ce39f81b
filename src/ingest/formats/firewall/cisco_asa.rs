//! The syslog messages of Cisco's ASA, and of Firepower (FTD), which has the same ones and more.
//!
//! A connection has one message when it is built and one when it is torn down. Both name the end
//! on the less trusted interface first, and only the former says which end began. A denied packet
//! has one of many messages, which all name the source first.

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::{Pairs, cut, find, flags_named, words};
use crate::ingest::flow_table::Role;
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple, no_flow, number};
use crate::ingest::log::logged_packet::LoggedPacket;
use crate::ingest::log::session::{self, Ending};
use crate::ingest::text::values::{parse_endpoint, parse_protocol};
use crate::model::protocol::{ICMP, ICMP6, TCP};
use crate::model::{Event, Outcome, Record, Time};

const PRODUCTS: [&[u8]; 5] = [b"%ASA-", b"%FTD-", b"%PIX-", b"%FWSM-", b"%NGIPS-"];

#[derive(Default)]
pub(super) struct CiscoAsa {
    /// Access lists and Firepower's events can log the same connections again. What they permit is
    /// read only from a log that has no messages of building and tearing down.
    logs_connections: bool,
}

impl Firewall for CiscoAsa {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        let is_mark = |&at: &usize| PRODUCTS.iter().any(|mark| line[at..].starts_with(mark));
        let start = memchr::memchr_iter(b'%', line).find(is_mark)?;
        let header = Header::of_firewall(&line[..start])?;
        let (tag, text) = cut(&line[start..], b':');
        let id = number::<u64>(tag.rsplit(|&byte| byte == b'-').next()?)?;
        Some(calendar.time_of(&header, line).and_then(|time| {
            let record = self.record(id, text, time, cells).ok_or_else(|| no_flow(line))??;
            Ok(Entry::new(record, time, header.host.as_bytes()))
        }))
    }
}

impl CiscoAsa {
    /// `None` for a message that tells of no connection.
    fn record(
        &mut self,
        id: u64,
        text: &[u8],
        time: Time,
        cells: &mut Cells,
    ) -> Option<Result<Record, Fault>> {
        let mut message = Message { text, words: words(text).collect(), time, cells };
        self.logs_connections |= matches!(id, 302_013..=302_016);
        match id {
            302_013 | 302_015 | 302_035 | 302_303 => Some(message.built()),
            302_014 | 302_016 | 302_036 | 302_304 => Some(message.torn_down()),
            302_020 => Some(message.built_icmp()),
            106_001 | 106_002 | 106_006 | 106_007 | 106_010 | 106_014 | 106_015 | 106_023
            | 313_001 | 313_008 | 710_003 | 710_005 => Some(message.packet(true)),
            106_100 | 106_102 | 106_103 => {
                let is_denied = message.has("denied");
                (is_denied || !self.logs_connections).then(|| message.packet(is_denied))
            }
            430_002 | 430_003 => {
                let pairs = text.split(|&byte| byte == b',').map(|pair| cut(pair, b':'));
                let pairs: Pairs<'_> =
                    pairs.map(|(key, value)| (key.trim_ascii(), value.trim_ascii())).collect();
                let is_blocked = pairs.get("AccessControlRuleAction").starts_with(b"Block");
                let event = if id == 430_002 { Event::Created } else { Event::Deleted };
                (is_blocked || !self.logs_connections)
                    .then(|| firepower(&pairs, event, is_blocked, time, message.cells))
            }
            _ => None,
        }
    }
}

struct Message<'a> {
    text: &'a [u8],
    words: Vec<&'a [u8]>,
    time: Time,
    cells: &'a mut Cells,
}

impl<'a> Message<'a> {
    fn has(&self, word: &str) -> bool {
        self.words.contains(&word.as_bytes())
    }

    /// The word after the first of these, or empty.
    fn after(&self, marks: &[&str]) -> &'a [u8] {
        let is_mark = |word: &[u8]| marks.iter().any(|mark| mark.as_bytes() == word);
        self.words.windows(2).find(|pair| is_mark(pair[0])).map_or(&[], |pair| pair[1])
    }

    /// The flow from the end that `src` names to that of `dst`.
    fn between(&mut self, src: &[u8], dst: &[u8]) -> Result<Record, Fault> {
        let is_protocol = |word: &&[u8]| {
            word.first().is_some_and(u8::is_ascii_alphabetic)
                && matches!(parse_protocol(word), Ok(Some(_)))
        };
        let named = self.words.iter().copied().find(is_protocol);
        let protocol = named.unwrap_or_else(|| self.after(&["protocol", "denied", "permitted"]));
        let (src, src_port) = endpoint(src);
        let (dst, dst_port) = endpoint(dst);
        FiveTuple { src, dst, src_port, dst_port, protocol }.record(self.time, self.cells)
    }

    fn connection(&mut self) -> Result<Record, Fault> {
        self.between(self.after(&["for", "from"]), self.after(&["to"]))
    }

    fn built(&mut self) -> Result<Record, Fault> {
        let mut record = self.connection()?;
        if self.has("outbound") {
            record.reverse();
        }
        session::report(&mut record, Event::Created);
        Ok(record)
    }

    /// The ends are told apart by their ports. If the flow table has seen the connection built, it
    /// knows better.
    fn torn_down(&mut self) -> Result<Record, Fault> {
        let mut record = self.connection()?;
        let is_outbound = session::role_by_ports(&record.flow) != Some(Role::Initiator);
        if is_outbound {
            record.reverse();
        }
        let mut clock = self.after(&["duration"]).split(|&byte| byte == b':').map(number::<u64>);
        let seconds = clock.try_fold(0_u64, |sum, part| sum.checked_mul(60)?.checked_add(part?));
        session::date_back(&mut record, seconds);
        session::report(&mut record, Event::Deleted);
        // This counts the data of both directions, without headers.
        record.flow.bytes = self.cells.count("bytes", self.after(&["bytes"]));
        let says = |reason| find(self.text, reason).is_some();
        let (by_responder, by_initiator) =
            if is_outbound { ("Reset-O", "Reset-I") } else { ("Reset-I", "Reset-O") };
        record.flow.outcome = match record.flow.protocol {
            Some(TCP) if says("SYN Timeout") => Some(Outcome::Unanswered),
            Some(TCP) if record.flow.bytes > Some(0) || says("FIN") || says(by_initiator) => {
                Some(Outcome::Answered)
            }
            Some(TCP) if says(by_responder) => Some(Outcome::Refused),
            _ => None,
        };
        Ok(record)
    }

    /// `faddr` is the foreign end, and `laddr` the real address of the local one.
    fn built_icmp(&mut self) -> Result<Record, Fault> {
        let mut record = self.between(self.after(&["faddr"]), self.after(&["laddr"]))?;
        if self.has("outbound") {
            record.reverse();
        }
        Ok(self.describe(record, false))
    }

    fn packet(&mut self, is_blocked: bool) -> Result<Record, Fault> {
        let (src, dst) = match self.words.iter().position(|word| *word == b"->") {
            Some(arrow @ 1..) => (self.words[arrow - 1], self.after(&["->"])),
            _ => (self.after(&["src", "from"]), self.after(&["dst", "dest", "to"])),
        };
        if dst.is_empty() && self.has("interface") {
            // An ICMP message to the firewall itself names no destination.
            return Err(no_flow(self.text));
        }
        let record = self.between(src, dst)?;
        Ok(self.describe(record, is_blocked))
    }

    fn describe(&self, mut record: Record, is_blocked: bool) -> Record {
        if record.flow.protocol == Some(ICMP) && record.flow.src.is_ipv6() {
            record.flow.protocol = Some(ICMP6);
        }
        let icmp_type = find(self.text, "type ").map(|at| &self.text[at + "type ".len()..]);
        let icmp_type = icmp_type.and_then(|rest| rest.split(|byte| !byte.is_ascii_digit()).next());
        let packet = LoggedPacket {
            is_blocked,
            tcp_flags: flags_named(|name| self.has(name)),
            icmp_type: icmp_type.and_then(number),
            length: None,
        };
        packet.describe(record)
    }
}

/// The address and port in `inside:10.0.0.1/80(user)`, `10.0.0.1/80` or `inside/10.0.0.1(80)`.
fn endpoint(word: &[u8]) -> (&[u8], &[u8]) {
    let (place, bracketed) = cut(word, b'(');
    let (first, second) = cut(place, b'/');
    if number::<u64>(second).is_none() && parse_endpoint(second).is_some() {
        return (second, cut(bracketed, b')').0);
    }
    let (interface, address) = cut(first, b':');
    let begins_ipv6 =
        matches!(interface.len(), 0 | 4) && interface.iter().all(u8::is_ascii_hexdigit);
    let port = second.strip_suffix(b",").unwrap_or(second);
    (if address.is_empty() || begins_ipv6 { first } else { address }, port)
}

/// A connection event of Firepower, which has `Key: value` pairs.
fn firepower(
    pairs: &Pairs<'_>,
    event: Event,
    is_blocked: bool,
    time: Time,
    cells: &mut Cells,
) -> Result<Record, Fault> {
    let ends = FiveTuple {
        src: pairs.get("SrcIP"),
        dst: pairs.get("DstIP"),
        src_port: pairs.get("SrcPort"),
        dst_port: pairs.get("DstPort"),
        protocol: pairs.get("Protocol"),
    };
    let mut record = ends.record(time, cells)?;
    session::date_back(&mut record, cells.count("duration", pairs.get("ConnectionDuration")));
    session::report(&mut record, event);
    // At the start, the count of replies does not yet mean that there are none.
    if event == Event::Deleted {
        record.set_volumes(
            cells.volume(pairs.get("InitiatorPackets"), pairs.get("InitiatorBytes")),
            cells.volume(pairs.get("ResponderPackets"), pairs.get("ResponderBytes")),
        );
    }
    record.flow.outcome = match is_blocked {
        true => Some(Outcome::Refused),
        false => session::outcome_by_counts(&record, Ending::MaybeReset),
    };
    Ok(record)
}
