//! Google Cloud's VPC flow logs, which have a row for each direction, and its firewall rules log.
//!
//! Flow logs are made from a sample of packets, with their counts scaled up. Their bytes leave out
//! the headers.

use crate::ingest::log::logged_packet::LoggedPacket;
use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::model::{Observer, Record};

const REPORTER: Field = Field::Own(0);
const DISPOSITION: Field = Field::Own(1);

#[derive(Default)]
pub(super) struct GcpVpc;

impl Dialect for GcpVpc {
    const NAME: &'static str = "Google Cloud flow log";
    /// Each is there with the log entry around it, and without.
    const TITLES: OwnTitles = &[
        (Field::Time, "jsonpayloadstarttime starttime"),
        (Field::End, "jsonpayloadendtime endtime"),
        (Field::Src, "jsonpayloadconnectionsrcip connectionsrcip"),
        (Field::Dst, "jsonpayloadconnectiondestip connectiondestip"),
        (Field::SrcPort, "jsonpayloadconnectionsrcport connectionsrcport"),
        (Field::DstPort, "jsonpayloadconnectiondestport connectiondestport"),
        (Field::Protocol, "jsonpayloadconnectionprotocol connectionprotocol"),
        (Field::Packets, "jsonpayloadpacketssent packetssent"),
        (Field::Bytes, "jsonpayloadbytessent bytessent"),
        (REPORTER, "jsonpayloadreporter reporter"),
        (DISPOSITION, "jsonpayloaddisposition disposition"),
    ];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |titles| {
            titles.has_any("jsonpayload jsonpayloadconnectionsrcip")
                || titles.has("connection reporter")
        }))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        if row.text(Field::Src).is_empty() && row.text(Field::Dst).is_empty() {
            return Err(row.not_a_flow());
        }
        let mut record = row.direction()?;
        let disposition = row.text(DISPOSITION);
        if matches!(disposition, b"ALLOWED" | b"DENIED" | b"DROPPED")
            && record.flow.packets.is_none()
        {
            let is_blocked = disposition != b"ALLOWED";
            return Ok(LoggedPacket { is_blocked, ..LoggedPacket::default() }.describe(record));
        }
        record.seen.sampled = true;
        // Both machines log the traffic between them, and so does a gateway on its way.
        record.seen.observer = Observer::named(match row.text(REPORTER) {
            b"SRC" => row.text(Field::Src),
            b"DEST" => row.text(Field::Dst),
            gateway => gateway,
        });
        Ok(record)
    }
}
