//! What one logged packet says about its connection.
//!
//! A packet filter logs the first packet of a connection that it passes, and each packet that it
//! blocks. The flow table joins repeats. It is told that the packets are only a sample, so that a
//! reply which was never logged does not count as a missing one.

use super::session::role_by_ports;
use crate::ingest::flow_table::Role;
use crate::model::protocol::{ACK, ICMP, ICMP6, RST, SYN, TCP};
use crate::model::{Event, Outcome, Record, Scope};

/// Ports below this belong to servers.
const FIRST_CLIENT_PORT: u16 = 1024;

#[derive(Default)]
pub(in crate::ingest) struct LoggedPacket {
    pub(in crate::ingest) is_blocked: bool,
    /// Zero if unknown.
    pub(in crate::ingest) tcp_flags: u8,
    pub(in crate::ingest) icmp_type: Option<u8>,
    /// With its IP header.
    pub(in crate::ingest) length: Option<u64>,
}

impl LoggedPacket {
    /// Fills in `record`, which has the packet's five-tuple.
    pub(in crate::ingest) fn describe(&self, mut record: Record) -> Record {
        record.seen.scope = Scope::Packet;
        record.seen.sampled = true;
        record.seen.tcp_flags = self.tcp_flags;
        record.seen.icmp_type = self.icmp_type;
        let is_attempt = self.is_attempt(&record);
        if is_attempt {
            record.seen.event = Some(Event::Created);
            record.flow.outcome = self.is_blocked.then_some(Outcome::Refused);
        }
        let is_midstream = !is_attempt && self.tcp_flags != 0 && self.tcp_flags & SYN == 0;
        if self.is_blocked && is_midstream {
            // It tells neither how large its connection was, nor how that went. So it is given as
            // the initiator's, since the flow table takes any packet of a responder for an answer.
            record.seen.tcp_flags = 0;
            record.seen.event = Some(Event::Created);
            if role_by_ports(&record.flow) == Some(Role::Responder) {
                record.reverse();
            }
        } else if self.is_blocked && self.length.is_some() {
            record.flow.packets = Some(1);
            record.flow.bytes = self.length;
        }
        record
    }

    /// Whether the packet tries to begin a connection. Much of what a firewall blocks does not:
    /// late replies, and the last packets of connections that it has already forgotten.
    fn is_attempt(&self, Record { flow, .. }: &Record) -> bool {
        let is_from_server = flow.src_port.is_some_and(|port| port < FIRST_CLIENT_PORT)
            && flow.dst_port.is_some_and(|port| port >= FIRST_CLIENT_PORT);
        match (flow.protocol, self.icmp_type) {
            (Some(TCP), _) if self.tcp_flags != 0 => self.tcp_flags & (ACK | RST) == 0,
            (Some(ICMP), Some(kind)) => matches!(kind, 8 | 13 | 15 | 17),
            (Some(ICMP6), Some(kind)) => kind == 128,
            _ => !is_from_server,
        }
    }
}
