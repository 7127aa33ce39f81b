//! What `nfdump -o csv` prints: a row for each direction, and a summary at the end.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::{Fields, trim};
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::{parse_count, parse_endpoint};
use crate::model::Record;

/// The first fields up to version 1.7.4, and all of them since.
const OLD_FIELDS: &str = "ts te td sa da sp dp pr flg fwd stos ipkt ibyt opkt obyt";
const NEW_FIELDS: &str =
    "firstSeen duration proto srcAddr srcPort dstAddr dstPort packets bytes flows";
/// In the old form, the exporter's address is the fourth field from the end.
const OLD_WIDTH: usize = 48;
/// The summary is a title, a header and a row.
const SUMMARY_LINES: u8 = 3;
/// How the lines of the summary begin in other versions.
const REMARKS: [&str; 5] = ["Summary:", "Time window", "Total flows", "Sys:", "No match"];

#[derive(Default)]
pub(super) struct NfdumpCsv {
    summary_lines_left: u8,
}

impl Dialect for NfdumpCsv {
    const NAME: &'static str = "nfdump CSV";
    const TITLES: OwnTitles = &[(Field::Observer, "ra")];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let has_titles =
            |titles: &Titles| titles.has("ts sa da") || titles.has("firstseen srcaddr duration");
        Ok(layouts
            .by_titles(Self::TITLES, has_titles)
            .or_else(|| layouts.by_shape(Self::TITLES, quiet_titles)))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        row.direction()
    }

    fn is_remark(&mut self, line: &[u8]) -> bool {
        let line = trim(line);
        if line == b"Summary" {
            self.summary_lines_left = SUMMARY_LINES;
        }
        let is_in_summary = self.summary_lines_left > 0;
        self.summary_lines_left = self.summary_lines_left.saturating_sub(1);
        is_in_summary || REMARKS.iter().any(|remark| line.starts_with(remark.as_bytes()))
    }
}

/// The titles of a row that `-q` has printed without a header.
fn quiet_titles(fields: Fields<'_>) -> Option<Titles> {
    let is_time =
        |position| matches!(fields.get(position), [_, _, _, _, b'-', _, _, b'-', _, _, b' ', ..]);
    let is_host = |position| parse_endpoint(fields.get(position)).is_some();
    let is_count = |position| matches!(parse_count::<u64>(fields.get(position)), Ok(Some(_)));
    if fields.len() == OLD_WIDTH && is_time(0) && is_time(1) && is_host(3) && is_host(4) {
        let unread = std::iter::repeat("");
        let first = OLD_FIELDS.split(' ').chain(unread).take(OLD_WIDTH - 4);
        return Some(Titles::of(first.chain(["ra"])));
    }
    let is_new = fields.len() == 10
        && is_time(0)
        && fields.get(1).contains(&b'.')
        && is_host(3)
        && is_host(5)
        && [4, 7, 8, 9].into_iter().all(is_count);
    is_new.then(|| Titles::of(NEW_FIELDS.split(' ')))
}
