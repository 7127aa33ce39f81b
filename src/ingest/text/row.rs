//! The fields of one row as a record.

use std::sync::Arc;

use super::columns::{Columns, Field};
use super::dialect::Dialect;
use super::fields::Fields;
use super::timestamps::TimeParser;
use super::values::{parse_count, parse_flags, parse_protocol, parse_seconds, parse_weight};
use crate::ingest::vertex::Vertex;
use crate::model::protocol::{ICMP, TCP, UDP, has_ports};
use crate::model::{Flow, Reason, Record, Scope};

const LONGEST_LABEL: usize = 128;
/// A flow that claims to have lasted longer, in microseconds, is taken not to know.
const LONGEST_FLOW: i64 = 366 * 86_400_000_000;

/// Why a row failed, in which field, and on what text.
pub(super) type Fault<'a> = (Reason, &'static str, &'a [u8]);

pub(super) struct RowParser {
    pub(super) dialect: Dialect,
    pub(super) columns: Columns,
    /// The number of fields in the header.
    pub(super) width: Option<usize>,
    /// Suricata can log a connection as `flow` and again as two `netflow` events. The latter
    /// are read only from a log that lacks the former.
    pub(super) has_flow_events: bool,
    times: TimeParser,
    ends: TimeParser,
    joined_time: Vec<u8>,
    last_label: Option<Arc<String>>,
}

/// The time column, after the date column where there are both.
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

impl RowParser {
    pub(super) fn new(
        dialect: Dialect,
        columns: Columns,
        width: Option<usize>,
        times: TimeParser,
    ) -> Self {
        Self {
            dialect,
            columns,
            width,
            has_flow_events: false,
            ends: times.clone(),
            times,
            joined_time: Vec::new(),
            last_label: None,
        }
    }

    pub(super) fn parse<'a, H: Vertex>(
        &'a mut self,
        fields: Fields<'a>,
        line: &'a [u8],
    ) -> Result<Record<H>, Fault<'a>> {
        let (columns, dialect) = (&self.columns, self.dialect);
        let text = |field| columns.get(field).map(|position| fields.get(position));
        let or_empty = |field| text(field).unwrap_or_default();
        let required = |field: Field| {
            text(field).filter(|text| !text.is_empty()).ok_or((
                Reason::MissingField,
                field.name(),
                line,
            ))
        };
        let blame = |field: Field| move |reason| (reason, field.name(), or_empty(field));
        let count = |field| text(field).map_or(Ok(None), parse_count::<u64>).map_err(blame(field));
        let total = |all, sent, reply| match count(all)? {
            None if text(sent).is_some() => {
                Ok(count(sent)?.into_iter().chain(count(reply)?).reduce(u64::saturating_add))
            }
            all => Ok(all),
        };

        if self.width.is_some_and(|width| (width..fields.len()).any(|i| !fields.get(i).is_empty()))
        {
            return Err((Reason::ExtraField, "row", line));
        }
        let is_one_way = match dialect {
            Dialect::Plain => false,
            Dialect::Suricata if or_empty(Field::Kind) == b"flow" => {
                self.has_flow_events = true;
                false
            }
            Dialect::Suricata if or_empty(Field::Kind) == b"netflow" && !self.has_flow_events => {
                true
            }
            _ if dialect != Dialect::Suricata
                && dialect.is_flow(or_empty(Field::Kind), or_empty(Field::Src)) =>
            {
                dialect.is_one_way()
            }
            _ => return Err((Reason::NotIp, "row", line)),
        };
        let protocol = match text(Field::Protocol) {
            Some([.., b'/', b'u']) if dialect == Dialect::Lincoln => Some(UDP),
            Some([.., b'/', b'i']) if dialect == Dialect::Lincoln => Some(ICMP),
            Some(_) if dialect == Dialect::Lincoln => Some(TCP),
            name => name.map_or(Ok(None), parse_protocol).map_err(blame(Field::Protocol))?,
        };
        let port = |field| match text(field).map_or(Ok(None), parse_count::<u16>) {
            Err(_) if !protocol.is_none_or(has_ports) => Ok(None),
            port => port.map_err(blame(field)),
        };
        let (src, src_port) = H::parse(required(Field::Src)?).map_err(blame(Field::Src))?;
        let (dst, dst_port) = H::parse(required(Field::Dst)?).map_err(blame(Field::Dst))?;
        required(Field::Time)?;
        let time = time_text(fields, columns, &mut self.joined_time);
        let time = self.times.parse(time).ok_or((Reason::BadTime, "time", time))?;
        let mut record = Record::from(Flow {
            src_port: port(Field::SrcPort)?.or(src_port),
            dst_port: port(Field::DstPort)?.or(dst_port),
            protocol,
            packets: total(Field::Packets, Field::SentPackets, Field::ReplyPackets)?,
            bytes: total(Field::Bytes, Field::SentBytes, Field::ReplyBytes)?,
            weight: text(Field::Weight)
                .map_or(Ok(1.0), parse_weight)
                .map_err(blame(Field::Weight))?,
            ..Flow::new(time, src, dst)
        });
        record.label = text(Field::Label).map(|label| {
            let label = &label[..label.len().min(LONGEST_LABEL)];
            self.last_label.take_if(|last| last.as_bytes() != label);
            Arc::clone(
                self.last_label
                    .get_or_insert_with(|| Arc::new(String::from_utf8_lossy(label).into_owned())),
            )
        });
        if dialect == Dialect::Plain {
            return Ok(record);
        }

        // These only refine the record, so a row does not fail by them.
        let start = record.flow.time.unix_micros();
        let until_end = || Some(self.ends.parse(text(Field::End)?)?.unix_micros() - start);
        let lasted = text(Field::Duration).and_then(parse_seconds).or_else(until_end);
        record.lasted = lasted.filter(|lasted| (0..=LONGEST_FLOW).contains(lasted)).unwrap_or(0);
        let is_answered = matches!(count(Field::ReplyPackets), Ok(Some(1..)));
        let is_identified =
            record.flow.src_port.is_some() || protocol.is_some_and(|p| !has_ports(p));
        if is_one_way && is_identified && !is_answered {
            record.seen.scope = Scope::Direction;
            record.seen.tcp_flags = parse_flags(or_empty(Field::TcpFlags));
        }
        Ok(record.sampled_one_in(count(Field::SamplingRate).ok().flatten().unwrap_or(1)))
    }
}
