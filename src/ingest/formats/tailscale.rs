//! Tailscale's network flow logs, from its API or its log streaming.
//!
//! Every five seconds a node reports what each of its connections has sent and received. The
//! node's own side is always `src`, whichever end began. Traffic to an exit node has no
//! destination unless that is switched on. `physicalTraffic` is the tunnels that carry all the
//! rest, and is left out.

use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::ingest::flow_table::{Role, by_port_class};
use crate::ingest::log::five_tuple::{Cells, FiveTuple, no_flow};
use crate::ingest::log::json_text::{self, Text};
use crate::ingest::log::session::{self, Ending};
use crate::ingest::log::{Fault, Head, LogFormat, Output, Refusal};
use crate::ingest::text::fields::trim;
use crate::model::{Counters, Event, Observer, Outcome, Reason, Record, Time, by_iso};

/// The bytes of a TCP reset, in IPv4 and in IPv6.
const RESET_V4: u64 = 40;
const RESET_V6: u64 = 60;

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
struct Message<'a> {
    /// Log streaming puts the message here.
    event: Option<Box<Message<'a>>>,
    node_id: Text<'a>,
    start: Text<'a>,
    end: Text<'a>,
    virtual_traffic: Option<Vec<Traffic<'a>>>,
    subnet_traffic: Option<Vec<Traffic<'a>>>,
    exit_traffic: Option<Vec<Traffic<'a>>>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", bound(deserialize = "'de: 'a"))]
struct Traffic<'a> {
    proto: Text<'a>,
    src: Text<'a>,
    dst: Text<'a>,
    tx_pkts: Text<'a>,
    tx_bytes: Text<'a>,
    rx_pkts: Text<'a>,
    rx_bytes: Text<'a>,
}

#[derive(Default)]
pub(super) struct Tailscale {
    cells: Cells,
}

impl LogFormat for Tailscale {
    const NAME: &'static str = "Tailscale flow log";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let is_message = |line: &[u8]| {
            memchr::memmem::find(line, b"Traffic\"").is_some()
                && parse(line).is_ok_and(|message| !message.node_id.0.is_empty())
        };
        Ok(head.layouts().lines().any(is_message).then(Self::default))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        if !trim(line).is_empty()
            && let Err(fault) = self.read_message(line, out)
        {
            out.skip(fault);
        }
    }
}

fn parse(line: &[u8]) -> Result<Message<'_>, Fault> {
    let mut message: Message<'_> = json_text::parse(line)?;
    Ok(message.event.take().map_or(message, |inner| *inner))
}

impl Tailscale {
    fn read_message(&mut self, line: &[u8], out: &mut Output) -> Result<(), Fault> {
        let message = parse(line)?;
        let kinds = [message.virtual_traffic, message.subnet_traffic, message.exit_traffic];
        let mut connections = kinds.iter().flatten().flatten().peekable();
        connections.peek().ok_or_else(|| no_flow(line))?;
        let time = |Text(text)| by_iso(text, &TimeZone::UTC);
        let start = time(message.start)
            .ok_or_else(|| Fault::new(Reason::BadTime, "start", message.start.0))?;
        let lasted = time(message.end).map_or(0, |end| end.unix_micros() - start.unix_micros());
        for traffic in connections {
            let record = traffic.record(start, line, &mut self.cells).map(|mut record| {
                session::set_duration(&mut record, lasted);
                // That is the time which the report covers, and not the connection's.
                record.flow.duration = None.into();
                record.seen.observer = Observer::named(message.node_id.0);
                record
            });
            self.cells.finish_row(record, out);
        }
        Ok(())
    }
}

impl Traffic<'_> {
    fn record(&self, start: Time, line: &[u8], cells: &mut Cells) -> Result<Record, Fault> {
        if self.src.0.is_empty() || self.dst.0.is_empty() {
            return Err(no_flow(line));
        }
        let ends = FiveTuple {
            src: self.src.0,
            dst: self.dst.0,
            protocol: self.proto.0,
            ..FiveTuple::default()
        };
        let mut record = ends.record(start, cells)?;
        // A count of zero is left out.
        let [tx_pkts, tx_bytes, rx_pkts, rx_bytes] =
            [self.tx_pkts, self.tx_bytes, self.rx_pkts, self.rx_bytes]
                .map(|Text(text)| if text.is_empty() { b"0" } else { text });
        record.set_volumes(cells.volume(tx_pkts, tx_bytes), cells.volume(rx_pkts, rx_bytes));
        let flow = &record.flow;
        let role = by_port_class(flow).or(match (flow.src_packets(), flow.dst_packets()) {
            (Some(0), _) => Some(Role::Responder),
            (_, Some(0)) => Some(Role::Initiator),
            _ => session::role_by_ports(flow),
        });
        if role == Some(Role::Responder) {
            record.reverse();
        }
        session::report(&mut record, Event::Updated);
        record.seen.counters = Counters::Delta;
        // Any other outcome may show only in the next report, and is left to the flow table.
        let flow = &record.flow;
        let reset = if flow.src.is_ipv4() { RESET_V4 } else { RESET_V6 };
        if flow.dst_bytes() == flow.dst_packets().map(|packets| packets.saturating_mul(reset)) {
            let outcome = session::outcome_by_counts(&record, Ending::MaybeReset);
            record.flow.outcome = outcome.filter(|&outcome| outcome == Outcome::Refused);
        }
        Ok(record)
    }
}
