//! The flows of Cilium's Hubble, from `hubble observe -o json` or from its exporter.
//!
//! Each event is one packet at one place on its way, without a size. Hubble reports the first
//! packet in each direction, and then one now and then.

use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::ingest::log::five_tuple::{Cells, FiveTuple, no_flow, number};
use crate::ingest::log::json_text::{self, Text};
use crate::ingest::log::logged_packet::LoggedPacket;
use crate::ingest::log::{Fault, Head, LogFormat, Output, Refusal};
use crate::ingest::text::fields::trim;
use crate::model::protocol::{ACK, FIN, RST, SYN};
use crate::model::{Event, Outcome, Reason, Record, by_iso};

/// A flow, or an event that holds one under `flow`.
#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct HubbleFlow<'a> {
    flow: Option<Box<HubbleFlow<'a>>>,
    time: Text<'a>,
    verdict: Text<'a>,
    #[serde(rename = "Type")]
    layer: Text<'a>,
    #[serde(rename = "IP")]
    ip: Option<Hosts<'a>>,
    l4: Transport<'a>,
    #[serde(alias = "isReply")]
    is_reply: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Hosts<'a> {
    source: Text<'a>,
    destination: Text<'a>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "UPPERCASE", bound(deserialize = "'de: 'a"))]
struct Transport<'a> {
    tcp: Option<TransportHeader<'a>>,
    udp: Option<TransportHeader<'a>>,
    sctp: Option<TransportHeader<'a>>,
    #[serde(rename = "ICMPv4")]
    icmp: Option<TransportHeader<'a>>,
    #[serde(rename = "ICMPv6")]
    icmp6: Option<TransportHeader<'a>>,
}

/// What is zero or false is left out.
#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct TransportHeader<'a> {
    #[serde(alias = "sourcePort")]
    source_port: Text<'a>,
    #[serde(alias = "destinationPort")]
    destination_port: Text<'a>,
    flags: Flags,
    #[serde(rename = "type")]
    icmp_type: Text<'a>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "UPPERCASE")]
struct Flags {
    syn: bool,
    ack: bool,
    fin: bool,
    rst: bool,
}

#[derive(Default)]
pub(super) struct Hubble {
    cells: Cells,
}

impl LogFormat for Hubble {
    const NAME: &'static str = "Cilium Hubble";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let is_flow = |line: &[u8]| {
            memchr::memmem::find(line, b"\"IP\"").is_some()
                && parse(line)
                    .is_ok_and(|flow| flow.ip.is_some_and(|hosts| !hosts.source.0.is_empty()))
        };
        Ok(head.layouts().lines().any(is_flow).then(Self::default))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        if !trim(line).is_empty() {
            let record = parse(line).and_then(|flow| flow.record(line, &mut self.cells));
            self.cells.finish_row(record, out);
        }
    }
}

fn parse(line: &[u8]) -> Result<HubbleFlow<'_>, Fault> {
    let mut event: HubbleFlow<'_> = json_text::parse(line)?;
    Ok(match event.flow.take() {
        Some(flow) if flow.time.0.is_empty() => HubbleFlow { time: event.time, ..*flow },
        Some(flow) => *flow,
        None => event,
    })
}

impl HubbleFlow<'_> {
    fn record(self, line: &[u8], cells: &mut Cells) -> Result<Record, Fault> {
        // An event of a socket comes before any packet, and has no source port yet.
        let hosts = self.ip.filter(|_| self.layer.0 != b"SOCK").ok_or_else(|| no_flow(line))?;
        let time = by_iso(self.time.0, &TimeZone::UTC)
            .ok_or_else(|| Fault::new(Reason::BadTime, "time", self.time.0))?;
        let Transport { tcp, udp, sctp, icmp, icmp6 } = self.l4;
        let headers =
            [("tcp", tcp), ("udp", udp), ("sctp", sctp), ("icmp", icmp), ("icmp6", icmp6)];
        let (protocol, header) = headers
            .into_iter()
            .find_map(|(name, header)| Some((name, header?)))
            .unwrap_or_default();
        let ends = FiveTuple {
            src: hosts.source.0,
            dst: hosts.destination.0,
            src_port: header.source_port.0,
            dst_port: header.destination_port.0,
            protocol: protocol.as_bytes(),
        };
        let Flags { syn, ack, fin, rst } = header.flags;
        let flags = [(syn, SYN), (ack, ACK), (fin, FIN), (rst, RST)];
        let is_dropped = self.verdict.0 == b"DROPPED";
        let packet = LoggedPacket {
            // A proxy turns a request down after it has taken the connection.
            is_blocked: is_dropped && self.layer.0 != b"L7",
            tcp_flags: flags.iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| flag).sum(),
            icmp_type: protocol
                .starts_with("icmp")
                .then(|| number(header.icmp_type.0).unwrap_or(0)),
            length: None,
        };
        let record = ends.record(time, cells)?;
        let sender = (record.flow.src, record.flow.src_port);
        let mut record = packet.describe(record);
        if let Some(is_reply) = self.is_reply {
            let is_as_sent = (record.flow.src, record.flow.src_port) == sender;
            if is_reply == is_as_sent {
                record.reverse();
            }
            if is_reply {
                let outcome = if rst { Outcome::Refused } else { Outcome::Answered };
                record.flow.outcome = (!is_dropped).then_some(outcome);
            } else if ack && !is_dropped {
                record.flow.outcome = Some(Outcome::Answered);
            }
            // The source is now the initiator. After a FIN, its next packet would count as a new
            // connection.
            record.seen.event = Some(Event::Created);
            record.seen.tcp_flags = 0;
            record.seen.reply_flags = 0;
        }
        Ok(record)
    }
}
