//! The five-tuple of a connection, as one number that is the same for both directions.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::initiator::Role;
use crate::model::protocol::has_ports;
use crate::model::{Record, Scope, address_order};

/// A seeded hash of the protocol and the two ends. It stands in for them, since two connections
/// in one table share it about once in 10¹³.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Key(u64);

/// A record's connection, and what the record itself shows of its source.
#[derive(Clone, Copy)]
pub(super) struct Sender {
    pub(super) key: Key,
    /// 0 if the source is the first of the two ends in address order, and 1 if it is the second.
    pub(super) end: usize,
    /// Its role, if that is beyond doubt.
    pub(super) role: Option<Role>,
}

impl Sender {
    #[inline]
    pub(super) fn of(record: &Record, role: Option<Role>, seed: &RandomState) -> Self {
        let flow = &record.flow;
        let protocol = flow.protocol.unwrap_or(0);
        let is_packet = matches!(record.seen.scope, Scope::Packet | Scope::Rejection);
        let [src_port, dst_port] = match (role, record.seen.icmp_type) {
            _ if has_ports(protocol) => {
                [flow.src_port, flow.dst_port].map(|port| port.unwrap_or(0))
            }
            // Pings each way are two connections, and an ICMP error belongs to neither.
            (Some(Role::Initiator), _) if is_packet => [1, 0],
            (Some(Role::Responder), _) if is_packet => [0, 1],
            (None, Some(icmp_type @ 1..)) => [2 + u16::from(icmp_type), 0],
            _ => [0, 0],
        };
        let from = (address_order(flow.src), src_port);
        let to = (address_order(flow.dst), dst_port);
        let (((is_v6, first), first_port), ((_, second), second_port)) =
            if from <= to { (from, to) } else { (to, from) };
        let rest = u64::from(first_port) << 32
            | u64::from(second_port) << 16
            | u64::from(protocol) << 8
            | u64::from(is_v6);
        Self { key: Key(seed.hash_one((first, second, rest))), end: usize::from(from > to), role }
    }
}
