//! What `nfdump -o csv` prints: a row for each direction, and a summary at the end.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::fields::trim;
use crate::ingest::text::layout::Layout;
use crate::model::Record;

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

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |titles| {
            titles.has("ts sa da") || titles.has("firstseen srcaddr duration")
        }))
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
