//! The flow records of nfdump 1.7: a header, and elements that each give their type and length.

use super::bytes::Bytes;
use super::stored::Stored;
use crate::ingest::export::fields::Counts;

pub(super) const FLOW_RECORD: u16 = 11;
const HEADER: usize = 12;
const SAMPLED: u8 = 0x02;

const GENERIC: u16 = 1;
const IPV4: u16 = 2;
const IPV6: u16 = 3;
const MISCELLANEOUS: u16 = 4;
const OUT_COUNTS: u16 = 5;
const FIREWALL_EVENT: u16 = 19;
const NAT_IPV4: u16 = 20;
const NAT_IPV6: u16 = 21;
const NAT_PORTS: u16 = 22;
const ASA_ACCESS_LISTS: u16 = 23;
const NAT_EVENT: u16 = 25;

/// `None` if the record is shorter than it says.
pub(super) fn read(record: Bytes<'_>) -> Option<Stored> {
    let mut flow = Stored {
        exporter: record.u16(8)?,
        is_sampled: record.u8(10)? & SAMPLED != 0,
        ..Stored::default()
    };
    let (mut elements, mut received) = (Bytes(record.0.get(HEADER..)?), 0);
    for _ in 0..record.u16(4)? {
        let (kind, element) = elements.take_item()?;
        let body = Bytes(&element.0[4..]);
        let counts =
            |at| Some(Counts { packets: Some(body.u64(at)?), bytes: Some(body.u64(at + 8)?) });
        match kind {
            GENERIC => {
                flow.first = body.u64(0)?;
                flow.last = body.u64(8)?;
                received = body.u64(16)?;
                flow.incoming = counts(24)?;
                flow.ports = [body.u16(40)?, body.u16(42)?];
                flow.protocol = body.u8(44)?;
                flow.tcp_flags = body.u8(45)?;
                flow.forwarding_status = body.u8(46)?;
            }
            // A template for both families leaves the other one's addresses at zero.
            IPV4 | IPV6 => {
                let hosts = body.hosts(0, kind == IPV6)?;
                let is_blank = hosts.iter().all(|host| host.is_unspecified());
                flow.hosts = flow.hosts.or((!is_blank).then_some(hosts));
            }
            MISCELLANEOUS => flow.biflow_direction = body.u8(12)?,
            OUT_COUNTS => flow.outgoing = counts(8)?,
            FIREWALL_EVENT => {
                flow.reported = flow.reported.max(body.u64(0)?);
                flow.is_from_asa |= body.u16(12)? != 0;
                flow.firewall_event = body.u8(14)?;
            }
            NAT_IPV4 | NAT_IPV6 => {
                let [_, destination] = body.hosts(0, kind == NAT_IPV6)?;
                let destination = Some(destination).filter(|host| !host.is_unspecified());
                flow.nat_destination = flow.nat_destination.or(destination);
            }
            NAT_PORTS => flow.nat_port = body.u16(2)?,
            ASA_ACCESS_LISTS => flow.is_from_asa = true,
            NAT_EVENT => {
                flow.reported = flow.reported.max(body.u64(0)?);
                // Early releases of 1.7 have two numbers for the VRFs before the pool.
                flow.nat_event = body.u8(if body.0.len() > 16 { 20 } else { 12 })?;
            }
            _ => {}
        }
    }
    if flow.reported == 0 && flow.first == 0 {
        flow.reported = received;
    }
    Some(flow)
}
