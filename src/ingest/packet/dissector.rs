//! Describes each frame in a record.

use super::fragments::FirstFragments;
use super::frame::Frame;
use super::layers::{Ip, LinkType, MAX_TUNNELS};
use crate::ingest::names::PacketNames;
use crate::model::protocol::{ICMP, ICMP6, TCP, has_ports};
use crate::model::{Flow, Outcome, Reason, Record, Scope};

/// Turns the frames of one source into records.
pub(in crate::ingest) struct Dissector {
    tunnels: bool,
    first_fragments: FirstFragments,
    rejection: Option<Box<Record>>,
    names: Option<Box<PacketNames>>,
}

impl Dissector {
    /// With `tunnels`, a record describes the innermost packet.
    pub(in crate::ingest) fn new(tunnels: bool) -> Self {
        Self { tunnels, first_fragments: FirstFragments::new(), rejection: None, names: None }
    }

    /// With `reads_names`, it also gathers the names in packets, for [`Self::take_name`].
    pub(in crate::ingest) fn with_names(self, reads_names: bool) -> Self {
        Self { names: reads_names.then(|| Box::new(PacketNames::new())), ..self }
    }

    #[inline(always)]
    pub(in crate::ingest) fn record(&mut self, frame: Frame<'_>) -> Result<Record, Reason> {
        let Some(ip) = Ip::plain(frame.link, frame.data) else { return self.record_of_any(frame) };
        let mut record = describe(&ip, frame);
        record.seen.is_broadcast = frame.is_broadcast();
        if let Some(names) = &mut self.names {
            names.inspect(&record.flow, ip.payload, frame.missing > 0);
        }
        Ok(record)
    }

    #[inline(never)]
    fn record_of_any(&mut self, frame: Frame<'_>) -> Result<Record, Reason> {
        let mut ip = frame.link.ip(frame.data)?;
        let (mut fragmented, mut is_broadcast) = (ip.fragment, frame.is_broadcast());
        for _ in 0..MAX_TUNNELS {
            let Some(inner) = self.tunnels.then(|| ip.tunnelled()).flatten() else { break };
            ip = inner?;
            fragmented = fragmented.or(ip.fragment);
            is_broadcast = false;
        }
        let mut record = describe(&ip, frame);
        record.seen.is_broadcast = is_broadcast;
        if frame.link == LinkType::PFLOG {
            // pf logs only chosen packets, as a rule the first of each connection.
            record.seen.sampled = true;
            record.flow.outcome = frame.is_blocked().then_some(Outcome::Refused);
        }
        if record.seen.icmp_type.is_some() {
            self.rejection = rejected(&ip, frame);
        } else if let Some(names) = &mut self.names {
            names.inspect(&record.flow, ip.transport(), frame.missing > 0);
        }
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

    /// A name that the frames so far have shown.
    #[inline]
    pub(in crate::ingest) fn take_name(&mut self) -> Option<Record> {
        self.names.as_mut()?.found.pop()
    }

    /// If the last frame was an ICMP "destination unreachable", the packet that it turned down.
    #[inline]
    pub(in crate::ingest) fn take_rejection(&mut self) -> Option<Box<Record>> {
        self.rejection.take()
    }
}

#[inline(always)]
fn describe(ip: &Ip<'_>, frame: Frame<'_>) -> Record {
    let mut record = Record::from(Flow::new(frame.time, ip.src, ip.dst));
    record.seen.scope = Scope::Packet;
    record.count = 0;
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

fn rejected(icmp: &Ip<'_>, frame: Frame<'_>) -> Option<Box<Record>> {
    /// This code only asks for smaller packets.
    const FRAGMENTATION_NEEDED: u8 = 4;
    let quoted = match (icmp.protocol, icmp.transport()) {
        (ICMP, [3, FRAGMENTATION_NEEDED, ..]) => return None,
        (ICMP, message @ [3, ..]) | (ICMP6, message @ [1, ..]) => message.get(8..)?,
        _ => return None,
    };
    let mut record = describe(&LinkType::RAW.ip(quoted).ok()?, frame);
    record.seen.scope = Scope::Rejection;
    Some(Box::new(record))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Time;

    #[test]
    fn short_cut_describes_what_the_general_way_describes() {
        let (mut random, mut plain) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..50_000 {
            let ethernet = etherparse::PacketBuilder::ethernet2([2; 6], [random.u8(..); 6]);
            let ip = ethernet.ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64);
            let port = [53, 443, 4789, 6081, 8472, 37_008][random.usize(..6)];
            let (payload, mut data) = (vec![8; random.usize(..60)], Vec::new());
            match random.bool() {
                true => ip.tcp(40_000, port, 1, 1000).syn().write(&mut data, &payload),
                false => ip.udp(40_000, port).write(&mut data, &payload),
            }
            .unwrap();
            for _ in 0..random.u8(..3) {
                data[random.usize(12..34)] = random.u8(..) >> random.u8(..8);
            }
            data.resize(data.len() + 10 - random.usize(..30), 0);
            let frame =
                Frame { time: Time::at(0), link: LinkType::ETHERNET, data: &data, missing: 3 };
            plain += usize::from(Ip::plain(frame.link, frame.data).is_some());
            let general = Dissector::new(true).record_of_any(frame);
            assert_eq!(Dissector::new(true).record(frame), general, "{data:?}");
        }
        assert!(plain > 10_000);
    }
}
