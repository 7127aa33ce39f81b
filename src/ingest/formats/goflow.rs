//! The JSON of goflow and goflow2, which has a record for each direction.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::Field;
use crate::ingest::text::layout::Layout;
use crate::model::Record;

#[derive(Default)]
pub(super) struct Goflow;

impl Dialect for Goflow {
    const NAME: &'static str = "goflow2";

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles_of_any_event(Self::TITLES, |keys| {
            keys.has_any("timereceivedns timeflowstartns timeflowstart")
        }))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        // A sampled frame that is not IP has no address.
        match row.text(Field::Src).iter().any(u8::is_ascii_digit) {
            true => row.direction(),
            false => Err(row.not_a_flow()),
        }
    }
}
