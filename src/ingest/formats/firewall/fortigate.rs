//! FortiGate's traffic log: `key=value` pairs between spaces or commas, or the same as CEF.
//!
//! A session is logged when it ends, every two minutes while it lasts, and if the policy says so
//! when it starts. Its counters and its duration always run from the start.

use jiff::tz::TimeZone;

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::{Pairs, find, word_start};
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple, no_flow};
use crate::ingest::log::session::{self, Ending};
use crate::ingest::text::time_numbers::by_epoch;
use crate::model::{Event, Outcome, Time};

/// CEF puts this before each key that it has no name of its own for.
const CEF_PREFIX: &[u8] = b"FTNTFGT";
/// The end of the `logid` of a session that is still running.
const INTERIM: &[u8] = b"00020";

pub(super) struct FortiGate;

impl Firewall for FortiGate {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        let mark = find(line, "logid=").or_else(|| find(line, "log_id="))?;
        let first_pair = memchr::memchr(b'=', line).unwrap_or(mark);
        let start = word_start(line, first_pair);
        let header = Header::of_firewall(&line[..start])?;
        let pairs = pairs(&line[start..]);
        let kind = pairs.any(&["type", "cat"]);
        // `dns` and `ip-conn` remark on a session that has a line of its own.
        let is_remark = matches!(pairs.any(&["action", "act"]), b"dns" | b"ip-conn");
        match kind {
            [] => None,
            _ if !kind.starts_with(b"traffic") || is_remark => Some(Err(no_flow(line))),
            _ => Some(
                own_time(&pairs, calendar)
                    .map_or_else(|| calendar.time_of(&header, line), Ok)
                    .and_then(|time| entry(&pairs, time, cells)),
            ),
        }
    }
}

fn entry(pairs: &Pairs<'_>, written: Time, cells: &mut Cells) -> Result<Entry, Fault> {
    let ends = FiveTuple {
        src: pairs.any(&["srcip", "src"]),
        dst: pairs.any(&["dstip", "dst"]),
        src_port: pairs.any(&["srcport", "spt", "src_port"]),
        dst_port: pairs.any(&["dstport", "dpt", "dst_port"]),
        protocol: pairs.get("proto"),
    };
    let ends = ends.behind_nat(
        pairs.any(&["tranip", "destinationTranslatedAddress"]),
        pairs.any(&["tranport", "destinationTranslatedPort"]),
    );
    let mut record = ends.record(written, cells)?;
    session::date_back(&mut record, cells.count("duration", pairs.get("duration")));
    record.set_volumes(
        cells.volume(pairs.get("sentpkt"), pairs.any(&["sentbyte", "out"])),
        cells.volume(pairs.get("rcvdpkt"), pairs.any(&["rcvdbyte", "in"])),
    );
    let action = pairs.any(&["action", "act", "status"]);
    let (event, ending) = match action {
        b"start" => (Event::Created, Ending::NotYet),
        _ if pairs.get("logid").ends_with(INTERIM) => (Event::Updated, Ending::NotYet),
        // Older versions say `close` for a reset too.
        b"server-rst" | b"close" => (Event::Deleted, Ending::MaybeReset),
        _ => (Event::Deleted, Ending::NoReset),
    };
    session::report(&mut record, event);
    record.flow.outcome = match action {
        b"deny" => Some(Outcome::Refused),
        _ => session::outcome_by_counts(&record, ending),
    };
    Ok(Entry::new(record, written, pairs.any(&["devid", "devname", "deviceExternalId"])))
}

/// `eventtime` counts seconds or nanoseconds, by version. Older ones have only the local time.
fn own_time(pairs: &Pairs<'_>, calendar: &Calendar) -> Option<Time> {
    by_epoch(pairs.get("eventtime"), &TimeZone::UTC).or_else(|| {
        let zone = jiff::fmt::strtime::parse("%z", pairs.get("tz")).ok();
        let offset = zone.and_then(|zone| zone.offset());
        let text = [pairs.get("date"), pairs.get("time")].join(&b' ');
        calendar.parse("%Y-%m-%d %H:%M:%S", &text, offset)
    })
}

/// A value in quotes may hold anything, other pairs too.
fn pairs(mut text: &[u8]) -> Pairs<'_> {
    let is_separator = |byte: &u8| b" ,|[]\t".contains(byte);
    std::iter::from_fn(|| {
        let equals = memchr::memchr(b'=', text)?;
        let key = text[..equals].rsplit(is_separator).next().unwrap_or_default();
        let rest = &text[equals + 1..];
        let (value, rest) = match rest.strip_prefix(b"\"") {
            Some(quoted) => quoted.split_at(closing_quote(quoted)),
            None => rest.split_at(rest.iter().position(is_separator).unwrap_or(rest.len())),
        };
        text = rest;
        Some((key.strip_prefix(CEF_PREFIX).unwrap_or(key), value))
    })
    .collect()
}

fn closing_quote(text: &[u8]) -> usize {
    let mut position = 0;
    while let Some(&byte) = text.get(position).filter(|&&byte| byte != b'"') {
        position += if byte == b'\\' { 2 } else { 1 };
    }
    position.min(text.len())
}
