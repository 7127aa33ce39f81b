//! The links that were more than their own past and belong to no incident, and their tensors.
//!
//! Each time scale has a tensor whose blocks are as long as the scale.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::expansion::{BLOCKS, Entry, Expansions, Interest, Vertex};
use crate::model::{Basis, Candidate, Scale, ScoredLink};

/// A limit on the links kept from before the newest slice. The oldest go first.
const MAX_LINKS: usize = 200_000;

#[derive(Default)]
pub(crate) struct Surprises {
    /// Each with the clock of its slice.
    pub(crate) links: VecDeque<(i64, ScoredLink)>,
    pub(super) dropped: u64,
}

impl Surprises {
    pub(super) fn add(&mut self, links: impl Iterator<Item = ScoredLink>, clock: i64) {
        let expired = clock - BLOCKS as i64 * Scale::SLOWEST.slices();
        self.links.drain(..self.links.partition_point(|&(time, _)| time <= expired));
        let surplus = self.links.len().saturating_sub(MAX_LINKS);
        self.links.drain(..surplus);
        self.dropped += surplus as u64;
        // A flood's room is given back.
        if self.links.capacity() > 2 * MAX_LINKS {
            self.links.shrink_to_fit();
        }
        self.links.extend(links.map(|link| (clock, link)));
    }

    pub(super) fn remove(&mut self, is_explained: impl Fn(&ScoredLink) -> bool) {
        self.links.retain(|(_, link)| !is_explained(link));
    }

    /// The terms that have a link from the `fresh` stretch of the clock, which ends now.
    pub(super) fn expand(
        &self,
        scale: Scale,
        fresh: RangeInclusive<i64>,
        interest: Interest,
        expansions: &mut Expansions,
    ) -> Vec<Candidate> {
        let clock = *fresh.end();
        let since = |time: i64| {
            let first = self.links.partition_point(|&(at, _)| at < time);
            (first..)
                .zip(self.links.range(first..))
                .filter(|(_, (_, link))| link.energy[scale.index()] > 0.0)
        };
        if since(*fresh.start()).next().is_none() {
            return Vec::new();
        }
        let entries =
            since(clock + 1 - BLOCKS as i64 * scale.slices()).map(|(id, (time, scored))| Entry {
                id,
                ends: [scored.link.src, scored.link.dst].map(|host| Vertex::new(host, None)),
                block: BLOCKS - 1 - ((clock - time) / scale.slices()) as usize,
                nats: f64::from(scored.energy[scale.index()]),
                is_new: fresh.contains(time),
            });
        let terms = expansions.live_terms(entries.collect(), interest).into_iter();
        let candidates = terms.map(|term| Candidate {
            score: term.score,
            basis: Basis::Surprise(scale),
            block: scale.slices(),
            w: term.w,
            links: term.ids.iter().map(|&id| self.links[id].1.clone()).collect(),
        });
        candidates.collect()
    }
}
