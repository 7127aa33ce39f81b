//! sFlow v5: the heads of sampled packets. It has no clock, so a sample's time is its arrival.
//!
//! Every sample and record gives its own length. Only those that describe a packet are opened,
//! so an odd one of another kind costs nothing.

use std::net::IpAddr;

use super::datagram::{Datagram, Sink, problem, skip};
use super::decoder::Decoder;
use super::exporters::Protocol;
use super::meaning::{set_transport, translate};
use super::sequence::Step;
use crate::ingest::packet::{Dissector, Frame, LinkType};
use crate::model::{Flow, Reason, Record, Scope, Time};

const CUT_SHORT: &str =
    "unreadable sFlow, which is cut short; keep its datagrams within the path's MTU";

/// The formats of samples.
const FLOW_SAMPLE: u32 = 1;
const EXPANDED_FLOW_SAMPLE: u32 = 3;
/// The formats of the records in them.
const SAMPLED_HEADER: u32 = 1;
const SAMPLED_IPV4: u32 = 3;
const SAMPLED_IPV6: u32 = 4;
const EXTENDED_NAT: u32 = 1007;
const EXTENDED_NAT_PORT: u32 = 1020;

/// Unread bytes in XDR (RFC 4506), which counts in big-endian words of four bytes.
struct Xdr<'a>(&'a [u8]);

impl<'a> Xdr<'a> {
    fn fixed<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*bytes)
    }

    fn word(&mut self) -> Option<u32> {
        self.fixed().map(u32::from_be_bytes)
    }

    fn skip_words(&mut self, count: usize) -> Option<()> {
        self.0 = self.0.get(4 * count..)?;
        Some(())
    }

    /// Bytes that follow their length. Some agents leave out the padding of the last ones.
    fn opaque(&mut self) -> Option<&'a [u8]> {
        let length = self.word()? as usize;
        let bytes = self.0.get(..length)?;
        self.0 = self.0.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(bytes)
    }

    /// A sample or a record: its format and its body.
    fn item(&mut self) -> Option<(u32, Self)> {
        Some((self.word()?, Self(self.opaque()?)))
    }

    /// The inner `None` is an address of unknown type.
    fn address(&mut self) -> Option<Option<IpAddr>> {
        match self.word()? {
            1 => self.fixed::<4>().map(|v4| Some(v4.into())),
            2 => self.fixed::<16>().map(|v6| Some(v6.into())),
            _ => Some(None),
        }
    }
}

struct Header {
    /// A hash of the agent and the sub-agent, which tells the streams of one sender apart.
    agent: u32,
    sequence: u32,
    samples: u32,
}

impl Header {
    fn read(unread: &mut Xdr<'_>) -> Option<Self> {
        unread.skip_words(1)?;
        let agent = unread.0;
        unread.address()?;
        unread.skip_words(1)?;
        let agent = crc32fast::hash(&agent[..agent.len() - unread.0.len()]);
        let sequence = unread.word()?;
        // The uptime.
        unread.skip_words(1)?;
        Some(Self { agent, sequence, samples: unread.word()? })
    }
}

struct FlowSample<'a> {
    source: u64,
    rate: u32,
    /// The source's running count of samples that it had no room for.
    drops: u32,
    count: u32,
    records: Xdr<'a>,
}

impl<'a> FlowSample<'a> {
    /// The expanded form has two words for the source and for each interface.
    fn read(mut body: Xdr<'a>, is_expanded: bool) -> Option<Self> {
        body.skip_words(1)?;
        let source =
            if is_expanded { u64::from_be_bytes(body.fixed()?) } else { body.word()?.into() };
        let rate = body.word()?;
        body.skip_words(1)?;
        let drops = body.word()?;
        body.skip_words(if is_expanded { 4 } else { 2 })?;
        Some(Self { source, rate, drops, count: body.word()?, records: body })
    }

    /// A sample may describe its one packet several times over. The packet's own head is best.
    fn packet(mut self, time: Time, dissector: &mut Dissector) -> Result<Record, Reason> {
        let (mut dissected, mut summary) = (Err(Reason::NotIp), None);
        let (mut nat_address, mut nat_port) = (None, None);
        for _ in 0..self.count {
            let Some((format, mut body)) = self.records.item() else {
                dissected = dissected.or(Err(Reason::BadDatagram));
                break;
            };
            match format {
                SAMPLED_HEADER if dissected.is_err() => {
                    dissected = frame(time, body).and_then(|frame| dissector.record(frame));
                }
                SAMPLED_IPV4 | SAMPLED_IPV6 if summary.is_none() => {
                    summary = summarised(time, body, format == SAMPLED_IPV6);
                }
                // Each gives the source and then the destination.
                EXTENDED_NAT => nat_address = body.address().and_then(|_| body.address()).flatten(),
                EXTENDED_NAT_PORT => nat_port = body.skip_words(1).and_then(|()| body.word()),
                _ => {}
            }
        }
        let mut record = dissected.or_else(|reason| summary.ok_or(reason))?;
        let nat_port = nat_port.and_then(|port| u16::try_from(port).ok()).filter(|&port| port > 0);
        translate(&mut record.flow, nat_address.filter(|host| !host.is_unspecified()), nat_port);
        Ok(record)
    }
}

impl Decoder {
    /// Returns what follows the datagram.
    pub(super) fn sflow<'a>(
        &mut self,
        message: &Datagram<&'a [u8]>,
        sink: Sink<'_>,
    ) -> Result<&'a [u8], String> {
        let (exporter, mut unread) = (message.exporter, Xdr(message.payload));
        let header = Header::read(&mut unread).ok_or(CUT_SHORT)?;
        let time = message.arrival.unwrap_or(Time::at(0));
        let stream = self.exporters.hear(exporter, Protocol::SFlow, header.agent, time);
        self.exporters.number(stream, header.sequence, Some(Step::of(1)));
        let overridden = self.config.rate_of(exporter.ip());
        for _ in 0..header.samples {
            let (format, body) = unread.item().ok_or(CUT_SHORT)?;
            if !matches!(format, FLOW_SAMPLE | EXPANDED_FLOW_SAMPLE) {
                continue;
            }
            let Some(sample) = FlowSample::read(body, format == EXPANDED_FLOW_SAMPLE) else {
                let cause = "an sFlow sample is shorter than the standard says";
                sink(Err(problem(exporter, Reason::BadDatagram, cause)));
                continue;
            };
            self.exporters.drops(stream, sample.source, sample.drops);
            let rate = overridden.unwrap_or(sample.rate.into());
            match sample.packet(time, &mut self.dissector) {
                Ok(mut record) => {
                    // A sampled packet is a record of its own, unlike a captured one.
                    record.count = 1;
                    record.seen.observer = stream.observer;
                    sink(Ok(record.sampled_one_in(rate)));
                }
                Err(reason) => skip(exporter, reason, sink),
            }
        }
        Ok(unread.0)
    }
}

fn frame(time: Time, mut body: Xdr<'_>) -> Result<Frame<'_>, Reason> {
    let (Some(protocol), Some(length), Some(_stripped), Some(data)) =
        (body.word(), body.word(), body.word(), body.opaque())
    else {
        return Err(Reason::BadDatagram);
    };
    let link = match protocol {
        1 => LinkType::ETHERNET,
        7 | 14 => LinkType::PPP,
        11 | 12 => LinkType::RAW,
        13 => LinkType::MPLS,
        15 => LinkType::IEEE802_11,
        _ => return Err(Reason::UnsupportedLink),
    };
    Ok(Frame { time, link, data, missing: length.saturating_sub(data.len() as u32) })
}

fn summarised(time: Time, mut body: Xdr<'_>, is_v6: bool) -> Option<Record> {
    let (length, protocol) = (body.word()?, body.word()?);
    let mut host = || match is_v6 {
        true => body.fixed::<16>().map(IpAddr::from),
        false => body.fixed::<4>().map(IpAddr::from),
    };
    let mut record = Record::from(Flow::new(time, host()?, host()?));
    let ports = [body.word()?, body.word()?].map(|port| port.try_into().ok());
    set_transport(&mut record, protocol.try_into().ok(), ports);
    record.flow.packets = Some(1);
    record.flow.bytes = Some(length.into());
    record.seen.scope = Scope::Packet;
    record.seen.tcp_flags = body.word()? as u8;
    record.seen.icmp_type = None;
    Some(record)
}
