//! A slice that is still taking flows.

use std::net::IpAddr;

use foldhash::{HashMap, HashSet};

use super::Slice;
use super::link::{Link, Ports};
use crate::ingest::{Flow, Time};

/// Ports beyond each link's listed ones, for the whole slice. Past this, counts stop rising.
const MAX_FURTHER_PORTS: usize = 1 << 20;
/// Exporters put the type and code of ICMP and ICMPv6 where the port would be.
const PORTLESS: [u8; 2] = [1, 58];

type Key = (IpAddr, IpAddr, bool);

fn key(link: &Link) -> Key {
    (link.src, link.dst, link.allowed)
}

#[derive(Debug, Default)]
pub(super) struct OpenSlice {
    links: Vec<Link>,
    positions: HashMap<Key, u32>,
    further_ports: HashSet<(u32, u16)>,
    /// Where the last flow went. Floods and sorted logs repeat a pair many times over.
    latest: usize,
    pub(super) records: u64,
}

impl OpenSlice {
    pub(super) fn pairs(&self) -> usize {
        self.links.len()
    }

    /// Returns false, and adds nothing, if the flow's pair is new and there is no `room`.
    pub(super) fn add(&mut self, flow: &Flow, allowed: bool, room: bool) -> bool {
        let (src, dst) = (flow.src, flow.dst);
        if self.links.get(self.latest).map(key) != Some((src, dst, allowed)) {
            self.latest = match self.positions.get(&(src, dst, allowed)) {
                Some(&position) => position as usize,
                None if room => {
                    self.positions.insert((src, dst, allowed), self.links.len() as u32);
                    self.links.push(Link {
                        src,
                        dst,
                        allowed,
                        flows: 0.0,
                        packets: 0,
                        bytes: 0,
                        ports: Ports::default(),
                    });
                    self.links.len() - 1
                }
                None => return false,
            };
        }
        let link = &mut self.links[self.latest];
        link.flows += flow.weight;
        link.packets = link.packets.saturating_add(flow.packets.unwrap_or(0));
        link.bytes = link.bytes.saturating_add(flow.bytes.unwrap_or(0));
        self.records += 1;

        let has_ports = flow.protocol.is_none_or(|protocol| !PORTLESS.contains(&protocol));
        if let Some(port) =
            flow.dst_port.filter(|port| has_ports && !link.ports.listed().contains(port))
        {
            let further = &mut self.further_ports;
            if !link.ports.is_list_full()
                || (further.len() < MAX_FURTHER_PORTS && further.insert((self.latest as u32, port)))
            {
                link.ports.add(port);
            }
        }
        true
    }

    /// `None` if nothing with any weight was added.
    pub(super) fn close(self, number: i64, start: Time, end: Time) -> Option<Slice> {
        let mut links = self.links;
        links.retain(|link| link.flows > 0.0);
        links.sort_unstable_by_key(key);
        (!links.is_empty()).then_some(Slice { number, start, end, links })
    }
}
