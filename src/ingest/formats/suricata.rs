//! Suricata's EVE JSON. Only its `flow` and `netflow` events are flows.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::model::Record;

const EVENT_TYPE: Field = Field::Own(0);

#[derive(Default)]
pub(super) struct Suricata {
    /// Suricata can log a connection as `flow` and again as two `netflow` events. The latter are
    /// read only from a log that lacks the former.
    has_flow_events: bool,
}

impl Dialect for Suricata {
    const NAME: &'static str = "Suricata";
    const TITLES: OwnTitles = &[(EVENT_TYPE, "eventtype")];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles_of_any_event(Self::TITLES, |keys| {
            keys.has("eventtype timestamp") && keys.has_any("flowid stats flow")
        }))
    }

    fn preview(&mut self, row: &Row<'_>) {
        self.has_flow_events |= row.text(EVENT_TYPE) == b"flow";
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        self.preview(row);
        match row.text(EVENT_TYPE) {
            b"flow" => row.connection(),
            b"netflow" if !self.has_flow_events => row.direction(),
            _ => Err(row.not_a_flow()),
        }
    }
}
