//! What the responder did with a connection, as far as its traffic shows.

use std::net::IpAddr;

use super::connection::{Basis, Connection};
use super::initiator::{carries_data, is_reset};
use crate::model::protocol::{ACK, FIN, ICMP, ICMP6, PSH, SCTP, SYN, TCP, UDP};
use crate::model::{Outcome, Record, Scope};

/// The outcome that the traffic so far shows. `record` is the newest, with the initiator as source.
#[inline]
pub(super) fn shown(connection: &Connection, record: &Record) -> Option<Outcome> {
    let request = connection.sides[connection.initiator()];
    let reply = connection.sides[1 - connection.initiator()];
    let has_reply = reply.packets > 0 || reply.flags != 0;
    if record.flow.protocol != Some(TCP) {
        return has_reply.then_some(Outcome::Answered);
    }
    // Only a SYN-ACK makes the sender of a SYN go on to an ACK.
    let has_handshake = request.flags & (SYN | ACK) == SYN | ACK
        && request.packets > 1
        && connection.basis != Basis::Reflector;
    if has_handshake {
        Some(Outcome::Answered)
    } else if is_reset(reply.flags) {
        // A reset also ends a connection that began before the input, or answers a forged packet.
        let is_midstream = request.flags & ACK != 0 && request.flags & (PSH | FIN) != 0;
        let is_asked = request.packets > 0 || record.seen.sampled;
        (is_asked && !is_midstream).then_some(Outcome::Refused)
    } else if reply.flags == 0 && may_be_resets(record) {
        None
    } else {
        has_reply.then_some(Outcome::Answered)
    }
}

/// Whether the replies are as small as resets, which have no TCP options. If they came in an earlier
/// record and gave no outcome then, only data in the request shows that they were more.
fn may_be_resets(record: &Record) -> bool {
    let reset = if record.flow.src.is_ipv4() { 40 } else { 60 };
    let replies = record.flow.dst_packets().zip(record.flow.dst_bytes());
    match replies {
        Some((packets @ 1.., bytes)) => bytes == packets.saturating_mul(reset),
        _ => {
            record.flow.bytes.is_some()
                && record.flow.dst_bytes().is_none_or(|bytes| bytes == 0)
                && !carries_data(&record.flow)
        }
    }
}

/// Whether the connection is unanswered if no reply turns up.
#[inline]
pub(super) fn expects_answer(connection: &Connection, record: &Record) -> bool {
    let Record { flow, seen, .. } = record;
    let request = connection.sides[connection.initiator()];
    let reply = connection.sides[1 - connection.initiator()];
    if seen.sampled || seen.is_broadcast || request.packets == 0 || reply.packets > 0 {
        return false;
    }
    // A firewall's count of bytes may leave out the headers, and so the whole handshake.
    let is_reply_counted =
        flow.dst_packets().is_some() || (flow.dst_bytes().is_some() && flow.protocol != Some(TCP));
    if seen.scope == Scope::Report && !is_reply_counted {
        return false;
    }
    match (flow.protocol, seen.icmp_type) {
        _ if is_group(flow.dst) || flow.src.is_unspecified() => false,
        (Some(TCP), _) if request.flags == 0 => !carries_data(flow),
        (Some(TCP), _) => {
            connection.basis == Basis::Reflector
                || (request.flags & ACK == 0 && !is_reset(request.flags))
        }
        (Some(UDP | SCTP), _) | (Some(ICMP), Some(8 | 13 | 15 | 17)) | (Some(ICMP6), Some(128)) => {
            // The netmask is unknown, but most networks end their broadcast address in 255.
            !matches!(flow.dst, IpAddr::V4(address) if address.octets()[3] == 255)
        }
        _ => false,
    }
}

/// Whether an address is for multicast, or for broadcast on the local network.
fn is_group(address: IpAddr) -> bool {
    address.is_multicast() || matches!(address, IpAddr::V4(address) if address.is_broadcast())
}
