//! One row of a table, and the flow that its usual columns make.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use super::output::Fault;
use crate::ingest::text::columns::{Columns, Field};
use crate::ingest::text::fields::Fields;
use crate::ingest::text::timestamps::TimeParser;
use crate::ingest::text::values::{
    parse_count, parse_endpoint, parse_flags, parse_protocol, parse_seconds, parse_weight,
};
use crate::model::protocol::has_ports;
use crate::model::{Flow, Reason, Record, Scope};

/// In bytes. A longer label is cut, and a longer name is an error.
const LONGEST_LABEL: usize = 128;
const LONGEST_NAME: usize = 1024;
/// A flow that claims to have lasted longer, in microseconds, is taken not to know.
const LONGEST_FLOW: i64 = 366 * 86_400_000_000;

/// What is kept from one row to the next.
pub(super) struct RowParser {
    pub(super) columns: Columns,
    pub(super) has_names: bool,
    starts: TimeParser,
    ends: TimeParser,
    joined_time: Vec<u8>,
    last_label: Option<Arc<String>>,
}

impl RowParser {
    pub(super) fn new(columns: Columns, times: TimeParser, has_names: bool) -> Self {
        let ends = times.clone();
        Self { columns, has_names, starts: times, ends, joined_time: Vec::new(), last_label: None }
    }
}

/// The time column, after the date column where there are both.
#[inline]
pub(super) fn time_text<'a>(
    fields: Fields<'a>,
    columns: &Columns,
    joined: &'a mut Vec<u8>,
) -> &'a [u8] {
    let text = |field| columns.get(field).map(|position| fields.get(position));
    let clock = text(Field::Time).unwrap_or_default();
    match text(Field::Date) {
        Some(date) if clock.iter().take(3).any(|&byte| byte == b':') => {
            date.clone_into(joined);
            joined.push(b' ');
            joined.extend_from_slice(clock);
            joined
        }
        _ => clock,
    }
}

pub(in crate::ingest) struct Row<'a> {
    pub(super) line: &'a [u8],
    pub(super) fields: Fields<'a>,
    pub(super) parser: &'a mut RowParser,
}

impl<'a> Row<'a> {
    /// `None` if the table has no such column.
    #[inline]
    pub(in crate::ingest) fn cell(&self, field: Field) -> Option<&'a [u8]> {
        self.parser.columns.get(field).map(|position| self.fields.get(position))
    }

    /// Empty if the table has no such column.
    #[inline]
    pub(in crate::ingest) fn text(&self, field: Field) -> &'a [u8] {
        self.cell(field).unwrap_or_default()
    }

    /// The fault of a sound row that is about something other than an IP flow.
    pub(in crate::ingest) fn not_a_flow(&self) -> Fault {
        Fault::new(Reason::NotIp, "row", self.line)
    }

    /// The row as a whole connection, from its initiator.
    pub(in crate::ingest) fn connection(&mut self) -> Result<Record, Fault> {
        let protocol = self.protocol()?;
        self.connection_of(protocol)
    }

    /// The same, where the protocol is not in a column of its own.
    pub(in crate::ingest) fn connection_of(
        &mut self,
        protocol: Option<u8>,
    ) -> Result<Record, Fault> {
        let mut record = self.record(protocol)?;
        let start = record.flow.time.unix_micros();
        let end = self.cell(Field::End);
        let duration = self.cell(Field::Duration).and_then(parse_seconds);
        let lasted = duration.or_else(|| Some(self.parser.ends.parse(end?)?.unix_micros() - start));
        record.lasted = lasted.filter(|lasted| (0..=LONGEST_FLOW).contains(lasted)).unwrap_or(0);
        Ok(record.sampled_one_in(self.count(Field::SamplingRate).ok().flatten().unwrap_or(1)))
    }

    /// The row as one direction of a connection, which the flow table joins to the other.
    pub(in crate::ingest) fn direction(&mut self) -> Result<Record, Fault> {
        let mut record = self.connection()?;
        let has_reply = matches!(self.count(Field::ReplyPackets), Ok(Some(1..)));
        let can_be_matched = record.flow.src_port.is_some()
            || record.flow.protocol.is_some_and(|protocol| !has_ports(protocol));
        if can_be_matched && !has_reply {
            record.seen.scope = Scope::Direction;
            record.seen.tcp_flags = parse_flags(self.text(Field::TcpFlags));
        }
        Ok(record)
    }

    #[inline]
    pub(in crate::ingest) fn protocol(&self) -> Result<Option<u8>, Fault> {
        let protocol = self.cell(Field::Protocol).map_or(Ok(None), parse_protocol);
        protocol.map_err(|reason| self.blame(Field::Protocol, reason))
    }

    /// The ends, time, ports, counts and label.
    pub(in crate::ingest) fn record(&mut self, protocol: Option<u8>) -> Result<Record, Fault> {
        let (src, src_port) = self.endpoint(Field::Src)?;
        let (dst, dst_port) = self.endpoint(Field::Dst)?;
        self.required(Field::Time)?;
        let parser = &mut *self.parser;
        let time = time_text(self.fields, &parser.columns, &mut parser.joined_time);
        let time =
            parser.starts.parse(time).ok_or_else(|| Fault::new(Reason::BadTime, "time", time))?;
        let port = |field| match self.cell(field).map_or(Ok(None), parse_count::<u16>) {
            Err(_) if !protocol.is_none_or(has_ports) => Ok(None),
            port => port.map_err(|reason| self.blame(field, reason)),
        };
        let weight = self.cell(Field::Weight).map_or(Ok(1.0), parse_weight);
        let mut record = Record::from(Flow {
            src_port: port(Field::SrcPort)?.or(src_port),
            dst_port: port(Field::DstPort)?.or(dst_port),
            protocol,
            packets: self.total(Field::Packets, Field::SentPackets, Field::ReplyPackets)?,
            bytes: self.total(Field::Bytes, Field::SentBytes, Field::ReplyBytes)?,
            weight: weight.map_err(|reason| self.blame(Field::Weight, reason))?,
            ..Flow::new(time, src, dst)
        });
        record.label = self.cell(Field::Label).map(|label| self.shared_label(label));
        Ok(record)
    }

    /// The two ends as text. Call it after [`Self::record`] has checked them.
    pub(super) fn names(&self) -> [Box<str>; 2] {
        [Field::Src, Field::Dst].map(|end| String::from_utf8_lossy(self.text(end)).into())
    }

    fn blame(&self, field: Field, reason: Reason) -> Fault {
        Fault::new(reason, field.name(), self.text(field))
    }

    #[inline]
    fn required(&self, field: Field) -> Result<&'a [u8], Fault> {
        match self.text(field) {
            [] => Err(Fault::new(Reason::MissingField, field.name(), self.line)),
            text => Ok(text),
        }
    }

    /// An address, and the port if one is attached to it. A name is only checked.
    #[inline]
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

    #[inline]
    fn count(&self, field: Field) -> Result<Option<u64>, Fault> {
        self.cell(field).map_or(Ok(None), parse_count).map_err(|reason| self.blame(field, reason))
    }

    /// The count in both directions, or else the sum of each.
    #[inline]
    fn total(&self, both: Field, sent: Field, reply: Field) -> Result<Option<u64>, Fault> {
        match self.count(both)? {
            None if self.cell(sent).is_some() => {
                let each = self.count(sent)?.into_iter().chain(self.count(reply)?);
                Ok(each.reduce(u64::saturating_add))
            }
            both => Ok(both),
        }
    }

    /// Neighbouring rows mostly have the same label, and then share one copy.
    fn shared_label(&mut self, label: &[u8]) -> Arc<String> {
        let label = &label[..label.len().min(LONGEST_LABEL)];
        let last = &mut self.parser.last_label;
        last.take_if(|last| last.as_bytes() != label);
        Arc::clone(last.get_or_insert_with(|| Arc::new(String::from_utf8_lossy(label).into())))
    }
}
