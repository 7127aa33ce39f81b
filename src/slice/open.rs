//! A slice that is still taking flows.

use std::net::IpAddr;

use foldhash::{HashMap, HashSet};

use super::Index;
use crate::model::{
    Flow, Link, Record, SAMPLES_PER_LINK, SAMPLES_PER_SLICE, Sample, Slice, Time, sort_links,
};

/// Ports beyond each link's listed ones, for the whole slice. Past this, counts stop rising.
const MAX_FURTHER_PORTS: usize = 1 << 20;
/// In a full slice, a host may keep one in this many of the links, and always at least `CROWD`.
const FAIR_SHARE: usize = 8;
const CROWD: usize = 1000;
pub(crate) const FETCHED_AHEAD: usize = 32;

/// A sample, and the place of the one before it of the same link.
#[derive(Debug)]
pub(crate) struct ChainedSample {
    pub(crate) sample: Sample,
    pub(crate) previous: u32,
}

#[derive(Debug, Default)]
pub(crate) struct OpenSlice {
    /// While the slice is open, a link's `samples.first` is the place of its newest sample.
    pub(crate) links: Vec<Link>,
    pub(crate) samples: Vec<ChainedSample>,
    /// Built again from `links` when it does not match them.
    positions: Index,
    pub(crate) further_ports: HashSet<(u32, u16)>,
    /// Where the last flow went. Floods and sorted logs repeat a pair many times over.
    latest: usize,
    pub(crate) records: u64,
    /// Hosts that have had their share of a full slice, as sources and as destinations.
    pub(crate) crowded: [Vec<IpAddr>; 2],
    /// Whether the slice is full of links that no crowd accounts for.
    pub(crate) is_saturated: bool,
}

impl OpenSlice {
    pub(super) fn pairs(&self) -> usize {
        self.links.len()
    }

    /// Brings the links of a few flows into the cache, side by side and so in the time of one.
    pub(super) fn fetch_ahead(&self, records: &[Record]) {
        let mut positions = [0; FETCHED_AHEAD];
        for (position, Record { flow, .. }) in positions.iter_mut().zip(records) {
            *position = self.positions.find(&[flow.src, flow.dst], |_| true).unwrap_or(0);
        }
        for link in positions.into_iter().filter_map(|position| self.links.get(position)) {
            std::hint::black_box((link.flows, link.dst, link.allowed));
        }
    }

    /// Returns false, and adds nothing, if the flow's pair is new and there is no `room`.
    pub(super) fn add(&mut self, flow: &Flow, allowed: bool, room: bool) -> bool {
        let (src, dst) = (flow.src, flow.dst);
        let is_it = |link: &Link| link.dst == dst && link.src == src && link.allowed == allowed;
        if !self.links.get(self.latest).is_some_and(is_it) {
            if self.positions.len() != self.links.len() {
                self.positions = Index::of(self.links.iter().map(|link| [link.src, link.dst]));
            }
            self.latest =
                match self.positions.find(&[src, dst], |position| is_it(&self.links[position])) {
                    Some(position) => position,
                    None if room
                        && !self.crowded[0].contains(&src)
                        && !self.crowded[1].contains(&dst) =>
                    {
                        self.positions.insert(&[src, dst], self.links.len());
                        self.links.push(Link::new(src, dst, allowed));
                        self.links.len() - 1
                    }
                    None => return false,
                };
        }
        let link = &mut self.links[self.latest];
        let further = &mut self.further_ports;
        link.add(flow, |port| {
            further.len() < MAX_FURTHER_PORTS && further.insert((self.latest as u32, port))
        });
        self.records += 1;
        let has_room = usize::from(link.samples.count) < SAMPLES_PER_LINK
            && self.samples.len() < SAMPLES_PER_SLICE;
        if has_room && flow.is_start() {
            let previous = std::mem::replace(&mut link.samples.first, self.samples.len() as u32);
            link.samples.count += 1;
            self.samples.push(ChainedSample { sample: Sample::of(flow), previous });
        }
        true
    }

    /// Makes room in a full slice by cutting each crowd down to its share, or a flood of forged
    /// sources would blind the monitor to all other traffic. Returns the records that were cut.
    pub(super) fn thin_crowds(&mut self) -> u64 {
        let (before, share) = (self.links.len(), self.links.len() / FAIR_SHARE);
        if self.is_saturated || share < CROWD {
            return 0;
        }
        self.positions = Index::default();
        let mut is_cut = vec![false; before];
        for (end, crowded) in self.crowded.iter_mut().enumerate() {
            let mut degrees: HashMap<IpAddr, usize> = HashMap::default();
            for (link, is_cut) in self.links.iter().zip(&mut is_cut) {
                let host = [link.src, link.dst][end];
                let degree = degrees.entry(host).or_default();
                *degree += 1;
                crowded.extend((*degree == share + 1 && !crowded.contains(&host)).then_some(host));
                *is_cut |= *degree > share && link.flows <= 1.0;
            }
        }
        let next_place = |kept: &mut u32, &is_cut: &bool| {
            Some(std::mem::replace(kept, *kept + u32::from(!is_cut)))
        };
        let places: Vec<u32> = is_cut.iter().scan(0, next_place).collect();
        let ports = self.further_ports.drain().filter(|&(position, _)| !is_cut[position as usize]);
        self.further_ports =
            ports.map(|(position, port)| (places[position as usize], port)).collect();
        let mut is_cut = is_cut.into_iter();
        self.links.retain(|_| is_cut.next() == Some(false));

        let cut = before - self.links.len();
        self.is_saturated = cut < share;
        self.records -= cut as u64;
        cut as u64
    }

    /// `None` if nothing with any weight or packets was added.
    pub(super) fn close(self, number: i64, start: Time, end: Time) -> Option<Slice> {
        let mut links = self.links;
        // A reply weighs nothing, but shows its connection in a slice that the request missed.
        links
            .iter_mut()
            .filter(|link| link.flows == 0.0 && link.packets > 0)
            .for_each(|link| link.flows = 1.0);
        links.retain(|link| link.flows > 0.0);
        sort_links(&mut links);
        let mut samples = Vec::with_capacity(self.samples.len());
        for link in &mut links {
            let first = samples.len();
            let mut place = std::mem::replace(&mut link.samples.first, first as u32);
            for _ in 0..link.samples.count {
                let chained = &self.samples[place as usize];
                samples.push(chained.sample);
                place = chained.previous;
            }
            samples[first..].reverse();
            samples[first..].sort_by_key(|sample: &Sample| sample.time);
        }
        (!links.is_empty()).then_some(Slice { number, start, end, links, samples })
    }
}
