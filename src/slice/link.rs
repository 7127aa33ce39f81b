//! What one host sent another.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::ingest::address_order;

const LISTED_PORTS: usize = 4;

/// The flows from one host to another within a slice.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    /// Whether these are the flows that an allow rule matched. A pair can have a link of each sort.
    pub(crate) allowed: bool,
    pub(crate) flows: f64,
    /// Zero where the source does not say.
    pub(crate) packets: u64,
    pub(crate) bytes: u64,
    pub(crate) ports: Ports,
}

impl Link {
    /// Adds the same pair's link from another slice.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.flows += other.flows;
        self.packets = self.packets.saturating_add(other.packets);
        self.bytes = self.bytes.saturating_add(other.bytes);
        // Only listed ports can be recognised, so a port that neither link lists counts again.
        for &port in other.ports.listed() {
            if !self.ports.listed().contains(&port) {
                self.ports.add(port);
            }
        }
        let unlisted = other.ports.count - other.ports.listed().len() as u32;
        self.ports.count = (self.ports.count + unlisted).min(1 << 16);
    }
}

/// By source, then destination.
pub(crate) fn sort_links(links: &mut [Link]) {
    links.sort_unstable_by(|a, b| {
        let by = |host: fn(&Link) -> IpAddr| address_order(host(a)).cmp(&address_order(host(b)));
        by(|link| link.src).then_with(|| by(|link| link.dst)).then(a.allowed.cmp(&b.allowed))
    });
}

/// The number of distinct destination ports, and the first few.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Ports {
    count: u32,
    first: [u16; LISTED_PORTS],
}

impl Ports {
    pub(crate) fn count(&self) -> u32 {
        self.count
    }

    pub(crate) fn listed(&self) -> &[u16] {
        &self.first[..LISTED_PORTS.min(self.count as usize)]
    }

    pub(super) fn is_list_full(&self) -> bool {
        self.count as usize >= LISTED_PORTS
    }

    /// Adds a port that the caller knows to be new.
    pub(super) fn add(&mut self, port: u16) {
        if let Some(place) = self.first.get_mut(self.count as usize) {
            *place = port;
        }
        self.count += 1;
    }
}
