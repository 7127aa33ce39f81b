//! Azure's flow logs, of network security groups (NSG) and of virtual networks (VNet).
//!
//! A file is one JSON document, which can be of any size. Its flows are the strings in the arrays
//! named `flowTuples`, so those are its rows: the objects around them can be too large to hold. A
//! connection has a tuple when it begins, one every five minutes, and one when it ends. Each counts
//! the traffic since the one before.

use jiff::tz::TimeZone;
use memchr::memmem;

use crate::ingest::log::five_tuple::{Cells, FiveTuple};
use crate::ingest::log::json_document::{Cutter, JsonDocument, Quoting};
use crate::ingest::log::logged_packet::LoggedPacket;
use crate::ingest::log::session::{self, Ending, LastReports};
use crate::ingest::log::{Fault, Head, LogFormat, Output, Refusal};
use crate::ingest::text::time_numbers::by_epoch;
use crate::model::{Counters, Event, Observer, Reason, Record};

const MARKS: [&str; 3] =
    ["\"flowTuples\"", "\"FlowLogFlowEvent\"", "\"NetworkSecurityGroupFlowEvent\""];
/// In bytes. A longer string is cut, since it is no tuple.
const LONGEST_STRING: usize = 512;
const MAX_DEPTH: usize = 32;

pub(super) type Azure = JsonDocument<Tuples, TupleCutter>;

/// Cuts out the strings of the arrays named `flowTuples`.
#[derive(Default)]
pub(super) struct TupleCutter {
    quoting: Quoting,
    depth: usize,
    /// The last string, with its quotes.
    string: Vec<u8>,
    is_in_tuples: bool,
}

impl Cutter for TupleCutter {
    fn feed(&mut self, bytes: &[u8], mut take: impl FnMut(Result<&[u8], Fault>)) {
        for &byte in bytes {
            if self.quoting.takes(byte) {
                if self.string.len() < LONGEST_STRING {
                    self.string.push(byte);
                }
                continue;
            }
            match byte {
                b':' => self.is_in_tuples = self.string == MARKS[0].as_bytes(),
                b',' | b']' | b'\n' if self.is_in_tuples && !self.string.is_empty() => {
                    let tuple =
                        self.string.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
                    let tuple = tuple.filter(|_| self.depth <= MAX_DEPTH);
                    take(tuple.ok_or_else(|| Fault::new(Reason::BadJson, "tuple", &self.string)));
                }
                _ => {}
            }
            match byte {
                b'{' | b'[' => self.depth += 1,
                b'}' | b']' => {
                    self.depth = self.depth.saturating_sub(1);
                    self.is_in_tuples = false;
                }
                _ => {}
            }
            if byte == b'\n' || !byte.is_ascii_whitespace() {
                self.string.clear();
            }
        }
    }

    fn unfinished(&self) -> Option<&[u8]> {
        (self.depth > 0).then_some(&self.string)
    }
}

pub(super) struct Tuples {
    /// The security group or network that the file is about.
    resource: Vec<u8>,
    reports: LastReports,
    cells: Cells,
}

impl LogFormat for Tuples {
    const NAME: &'static str = "Azure flow log";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let find = |mark: &str| memmem::find(head.bytes, mark.as_bytes());
        let is_json = matches!(head.bytes.trim_ascii_start(), [b'{' | b'[', ..]);
        if !is_json
            || head.config.columns.is_some()
            || MARKS.iter().all(|mark| find(mark).is_none())
        {
            return Ok(None);
        }
        let from_key = find("\"resourceId\"")
            .or_else(|| find("\"targetResourceID\""))
            .map(|at| &head.bytes[at..]);
        let resource = from_key.and_then(|text| text.split(|&byte| byte == b'"').nth(3));
        Ok(Some(Self {
            resource: resource.unwrap_or_default().iter().copied().take(LONGEST_STRING).collect(),
            reports: LastReports::new(head.config.max_flows),
            cells: Cells::default(),
        }))
    }

    fn read_line(&mut self, tuple: &[u8], out: &mut Output) {
        let record = self.record(tuple);
        self.cells.finish_row(record, out);
    }
}

impl Tuples {
    fn record(&mut self, tuple: &[u8]) -> Result<Record, Fault> {
        let mut fields = tuple.split(|&byte| byte == b',');
        let [time, src, dst, src_port, dst_port, protocol, direction, first, second, counts @ ..]: [_; 13] =
            std::array::from_fn(|_| fields.next().unwrap_or_default());
        let time = by_epoch(time, &TimeZone::UTC)
            .ok_or_else(|| Fault::new(Reason::BadTime, "time", time))?;
        let protocol: &[u8] = match protocol {
            b"T" => b"tcp",
            b"U" => b"udp",
            number => number,
        };
        let mut record =
            FiveTuple { src, dst, src_port, dst_port, protocol }.record(time, &mut self.cells)?;
        // An NSG says `A` for allowed and then the state. A VNet has only the state.
        let event = match if first == b"A" { second } else { first } {
            b"D" => {
                return Ok(
                    LoggedPacket { is_blocked: true, ..LoggedPacket::default() }.describe(record)
                );
            }
            b"C" => Event::Updated,
            b"E" => Event::Deleted,
            // Version 1 has no states, and logs only beginnings.
            b"B" => Event::Created,
            b"" if first == b"A" => Event::Created,
            _ => return Err(Fault::new(Reason::MissingField, "state", tuple)),
        };
        // The flow table would take a last report that is larger than the others for their sum.
        session::report(&mut record, if event == Event::Created { event } else { Event::Updated });
        record.seen.counters = Counters::Delta;
        // Both machines log a connection between them, as does each security group on its way.
        let machine = if direction == b"I" { dst } else { src };
        record.seen.observer = Observer::named(&[machine, &self.resource].concat());
        if event != Event::Created {
            let [sent_packets, sent_bytes, reply_packets, reply_bytes] = counts;
            record.set_volumes(
                self.cells.volume(sent_packets, sent_bytes),
                self.cells.volume(reply_packets, reply_bytes),
            );
            let ending = if event == Event::Deleted { Ending::MaybeReset } else { Ending::NotYet };
            record.flow.outcome = session::outcome_by_counts(&record, ending);
        }
        self.reports.stretch_back(&mut record, event);
        Ok(record)
    }
}
