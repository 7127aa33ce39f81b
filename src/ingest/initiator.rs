//! Which end began a connection, as far as one packet or one direction's record shows it.

use crate::model::protocol::{ACK, FIN, ICMP, ICMP6, PSH, RST, SYN, TCP};
use crate::model::{Record, Scope};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Initiator,
    Responder,
}

/// The sender's role, where flags or an ICMP type leave no doubt.
pub(super) fn declared(record: &Record) -> Option<Role> {
    let is_packet = record.seen.scope == Scope::Packet;
    let flags = record.seen.tcp_flags & (SYN | ACK | FIN | RST | PSH);
    match (record.flow.protocol?, record.seen.icmp_type) {
        (TCP, _) if flags & (SYN | ACK) == SYN => Some(Role::Initiator),
        (TCP, _) if flags == SYN | ACK && is_packet => Some(Role::Responder),
        (ICMP, Some(8 | 13 | 15 | 17)) | (ICMP6, Some(128)) => Some(Role::Initiator),
        // An exporter that does not know the type says 0 too.
        (ICMP, Some(0)) if is_packet => Some(Role::Responder),
        (ICMP, Some(14 | 16 | 18)) | (ICMP6, Some(129)) => Some(Role::Responder),
        _ => None,
    }
}

/// Whether the sender is likely the responder, with nothing known of the other direction.
///
/// TCP may be met midstream, and sampling meets anything midstream. Otherwise the first datagram
/// seen is the first sent: answers that nobody asked for are a reflection attack.
pub(super) fn looks_like_reply(record: &Record) -> bool {
    let is_refusal = record.seen.tcp_flags == RST | ACK && record.seen.scope == Scope::Direction;
    match record.flow.protocol {
        Some(TCP) => by_ports(record).map_or(is_refusal, |role| role == Role::Responder),
        _ => record.seen.sampled && by_ports(record) == Some(Role::Responder),
    }
}

/// Servers listen on well-known or registered ports, and clients mostly send from higher ones.
pub(super) fn by_ports(record: &Record) -> Option<Role> {
    let class = |port: u16| u8::from(port >= 1024) + u8::from(port >= 32_768);
    match class(record.flow.src_port?).cmp(&class(record.flow.dst_port?)) {
        std::cmp::Ordering::Less => Some(Role::Responder),
        std::cmp::Ordering::Equal => None,
        std::cmp::Ordering::Greater => Some(Role::Initiator),
    }
}
