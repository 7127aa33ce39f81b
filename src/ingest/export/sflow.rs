//! sFlow v5: the heads of sampled packets. It has no clock, so a sample's time is its arrival.

use std::net::IpAddr;

use sflow_parser::SampleData;
use sflow_parser::models::record_flows::HeaderProtocol;
use sflow_parser::models::{FlowData, FlowRecord};
use sflow_parser::parsers::Parser;

use super::record::set_transport;
use super::{Datagram, Decoder, Sink, deliver};
use crate::ingest::packet::{Frame, LinkType};
use crate::model::{Flow, Reason, Record, Scope, Time};

/// A jumbo frame. This bounds how deep records can nest.
const LARGEST_DATAGRAM: usize = 9216;

impl Decoder {
    /// Returns what follows the datagram.
    pub(super) fn sflow<'a>(
        &mut self,
        message: &Datagram<&'a [u8]>,
        sink: Sink<'_>,
    ) -> Result<&'a [u8], String> {
        let offered = &message.payload[..message.payload.len().min(LARGEST_DATAGRAM)];
        let mut unread = offered;
        let datagram = Parser::new(&mut unread).parse_datagram().map_err(|error| {
            format!("unreadable sFlow ({error}); keep its datagrams within the path's MTU")
        })?;
        let time = message.arrival.unwrap_or(Time::at(0));
        let overridden = self.config.rate_of(message.exporter.ip());
        for sample in &datagram.samples {
            let (rate, records) = match &sample.sample_data {
                SampleData::FlowSample(sample) => (sample.sampling_rate, &sample.flow_records),
                SampleData::FlowSampleExpanded(sample) => {
                    (sample.sampling_rate, &sample.flow_records)
                }
                _ => continue,
            };
            let rate = overridden.unwrap_or(rate.into());
            let record =
                self.sampled_packet(time, records).map(|record| record.sampled_one_in(rate));
            deliver(message.exporter, record, sink);
        }
        Ok(&message.payload[offered.len() - unread.len()..])
    }

    /// A sample may describe its one packet several times over. The packet's own head is best.
    fn sampled_packet(&mut self, time: Time, records: &[FlowRecord]) -> Result<Record, Reason> {
        let mut outcome = Err(Reason::NotIp);
        for record in records {
            let FlowData::SampledHeader(head) = &record.flow_data else { continue };
            let link = match head.protocol {
                HeaderProtocol::EthernetIso88023 => LinkType::ETHERNET,
                HeaderProtocol::Ipv4 | HeaderProtocol::Ipv6 => LinkType::RAW,
                HeaderProtocol::Ppp | HeaderProtocol::Pos => LinkType::PPP,
                HeaderProtocol::Mpls => LinkType::MPLS,
                _ => {
                    outcome = Err(Reason::UnsupportedLink);
                    continue;
                }
            };
            let missing = head.frame_length.saturating_sub(head.header.len() as u32);
            outcome = outcome.or(self.dissector.record(Frame {
                time,
                link,
                data: &head.header,
                missing,
            }));
        }
        outcome.or_else(|reason| {
            records.iter().find_map(|record| summarised(time, &record.flow_data)).ok_or(reason)
        })
    }
}

fn summarised(time: Time, data: &FlowData) -> Option<Record> {
    let (hosts, protocol, ports, flags, length): ([IpAddr; 2], _, _, _, _) = match data {
        FlowData::SampledIpv4(ip) => (
            [ip.src_ip.into(), ip.dst_ip.into()],
            ip.protocol,
            [ip.src_port, ip.dst_port],
            ip.tcp_flags,
            ip.length,
        ),
        FlowData::SampledIpv6(ip) => (
            [ip.src_ip.into(), ip.dst_ip.into()],
            ip.protocol,
            [ip.src_port, ip.dst_port],
            ip.tcp_flags,
            ip.length,
        ),
        _ => return None,
    };
    let mut record = Record::from(Flow::new(time, hosts[0], hosts[1]));
    set_transport(&mut record, protocol.try_into().ok(), ports.map(|port| port.try_into().ok()));
    (record.flow.packets, record.flow.bytes) = (Some(1), Some(length.into()));
    (record.seen.scope, record.seen.tcp_flags, record.seen.icmp_type) =
        (Scope::Packet, flags as u8, None);
    Some(record)
}
