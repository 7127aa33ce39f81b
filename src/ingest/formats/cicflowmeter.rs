//! CICFlowMeter's CSV, in which the CIC data sets come. Its bytes are payload alone.

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row, outcome};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::parse_count;
use crate::model::protocol::TCP;
use crate::model::{Flow, Outcome, Record};

/// The packets with each flag, in both directions together.
const SYNS: Field = Field::Own(0);
const RESETS: Field = Field::Own(1);

#[derive(Default)]
pub(super) struct CicFlowMeter;

impl Dialect for CicFlowMeter {
    const NAME: &'static str = "CICFlowMeter";
    const TITLES: OwnTitles = &[
        (Field::DurationMicros, "flowduration"),
        (SYNS, "synflagcount synflagcnt"),
        (RESETS, "rstflagcount rstflagcnt"),
    ];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |titles| titles.has("flowduration")))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        let protocol = row.protocol()?;
        let mut record = row.record(protocol)?;
        record.flow.outcome = match protocol {
            Some(TCP) => {
                let mut has = |flag| row.optional(flag, parse_count::<u64>).is_some_and(|n| n > 0);
                tcp_outcome(&record.flow, has(SYNS), has(RESETS))
            }
            // All that is neither TCP nor UDP has protocol 0, ARP included.
            Some(0) => None,
            _ => outcome::by_traffic(&record),
        };
        Ok(record)
    }
}

/// CICFlowMeter ends a flow at the first FIN, and makes another of the packets after it. So a flow
/// without payload has failed only if it has a SYN.
fn tcp_outcome(flow: &Flow, has_syn: bool, has_reset: bool) -> Option<Outcome> {
    let (sent, received) = (flow.src_packets()?, flow.dst_packets()?);
    match flow.bytes? {
        1.. => (received > 0).then_some(Outcome::Answered),
        0 if !has_syn => None,
        0 if received == 0 => Some(Outcome::Unanswered),
        0 if has_reset && sent == received => Some(Outcome::Refused),
        0 => (sent > received).then_some(Outcome::Answered),
    }
}
