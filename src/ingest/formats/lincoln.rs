//! Lincoln Laboratory's `tcpdump.list`, the session lists of the DARPA evaluations.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::DateOrder;
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::Fields;
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::parse_endpoint;
use crate::model::Record;
use crate::model::protocol::{ICMP, TCP, UDP};

/// The name of the service, with `/u` for UDP and `/i` for ICMP.
const SERVICE: Field = Field::Own(0);

const FIELDS: &str = "id date time duration service src_port dst_port src dst score label";

#[derive(Default)]
pub(super) struct Lincoln;

impl Dialect for Lincoln {
    const NAME: &'static str = "tcpdump.list";
    const TITLES: OwnTitles = &[(SERVICE, "service")];
    const DATE_ORDER: Option<DateOrder> = Some(DateOrder::MonthFirst);

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        Ok(layouts.by_shape(Self::TITLES, session_titles).or_else(|| {
            layouts.by_titles(Self::TITLES, |titles| titles.has("service attackname date"))
        }))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        row.connection_of(Some(match row.text(SERVICE) {
            [.., b'/', b'u'] => UDP,
            [.., b'/', b'i'] => ICMP,
            _ => TCP,
        }))
    }
}

/// The titles of a session's row. Test data lacks the last one or two.
fn session_titles(fields: Fields<'_>) -> Option<Titles> {
    let has_two = |mark: u8, position| memchr::memchr_iter(mark, fields.get(position)).count() == 2;
    let is_host = |position| parse_endpoint(fields.get(position)).is_some();
    let is_session = (9..=11).contains(&fields.len())
        && has_two(b'/', 1)
        && has_two(b':', 2)
        && has_two(b':', 3)
        && is_host(7)
        && is_host(8);
    is_session.then(|| Titles::of(FIELDS.split(' ').take(fields.len())))
}
