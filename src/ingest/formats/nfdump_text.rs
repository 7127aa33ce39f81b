//! The tables that nfdump prints for people: `-o line`, `long`, `extended`, `biline`, `bilong`,
//! `nsel`, and `fmt:` with titles.
//!
//! Spaces stand between the columns, and also within times and scaled numbers. Each row is
//! rewritten as the object that `-o json` would print, and is then read as that.

use serde_json::{Map, Value};

use super::nfdump_json::NfdumpJson;
use crate::ingest::log::{Fault, Head, LogFormat, Output, Refusal, Table};
use crate::model::Reason;

/// Titles, of which a longer one goes before its beginning, and the keys of their columns. A key
/// that ends in a colon is for an address with its port.
const TITLES: [(&str, &str); 25] = [
    ("Date first seen", "first"),
    ("Date flow start", "first"),
    ("Date last seen", "last"),
    ("Date flow received", ""),
    ("Event time", "first"),
    ("Duration", "duration"),
    ("Event", "event"),
    ("Proto", "proto"),
    ("Src IP Addr:Port", "src:"),
    ("Dst IP Addr:Port", "dst:"),
    ("X-Src IP Addr:Port", ""),
    ("X-Dst IP Addr:Port", "nat:"),
    ("Src IP Addr", "src4_addr"),
    ("Dst IP Addr", "dst4_addr"),
    ("Src Pt", "src_port"),
    ("Dst Pt", "dst_port"),
    ("Router IP", "ip4_router"),
    ("Next-hop IP", ""),
    ("Flags", "tcp_flags"),
    ("Packets", "in_packets"),
    ("Bytes", "in_bytes"),
    ("In Pkt", "in_packets"),
    ("In Byte", "in_bytes"),
    ("Out Pkt", "out_packets"),
    ("Out Byte", "out_bytes"),
];
/// Any other title is one word, or two if it begins with one of these.
const FIRST_WORDS: [&str; 4] = ["Src", "Dst", "In", "Out"];
/// `-q` leaves the header out. All the usual forms begin alike, and differ in what follows.
const QUIET_BEGINNING: &str = "Date first seen Duration Proto Src IP Addr:Port Dst IP Addr:Port";
const QUIET_ENDINGS: [(&str, &str); 5] = [
    ("->", "Packets Bytes Flows"),
    ("->", "Flags Tos Packets Bytes Flows"),
    ("->", "Flags Tos Packets Bytes pps bps Bpp Flows"),
    ("<->", "Out Pkt In Pkt Out Byte In Byte Flows"),
    ("<->", "Flags Tos Out Pkt In Pkt Out Byte In Byte Flows"),
];
const QUIET_NSEL: &str = "Event time Event XEvent Proto Src IP Addr:Port Dst IP Addr:Port \
                          X-Src IP Addr:Port X-Dst IP Addr:Port In Byte Out Byte";
const REMARKS: [&str; 5] = ["Summary:", "Time window", "Total ", "Sys:", "No match"];

pub(super) struct NfdumpText {
    columns: Columns,
    objects: Table<NfdumpJson>,
}

impl LogFormat for NfdumpText {
    const NAME: &'static str = "nfdump text";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let mut lines = head.layouts().lines().take(3).map(String::from_utf8_lossy);
        let columns = lines
            .find_map(|line| Columns::of_header(&line).or_else(|| Columns::of_quiet_row(&line)));
        let Some(columns) = columns.filter(|_| head.config.columns.is_none()) else {
            return Ok(None);
        };
        let rows = head.layouts().lines().filter_map(|line| columns.object(line).ok());
        let rows = Vec::from_iter(rows);
        let is_undated =
            |row: &&String| row.contains("\"first\":\"1970-") || row.contains("\"first\":\"1969-");
        match rows.first() {
            None if head.is_growing => return Err(Refusal::TooEarly),
            None => return Err(Refusal::Unsupported("nfdump's text without a flow".to_owned())),
            Some(_) if 2 * rows.iter().filter(is_undated).count() > rows.len() => {
                return Err(Refusal::Unsupported("nfdump's text without the times of its flows; print it with `nfdump -o long -6 -N`".to_owned()));
            }
            Some(_) => {}
        }
        let objects = head.as_rewritten(rows.join("\n").as_bytes(), Table::recognise)?;
        Ok(objects.map(|objects| Self { columns, objects }))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        let text = String::from_utf8_lossy(line);
        let text = text.trim();
        if let Some(columns) = Columns::of_header(text) {
            self.columns = columns;
        } else if REMARKS.iter().any(|remark| text.starts_with(remark)) {
            out.skip(Fault::new(Reason::Comment, "row", line));
        } else if !text.is_empty() {
            match self.columns.object(line) {
                Ok(object) => self.objects.read_line(object.as_bytes(), out),
                Err(fault) => out.skip(fault),
            }
        }
    }
}

/// The key of each column. It is empty for one that is not read.
struct Columns(Vec<&'static str>);

impl Columns {
    fn of_header(line: &str) -> Option<Self> {
        if !line.contains("Src IP Addr")
            || !line.contains("Dst IP Addr")
            || line.contains([',', ';', '\t'])
        {
            return None;
        }
        let words = Vec::from_iter(line.split_whitespace());
        let (mut rest, mut keys) = (&words[..], Vec::new());
        while let Some(first) = rest.first() {
            let length = |title: &str| title.split(' ').count();
            let known = TITLES
                .iter()
                .find(|(title, _)| title.split(' ').eq(rest.iter().copied().take(length(title))));
            let other_length = 1 + usize::from(FIRST_WORDS.contains(first));
            keys.push(known.map_or("", |(_, key)| key));
            rest = rest
                .get(known.map_or(other_length, |(title, _)| length(title))..)
                .unwrap_or_default();
        }
        keys.contains(&"first").then_some(Self(keys))
    }

    fn of_quiet_row(line: &str) -> Option<Self> {
        let arrow = line.split_whitespace().find(|word| is_arrow(word))?;
        let cells = cells(line);
        let has_duration = cells.get(1)?.starts_with(|first: char| first.is_ascii_digit());
        let endings = QUIET_ENDINGS.iter().filter(|(own, _)| has_duration && *own == arrow);
        let headers = endings.map(|(_, ending)| format!("{QUIET_BEGINNING} {ending}"));
        let headers = headers.chain((!has_duration).then(|| QUIET_NSEL.to_owned()));
        let mut all = headers.filter_map(|header| Self::of_header(&header));
        all.find(|columns| columns.0.len() == cells.len())
            .filter(|_| cells[0].parse::<jiff::civil::DateTime>().is_ok())
    }

    fn object(&self, line: &[u8]) -> Result<String, Fault> {
        let text = String::from_utf8_lossy(line);
        let cells = cells(&text);
        if cells.len() != self.0.len() {
            let reason =
                if cells.len() < self.0.len() { Reason::MissingField } else { Reason::ExtraField };
            return Err(Fault::new(reason, "a column", line));
        }
        let is_icmp = |(key, cell): (&&str, &String)| {
            *key == "proto" && (cell.starts_with("ICMP") || cell == "1" || cell == "58")
        };
        let is_icmp = self.0.iter().zip(&cells).any(is_icmp);
        let mut object = Map::new();
        let mut set = |key: &str, text: &str| _ = object.insert(key.to_owned(), Value::from(text));
        for (&key, cell) in self.0.iter().zip(&cells) {
            if cell.contains("..") && key != "tcp_flags" {
                return Err(Fault::new(
                    Reason::BadAddress,
                    "shortened by nfdump, which prints it whole with -6",
                    cell.as_bytes(),
                ));
            }
            let (address, port) = split_port(cell);
            match key {
                "" => {}
                "src:" | "dst:" | "nat:" => {
                    let [address_key, port_key] = match key {
                        "src:" => ["src4_addr", "src_port"],
                        "dst:" => ["dst4_addr", "dst_port"],
                        _ => ["dst4_xlt_ip", "dst_xlt_port"],
                    };
                    set(address_key, address);
                    // The type and code of ICMP stand where the destination's port would.
                    match port.split_once('.').filter(|_| is_icmp && key == "dst:") {
                        Some((icmp_type, _)) => set("icmp_type", icmp_type),
                        None if is_icmp => {}
                        None => set(port_key, port),
                    }
                }
                "duration" => set(key, &without_days(cell)),
                _ => set(key, cell),
            }
        }
        Ok(Value::Object(object).to_string())
    }
}

fn is_arrow(word: &str) -> bool {
    matches!(word, "->" | "<->")
}

/// The words of a row, with these joined again: a date and its time, days and the rest of a
/// duration, a number and its scale.
fn cells(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    for word in line.split_whitespace().filter(|word| !is_arrow(word)) {
        let is_continued = |last: &&mut String| {
            let is_date = last.len() == "2025-01-31".len() && last.matches('-').count() == 2;
            let is_days = last.strip_suffix('d').is_some_and(|days| days.parse::<u16>().is_ok());
            is_date || is_days || matches!(word, "M" | "G" | "T")
        };
        match cells.last_mut().filter(is_continued) {
            Some(last) => last.extend([" ", word]),
            None => cells.push(word.to_owned()),
        }
    }
    cells
}

/// A port follows IPv4 after a colon, and IPv6 after a point.
fn split_port(cell: &str) -> (&str, &str) {
    let separator = if cell.matches(':').count() > 1 { '.' } else { ':' };
    cell.split_once(separator).unwrap_or((cell, ""))
}

/// `2d 01:00:00.000` as `49:00:00.000`.
fn without_days(duration: &str) -> String {
    let in_hours = duration.split_once("d ").and_then(|(days, clock)| {
        let (hours, rest) = clock.split_once(':')?;
        let hours =
            u32::from(days.parse::<u16>().ok()?) * 24 + u32::from(hours.parse::<u8>().ok()?);
        Some(format!("{hours}:{rest}"))
    });
    in_hours.unwrap_or_else(|| duration.to_owned())
}
