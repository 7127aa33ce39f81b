//! Any other CSV, TSV or JSON Lines, by the usual titles or by `--columns`.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::layout::Layout;
use crate::model::Record;

#[derive(Default)]
pub(super) struct Plain;

impl Dialect for Plain {
    const NAME: &'static str = "a table";
    const IS_UNORDERED: bool = false;

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        head.layouts().usual.clone().map(Some).map_err(Refusal::Unsupported)
    }

    #[inline]
    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        let protocol = row.protocol()?;
        row.record(protocol)
    }

    fn is_stateless(&self) -> bool {
        true
    }
}
