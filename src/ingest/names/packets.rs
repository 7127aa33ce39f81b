//! Picks out the packets that can hold a name. All others cost a look at their ports and first byte.

use super::tls::{Hellos, Segment, is_proxy};
use super::witness::{Unreadable, Witness};
use super::{dhcp, dns};
use crate::model::protocol::{TCP, UDP};
use crate::model::{Flow, Record, Sighting};

const DNS: u16 = 53;
const DHCP_SERVER: u16 = 67;
const DHCP_CLIENT: u16 = 68;
const UDP_HEADER: usize = 8;
const TCP_HEADER: usize = 20;

/// Reads the names in the packets of one source.
pub(in crate::ingest) struct PacketNames {
    /// The sightings so far, for the caller to take.
    pub(in crate::ingest) found: Vec<Record>,
    hellos: Hellos,
    exchanges: dhcp::Exchanges,
}

impl PacketNames {
    pub(in crate::ingest) fn new() -> Self {
        Self { found: Vec::new(), hellos: Hellos::new(), exchanges: dhcp::Exchanges::default() }
    }

    /// `transport` begins with the TCP or UDP header of `packet`, and `is_cut` if its end is missing.
    #[inline]
    pub(in crate::ingest) fn inspect(&mut self, packet: &Flow, transport: &[u8], is_cut: bool) {
        match packet.protocol {
            Some(TCP) if transport.len() > TCP_HEADER => {
                let sequence = u32::from_be_bytes([4, 5, 6, 7].map(|at| transport[at]));
                let header = 4 * usize::from(transport[12] >> 4);
                if let Some(data @ [_, ..]) = transport.get(header..)
                    && (self.hellos.may_be_part(sequence, data) || packet.src_port == Some(DNS))
                {
                    let segment =
                        Segment { client: packet.src, server: packet.dst, sequence, data, is_cut };
                    self.read_segment(packet, segment);
                }
            }
            Some(UDP) if matches!(packet.src_port, Some(DNS | DHCP_SERVER | DHCP_CLIENT)) => {
                self.read_datagram(packet, transport.get(UDP_HEADER..).unwrap_or_default());
            }
            _ => {}
        }
    }

    #[cold]
    fn read_segment(&mut self, packet: &Flow, segment: Segment<'_>) {
        let witness = &mut Witness { time: packet.time, records: &mut self.found };
        let outcome = if packet.src_port == Some(DNS) {
            // A message follows its length. Only one that fills a segment is surely at its start.
            match segment.data.split_first_chunk() {
                Some((&length, message))
                    if usize::from(u16::from_be_bytes(length)) == message.len() =>
                {
                    dns::read(message, packet.dst, witness)
                }
                _ => Ok(()),
            }
        } else if packet.dst_port.is_some_and(is_proxy) {
            Ok(())
        } else {
            self.hellos.read(segment, witness)
        };
        self.count(outcome, packet);
    }

    #[cold]
    fn read_datagram(&mut self, packet: &Flow, message: &[u8]) {
        let witness = &mut Witness { time: packet.time, records: &mut self.found };
        let outcome = match (packet.src_port, packet.dst_port) {
            (Some(DNS), _) => dns::read(message, packet.dst, witness),
            (_, Some(DHCP_SERVER | DHCP_CLIENT)) => self.exchanges.read(message, witness),
            _ => Ok(()),
        };
        self.count(outcome, packet);
    }

    fn count(&mut self, outcome: Result<(), Unreadable>, packet: &Flow) {
        self.found.extend(outcome.err().map(|Unreadable| Sighting::unreadable(packet.time)));
    }
}
