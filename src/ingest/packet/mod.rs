//! Packets: from a capture file or an interface, through their headers, to one record each.

mod file;
mod fragments;
mod layers;

pub(super) use file::{CaptureFile, is_capture};
pub(super) use fragments::Reassembly;
pub(super) use layers::LinkType;

use crate::model::protocol::{ICMP, ICMP6, TCP, has_ports};
use crate::model::{Flow, Reason, Record, Scope, Time};
use fragments::FirstFragments;
use layers::Ip;

/// A packet as it was captured.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub(super) time: Time,
    pub(super) link: LinkType,
    pub(super) data: &'a [u8],
    /// The bytes that the snap length cut off.
    pub(super) missing: u32,
}

/// Turns the frames of one source into records.
pub(super) struct Dissector {
    tunnels: bool,
    first_fragments: FirstFragments,
}

impl Dissector {
    /// With `tunnels`, a record describes the innermost packet.
    pub(super) fn new(tunnels: bool) -> Self {
        Self { tunnels, first_fragments: FirstFragments::new() }
    }

    pub(super) fn record(&mut self, frame: Frame<'_>) -> Result<Record, Reason> {
        let mut ip = frame.link.ip(frame.data)?;
        let mut fragmented = ip.fragment;
        for _ in 0..layers::MAX_TUNNELS {
            let Some(inner) = self.tunnels.then(|| ip.tunnelled()).flatten() else { break };
            ip = inner?;
            fragmented = fragmented.or(ip.fragment);
        }
        let mut record = describe(&ip, frame);
        match ip.fragment.filter(|fragment| fragment.offset > 0) {
            // Only the first fragment has the ports, or a tunnel's inner addresses.
            Some(later) => self.first_fragments.complete(later.of, &mut record),
            None => {
                if let Some(first) = fragmented {
                    self.first_fragments.remember(first.of, &record);
                }
            }
        }
        Ok(record)
    }
}

fn describe(ip: &Ip<'_>, frame: Frame<'_>) -> Record {
    let mut record = Record::from(Flow::new(frame.time, ip.src, ip.dst));
    (record.seen.scope, record.count) = (Scope::Packet, 0);
    let flow = &mut record.flow;
    flow.protocol = Some(ip.protocol);
    flow.packets = Some(1);
    // Segmentation offload leaves the length field at zero.
    flow.bytes = Some(ip.length.unwrap_or(ip.captured + u64::from(frame.missing)));
    match (ip.protocol, ip.transport()) {
        (protocol, &[a, b, c, d, ref rest @ ..]) if has_ports(protocol) => {
            flow.src_port = Some(u16::from_be_bytes([a, b]));
            flow.dst_port = Some(u16::from_be_bytes([c, d]));
            record.seen.tcp_flags = rest.get(9).copied().filter(|_| protocol == TCP).unwrap_or(0);
        }
        (ICMP | ICMP6, &[icmp_type, ..]) => record.seen.icmp_type = Some(icmp_type),
        _ => {}
    }
    record
}
