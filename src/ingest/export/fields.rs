//! The fields of one NetFlow v9 or IPFIX record, gathered by their [elements](super::elements).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::clock::Stamp;
use super::elements::{
    CLIENT_ADDRESS, CLIENT_BYTES, CLIENT_PORT, FROM_ASA, FROM_NPROBE, FROM_YAF, INTERFACE, REVERSE,
    SERVER_ADDRESS, SERVER_BYTES, SERVER_PORT,
};
use crate::ingest::packet::LinkType;
use crate::model::{Event, Volume};

/// A value, and how good a source its element is. The first of the best is kept, so of a tunnel's
/// two sets of addresses and ports the outer one counts.
#[derive(Clone, Copy)]
pub(super) struct Best<T>(Option<(u8, T)>);

impl<T> Default for Best<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Copy> Best<T> {
    /// Rank 0 is the best.
    #[inline(always)]
    pub(super) fn offer(&mut self, rank: u8, value: T) {
        if self.0.is_none_or(|(best, _)| rank < best) {
            self.0 = Some((rank, value));
        }
    }

    #[inline(always)]
    pub(super) fn get(self) -> Option<T> {
        self.0.map(|(_, value)| value)
    }
}

/// The counts of one kind that a record has.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Counts {
    pub(super) packets: Option<u64>,
    pub(super) bytes: Option<u64>,
}

impl Counts {
    #[inline(always)]
    pub(super) fn is_given(self) -> bool {
        self.packets.is_some() || self.bytes.is_some()
    }

    #[inline(always)]
    pub(super) fn is_zero(self) -> bool {
        self.packets.unwrap_or(0) == 0 && self.bytes.unwrap_or(0) == 0
    }

    #[inline(always)]
    pub(super) fn or(self, other: Self) -> Self {
        Self { packets: self.packets.or(other.packets), bytes: self.bytes.or(other.bytes) }
    }

    #[inline(always)]
    pub(super) fn volume(self) -> Volume {
        Volume { packets: self.packets.into(), bytes: self.bytes.into() }
    }
}

/// What a record says of one direction.
#[derive(Clone, Copy, Default)]
pub(super) struct Direction {
    /// Since the last record, and since the flow began.
    pub(super) delta: Counts,
    pub(super) total: Counts,
    pub(super) tcp_flags: Best<u8>,
    pub(super) icmp_type: Best<u8>,
    pub(super) start: Best<Stamp>,
    pub(super) end: Best<Stamp>,
}

/// One end of a connection, which a record names by its role.
#[derive(Clone, Copy, Default)]
pub(super) struct Party {
    pub(super) address: Option<IpAddr>,
    pub(super) port: Option<u16>,
    pub(super) sent: Counts,
}

/// The products whose records mean something other than the standard says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Product {
    Asa,
    NProbe,
    Yaf,
}

#[derive(Clone, Copy)]
pub(super) enum Family {
    V4,
    V6,
}

#[derive(Default)]
pub(super) struct Fields<'a> {
    /// Source and destination.
    pub(super) ipv4: [Best<Ipv4Addr>; 2],
    pub(super) ipv6: [Best<Ipv6Addr>; 2],
    /// A template for both families leaves the other one's addresses at zero.
    pub(super) first_family: Best<Family>,
    pub(super) ports: [Best<u16>; 2],
    pub(super) protocol: Best<u8>,
    pub(super) forward: Direction,
    pub(super) reverse: Direction,
    pub(super) initiator: Party,
    pub(super) responder: Party,
    /// The destination after NAT. Its counts are those on the way out of the exporter.
    pub(super) after: Party,
    /// In microseconds.
    pub(super) duration: Option<u64>,
    /// RFC 5103: 1 if the source began the connection, and 2 if the destination did.
    pub(super) biflow_direction: Option<u8>,
    pub(super) event: Option<Event>,
    pub(super) is_denied: bool,
    pub(super) product: Option<Product>,
    pub(super) packet_head: Option<(LinkType, &'a [u8])>,
    /// When the exporter started, in milliseconds since 1970.
    pub(super) started: Option<u64>,
    pub(super) sampler: Option<u64>,
    pub(super) interface: Option<u64>,
    interval: Option<u64>,
    /// Packets taken and packets left in each round of sampling, or taken and all.
    taken: Option<u64>,
    left: Option<u64>,
    population: Option<u64>,
}

#[inline(always)]
fn address(value: &[u8]) -> Option<IpAddr> {
    let v4 = <[u8; 4]>::try_from(value).map(IpAddr::from);
    v4.or_else(|_| <[u8; 16]>::try_from(value).map(|v6| IpAddr::from(v6).to_canonical())).ok()
}

/// Keeps the first of repeated fields.
#[inline(always)]
fn fill<T>(field: &mut Option<T>, value: T) {
    field.get_or_insert(value);
}

impl<'a> Fields<'a> {
    /// Whether an element can have any effect.
    pub(super) fn is_used(element: u16) -> bool {
        matches!(element, 8 | 12 | 27 | 28 | 226 | 282 | 313 | 315 | CLIENT_ADDRESS..=FROM_YAF)
            || Self::default().take_number(element, 0)
    }

    #[inline(always)]
    pub(super) fn take(&mut self, element: u16, value: &'a [u8]) {
        let given = || address(value).filter(|address| !address.is_unspecified());
        match (element, value) {
            (8 | 12, &[a, b, c, d]) => {
                let address = Ipv4Addr::new(a, b, c, d);
                self.ipv4[usize::from(element == 12)].offer(0, address);
                self.first_family.offer(address.is_unspecified().into(), Family::V4);
            }
            (27 | 28, _) => {
                let Ok(address) = <[u8; 16]>::try_from(value).map(Ipv6Addr::from) else { return };
                self.ipv6[usize::from(element == 28)].offer(0, address);
                self.first_family.offer(address.to_canonical().is_unspecified().into(), Family::V6);
            }
            (226 | 282, _) => self.after.address = self.after.address.or_else(given),
            (CLIENT_ADDRESS, _) => self.initiator.address = self.initiator.address.or_else(given),
            (SERVER_ADDRESS, _) => self.responder.address = self.responder.address.or_else(given),
            (FROM_ASA, _) => self.product = Some(Product::Asa),
            (FROM_NPROBE, _) => self.product = Some(Product::NProbe),
            (FROM_YAF, _) => self.product = Some(Product::Yaf),
            (313, [_, ..]) => self.packet_head = Some((LinkType::RAW, value)),
            (315, [_, ..]) => self.packet_head = Some((LinkType::ETHERNET, value)),
            (1.., &[a, b]) => _ = self.take_number(element, u16::from_be_bytes([a, b]).into()),
            (1.., &[a, b, c, d]) => {
                self.take_number(element, u32::from_be_bytes([a, b, c, d]).into());
            }
            // Any number may come in fewer bytes than its type has.
            (1.., _) if (1..=8).contains(&value.len()) => {
                let number = value.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
                self.take_number(element, number);
            }
            _ => {}
        }
    }

    /// Returns whether the element is of use.
    #[inline(always)]
    fn take_number(&mut self, element: u16, number: u64) -> bool {
        if element >= REVERSE {
            return self.reverse.take(element - REVERSE, number);
        }
        let is_blank = u8::from(number == 0);
        match element {
            4 => self.protocol.offer(0, number as u8),
            7 | 180 | 182 => self.ports[0].offer(is_blank, number as u16),
            11 | 181 | 183 => self.ports[1].offer(is_blank, number as u16),
            CLIENT_PORT => fill(&mut self.initiator.port, number as u16),
            SERVER_PORT => fill(&mut self.responder.port, number as u16),
            // Cisco's own counts include the headers, which the standard ones leave out.
            CLIENT_BYTES => self.initiator.sent.bytes = Some(number),
            SERVER_BYTES => self.responder.sent.bytes = Some(number),
            231 => fill(&mut self.initiator.sent.bytes, number),
            232 => fill(&mut self.responder.sent.bytes, number),
            298 => fill(&mut self.initiator.sent.packets, number),
            299 => fill(&mut self.responder.sent.packets, number),
            23 => fill(&mut self.after.sent.bytes, number),
            24 => fill(&mut self.after.sent.packets, number),
            228 => self.after.port = Some(number as u16).filter(|&port| port > 0),
            161 => self.duration = Some(number.saturating_mul(1000)),
            162 => self.duration = Some(number),
            239 => self.biflow_direction = Some(number as u8),
            89 => self.take_forwarding_status(number),
            233 => self.take_firewall_event(number),
            230 => self.take_nat_event(number),
            160 => self.started = Some(number),
            48 | 302 => self.sampler = self.sampler.filter(|&id| id > 0).or(Some(number)),
            INTERFACE => self.interface = Some(number),
            34 | 50 => self.interval = self.interval.max(Some(number)),
            305 | 309 => self.taken = Some(number),
            306 => self.left = Some(number),
            310 => self.population = Some(number),
            _ => return self.forward.take(element, number),
        }
        true
    }

    /// Two values say that an access list has denied or dropped the traffic (RFC 7270).
    #[inline(always)]
    pub(super) fn take_forwarding_status(&mut self, status: u64) {
        self.is_denied |= matches!(status, 129 | 130);
    }

    pub(super) fn take_firewall_event(&mut self, event: u64) {
        match event {
            1 => self.event = Some(Event::Created),
            2 => self.event = Some(Event::Deleted),
            3 => self.is_denied = true,
            4 | 5 => self.event = Some(Event::Updated),
            _ => {}
        }
    }

    /// The sessions of NAT44 and NAT64 (RFC 8158), and the two events that came before those.
    pub(super) fn take_nat_event(&mut self, event: u64) {
        match event {
            1 | 4 | 6 => fill(&mut self.event, Event::Created),
            2 | 5 | 7 => fill(&mut self.event, Event::Deleted),
            _ => {}
        }
    }

    /// One in how many packets is looked at, if these fields say. Zero means all of them.
    #[inline(always)]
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
}

impl Direction {
    /// Returns whether the element is of use.
    #[inline(always)]
    fn take(&mut self, element: u16, number: u64) -> bool {
        let is_blank = u8::from(number == 0);
        match element {
            1 => fill(&mut self.delta.bytes, number),
            2 => fill(&mut self.delta.packets, number),
            85 => fill(&mut self.total.bytes, number),
            86 => fill(&mut self.total.packets, number),
            6 => self.tcp_flags.offer(0, number as u8),
            32 | 139 => self.icmp_type.offer(is_blank, (number >> 8) as u8),
            176 | 178 => self.icmp_type.offer(is_blank, number as u8),
            22 => self.start.offer(3, Stamp::Uptime(number as u32)),
            21 => self.end.offer(3, Stamp::Uptime(number as u32)),
            150 => self.start.offer(2, Stamp::Seconds(number)),
            151 => self.end.offer(2, Stamp::Seconds(number)),
            152 => self.start.offer(1, Stamp::Milliseconds(number)),
            153 => self.end.offer(1, Stamp::Milliseconds(number)),
            154 | 156 => self.start.offer(0, Stamp::Ntp(number)),
            155 | 157 => self.end.offer(0, Stamp::Ntp(number)),
            158 => self.start.offer(0, Stamp::MicrosecondsAgo(number)),
            159 => self.end.offer(0, Stamp::MicrosecondsAgo(number)),
            // The time of an event, or of a sampled packet.
            322 => self.end.offer(5, Stamp::Seconds(number)),
            323 => self.end.offer(4, Stamp::Milliseconds(number)),
            324 | 325 => self.end.offer(4, Stamp::Ntp(number)),
            _ => return false,
        }
        true
    }
}
