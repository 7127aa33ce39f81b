//! A slice that is still taking flows.

use std::net::IpAddr;

use foldhash::HashMap;

use super::{Link, Slice};
use crate::ingest::{Flow, Time};

#[derive(Debug, Default)]
pub(super) struct OpenSlice {
    links: Vec<Link>,
    positions: HashMap<(IpAddr, IpAddr), u32>,
    /// Where the last flow went. Floods and sorted logs repeat a pair many times over.
    latest: usize,
    pub(super) records: u64,
}

impl OpenSlice {
    pub(super) fn pairs(&self) -> usize {
        self.links.len()
    }

    /// Returns false, and adds nothing, if the flow's pair is new and there is no `room`.
    pub(super) fn add(&mut self, flow: &Flow, room: bool) -> bool {
        let pair = (flow.src, flow.dst);
        if self.links.get(self.latest).is_none_or(|link| (link.src, link.dst) != pair) {
            self.latest = match self.positions.get(&pair) {
                Some(&position) => position as usize,
                None if room => {
                    self.positions.insert(pair, self.links.len() as u32);
                    self.links.push(Link { src: flow.src, dst: flow.dst, flows: 0.0 });
                    self.links.len() - 1
                }
                None => return false,
            };
        }
        self.links[self.latest].flows += flow.weight;
        self.records += 1;
        true
    }

    /// `None` if nothing with any weight was added.
    pub(super) fn close(self, number: i64, start: Time, end: Time) -> Option<Slice> {
        let mut links = self.links;
        links.retain(|link| link.flows > 0.0);
        links.sort_unstable_by_key(|link| (link.src, link.dst));
        (!links.is_empty()).then_some(Slice { number, start, end, links })
    }
}
