//! The names that hosts give themselves in DHCP for IPv4.

use std::collections::VecDeque;
use std::net::{IpAddr, Ipv4Addr};

use smoltcp::wire::{DhcpMessageType, DhcpPacket};

use super::witness::{Unreadable, Witness};
use crate::model::NameSource;

/// What follows the fixed fields in DHCP, and not in its forerunner BOOTP.
const MAGIC_COOKIE: u32 = 0x6382_5363;
/// Options, by their numbers in RFC 2132.
const HOST_NAME: u8 = 12;
const REQUESTED_ADDRESS: u8 = 50;
const MESSAGE_TYPE: u8 = 53;
/// The exchanges whose client's name is remembered until the server gives the address.
const MAX_EXCHANGES: usize = 64;

#[derive(Default)]
pub(super) struct Exchanges(VecDeque<Exchange>);

struct Exchange {
    id: u32,
    name: Vec<u8>,
}

impl Exchanges {
    /// A mirror port often sees only the broadcasts of clients, so a request counts as well as
    /// the server's acknowledgement.
    pub(super) fn read(
        &mut self,
        message: &[u8],
        witness: &mut Witness<'_>,
    ) -> Result<(), Unreadable> {
        let packet = DhcpPacket::new_checked(message)?;
        if packet.magic_number() != MAGIC_COOKIE {
            return Ok(());
        }
        let option = |kind| packet.options().find(|option| option.kind == kind).map(|one| one.data);
        let &kind = option(MESSAGE_TYPE).and_then(<[u8]>::first).ok_or(Unreadable)?;
        let id = packet.transaction_id();
        if let Some(name) = option(HOST_NAME) {
            self.0.retain(|exchange| exchange.id != id);
            self.0.truncate(MAX_EXCHANGES - 1);
            self.0.push_front(Exchange { id, name: name.to_vec() });
        }
        let requested = option(REQUESTED_ADDRESS).and_then(|bytes| <[u8; 4]>::try_from(bytes).ok());
        let address = match DhcpMessageType::from(kind) {
            DhcpMessageType::Ack => packet.your_ip(),
            DhcpMessageType::Request => requested.map_or(packet.client_ip(), Ipv4Addr::from),
            DhcpMessageType::Inform => packet.client_ip(),
            _ => return Ok(()),
        };
        if let Some(exchange) = self.0.iter().find(|exchange| exchange.id == id) {
            witness.saw(NameSource::Dhcp, &exchange.name, [IpAddr::V4(address)], None);
        }
        Ok(())
    }
}
