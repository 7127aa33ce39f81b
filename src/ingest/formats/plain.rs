//! Any other CSV, TSV or JSON Lines: by the usual titles, by `--columns`, or by a guess.
//!
//! It also reads the Elastic Common Schema of Packetbeat and Filebeat, and what Kibana and other
//! search pages export. Whatever is not plain from the titles is said in a notice.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row, RowKinds};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::model::{Counters, Outcome, Record, Scope};

/// Packetbeat has this on each report of a flow, and its counts are since the flow began.
const IS_FINAL: Field = Field::Own(0);

const DIRECTIONS: &str = "it has a row for each direction; the two are joined into one connection";
const CUMULATIVE: &str =
    "it reports connections several times with running totals; only the increase is counted";

#[derive(Default)]
pub(super) struct Plain {
    kinds: RowKinds,
    has_final_marks: bool,
    /// The rows read so far, while they are watched. The preview has seen the first of them.
    rows_read: usize,
    has_directions: bool,
    has_totals: bool,
}

impl Dialect for Plain {
    const NAME: &'static str = "a table";
    const TITLES: OwnTitles = &[(IS_FINAL, "flowfinal")];
    const IS_UNORDERED: bool = false;
    const IS_HAND_MADE: bool = true;

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let usual = layouts.usual.clone().map_err(Refusal::Unsupported)?;
        if let Some(guess) = &layouts.guess {
            head.notice(guess);
        }
        Ok(layouts.by_titles(Self::TITLES, |titles| titles.has("flowfinal")).or(Some(usual)))
    }

    fn preview(&mut self, row: &mut Row<'_>) -> bool {
        self.has_final_marks |= !row.text(IS_FINAL).is_empty();
        let Ok(record) = row.connection() else { return true };
        self.kinds.watch(&record);
        // Without ports or names for them, there is nothing to compare.
        self.kinds.is_watching()
            && (record.flow.src_port.is_some() || row.cell(Field::SrcPort).is_some())
    }

    fn has_reports(&self) -> bool {
        self.has_final_marks || self.kinds.are_cumulative()
    }

    #[inline]
    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        if self.rows_read == 0 || self.kinds.is_watching() {
            self.watch(row)?;
        }
        let is_cumulative = self.has_totals || !row.text(IS_FINAL).is_empty();
        if !self.has_directions && !is_cumulative {
            return row.connection();
        }
        let mut record = if self.has_directions { row.direction()? } else { row.connection()? };
        if is_cumulative && record.flow.src_port.is_some() {
            record.seen.counters = Counters::Total;
            record.lasted = record.flow.duration.get().unwrap_or(0) as i64;
            if record.seen.scope == Scope::Connection {
                record.seen.scope = Scope::Report;
                // A later report may bring the answer.
                record.flow.outcome.take_if(|outcome| *outcome == Outcome::Unanswered);
            }
        }
        Ok(record)
    }

    fn is_stateless(&self) -> bool {
        true
    }
}

impl Plain {
    /// A log that is followed shows its kind of rows only as they come.
    #[cold]
    fn watch(&mut self, row: &mut Row<'_>) -> Result<(), Fault> {
        let record = row.tentatively(Row::connection)?;
        self.rows_read += 1;
        if self.rows_read > self.kinds.rows() {
            self.kinds.watch(&record);
        }
        if !self.has_directions && self.kinds.are_directions() {
            self.has_directions = true;
            row.notice(DIRECTIONS);
        }
        if !self.has_totals && self.kinds.are_cumulative() {
            self.has_totals = true;
            row.notice(CUMULATIVE);
        }
        Ok(())
    }
}
