//! Names in a line of JSON that is no flow.

use std::sync::LazyLock;

use jiff::tz::TimeZone;
use memchr::memmem::Finder;
use serde_json::Value;

use super::suricata;
use super::witness::BadRow;
use super::zeek::ZeekRow;
use crate::model::{Reason, Record};

/// A line with none of these keys has no name, and is not worth parsing.
const KEYS: [&str; 8] =
    ["answers", "grouped", "rdata", "sni", "hostname", "server_name", "host_name", "client_fqdn"];

static FINDERS: LazyLock<[Finder<'static>; KEYS.len()]> =
    LazyLock::new(|| KEYS.map(|key| Finder::new(&format!("\"{key}\"")).into_owned()));

/// Adds the sightings in an event of Suricata or a row of Zeek to `records`.
pub(in crate::ingest) fn read_json(
    line: &[u8],
    zone: &TimeZone,
    records: &mut Vec<Record>,
) -> Result<(), BadRow> {
    if !FINDERS.iter().any(|key| key.find(line).is_some()) {
        return Ok(());
    }
    // In a file that is one array, a comma follows each object. A hostile name need not be UTF-8.
    let text = String::from_utf8_lossy(line);
    let object: Value = serde_json::from_str(text.trim().trim_end_matches(','))
        .map_err(|_| BadRow::new(Reason::BadJson, "row", line))?;
    let is_of_names =
        |log: &str| ["dns", "ssl", "quic", "dhcp"].iter().any(|own| log.starts_with(own));
    if object.get("event_type").is_some() {
        suricata::read(&object, zone, records)
    } else if object.get("ts").is_some() && object["_path"].as_str().is_none_or(is_of_names) {
        ZeekRow::of_json(&object).read(zone, records)
    } else {
        Ok(())
    }
}

/// The sightings in a row that a log of flows has passed over, and has already counted.
pub(in crate::ingest) fn in_other_row(line: &[u8], zone: &TimeZone) -> Vec<Record> {
    let mut records = Vec::new();
    if line.trim_ascii_start().starts_with(b"{") {
        _ = read_json(line, zone, &mut records);
    }
    records
}
