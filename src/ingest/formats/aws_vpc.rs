//! AWS VPC flow logs as text, which have a row for each direction.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::Fields;
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::parse_endpoint;
use crate::model::Record;

const LOG_STATUS: Field = Field::Own(0);

const DEFAULT_FIELDS: &str = "version account-id interface-id srcaddr dstaddr srcport dstport \
                              protocol packets bytes start end action log-status";

#[derive(Default)]
pub(super) struct AwsVpc;

impl Dialect for AwsVpc {
    const NAME: &'static str = "AWS VPC flow log";
    const TITLES: OwnTitles = &[(LOG_STATUS, "logstatus")];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let has_titles =
            |titles: &Titles| titles.has("start") && titles.has_any("srcaddr pktsrcaddr");
        let known = (layouts.by_shape(Self::TITLES, default_titles))
            .or_else(|| layouts.by_titles(Self::TITLES, has_titles));
        if known.is_some() || !layouts.first_row_has(|field| field.starts_with(b"eni-")) {
            return Ok(known);
        }
        match head.config.columns {
            Some(_) => Ok(layouts.usual.clone().ok()),
            // Among a custom row's many numbers, an account could pass for a time.
            None => Err(Refusal::Unsupported(layouts.ask_for_columns())),
        }
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        match row.text(Field::Src) == b"-"
            || matches!(row.text(LOG_STATUS), b"NODATA" | b"SKIPDATA")
        {
            true => Err(row.not_a_flow()),
            false => row.direction(),
        }
    }
}

/// The titles of a row in the default format, which CloudWatch delivers without a header.
fn default_titles(fields: Fields<'_>) -> Option<Titles> {
    // CloudWatch's export puts its own time before each row.
    let offset = usize::from(fields.len() == 15);
    let src = fields.get(offset + 3);
    let is_default = fields.len() == 14 + offset
        && fields.get(offset) == b"2"
        && fields.get(offset + 2).starts_with(b"eni-")
        && (src == b"-" || parse_endpoint(src).is_some());
    is_default.then(|| Titles::of(std::iter::repeat_n("", offset).chain(DEFAULT_FIELDS.split(' '))))
}
