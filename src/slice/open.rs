//! A slice that is still taking flows.

use std::net::IpAddr;

use foldhash::HashSet;

use super::samples::{self, ChainedSample};
use crate::model::{Flow, Index, Link, Outcomes, Slice, Time, address_bits, prefetch, sort_links};

/// Ports beyond each link's listed ones, for the whole slice. Past this, counts stop rising.
const MAX_FURTHER_PORTS: usize = 1 << 20;
/// The most links or samples that a slice is given room for before they come.
const MOST_ROOM: usize = 1 << 14;
/// In a full slice, a host may keep one in this many of the links, and always at least `CROWD`.
const FAIR_SHARE: usize = 8;
const CROWD: usize = 1000;

/// What tells the links of a slice apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct LinkKey {
    pub(super) src: IpAddr,
    pub(super) dst: IpAddr,
    pub(super) allowed: bool,
    pub(super) delay: u16,
}

impl LinkKey {
    #[inline]
    fn of(link: &Link) -> Self {
        Self { src: link.src, dst: link.dst, allowed: link.allowed, delay: link.delay }
    }

    /// What the index hashes. The delay is mixed in, or one pair's late links would all collide.
    #[inline]
    fn hashed(self) -> [IpAddr; 2] {
        match self.delay {
            0 => [self.src, self.dst],
            delay => {
                [self.src, IpAddr::V6((address_bits(self.dst) ^ u128::from(delay) << 48).into())]
            }
        }
    }
}

/// The ends of a link, as places in [`OpenSlice::crowded`].
const SOURCE: usize = 0;
const DESTINATION: usize = 1;

/// A few hosts, each with a count of zero, among which are all that have over their fair share.
/// This is Misra and Gries's summary. Counting every forged source would take 100 MB.
fn frequent(hosts: impl Iterator<Item = IpAddr>) -> Vec<(IpAddr, usize)> {
    let mut counts: Vec<(IpAddr, usize)> = Vec::new();
    for host in hosts {
        if let Some((_, count)) = counts.iter_mut().find(|(one, _)| *one == host) {
            *count += 1;
        } else if counts.len() < FAIR_SHARE {
            counts.push((host, 1));
        } else {
            counts.iter_mut().for_each(|(_, count)| *count -= 1);
            counts.retain(|&(_, count)| count > 0);
        }
    }
    counts.into_iter().map(|(host, _)| (host, 0)).collect()
}

#[derive(Debug, Default)]
pub(crate) struct OpenSlice {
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
    /// With room for about so many links and samples, which spares it most of its growing.
    pub(super) fn with_room(sizes: [usize; 2]) -> Self {
        let [links, samples] = sizes.map(|size| (size + size / 8).min(MOST_ROOM));
        Self {
            links: Vec::with_capacity(links),
            samples: Vec::with_capacity(samples),
            positions: Index::with_room(links),
            ..Self::default()
        }
    }

    pub(super) fn pairs(&self) -> usize {
        self.links.len()
    }

    /// See [`Index::prefetch`].
    pub(super) fn prefetch<'a>(&self, flows: impl Iterator<Item = &'a Flow>) {
        let links = self.positions.prefetch(flows.map(|flow| [flow.src, flow.dst]), &self.links);
        let latest = |link: &Link| self.samples.get(link.samples.first as usize);
        if !samples::is_full(&self.samples) {
            links.into_iter().flatten().filter_map(latest).for_each(prefetch);
        }
    }

    /// Returns false, and adds nothing, if the flow's link is new and there is no `room`.
    pub(super) fn add(&mut self, flow: &Flow, key: LinkKey, room: bool) -> bool {
        let is_it = |link: &Link| LinkKey::of(link) == key;
        if !self.links.get(self.latest).is_some_and(is_it) {
            if self.positions.len() != self.links.len() {
                self.positions =
                    Index::of(self.links.iter().map(|link| LinkKey::of(link).hashed()));
            }
            let hashed = key.hashed();
            self.latest =
                match self.positions.find(&hashed, |position| is_it(&self.links[position])) {
                    Some(position) => position,
                    None if room
                        && !self.crowded[SOURCE].contains(&key.src)
                        && !self.crowded[DESTINATION].contains(&key.dst) =>
                    {
                        self.positions.insert(&hashed, self.links.len());
                        self.links.push(Link {
                            delay: key.delay,
                            ..Link::new(key.src, key.dst, key.allowed)
                        });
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
        if flow.is_start() {
            samples::add(&mut self.samples, &mut link.samples, flow);
        } else if link.samples.count > 0 {
            samples::extend(&mut self.samples, link.samples, flow);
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
            let mut degrees = frequent(self.links.iter().map(|link| [link.src, link.dst][end]));
            for (link, is_cut) in self.links.iter().zip(&mut is_cut) {
                let host = [link.src, link.dst][end];
                let Some((_, degree)) = degrees.iter_mut().find(|(one, _)| *one == host) else {
                    continue;
                };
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
        self.links.shrink_to_fit();

        let cut = before - self.links.len();
        self.is_saturated = cut < share;
        self.records -= cut as u64;
        cut as u64
    }

    /// `None` if nothing with any weight, packets or outcome was added.
    pub(super) fn close(self, number: i64, start: Time, end: Time) -> Option<Slice> {
        let mut links = self.links;
        // A reply weighs nothing, but shows its connection in a slice that the request missed.
        links
            .iter_mut()
            .filter(|link| link.flows == 0.0 && link.packets > 0)
            .for_each(|link| link.flows = 1.0);
        links.retain(|link| link.flows > 0.0 || link.outcomes != Outcomes::default());
        sort_links(&mut links);
        let mut samples = Vec::with_capacity(self.samples.len());
        for link in &mut links {
            link.samples = samples::close(&self.samples, link.samples, &mut samples);
        }
        (!links.is_empty()).then_some(Slice {
            number,
            start,
            end,
            links,
            samples,
            names: Vec::new(),
        })
    }
}
