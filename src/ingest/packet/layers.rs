//! Finds the IP packet inside a frame or a tunnel. `etherparse` reads IP and its extension
//! headers; what lies around them is only stepped over.

use std::fmt;
use std::net::IpAddr;

use etherparse::{Ipv4HeaderSlice, Ipv6ExtensionSlice, LaxIpSlice};

use super::wireless;
use crate::model::Reason;
use crate::model::protocol::{TCP, UDP};

/// Tunnels within tunnels that are opened.
pub(super) const MAX_TUNNELS: usize = 8;
/// Tags, labels and other headers that may stand before one IP header.
const MAX_HEADERS: usize = 32;

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const ETHERNET: u16 = 0x6558;
const PPP: u16 = 0x880b;
const MPLS: u16 = 0x8847;
const ERSPAN: u16 = 0x88be;
const ERSPAN_III: u16 = 0x22eb;
/// The UDP port to which MikroTik routers stream their mirror.
const TZSP_PORT: u16 = 37_008;
/// VXLAN's own port, and the one that Linux uses by default.
const VXLAN_PORT: u16 = 4789;
const LINUX_VXLAN_PORT: u16 = 8472;
const GENEVE_PORT: u16 = 6081;
const TUNNEL_PORTS: [u16; 4] = [TZSP_PORT, VXLAN_PORT, LINUX_VXLAN_PORT, GENEVE_PORT];

/// A link type, as tcpdump.org numbers them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) struct LinkType(pub(in crate::ingest) u16);

impl LinkType {
    pub(in crate::ingest) const ETHERNET: Self = Self(1);
    pub(in crate::ingest) const PPP: Self = Self(9);
    pub(in crate::ingest) const RAW: Self = Self(101);
    pub(in crate::ingest) const IEEE802_11: Self = Self(105);
    pub(in crate::ingest) const MPLS: Self = Self(219);
    pub(super) const PFLOG: Self = Self(117);
    pub(in crate::ingest) const SLL: Self = Self(113);
    pub(in crate::ingest) const SLL2: Self = Self(276);

    pub(in crate::ingest) fn is_supported(self) -> bool {
        !matches!(self.ip(&[]), Err(Reason::UnsupportedLink))
    }

    pub(in crate::ingest) fn ip(self, frame: &[u8]) -> Result<Ip<'_>, Reason> {
        match self.0 {
            1 => by_ether_type(ETHERNET, frame),
            // BSD loopback. Its address family differs between systems, so IP's version decides.
            0 | 108 => Ip::read(after(frame, 4)?),
            9 | 50 => by_ether_type(PPP, frame),
            12 | 14 | 101 | 228 | 229 => Ip::read(frame),
            104 => by_ether_type(word(frame, 2)?, after(frame, 4)?),
            105 => ieee802_11(frame),
            // pflog begins with its length, without the padding.
            117 => {
                let length = frame.first().ok_or(Reason::BadPacket)?;
                Ip::read(after(frame, usize::from(*length).next_multiple_of(4))?)
            }
            119 | 163 => ieee802_11(wireless::after_prism(frame)?),
            127 => ieee802_11(wireless::after_radiotap(frame)?),
            128 => tzsp(frame),
            // PPI names the link type inside it.
            192 => match (wireless::after_radiotap(frame)?, frame.get(4..8)) {
                (inner, Some([1, 0, 0, 0])) => by_ether_type(ETHERNET, inner),
                (inner, Some([105, 0, 0, 0])) => ieee802_11(inner),
                _ => Err(Reason::NotIp),
            },
            113 => by_ether_type(word(frame, 14)?, after(frame, 16)?),
            219 => by_ether_type(MPLS, frame),
            239 => nflog(frame),
            276 => by_ether_type(word(frame, 0)?, after(frame, 20)?),
            _ => Err(Reason::UnsupportedLink),
        }
    }
}

impl fmt::Display for LinkType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match pcap::Linktype(self.0.into()).get_name() {
            Ok(name) => write!(formatter, "link type {} ({name})", self.0),
            Err(_) => write!(formatter, "link type {}", self.0),
        }
    }
}

#[inline]
fn after(bytes: &[u8], count: usize) -> Result<&[u8], Reason> {
    bytes.get(count..).ok_or(Reason::BadPacket)
}

#[inline]
fn word(bytes: &[u8], at: usize) -> Result<u16, Reason> {
    let pair = after(bytes, at)?.first_chunk().ok_or(Reason::BadPacket)?;
    Ok(u16::from_be_bytes(*pair))
}

fn by_ether_type(mut kind: u16, mut rest: &[u8]) -> Result<Ip<'_>, Reason> {
    for _ in 0..MAX_HEADERS {
        (kind, rest) = match (kind, rest) {
            (IPV4 | IPV6, _) => return Ip::read(rest),
            (ETHERNET, _) => (word(rest, 12)?, after(rest, 14)?),
            // VLAN tags
            (0x8100 | 0x88a8 | 0x9100 | 0x9200, _) => (word(rest, 2)?, after(rest, 4)?),
            (MPLS | 0x8848, [_, _, flags, _, below @ ..]) if flags & 1 == 0 => (MPLS, below),
            // Nothing says what the last label carries: IP, or a pseudowire's control word or frame.
            (MPLS | 0x8848, _) => match word(rest, 4)? >> 12 {
                4 | 6 => (IPV4, after(rest, 4)?),
                0 if word(rest, 4)? == 0 => (ETHERNET, after(rest, 8)?),
                _ => (ETHERNET, after(rest, 4)?),
            },
            // A PPPoE session
            (0x8864, _) => (PPP, after(rest, 6)?),
            (PPP, [0xff, 0x03, bare @ ..]) => (PPP, bare),
            (PPP, [0, 0x21 | 0x57, ip @ ..] | [0x21 | 0x57, ip @ ..]) => (IPV4, ip),
            (PPP, [0x02, 0x81, labels @ ..]) => (MPLS, labels),
            // An 802.3 length, and a SNAP header
            (..=1500, [0xaa, 0xaa, 0x03, 0, 0, 0 | 0xf8, ..]) => (word(rest, 6)?, after(rest, 8)?),
            _ => return Err(Reason::NotIp),
        };
    }
    Err(Reason::BadPacket)
}

fn ieee802_11(frame: &[u8]) -> Result<Ip<'_>, Reason> {
    let (kind, payload) = wireless::payload(frame)?;
    by_ether_type(kind, payload)
}

/// The TaZmen Sniffer Protocol: a version, a type and the kind of frame, then tags and the frame.
fn tzsp(message: &[u8]) -> Result<Ip<'_>, Reason> {
    const PADDING: u8 = 0;
    const END: u8 = 1;
    let &[1, 0 | 1, 0, kind, ref tags @ ..] = message else { return Err(Reason::BadPacket) };
    let mut tags = tags;
    let frame = loop {
        tags = match tags {
            [END, frame @ ..] => break frame,
            [PADDING, rest @ ..] => rest,
            [_, length, rest @ ..] => after(rest, usize::from(*length))?,
            _ => return Err(Reason::BadPacket),
        };
    };
    match kind {
        1 => by_ether_type(ETHERNET, frame),
        18 => ieee802_11(frame),
        119 | 127 => ieee802_11(wireless::after_prism(frame)?),
        _ => Err(Reason::BadPacket),
    }
}

/// A list of attributes, in the byte order of the host that logged them.
fn nflog(frame: &[u8]) -> Result<Ip<'_>, Reason> {
    const PAYLOAD: u8 = 9;
    let mut rest = after(frame, 4)?;
    let is_big_endian = rest.get(2) == Some(&0);
    while let &[a, b, c, d, ref value @ ..] = rest {
        let (length, kind) = match is_big_endian {
            true => (u16::from_be_bytes([a, b]), d),
            false => (u16::from_le_bytes([a, b]), c),
        };
        if kind == PAYLOAD {
            return Ip::read(value);
        }
        rest = after(rest, usize::from(length).max(4).next_multiple_of(4))?;
    }
    Err(Reason::NotIp)
}

/// What all fragments of one packet share: its two hosts and its number.
pub(super) type Original = (IpAddr, IpAddr, u32);

#[derive(Debug, Clone, Copy)]
pub(super) struct Fragment {
    pub(super) of: Original,
    /// In units of eight bytes.
    pub(super) offset: u16,
    pub(super) is_last: bool,
}

pub(in crate::ingest) struct Ip<'a> {
    pub(in crate::ingest) src: IpAddr,
    pub(super) dst: IpAddr,
    /// What follows the extension headers.
    pub(super) protocol: u8,
    /// The packet's size by its header, if that gives one.
    pub(super) length: Option<u64>,
    pub(super) captured: u64,
    pub(super) fragment: Option<Fragment>,
    pub(super) payload: &'a [u8],
}

impl<'a> Ip<'a> {
    fn read(bytes: &'a [u8]) -> Result<Self, Reason> {
        let (packet, _) = LaxIpSlice::from_slice(bytes).map_err(|_| Reason::BadPacket)?;
        let (src, dst) = (packet.source_addr(), packet.destination_addr());
        let fragment =
            |id, offset, more: bool| Fragment { of: (src, dst, id), offset, is_last: !more };
        let (length, uncounted, fragment) = match &packet {
            LaxIpSlice::Ipv4(packet) => {
                let header = packet.header();
                let (id, offset) = (header.identification(), header.fragments_offset().value());
                (header.total_len(), 0, Some(fragment(id.into(), offset, header.more_fragments())))
            }
            LaxIpSlice::Ipv6(packet) => {
                let mut extensions = packet.extensions().clone().into_iter();
                let found = extensions.find_map(|extension| match extension {
                    Ipv6ExtensionSlice::Fragment(header) => Some(fragment(
                        header.identification(),
                        header.fragment_offset().value(),
                        header.more_fragments(),
                    )),
                    _ => None,
                });
                (packet.header().payload_length(), 40, found)
            }
        };
        let payload = packet.payload();
        Ok(Self {
            src: src.to_canonical(),
            dst: dst.to_canonical(),
            protocol: payload.ip_number.0,
            length: (length > 0).then(|| u64::from(length) + uncounted),
            captured: bytes.len() as u64,
            fragment: fragment.filter(|_| payload.fragmented),
            payload: payload.payload,
        })
    }

    /// A short cut for most traffic: TCP or UDP in a whole IPv4 packet, straight after an Ethernet
    /// header. `None` for all else, and for what may be a tunnel.
    #[inline(always)]
    pub(super) fn plain(link: LinkType, frame: &'a [u8]) -> Option<Self> {
        let bytes = frame
            .get(14..)
            .filter(|_| link == LinkType::ETHERNET && word(frame, 12) == Ok(IPV4))?;
        let header = Ipv4HeaderSlice::from_slice(bytes).ok()?;
        let (protocol, length) = (header.protocol().0, usize::from(header.total_len()));
        let payload = bytes.get(header.slice().len()..length.min(bytes.len()))?;
        let is_plain = protocol == TCP
            || (protocol == UDP
                && word(payload, 2).is_ok_and(|port| !TUNNEL_PORTS.contains(&port)));
        (is_plain && !header.is_fragmenting_payload()).then(|| Self {
            src: header.source_addr().into(),
            dst: header.destination_addr().into(),
            protocol,
            length: Some(length as u64),
            captured: bytes.len() as u64,
            fragment: None,
            payload,
        })
    }

    pub(in crate::ingest) fn is_fragment(&self) -> bool {
        self.fragment.is_some()
    }

    /// The payload, if it begins with the next protocol's header.
    #[inline]
    pub(super) fn transport(&self) -> &'a [u8] {
        if self.fragment.is_some_and(|fragment| fragment.offset > 0) { &[] } else { self.payload }
    }

    /// The packet inside, if this is a tunnel's. What only looks like a tunnel, and holds nothing
    /// readable, is traffic between the outer hosts.
    pub(super) fn tunnelled(&self) -> Option<Result<Self, Reason>> {
        let payload = self.transport();
        let (kind, inner) = match self.protocol {
            4 | 41 => (IPV4, payload),
            47 => gre(payload).ok()?,
            137 => (MPLS, payload),
            143 => (ETHERNET, payload),
            UDP => match (word(payload, 2).ok()?, payload.get(8..)?) {
                (VXLAN_PORT | LINUX_VXLAN_PORT, [flags, _, _, _, _, _, _, _, frame @ ..])
                    if flags & 0x08 != 0 =>
                {
                    (ETHERNET, frame)
                }
                (TZSP_PORT, message) => {
                    return Some(tzsp(message)).filter(|ip| !matches!(ip, Err(Reason::BadPacket)));
                }
                // GENEVE, whose first byte counts the words of its options
                (GENEVE_PORT, header @ [options @ ..64, ..]) => {
                    (word(header, 2).ok()?, header.get(8 + 4 * usize::from(*options)..)?)
                }
                _ => return None,
            },
            _ => return None,
        };
        match by_ether_type(kind, inner) {
            Ok(ip) => Some(Ok(ip)),
            // A mirror delivers ARP too, which must not show as its two ends talking.
            Err(Reason::NotIp) if kind == ETHERNET => Some(Err(Reason::NotIp)),
            Err(_) => None,
        }
    }
}

/// The type and bytes of what GRE carries, past any ERSPAN header.
fn gre(packet: &[u8]) -> Result<(u16, &[u8]), Reason> {
    const SEQUENCE: u16 = 0x1000;
    /// Checksum, key, sequence and acknowledgement: each adds four bytes.
    const OPTIONAL: u16 = 0x8000 | 0x2000 | SEQUENCE | 0x0080;
    let flags = word(packet, 0)?;
    let inner = after(packet, 4 + 4 * (flags & OPTIONAL).count_ones() as usize)?;
    Ok(match word(packet, 2)? {
        // Type I has no header of its own, and is told from type II by having no sequence.
        ERSPAN if flags & SEQUENCE == 0 => (ETHERNET, inner),
        ERSPAN => (ETHERNET, after(inner, 8)?),
        ERSPAN_III => (ETHERNET, after(inner, 12 + 8 * usize::from(word(inner, 10)? & 1))?),
        kind => (kind, inner),
    })
}
