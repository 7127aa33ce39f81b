//! Zeek's `conn.log`: as tab-separated text, as JSON, or as `zeek-cut` prints it.
//!
//! Some packages add an *interim* log, with the running totals of connections that are still open.
//! Its rows, and the last row of such a connection in `conn.log`, are reports of one flow.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::ingest::error::quote;
use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::{Fields, trim};
use crate::ingest::text::layout::{Layout, Syntax};
use crate::ingest::text::values::parse_endpoint;
use crate::model::protocol::{FIN, RST};
use crate::model::{Counters, Period, Record, Scope};

/// The name of the log, which some JSON writers put in each record.
const PATH: Field = Field::Own(0);

const DEFAULT_FIELDS: &str = "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration \
                              orig_bytes resp_bytes conn_state local_orig local_resp missed_bytes \
                              history orig_pkts orig_ip_bytes resp_pkts resp_ip_bytes";
const INTERIM_LOGS: [&str; 3] = ["conn_long", "conn_interim", "open_conn"];
/// A shorter connection has had no interim row. The usual first one comes after ten minutes.
const SHORTEST_INTERIM: Period = Period::seconds(10);

#[derive(Default)]
pub(super) struct Zeek {
    is_interim_log: bool,
    /// Whether this or another log of the input has interim rows.
    has_interim_rows: Arc<AtomicBool>,
}

impl Dialect for Zeek {
    const NAME: &'static str = "Zeek";
    const TITLES: OwnTitles = &[(PATH, "path")];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let layout = layouts.by_titles(Self::TITLES, |titles| titles.has("idorigh"));
        let layout = layout.or_else(|| layouts.by_shape(Self::TITLES, default_titles));
        if head.config.columns.is_some() {
            return Ok(layout);
        }
        if let Some(other) = path_of(head).filter(|path| !is_conn_log(path)) {
            let cause = format!("Zeek's {} log; only its conn log is read", quote(other));
            return Err(Refusal::Unsupported(cause));
        }
        match layout {
            Some(Layout { syntax: Syntax::Json, titles, .. }) if is_other_zeek_log(&titles) => {
                let cause = "a Zeek log other than conn; only that one is read";
                Err(Refusal::Unsupported(cause.to_owned()))
            }
            layout => Ok(layout),
        }
    }

    fn new(head: &Head<'_>) -> Self {
        // JSON need not say which log it is, and then only the name of its file does.
        let file = head.name.rsplit('/').next().unwrap_or_default();
        let is_interim_log = is_interim(path_of(head).unwrap_or(file.as_bytes()));
        head.has_interim_rows.fetch_or(is_interim_log, Relaxed);
        Self { is_interim_log, has_interim_rows: Arc::clone(&head.has_interim_rows) }
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        let path = row.text(PATH);
        if !path.is_empty() && !is_conn_log(path) {
            return Err(row.not_a_flow());
        } else if is_interim(path) {
            self.has_interim_rows.store(true, Relaxed);
        }
        let mut record = row.connection()?;
        let is_long = record.lasted >= SHORTEST_INTERIM.micros();
        if self.is_interim_log || (is_long && self.has_interim_rows.load(Relaxed)) {
            let seen = &mut record.seen;
            seen.scope = Scope::Report;
            seen.counters = Counters::Total;
            // The last row may be read before the interim ones, so it must not close the connection.
            seen.tcp_flags &= !(FIN | RST);
            seen.reply_flags &= !(FIN | RST);
        }
        Ok(record)
    }
}

/// The name of the log, from the comments above tab-separated rows.
fn path_of<'a>(head: &Head<'a>) -> Option<&'a [u8]> {
    head.layouts().lines().find_map(|line| trim(line).strip_prefix(b"#path")?.get(1..))
}

fn is_conn_log(path: &[u8]) -> bool {
    path.starts_with(b"conn") || is_interim(path)
}

fn is_interim(path: &[u8]) -> bool {
    INTERIM_LOGS.iter().any(|name| path.starts_with(name.as_bytes()))
}

/// The titles of a row with all the default fields, as `zeek-cut` prints it when it is given none.
/// Rows with a choice of fields are guessed like those of any table.
fn default_titles(fields: Fields<'_>) -> Option<Titles> {
    let is_host = |position| parse_endpoint(fields.get(position)).is_some();
    let is_default = fields.len() >= 20
        && fields.get(1).starts_with(b"C")
        && is_host(2)
        && is_host(4)
        && matches!(fields.get(11), [b'S' | b'R' | b'O', ..])
        && [12, 13].iter().all(|&local| matches!(fields.get(local), b"T" | b"F" | b"-"));
    is_default.then(|| Titles::of(DEFAULT_FIELDS.split(' ')))
}

/// Zeek's other logs name the same two hosts, and would count each connection again. In JSON
/// they need not say what they are, so they are told by having other keys in place of a state.
pub(in crate::ingest) fn is_other_zeek_log(keys: &Titles) -> bool {
    const SHARED: [&str; 10] = [
        "ts", "uid", "idorigh", "idorigp", "idresph", "idrespp", "proto", "service", "duration",
        "label",
    ];
    keys.has("uid")
        && !keys.has_any("path connstate origpkts origbytes")
        && keys.iter().any(|key| !SHARED.contains(&key))
}
