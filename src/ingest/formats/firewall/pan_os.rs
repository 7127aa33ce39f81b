//! The traffic log of Palo Alto's PAN-OS: CSV in syslog, or as the web interface exports it.
//!
//! New versions only add fields at the end. A session is logged when it ends, and if the rule says
//! so when it starts. Its counters run from the start.

use jiff::fmt::temporal::Pieces;

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::{find, word_start};
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple};
use crate::ingest::log::session::{self, Ending};
use crate::ingest::text::columns::simplify;
use crate::ingest::text::fields::{Fields, Splitter};
use crate::model::{Event, Outcome, Reason};

const TIME: &str = "%Y/%m/%d %H:%M:%S";

#[derive(Clone, Copy)]
enum Column {
    Serial,
    Type,
    Subtype,
    Generated,
    Src,
    Dst,
    NatDst,
    SrcPort,
    DstPort,
    NatDstPort,
    Protocol,
    Action,
    Bytes,
    SentBytes,
    ReplyBytes,
    Packets,
    Start,
    Elapsed,
    SentPackets,
    ReplyPackets,
    EndReason,
    /// From version 10 on. It is the only time that names its zone.
    PreciseTime,
}

/// For each [`Column`] in order: its position in syslog, counted from 0, and its titles in an export.
const COLUMNS: [(usize, &str); 22] = [
    (2, "serial"),
    (3, "type"),
    (4, "threatcontenttype subtype"),
    (6, "generatetime generatedtime"),
    (7, "sourceaddress"),
    (8, "destinationaddress"),
    (10, "natdestinationip"),
    (24, "sourceport"),
    (25, "destinationport"),
    (27, "natdestinationport"),
    (29, "ipprotocol protocol"),
    (30, "action"),
    (31, "bytes"),
    (32, "bytessent"),
    (33, "bytesreceived"),
    (34, "packets"),
    (35, "starttime"),
    (36, "elapsedtime"),
    (44, "pktssent packetssent"),
    (45, "pktsreceived packetsreceived"),
    (46, "sessionendreason"),
    (102, "highrestimestamp highresolutiontimestamp"),
];

pub(super) struct PanOs {
    splitter: Splitter,
    positions: [Option<usize>; COLUMNS.len()],
}

/// Whether `line` is the header of an export.
pub(super) fn is_header(line: &[u8]) -> bool {
    find(line, "Threat/Content Type").is_some() && find(line, "Source address").is_some()
}

impl PanOs {
    pub(super) fn new() -> Self {
        Self {
            splitter: Splitter::new(b','),
            positions: COLUMNS.map(|(position, _)| Some(position)),
        }
    }
}

impl Firewall for PanOs {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        if find(line, "TRAFFIC").is_none() {
            if !is_header(line) {
                return None;
            }
            let titles = Vec::from_iter(self.splitter.split(line).iter().map(simplify));
            let position = |names: &str| {
                titles.iter().position(|title| names.split(' ').any(|name| name == title))
            };
            self.positions = COLUMNS.map(|(_, names)| position(names));
            return Some(Err(Fault::new(Reason::Comment, "row", line)));
        }
        let start = word_start(line, memchr::memchr(b',', line)?);
        let fields = self.splitter.split(&line[start..]);
        let row = Row { fields, positions: &self.positions };
        if row.get(Column::Type) != b"TRAFFIC" {
            return None;
        }
        Header::of_firewall(&line[..start])?;
        Some(row.entry(calendar, cells))
    }
}

struct Row<'a> {
    fields: Fields<'a>,
    positions: &'a [Option<usize>; COLUMNS.len()],
}

impl<'a> Row<'a> {
    fn get(&self, column: Column) -> &'a [u8] {
        self.positions[column as usize].map_or(&[], |position| self.fields.get(position))
    }

    fn entry(&self, calendar: &Calendar, cells: &mut Cells) -> Result<Entry, Fault> {
        let precise = Pieces::parse(self.get(Column::PreciseTime)).ok();
        let offset = precise.and_then(|pieces| pieces.to_numeric_offset());
        let time = |column| calendar.parse(TIME, self.get(column), offset);
        let generated = time(Column::Generated);
        let start = time(Column::Start).or(generated);
        let start =
            start.ok_or_else(|| Fault::new(Reason::BadTime, "time", self.get(Column::Start)))?;
        let ends = FiveTuple {
            src: self.get(Column::Src),
            dst: self.get(Column::Dst),
            src_port: self.get(Column::SrcPort),
            dst_port: self.get(Column::DstPort),
            protocol: self.get(Column::Protocol),
        };
        let mut record = ends
            .behind_nat(self.get(Column::NatDst), self.get(Column::NatDstPort))
            .record(start, cells)?;
        if let Some(seconds) = cells.count("duration", self.get(Column::Elapsed)) {
            session::set_duration(&mut record, session::micros(seconds));
        }
        record.set_volumes(
            cells.volume(self.get(Column::SentPackets), self.get(Column::SentBytes)),
            cells.volume(self.get(Column::ReplyPackets), self.get(Column::ReplyBytes)),
        );
        record.flow.packets =
            cells.count("packets", self.get(Column::Packets)).or(record.flow.packets);
        record.flow.bytes = cells.count("bytes", self.get(Column::Bytes)).or(record.flow.bytes);
        let (event, ending) = match (self.get(Column::Subtype), self.get(Column::EndReason)) {
            // A session is logged as starting again each time that its application becomes clearer.
            (b"start", _) => (Event::Updated, Ending::NotYet),
            (_, b"tcp-rst-from-server" | b"") => (Event::Deleted, Ending::MaybeReset),
            _ => (Event::Deleted, Ending::NoReset),
        };
        session::report(&mut record, event);
        record.flow.outcome = match self.get(Column::Action) {
            b"allow" | b"alert" | b"" => session::outcome_by_counts(&record, ending),
            _ => Some(Outcome::Refused),
        };
        Ok(Entry::new(record, generated.unwrap_or(start), self.get(Column::Serial)))
    }
}
