//! Zeek's `dns`, `ssl` and `dhcp` logs, which give names and no flows.

use std::borrow::Cow;

use serde_json::{Map, Value};

use super::zeek::Zeek;
use crate::ingest::log::{Fault, Head, LogFormat, Output, Refusal, Table};
use crate::ingest::names::{ZEEK_FIELDS, ZeekRow, read_json};
use crate::ingest::options::InputConfig;
use crate::model::{Reason, Record};

/// A log with one of these fields is one of the three. A row of JSON has only those that are set.
const MARKS: [&str; 8] = [
    "trans_id",
    "query",
    "server_name",
    "established",
    "ssl_history",
    "msg_types",
    "host_name",
    "assigned_addr",
];
/// Other logs that have one of those fields have one of these too.
const OTHER_MARKS: [&str; 4] = ["conn_state", "orig_pkts", "orig_bytes", "event_type"];

pub(super) struct ZeekNames {
    config: InputConfig,
    syntax: Syntax,
    records: Vec<Record>,
}

enum Syntax {
    /// The place of each of [`ZEEK_FIELDS`] in a row.
    Tabs([Option<usize>; ZEEK_FIELDS.len()]),
    Json,
    /// JSON whose rows say which log they are of. So flows may follow in the same file.
    Tagged(Option<Box<Table<Zeek>>>),
}

fn is_of_names(has: impl Fn(&str) -> bool) -> bool {
    has("ts") && MARKS.into_iter().any(&has) && !OTHER_MARKS.into_iter().any(&has)
}

fn may_be_flow(line: &[u8]) -> bool {
    ["\"conn\"", "\"conn_"].iter().any(|mark| memchr::memmem::find(line, mark.as_bytes()).is_some())
}

fn cells(line: &[u8]) -> Vec<&[u8]> {
    line.split(|&byte| byte == b'\t').map(<[u8]>::trim_ascii).collect()
}

/// The titles in a `#fields` line.
fn titles(line: &[u8]) -> Option<Vec<&[u8]>> {
    line.strip_prefix(b"#fields\t").map(cells)
}

fn tabs(titles: &[&[u8]]) -> Syntax {
    Syntax::Tabs(
        ZEEK_FIELDS.map(|field| titles.iter().position(|title| *title == field.as_bytes())),
    )
}

fn syntax_of(head: &Head<'_>) -> Option<Syntax> {
    let mut header = head.lines.iter().take_while(|line| line.starts_with(b"#"));
    if let Some(titles) = header.find_map(|line| titles(line)) {
        return is_of_names(|field| titles.contains(&field.as_bytes())).then(|| tabs(&titles));
    }
    let mut objects = head
        .lines
        .iter()
        .filter(|line| line.starts_with(b"{"))
        .filter_map(|line| serde_json::from_slice::<Map<String, Value>>(line).ok());
    let is_zeeks = |row: &Map<_, _>| {
        ["uid", "uids", "id.orig_h", "assigned_addr"].iter().any(|key| row.contains_key(*key))
    };
    let fits = |row: &Map<_, _>| is_zeeks(row) && is_of_names(|field| row.contains_key(field));
    let first = objects.next().filter(fits)?;
    let syntax = if first.contains_key("_path") { Syntax::Tagged(None) } else { Syntax::Json };
    objects.all(|row| fits(&row)).then_some(syntax)
}

impl LogFormat for ZeekNames {
    const NAME: &'static str = "Zeek's names";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let is_text =
            head.lines.first().is_some_and(|line| matches!(line.first(), Some(b'#' | b'{')));
        let syntax = (head.config.reads_names && is_text).then(|| syntax_of(head)).flatten();
        Ok(syntax.map(|syntax| Self { config: head.config.clone(), syntax, records: Vec::new() }))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        if line.trim_ascii().is_empty() {
            return;
        }
        let zone = &self.config.timezone.0;
        let outcome = match &mut self.syntax {
            Syntax::Tabs(_) if line.starts_with(b"#") => {
                // Files that were joined repeat their header, perhaps that of another log.
                if let Some(titles) = titles(line) {
                    self.syntax = tabs(&titles);
                }
                return out.skip(Fault::new(Reason::Comment, "row", line));
            }
            Syntax::Tabs(places) => {
                let cells = cells(line);
                let cell = |place: Option<usize>| match place.and_then(|place| cells.get(place)) {
                    None | Some(&(b"-" | b"(empty)")) => Cow::default(),
                    Some(&text) => text.into(),
                };
                ZeekRow::new(places.map(cell)).read(zone, &mut self.records)
            }
            Syntax::Tagged(flows) if may_be_flow(line) => {
                if flows.is_none() {
                    let head = Head::new(line, true, &self.config);
                    *flows = Table::recognise(&head).ok().flatten().map(Box::new);
                }
                match flows {
                    Some(flows) => return flows.read_line(line, out),
                    None => read_json(line, zone, &mut self.records),
                }
            }
            Syntax::Json | Syntax::Tagged(_) => read_json(line, zone, &mut self.records),
        };
        match outcome {
            Err(bad) => out.skip(Fault::new(bad.reason, bad.field, &bad.text)),
            Ok(()) if self.records.is_empty() => out.skip(Fault::new(Reason::NotIp, "row", line)),
            Ok(()) => self.records.drain(..).for_each(|record| out.push(record)),
        }
    }

    /// A name that comes a little late is taken with the next slice, so only flows need sorting.
    fn is_unordered(&self) -> bool {
        matches!(self.syntax, Syntax::Tagged(_))
    }
}
