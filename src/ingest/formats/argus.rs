//! Argus flows with a delimiter between the fields: `.binetflow` files, and `ra -c ,`.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row, outcome};
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::{Fields, Splitter};
use crate::ingest::text::layout::{Layout, Syntax};
use crate::model::protocol::{ACK, FIN, PSH, RST, SYN, TCP};
use crate::model::{Count, Flow, Outcome, Record, Scope, Volume};

/// An arrow. Except for TCP, it points both ways if both ends have sent.
const DIRECTION: Field = Field::Own(0);
/// `ra` prints this column unless it is told which to print.
const INDICATORS: Field = Field::Own(1);

/// Three SYNs and their resets.
const MOST_RETRIED: u64 = 6;

pub(super) const DEFAULT_FIELDS: &str =
    "StartTime Flgs Proto SrcAddr Sport Dir DstAddr Dport TotPkts TotBytes State";

#[derive(Default)]
pub(super) struct Argus {
    /// Unless racluster has merged them, a connection has a row every few seconds.
    has_status_rows: bool,
}

impl Dialect for Argus {
    const NAME: &'static str = "Argus";
    const TITLES: OwnTitles =
        &[(DIRECTION, "dir"), (INDICATORS, "flgs"), (Field::End, "lasttime ltime")];
    const IS_UNORDERED: bool = false;

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let layout = (layouts.by_titles(Self::TITLES, has_titles))
            .or_else(|| layouts.by_shape(Self::TITLES, default_titles));
        let is_undated = layout.as_ref().is_some_and(|layout| lacks_dates(head, layout));
        if is_undated && head.config.time_format.is_none() {
            let cause = "Argus's ra printed times of day without dates; run it as `ra -n -u`";
            return Err(Refusal::Ambiguous(cause.to_owned()));
        }
        Ok(layout)
    }

    fn preview(&mut self, row: &mut Row<'_>) -> bool {
        self.has_status_rows = row.has_column(INDICATORS);
        false
    }

    fn has_reports(&self) -> bool {
        self.has_status_rows
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        if is_ethernet(row.text(Field::Src)) {
            return Err(row.not_a_flow());
        }
        let protocol = row.protocol()?;
        let mut record = row.record(protocol)?;
        let state = row.text(Field::State);
        let is_understood = match protocol {
            Some(TCP) => judge_tcp(&mut record, state),
            _ => judge_by_arrow(&mut record, row.text(DIRECTION)),
        };
        if is_understood {
            outcome::forget_unseen_direction(&mut record);
        } else {
            row.judge(&mut record);
        }
        if self.has_status_rows {
            record.seen.scope = Scope::Report;
            record.lasted = record.flow.duration.get().unwrap_or(0) as i64;
        }
        Ok(record)
    }
}

pub(super) fn has_titles(titles: &Titles) -> bool {
    titles.has("srcaddr dstaddr dir") && titles.has_any("starttime stime")
}

/// Whether `text` is one of Argus's arrows, such as `->`, `<?>` or `<|`.
pub(super) fn is_arrow(text: &[u8]) -> bool {
    let is_drawn = text.iter().all(|byte| b"<>-?|o".contains(byte));
    is_drawn && text.len() <= 3 && text.iter().any(|byte| b"<>".contains(byte))
}

fn default_titles(fields: Fields<'_>) -> Option<Titles> {
    let is_default = fields.len() == 11 && is_arrow(fields.get(5));
    is_default.then(|| Titles::of(DEFAULT_FIELDS.split(' ')))
}

fn is_ethernet(address: &[u8]) -> bool {
    address.len() == 17 && address.split(|&byte| byte == b':').all(|part| part.len() == 2)
}

/// Whether the first row's time is like 21:55:41.907093, which is ra's default.
fn lacks_dates(head: &Head<'_>, layout: &Layout) -> bool {
    let first = head.lines.get(layout.header_line() as usize);
    let (Syntax::Delimited(delimiter), Some(first), Some(time), None) =
        (layout.syntax, first, layout.columns.get(Field::Time), layout.columns.get(Field::Date))
    else {
        return false;
    };
    Splitter::new(delimiter).split(first).get(time).get(2) == Some(&b':')
}

/// False if the state is not one of Argus's.
fn judge_tcp(record: &mut Record, state: &[u8]) -> bool {
    let has_only =
        |letters: &[u8]| !state.is_empty() && state.iter().all(|byte| letters.contains(byte));
    let packets = record.flow.packets;
    let is_unreplied = replies(&record.flow) == Some(0);
    record.flow.outcome = match state {
        _ if state.contains(&b'_') => by_flags(record, state),
        // With -z, the state lists the stages reached: s for the SYN, S for its answer, and so on.
        b"REQ" | b"s" => {
            record.seen.tcp_flags = SYN;
            set_unreplied(record);
            outcome::by_traffic(record)
        }
        b"sR" => Some(Outcome::Refused),
        // A SYN and a reset are two packets. A few more may be retries, or a whole connection.
        b"RST" if packets == Some(2) && !is_unreplied => Some(Outcome::Refused),
        b"RST" | b"TIM" | b"INT" => {
            let is_long = packets > Some(MOST_RETRIED) && !is_unreplied;
            outcome::by_traffic(record).or(is_long.then_some(Outcome::Answered))
        }
        b"ACC" | b"EST" | b"CON" | b"FIN" | b"CLO" => (!is_unreplied).then_some(Outcome::Answered),
        _ if has_only(b"sSEfFR") => {
            state.iter().any(|stage| b"SE".contains(stage)).then_some(Outcome::Answered)
        }
        // The flags of -Z b, cut off by the width of their column.
        _ if has_only(b"FSRPAUEC*") => {
            record.seen.tcp_flags = flags(state);
            outcome::by_traffic(record)
        }
        _ => return false,
    };
    true
}

/// With -Z b, the state is the flags from each end, as in `S_RA`.
fn by_flags(record: &mut Record, state: &[u8]) -> Option<Outcome> {
    let mut ends = state.split(|&byte| byte == b'_').map(flags);
    record.seen.tcp_flags = ends.next()?;
    record.seen.reply_flags = ends.next()?;
    if state.ends_with(b"_") {
        set_unreplied(record);
    } else if state.starts_with(b"_") && record.flow.src_bytes() == Some(0) {
        record.flow.sent.packets = Count::of(0);
    }
    match record.seen.reply_flags {
        _ if replies(&record.flow).is_some() => outcome::by_traffic(record),
        0 => None,
        reply if reply & !ACK == RST => (record.seen.tcp_flags == SYN).then_some(Outcome::Refused),
        _ => Some(Outcome::Answered),
    }
}

/// The packets that came back, or else their bytes.
fn replies(flow: &Flow) -> Option<u64> {
    flow.dst_packets().or(flow.dst_bytes())
}

/// False without an arrow.
fn judge_by_arrow(record: &mut Record, arrow: &[u8]) -> bool {
    record.flow.outcome = match arrow {
        b"<->" => Some(Outcome::Answered),
        b"->" => {
            set_unreplied(record);
            outcome::by_traffic(record)
        }
        _ => return false,
    };
    true
}

/// All the traffic is the source's, unless the counts say otherwise.
fn set_unreplied(Record { flow, .. }: &mut Record) {
    if replies(flow).is_none_or(|count| count == 0) {
        flow.sent = Volume { packets: flow.packets.into(), bytes: flow.bytes.into() };
        flow.received = Volume { packets: Count::of(0), bytes: Count::of(0) };
    }
}

fn flags(letters: &[u8]) -> u8 {
    let flags = letters.iter().map(|letter| match letter {
        b'F' => FIN,
        b'S' => SYN,
        b'R' => RST,
        b'P' => PSH,
        b'A' => ACK,
        _ => 0,
    });
    flags.fold(0, |all, flag| all | flag)
}
