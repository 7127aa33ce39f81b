//! Suricata's EVE JSON. Only its `flow` and `netflow` events are flows.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row, outcome};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::model::{Outcome, Record};

const EVENT_TYPE: Field = Field::Own(0);
/// TCP flags in hexadecimal: of a `netflow` event, and of a `flow` event to the server and back.
const FLAGS: Field = Field::Own(1);
const CLIENT_FLAGS: Field = Field::Own(2);
const SERVER_FLAGS: Field = Field::Own(3);
/// `drop` if Suricata runs inline and has stopped the flow.
const ACTION: Field = Field::Own(4);

#[derive(Default)]
pub(super) struct Suricata {
    /// Suricata can log a connection as `flow` and again as two `netflow` events. The latter are
    /// read only from a log that lacks the former.
    has_flow_events: bool,
}

impl Dialect for Suricata {
    const NAME: &'static str = "Suricata";
    const TITLES: OwnTitles = &[
        (EVENT_TYPE, "eventtype"),
        (FLAGS, "tcptcpflags"),
        (CLIENT_FLAGS, "tcptcpflagsts"),
        (SERVER_FLAGS, "tcptcpflagstc"),
        (ACTION, "flowaction"),
    ];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles_of_any_event(Self::TITLES, |keys| {
            keys.has("eventtype timestamp") && keys.has_any("flowid stats flow")
        }))
    }

    fn preview(&mut self, row: &mut Row<'_>) -> bool {
        self.has_flow_events |= row.text(EVENT_TYPE) == b"flow";
        !self.has_flow_events
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        self.preview(row);
        match row.text(EVENT_TYPE) {
            b"flow" => read_flow(row),
            b"netflow" if !self.has_flow_events => {
                let mut record = row.direction()?;
                record.seen.tcp_flags = flags(row.text(FLAGS));
                Ok(record)
            }
            _ => Err(row.not_a_flow()),
        }
    }
}

fn read_flow(row: &mut Row<'_>) -> Result<Record, Fault> {
    let protocol = row.protocol()?;
    let mut record = row.record(protocol)?;
    record.seen.tcp_flags = flags(row.text(CLIENT_FLAGS));
    record.seen.reply_flags = flags(row.text(SERVER_FLAGS));
    record.flow.outcome = match outcome::by_traffic(&record) {
        Some(Outcome::Unanswered) | None if row.text(ACTION) == b"drop" => Some(Outcome::Refused),
        outcome => outcome,
    };
    outcome::forget_unseen_direction(&mut record);
    Ok(record)
}

fn flags(hexadecimal: &[u8]) -> u8 {
    str::from_utf8(hexadecimal).ok().and_then(|text| u8::from_str_radix(text, 16).ok()).unwrap_or(0)
}
