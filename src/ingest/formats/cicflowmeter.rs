//! CICFlowMeter's CSV, in which the CIC data sets come.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::layout::Layout;
use crate::model::Record;

#[derive(Default)]
pub(super) struct CicFlowMeter;

impl Dialect for CicFlowMeter {
    const NAME: &'static str = "CICFlowMeter";

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |titles| titles.has("flowduration")))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        row.connection()
    }
}
