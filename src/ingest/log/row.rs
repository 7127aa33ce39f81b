//! One row of a table, and the flow that its usual columns make.
//!
//! Only the two ends, the time and a weight can make a row fail. Any other cell that cannot be read
//! is unknown, and is counted.

use std::net::{IpAddr, Ipv4Addr};

use super::outcome;
use super::output::Fault;
use super::row_parser::{RowParser, time_text};
use crate::ingest::text::columns::Field;
use crate::ingest::text::fields::Fields;
use crate::ingest::text::values::{
    is_unknown, parse_count, parse_duration, parse_endpoint, parse_flags, parse_port,
    parse_protocol, parse_size, parse_truth, parse_weight, protocol_beside_port,
};
use crate::model::protocol::{ICMP, ICMP6, has_ports};
use crate::model::{Flow, Locality, Observer, Outcome, Reason, Record, Scope, Time, Volume};

/// In bytes.
const LONGEST_NAME: usize = 1024;
/// A flow that claims to have lasted longer, in microseconds, is taken not to know.
const LONGEST_FLOW: i64 = 366 * 86_400_000_000;
/// The columns that can give a duration, and the microseconds in the unit of each.
const DURATIONS: [(Field, f64); 4] = [
    (Field::Duration, 1e6),
    (Field::DurationMillis, 1e3),
    (Field::DurationMicros, 1.0),
    (Field::DurationNanos, 1e-3),
];

pub(in crate::ingest) struct Row<'a> {
    pub(super) line: &'a [u8],
    pub(super) fields: Fields<'a>,
    pub(super) parser: &'a mut RowParser,
}

impl<'a> Row<'a> {
    /// `None` if the table has no such column. JSON has them all.
    #[inline(always)]
    pub(in crate::ingest) fn cell(&self, field: Field) -> Option<&'a [u8]> {
        self.parser.columns.get(field).map(|position| self.fields.get(position))
    }

    /// Empty if the table has no such column.
    #[inline(always)]
    pub(in crate::ingest) fn text(&self, field: Field) -> &'a [u8] {
        self.cell(field).unwrap_or_default()
    }

    /// Whether a header, or the user, has named such a column.
    #[inline]
    pub(in crate::ingest) fn has_column(&self, field: Field) -> bool {
        self.parser.columns.get(field).is_some() && !self.parser.columns.is_json()
    }

    /// The fault of a sound row that is about something other than an IP flow.
    pub(in crate::ingest) fn not_a_flow(&self) -> Fault {
        Fault::new(Reason::NotIp, "row", self.line)
    }

    /// The fault of a sound row that tells again what other rows tell.
    pub(in crate::ingest) fn repeated(&self) -> Fault {
        Fault::new(Reason::Repeated, "row", self.line)
    }

    /// The row as a whole connection, from its initiator.
    #[inline]
    pub(in crate::ingest) fn connection(&mut self) -> Result<Record, Fault> {
        if !self.parser.has_details {
            return self.bare_record();
        }
        let protocol = self.protocol()?;
        self.connection_of(protocol)
    }

    /// The same, where the protocol is not in a column of its own.
    #[inline]
    pub(in crate::ingest) fn connection_of(
        &mut self,
        protocol: Option<u8>,
    ) -> Result<Record, Fault> {
        let mut record = self.record(protocol)?;
        self.judge(&mut record);
        Ok(record)
    }

    /// The row as one direction of a connection, which the flow table joins to the other. A row
    /// that has a reply, or lacks the ports to find one by, is a whole connection.
    pub(in crate::ingest) fn direction(&mut self) -> Result<Record, Fault> {
        let protocol = self.protocol()?;
        let mut record = self.record(protocol)?;
        let Record { flow, seen, lasted, .. } = &mut record;
        if flow.dst_packets().is_some_and(|packets| packets > 0) {
            // The flags are those of both directions together.
            seen.tcp_flags = 0;
            self.judge(&mut record);
            return Ok(record);
        }
        flow.sent = Volume { packets: flow.packets.into(), bytes: flow.bytes.into() };
        flow.received = Volume::default();
        flow.outcome = outcome::is_blocked(self.text(Field::Action)).then_some(Outcome::Refused);
        if flow.src_port.is_some() || protocol.is_some_and(|protocol| !has_ports(protocol)) {
            seen.scope = Scope::Direction;
            *lasted = flow.duration.get().unwrap_or(0) as i64;
            if let name @ [_, ..] = self.text(Field::Observer) {
                seen.observer = Observer::named(name);
            }
        } else {
            seen.tcp_flags = 0;
        }
        Ok(record)
    }

    /// Fails only for a protocol that is not carried by IP.
    #[inline]
    pub(in crate::ingest) fn protocol(&mut self) -> Result<Option<u8>, Fault> {
        match self.text(Field::Protocol) {
            [] => Ok(protocol_beside_port(self.text(Field::DstPort))),
            text => match parse_protocol(text) {
                Ok(protocol) => Ok(protocol),
                Err(Reason::NotIp) => Err(self.blame(Field::Protocol, Reason::NotIp)),
                Err(_) => Ok(self.unreadable(Field::Protocol)),
            },
        }
    }

    /// All that the usual columns say, but for the outcome.
    #[inline]
    pub(in crate::ingest) fn record(&mut self, protocol: Option<u8>) -> Result<Record, Fault> {
        let mut record = self.bare_record()?;
        record.flow.protocol = protocol;
        self.add_ports(&mut record);
        self.add_counts(&mut record.flow);
        let duration = self.duration(record.flow.time);
        record.flow.duration = duration.map(|micros| micros as u64).into();
        record.lasted = duration.filter(|_| self.parser.is_written_at_end).unwrap_or(0);
        record.flow.locality = Locality {
            src: parse_truth(self.text(Field::SrcIsLocal)),
            dst: parse_truth(self.text(Field::DstIsLocal)),
        };
        record.seen.tcp_flags = self.cell(Field::TcpFlags).map_or(0, parse_flags);
        if let Some(rate @ 2..) = self.optional(Field::SamplingRate, parse_count) {
            record = record.sampled_one_in(rate);
        }
        Ok(record)
    }

    /// Sets the outcome by the columns that state it, or else by the traffic.
    #[inline]
    pub(in crate::ingest) fn judge(&self, record: &mut Record) {
        let stated = outcome::by_name(self.text(Field::Outcome));
        // In Salient's own output, an empty outcome is one that is not known.
        if stated.is_some()
            || (self.has_column(Field::Outcome) && self.text(Field::Outcome).is_empty())
        {
            record.flow.outcome = stated;
            return;
        }
        let state = self.text(Field::State);
        let history = self.text(Field::History);
        record.flow.outcome = match outcome::apply_zeek_state(record, state, history) {
            Ok(outcome) => outcome,
            Err(_) if outcome::is_blocked(self.text(Field::Action)) => Some(Outcome::Refused),
            Err(_) => outcome::by_traffic(record),
        };
        outcome::forget_unseen_direction(record);
    }

    /// The value of an optional cell.
    #[inline(always)]
    pub(in crate::ingest) fn optional<T>(
        &mut self,
        field: Field,
        parse: impl FnOnce(&[u8]) -> Result<Option<T>, Reason>,
    ) -> Option<T> {
        let text = self.cell(field).filter(|text| !text.is_empty())?;
        parse(text).unwrap_or_else(|_| self.unreadable(field))
    }

    /// Tells the user how the log is being read.
    pub(in crate::ingest) fn notice(&mut self, text: &str) {
        self.parser.remarks.push(Fault::notice(text));
    }

    /// Reads the row without counting its unreadable cells, since it will be read again.
    pub(in crate::ingest) fn tentatively<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let result = read(self);
        self.parser.remarks.clear();
        result
    }

    /// The two ends as text. Call it after the row has given a record.
    pub(super) fn names(&self) -> [Box<str>; 2] {
        [Field::Src, Field::Dst].map(|end| String::from_utf8_lossy(self.text(end)).into())
    }

    /// The ends, the time, the weight and the label.
    #[inline(always)]
    fn bare_record(&mut self) -> Result<Record, Fault> {
        let (src, src_port) = self.endpoint(Field::Src)?;
        let (dst, dst_port) = self.endpoint(Field::Dst)?;
        self.required(Field::Time)?;
        let parser = &mut *self.parser;
        let time = time_text(self.fields, &parser.columns, &mut parser.joined_time);
        let time =
            parser.starts.parse(time).ok_or_else(|| Fault::new(Reason::BadTime, "time", time))?;
        let weight = self.cell(Field::Weight).map_or(Ok(1.0), parse_weight);
        let weight = weight.map_err(|reason| self.blame(Field::Weight, reason))?;
        let label = self.cell(Field::Label).map(|label| self.parser.shared_label(label));
        let flow = Flow { src_port, dst_port, weight, ..Flow::new(time, src, dst) };
        Ok(Record { label, ..Record::from(flow) })
    }

    #[inline]
    fn add_ports(&mut self, Record { flow, seen, .. }: &mut Record) {
        // Other protocols put what they like there, such as an ESP index.
        let is_port = flow.protocol.is_none_or(has_ports);
        let parse = |text: &[u8]| match is_port {
            true => parse_port(text),
            false => Ok(parse_count(text).unwrap_or(None)),
        };
        flow.src_port = self.optional(Field::SrcPort, parse).or(flow.src_port);
        flow.dst_port = self.optional(Field::DstPort, parse).or(flow.dst_port);
        if matches!(flow.protocol, Some(ICMP | ICMP6)) {
            // Zeek and Argus put the type in the place of the source port.
            let by_port = flow.src_port.and_then(|port| u8::try_from(port).ok()).filter(|&n| n > 0);
            seen.icmp_type = self.optional(Field::IcmpType, parse_count).or(by_port);
        }
    }

    #[inline]
    fn add_counts(&mut self, flow: &mut Flow) {
        let packets = self.counts(Field::Packets, Field::SentPackets, Field::ReplyPackets);
        let bytes = self.counts(Field::Bytes, Field::SentBytes, Field::ReplyBytes);
        flow.packets = packets.total;
        flow.bytes = bytes.total;
        flow.sent = Volume { packets: packets.sent.into(), bytes: bytes.sent.into() };
        flow.received = Volume { packets: packets.received.into(), bytes: bytes.received.into() };
    }

    #[inline(always)]
    fn counts(&mut self, total: Field, sent: Field, reply: Field) -> Counts {
        let total = self.optional(total, parse_size);
        let sent = self.optional(sent, parse_size);
        let received = match self.cell(reply) {
            Some(_) => self.optional(reply, parse_size),
            None => total.zip(sent).and_then(|(total, sent)| total.checked_sub(sent)),
        };
        let sum = || sent.into_iter().chain(received).reduce(u64::saturating_add);
        Counts { total: total.or_else(sum), sent, received }
    }

    /// In microseconds.
    #[inline]
    fn duration(&mut self, start: Time) -> Option<i64> {
        let given = DURATIONS
            .iter()
            .find_map(|&(field, unit)| self.optional(field, |text| parse_duration(text, unit)));
        let micros = given.or_else(|| {
            let end = self.cell(Field::End).filter(|text| !is_unknown(text))?;
            let end = self.parser.ends.parse(end).or_else(|| self.unreadable(Field::End))?;
            Some(end.unix_micros() - start.unix_micros())
        });
        micros.filter(|micros| (0..=LONGEST_FLOW).contains(micros))
    }

    #[cold]
    fn unreadable<T>(&mut self, field: Field) -> Option<T> {
        let fault = Fault::of_cell(field.name(), self.text(field));
        self.parser.remarks.push(fault);
        None
    }

    fn blame(&self, field: Field, reason: Reason) -> Fault {
        Fault::new(reason, field.name(), self.text(field))
    }

    #[inline(always)]
    fn required(&self, field: Field) -> Result<&'a [u8], Fault> {
        match self.text(field) {
            [] => Err(Fault::new(Reason::MissingField, field.name(), self.line)),
            text => Ok(text),
        }
    }

    /// An address, and the port if one is attached to it. A name is only checked.
    #[inline(always)]
    fn endpoint(&self, field: Field) -> Result<(IpAddr, Option<u16>), Fault> {
        let text = self.required(field)?;
        if !self.parser.has_names {
            parse_endpoint(text).ok_or_else(|| self.blame(field, Reason::BadAddress))
        } else if text.len() <= LONGEST_NAME && str::from_utf8(text).is_ok() {
            Ok((Ipv4Addr::UNSPECIFIED.into(), None))
        } else {
            Err(self.blame(field, Reason::BadName))
        }
    }
}

/// Packets or bytes.
struct Counts {
    total: Option<u64>,
    sent: Option<u64>,
    received: Option<u64>,
}
