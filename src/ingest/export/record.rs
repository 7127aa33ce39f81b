//! The fields of one NetFlow v9 or IPFIX record, by their IANA element numbers.

use std::net::IpAddr;

use super::clock::{Clock, Stamp};
use super::template::{INTERFACE, REVERSE};
use crate::ingest::packet::{Dissector, Frame, LinkType};
use crate::model::protocol::{ICMP, ICMP6, has_ports};
use crate::model::{Flow, Reason, Record, Scope};

/// A value, and how good a source its element is. The first of the best is kept, so of a tunnel's
/// two sets of addresses and ports the outer one counts.
#[derive(Clone, Copy)]
struct Best<T>(Option<(u8, T)>);

impl<T> Default for Best<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Copy> Best<T> {
    /// Rank 0 is the best.
    fn offer(&mut self, rank: u8, value: T) {
        if self.0.is_none_or(|(best, _)| rank < best) {
            self.0 = Some((rank, value));
        }
    }

    fn get(self) -> Option<T> {
        self.0.map(|(_, value)| value)
    }
}

#[derive(Default)]
pub(super) struct Fields<'a> {
    /// Source and destination, of IPv4 and of IPv6.
    addresses: [[Best<IpAddr>; 2]; 2],
    first_family: Best<usize>,
    ports: [Best<u16>; 2],
    protocol: Best<u8>,
    tcp_flags: Best<u8>,
    icmp_type: Best<u8>,
    /// Forward and reverse.
    packets: [Best<u64>; 2],
    bytes: [Best<u64>; 2],
    start: Best<Stamp>,
    end: Best<Stamp>,
    /// Whether the source is the end that answered.
    is_from_responder: bool,
    packet_head: Option<(LinkType, &'a [u8])>,
    pub(super) started: Option<u64>,
    pub(super) sampler: Option<u64>,
    pub(super) interface: Option<u64>,
    interval: Option<u64>,
    /// Packets taken and packets left in each round, or taken and all.
    taken: Option<u64>,
    left: Option<u64>,
    population: Option<u64>,
}

impl<'a> Fields<'a> {
    /// Whether an element can have any effect.
    pub(super) fn is_used(element: u16) -> bool {
        matches!(element, 8 | 12 | 27 | 28 | 313 | 315) || Self::default().take_number(element, 0)
    }

    #[inline(always)]
    pub(super) fn take(&mut self, element: u16, value: &'a [u8]) {
        match (element, value.len()) {
            (8 | 12, 4) | (27 | 28, 16) => {
                let v4 = <[u8; 4]>::try_from(value).map(IpAddr::from);
                let Ok(address) = v4.or_else(|_| <[u8; 16]>::try_from(value).map(IpAddr::from))
                else {
                    return;
                };
                let (family, end) = (usize::from(element > 12), usize::from(element % 16 == 12));
                self.addresses[family][end].offer(0, address.to_canonical());
                // A template for both families leaves the other one's addresses at zero.
                self.first_family.offer(address.is_unspecified().into(), family);
            }
            (313, 1..) => self.packet_head = Some((LinkType::RAW, value)),
            (315, 1..) => self.packet_head = Some((LinkType::ETHERNET, value)),
            (1.., 2) => {
                _ = self.take_number(element, u16::from_be_bytes([value[0], value[1]]).into())
            }
            (1.., 4) => {
                _ = self.take_number(
                    element,
                    u32::from_be_bytes([value[0], value[1], value[2], value[3]]).into(),
                )
            }
            // Any number may come in fewer bytes than its type has.
            (1.., 1..=8) => {
                self.take_number(
                    element,
                    value.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)),
                );
            }
            _ => {}
        }
    }

    /// Returns whether the element is of use.
    #[inline(always)]
    fn take_number(&mut self, element: u16, number: u64) -> bool {
        let way = usize::from(element >= REVERSE);
        match (element & !REVERSE, way) {
            (1, _) => self.bytes[way].offer(0, number),
            (2, _) => self.packets[way].offer(0, number),
            // Totals, where there is no count since the last report.
            (85, _) => self.bytes[way].offer(2, number),
            (86, _) => self.packets[way].offer(2, number),
            (_, 1) => return false,
            // A firewall's counts for the initiator and the responder.
            (231 | 232, _) => self.bytes[usize::from(element == 232)].offer(1, number),
            (298 | 299, _) => self.packets[usize::from(element == 299)].offer(1, number),
            // Counts on the way out.
            (23, _) => self.bytes[0].offer(3, number),
            (24, _) => self.packets[0].offer(3, number),
            (4, _) => self.protocol.offer(0, number as u8),
            (6, _) => self.tcp_flags.offer(0, number as u8),
            (7 | 180 | 182, _) => self.ports[0].offer(u8::from(number == 0), number as u16),
            (11 | 181 | 183, _) => self.ports[1].offer(u8::from(number == 0), number as u16),
            (32 | 139, _) => self.icmp_type.offer(u8::from(number == 0), (number >> 8) as u8),
            (176 | 178, _) => self.icmp_type.offer(u8::from(number == 0), number as u8),
            (239, _) => self.is_from_responder = number == 2,
            (22, _) => self.start.offer(3, Stamp::Uptime(number as u32)),
            (21, _) => self.end.offer(3, Stamp::Uptime(number as u32)),
            (150, _) => self.start.offer(2, Stamp::Seconds(number)),
            (151, _) => self.end.offer(2, Stamp::Seconds(number)),
            (152, _) => self.start.offer(1, Stamp::Milliseconds(number)),
            (153, _) => self.end.offer(1, Stamp::Milliseconds(number)),
            (154 | 156, _) => self.start.offer(0, Stamp::Ntp(number)),
            (155 | 157, _) => self.end.offer(0, Stamp::Ntp(number)),
            (158, _) => self.start.offer(0, Stamp::MicrosecondsAgo(number)),
            (159, _) => self.end.offer(0, Stamp::MicrosecondsAgo(number)),
            // The time of a firewall's event.
            (323, _) => self.end.offer(4, Stamp::Milliseconds(number)),
            (160, _) => self.started = Some(number),
            (48 | 302, _) => self.sampler = self.sampler.filter(|&id| id > 0).or(Some(number)),
            (INTERFACE, _) => self.interface = Some(number),
            (34 | 50, _) => self.interval = self.interval.max(Some(number)),
            (305 | 309, _) => self.taken = Some(number),
            (306, _) => self.left = Some(number),
            (310, _) => self.population = Some(number),
            _ => return false,
        }
        true
    }

    /// One in how many packets is looked at, if these fields say. Zero means all of them.
    pub(super) fn sampling_rate(&self) -> Option<u64> {
        let of_rounds = || {
            let taken = self.taken?;
            let all = self.population.unwrap_or(taken.saturating_add(self.left.unwrap_or(0)));
            // Cisco gives its interval alone, in the field for the packets taken.
            let alone = self.population.is_none() && self.left.is_none();
            Some(if alone { taken } else { all.checked_div(taken).unwrap_or(0) })
        };
        self.interval.max(of_rounds())
    }

    #[inline(always)]
    pub(super) fn record(&self, clock: Clock, dissector: &mut Dissector) -> Result<Record, Reason> {
        let hosts = self.first_family.get().and_then(|family| {
            let [src, dst] = self.addresses[family];
            src.get()
                .zip(dst.get())
                .filter(|hosts| !(hosts.0.is_unspecified() && hosts.1.is_unspecified()))
        });
        let Some((src, dst)) = hosts else {
            let (link, data) = self.packet_head.ok_or(Reason::NotIp)?;
            return dissector.record(Frame { time: clock.sent(), link, data, missing: 0 });
        };
        let both_ways = |[forward, reverse]: [Best<u64>; 2]| {
            forward.get().into_iter().chain(reverse.get()).reduce(u64::saturating_add)
        };
        let mut record = Record::from(Flow::new(clock.sent(), src, dst));
        (record.flow.packets, record.flow.bytes) = (both_ways(self.packets), both_ways(self.bytes));
        set_transport(&mut record, self.protocol.get(), self.ports.map(Best::get));
        record.seen.tcp_flags = self.tcp_flags.get().unwrap_or(0);
        record.seen.icmp_type = self.icmp_type.get().max(record.seen.icmp_type);
        if self.packets[1].get().or(self.bytes[1].get()).is_some() {
            record.seen.scope = Scope::Connection;
            if self.is_from_responder {
                record.reverse();
            }
        }
        clock.date(&mut record, self.start.get(), self.end.get());
        Ok(record)
    }
}

/// Makes `record` one direction of a flow of this protocol.
#[inline(always)]
pub(super) fn set_transport(record: &mut Record, protocol: Option<u8>, ports: [Option<u16>; 2]) {
    record.seen.scope = Scope::Direction;
    record.flow.protocol = protocol;
    if protocol.is_none_or(has_ports) {
        [record.flow.src_port, record.flow.dst_port] = ports;
    } else if let Some(ICMP | ICMP6) = protocol {
        record.seen.icmp_type = ports[1].map(|type_and_code| (type_and_code >> 8) as u8);
    }
}
