//! Which end began a connection, as far as one packet or one record shows it.

use std::cmp::Ordering;

use crate::model::protocol::{ACK, FIN, ICMP, ICMP6, PSH, RST, SYN, TCP};
use crate::model::{Event, Flow, Record, Scope};

/// The TCP flags that tell how far a connection has got.
pub(super) const STAGES: u8 = SYN | ACK | FIN | RST | PSH;
/// A TCP packet of up to so many bytes has room for its headers and options, and hardly for data.
const BARE_HEADERS: u64 = 80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) enum Role {
    Initiator,
    Responder,
}

/// The source's role, where the kind of record, its flags or an ICMP type leave no doubt.
#[inline]
pub(super) fn declared(record: &Record) -> Option<Role> {
    let is_packet = record.seen.scope == Scope::Packet;
    match (record.flow.protocol, record.seen.icmp_type) {
        _ if record.seen.scope == Scope::Report => Some(Role::Initiator),
        // A firewall that logs single packets may know which one began a connection.
        _ if is_packet && record.seen.event == Some(Event::Created) => Some(Role::Initiator),
        (Some(TCP), _) => (record.seen.tcp_flags & (SYN | ACK) == SYN).then_some(Role::Initiator),
        (Some(ICMP), Some(8 | 13 | 15 | 17)) | (Some(ICMP6), Some(128)) => Some(Role::Initiator),
        // An exporter that does not know the type says 0 too.
        (Some(ICMP), Some(0)) if is_packet => Some(Role::Responder),
        (Some(ICMP), Some(14 | 16 | 18)) | (Some(ICMP6), Some(129)) => Some(Role::Responder),
        _ => None,
    }
}

/// Whether the source sent SYN-ACKs and nothing else.
#[inline]
pub(super) fn is_syn_ack(record: &Record) -> bool {
    record.seen.tcp_flags & STAGES == SYN | ACK
        && (record.seen.scope == Scope::Packet
            // In a record, a client's SYN and its ACK add up to the same flags.
            || (!carries_data(&record.flow) && by_port_class(&record.flow) != Some(Role::Initiator)))
}

/// Whether these flags are those of resets and nothing else.
#[inline]
pub(super) fn is_reset(flags: u8) -> bool {
    flags & STAGES & !ACK == RST
}

/// Whether the packets of a TCP flow are larger, on average, than bare headers.
#[inline]
pub(super) fn carries_data(flow: &Flow) -> bool {
    let sizes = flow.packets.zip(flow.bytes);
    sizes.is_some_and(|(packets, bytes)| bytes > packets.saturating_mul(BARE_HEADERS))
}

/// Whether the source is likely the responder, with nothing known of the other direction.
///
/// TCP may be met midstream, and sampling meets anything midstream. Otherwise the first datagram
/// seen is the first sent.
pub(super) fn looks_like_reply(record: &Record) -> bool {
    let by_ports = by_port_class(&record.flow);
    if record.flow.protocol != Some(TCP) {
        return record.seen.sampled && by_ports == Some(Role::Responder);
    }
    let is_refusal = record.seen.tcp_flags == RST | ACK && record.seen.scope == Scope::Direction;
    is_syn_ack(record) || by_ports.map_or(is_refusal, |role| role == Role::Responder)
}

/// Servers listen on well-known or registered ports, and clients mostly send from higher ones.
#[inline]
pub(in crate::ingest) fn by_port_class(flow: &Flow) -> Option<Role> {
    /// In active FTP it is the server that connects, from this port.
    const FTP_DATA: u16 = 20;
    let class = |port: u16| u8::from(port >= 1024) + u8::from(port >= 32_768);
    let (src, dst) = (flow.src_port?, flow.dst_port?);
    let order = class(src).cmp(&class(dst));
    let is_ftp_data = src.min(dst) == FTP_DATA && flow.protocol == Some(TCP);
    higher_began(if is_ftp_data { order.reverse() } else { order })
}

/// The last resort: the lower port is the server's.
pub(in crate::ingest) fn by_port_number(flow: &Flow) -> Option<Role> {
    higher_began(flow.src_port?.cmp(&flow.dst_port?))
}

fn higher_began(source: Ordering) -> Option<Role> {
    match source {
        Ordering::Less => Some(Role::Responder),
        Ordering::Equal => None,
        Ordering::Greater => Some(Role::Initiator),
    }
}
