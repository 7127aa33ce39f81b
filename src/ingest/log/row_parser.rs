//! What is kept from one row of a table to the next: its columns, and its style of times.

use std::sync::Arc;

use super::output::Fault;
use crate::ingest::text::columns::{Columns, Field};
use crate::ingest::text::fields::Fields;
use crate::ingest::text::timestamps::TimeParser;

/// In bytes. A longer label is cut.
const LONGEST_LABEL: usize = 128;

pub(super) struct RowParser {
    pub(super) columns: Columns,
    /// Whether there is any column beside the ends, the time, the weight and the label.
    pub(super) has_details: bool,
    pub(super) has_names: bool,
    /// Whether rows are written when their flows end.
    pub(super) is_written_at_end: bool,
    /// What there is to say of the current row: its unreadable cells, and notices.
    pub(super) remarks: Vec<Fault>,
    pub(super) starts: TimeParser,
    pub(super) ends: TimeParser,
    pub(super) joined_time: Vec<u8>,
    last_label: Option<Arc<String>>,
}

impl RowParser {
    pub(super) fn new(times: TimeParser, has_names: bool) -> Self {
        Self {
            columns: Columns::default(),
            has_details: false,
            has_names,
            is_written_at_end: true,
            remarks: Vec::new(),
            ends: times.clone(),
            starts: times,
            joined_time: Vec::new(),
            last_label: None,
        }
    }

    pub(super) fn use_columns(&mut self, columns: Columns) {
        let basic = [Field::Time, Field::Date, Field::Src, Field::Dst, Field::Weight, Field::Label];
        self.has_details =
            columns.count() > basic.iter().filter_map(|&field| columns.get(field)).count();
        self.columns = columns;
    }

    /// Neighbouring rows mostly have the same label, and then share one copy.
    pub(super) fn shared_label(&mut self, label: &[u8]) -> Arc<String> {
        let label = &label[..label.len().min(LONGEST_LABEL)];
        let last = &mut self.last_label;
        last.take_if(|last| last.as_bytes() != label);
        Arc::clone(last.get_or_insert_with(|| Arc::new(String::from_utf8_lossy(label).into())))
    }
}

/// The time column, after the date column where there are both.
#[inline]
pub(super) fn time_text<'a>(
    fields: Fields<'a>,
    columns: &Columns,
    joined: &'a mut Vec<u8>,
) -> &'a [u8] {
    let text = |field| columns.get(field).map(|position| fields.get(position));
    let clock = text(Field::Time).unwrap_or_default();
    match text(Field::Date) {
        Some(date) if clock.iter().take(3).any(|&byte| byte == b':') => {
            date.clone_into(joined);
            joined.push(b' ');
            joined.extend_from_slice(clock);
            joined
        }
        _ => clock,
    }
}
