//! Zeek's `conn.log`, as tab-separated text or as JSON.

use crate::ingest::error::quote;
use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::trim;
use crate::ingest::text::layout::{Layout, Syntax};
use crate::model::Record;

/// The name of the log, which some JSON writers put in each record.
const PATH: Field = Field::Own(0);

#[derive(Default)]
pub(super) struct Zeek;

impl Dialect for Zeek {
    const NAME: &'static str = "Zeek";
    const TITLES: OwnTitles = &[(PATH, "path")];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let layout = layouts.by_titles(Self::TITLES, |titles| titles.has("idorigh"));
        if head.config.columns.is_some() {
            return Ok(layout);
        }
        let path = layouts.lines().find_map(|line| trim(line).strip_prefix(b"#path")?.get(1..));
        if let Some(other) = path.filter(|path| !path.starts_with(b"conn")) {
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

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        match row.text(PATH) {
            path if path.is_empty() || path.starts_with(b"conn") => row.connection(),
            _ => Err(row.not_a_flow()),
        }
    }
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
