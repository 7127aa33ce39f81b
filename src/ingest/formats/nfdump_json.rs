//! What `nfdump -o json` and `-o ndjson` print: an object for each direction, or for each event of
//! a firewall.

use jiff::tz::TimeZone;

use crate::ingest::log::five_tuple::number;
use crate::ingest::log::session;
use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::parse_endpoint;
use crate::model::{Counters, Event, Observer, Outcome, Reason, Record, Time, by_iso};

const SAMPLED: Field = Field::Own(0);
const EVENT: Field = Field::Own(1);
const EVENT_TIME: Field = Field::Own(2);
const NAT_DST: Field = Field::Own(3);
const NAT_DST_PORT: Field = Field::Own(4);
/// nfdump prints a time that it lacks as the beginning of 1970, in the local zone.
const EARLIEST: Time = Time::at(86_400_000_000);

#[derive(Default)]
pub(super) struct NfdumpJson {
    zone: Option<TimeZone>,
}

impl Dialect for NfdumpJson {
    const NAME: &'static str = "nfdump JSON";
    const TITLES: OwnTitles = &[
        (Field::Time, "first tfirst"),
        (Field::End, "last tlast"),
        (Field::Src, "src4addr src6addr"),
        (Field::Dst, "dst4addr dst6addr"),
        (Field::SentPackets, "inpackets"),
        (Field::ReplyPackets, "outpackets"),
        (Field::Observer, "ip4router ip6router"),
        (SAMPLED, "sampled"),
        (EVENT, "event natevent"),
        (EVENT_TIME, "tevent"),
        (NAT_DST, "dst4xltip dst6xltip"),
        (NAT_DST_PORT, "dstxltport"),
    ];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |keys| {
            keys.has_any("first tfirst") && keys.has_any("src4addr src6addr inpackets")
        }))
    }

    fn new(head: &Head<'_>) -> Self {
        Self { zone: Some(head.config.timezone.0.clone()) }
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        let mut record = match row.text(EVENT) {
            b"CREATE" | b"ADD" => firewall_event(row, Event::Created)?,
            b"UPDATE" => firewall_event(row, Event::Updated)?,
            b"DELETE" | b"DENIED" => firewall_event(row, Event::Deleted)?,
            _ => row.direction()?,
        };
        let flow = &mut record.flow;
        if flow.time < EARLIEST {
            let time = self.zone.as_ref().and_then(|zone| by_iso(row.text(EVENT_TIME), zone));
            let time = time.filter(|&time| time >= EARLIEST);
            flow.time =
                time.ok_or_else(|| Fault::new(Reason::BadTime, "time", row.text(Field::Time)))?;
            flow.duration = None.into();
            record.lasted = 0;
        }
        // A reply is sent to the address of the NAT, and a forwarded port belongs to it.
        if let Some((address, _)) =
            parse_endpoint(row.text(NAT_DST)).filter(|(address, _)| !address.is_unspecified())
        {
            flow.dst = address;
            flow.dst_port =
                number(row.text(NAT_DST_PORT)).filter(|&port| port > 0).or(flow.dst_port);
        }
        // The collector has already scaled the counts up.
        record.seen.sampled = row.text(SAMPLED) == b"1";
        Ok(record)
    }
}

/// A record of Cisco's NSEL, or of a NAT's event log.
fn firewall_event(row: &mut Row<'_>, event: Event) -> Result<Record, Fault> {
    let protocol = row.protocol()?;
    let mut record = row.record(protocol)?;
    session::report(&mut record, event);
    record.seen.counters = Counters::Delta;
    record.seen.observer = Observer::named(row.text(Field::Observer));
    record.flow.outcome = (row.text(EVENT) == b"DENIED").then_some(Outcome::Refused);
    // Most firewalls count only bytes, and nfdump prints zero for what it was not told.
    if record.flow.packets == Some(0) {
        let [mut sent, mut received] = [record.flow.sent, record.flow.received];
        sent.packets = None.into();
        received.packets = None.into();
        record.set_volumes(sent, received);
    }
    Ok(record)
}
