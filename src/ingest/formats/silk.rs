//! What SiLK's `rwcut` prints: a row for each direction. A title is cut to the width of its column.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::DateOrder;
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::Fields;
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::parse_endpoint;
use crate::model::Record;
use crate::model::protocol::{ICMP, ICMP6};

const DEFAULT_FIELDS: &str =
    "sIP dIP sPort dPort protocol packets bytes flags sTime duration eTime sensor";

#[derive(Default)]
pub(super) struct Silk;

impl Dialect for Silk {
    const NAME: &'static str = "SiLK rwcut";
    const TITLES: OwnTitles = &[
        (Field::Src, "sip"),
        (Field::Dst, "dip"),
        (Field::Protocol, "pro"),
        (Field::Time, "stime stimemsec"),
        (Field::End, "etime etimemsec"),
        (Field::Duration, "durat durmsec"),
        (Field::IcmpType, "itype ity"),
        (Field::Observer, "sensor senso sens sen"),
    ];
    /// That of `--timestamp-format=m/d/y`.
    const DATE_ORDER: Option<DateOrder> = Some(DateOrder::MonthFirst);

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let has_titles =
            |titles: &Titles| titles.has("sip dip") && titles.has_any("stime stimemsec");
        Ok(layouts
            .by_titles(Self::TITLES, has_titles)
            .or_else(|| layouts.by_shape(Self::TITLES, default_titles)))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        let mut record = row.direction()?;
        let Record { flow, seen, .. } = &mut record;
        if matches!(flow.protocol, Some(ICMP | ICMP6)) {
            // The destination port holds the type and the code, unless they are printed as ports.
            let packed_type = flow.dst_port.take().map(|port| port.to_be_bytes()[0]);
            seen.icmp_type = seen.icmp_type.or(packed_type);
            flow.src_port = None;
        }
        Ok(record)
    }
}

/// The titles of a row that `--no-titles` has printed with the default fields.
fn default_titles(fields: Fields<'_>) -> Option<Titles> {
    let is_host = |position| parse_endpoint(fields.get(position)).is_some();
    let is_number = |position| fields.get(position).first().is_some_and(u8::is_ascii_digit);
    let is_time =
        |position| is_number(position) && fields.get(position).len() >= "1700000000".len();
    // The last delimiter may be left out.
    let is_default = (12..=13).contains(&fields.len())
        && fields.get(12).is_empty()
        && is_host(0)
        && is_host(1)
        && (2..=6).chain([9]).all(is_number)
        && is_time(8)
        && is_time(10);
    is_default.then(|| Titles::of(DEFAULT_FIELDS.split(' ')))
}
