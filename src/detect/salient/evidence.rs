//! The surprise tensors, and the subgraphs that their expansion finds.
//!
//! A scale's tensor has a few slices, each as long as the scale and counted back from now. An
//! entry is the square root of the pair's greatest energy within that stretch. Connected
//! components cannot share a term, so each is expanded alone, and only if it has a new link and
//! enough energy to matter.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::options::Ablation;
use crate::model::{Candidate, Scale, ScoredLink};
use crate::tensor::{ExpandOptions, Expander, TensorBuilder};

/// The slices of each tensor.
const BLOCKS: usize = 4;
/// The most terms of one component in one expansion. More wait for the next.
const TERMS: usize = 6;
/// An edge with less than a sixteenth of the strongest one's energy is left to a later term.
const THETA: f64 = 0.25;
/// Further edges of a star join its incident through their hub.
const MAX_EDGES: usize = 20_000;
/// Links kept from before the newest slice. The oldest go first.
const MAX_CELLS: usize = 200_000;

/// The least scores worth computing.
#[derive(Clone, Copy)]
pub(super) struct Interest {
    /// For a component's first term.
    pub(super) first: f64,
    /// For those after it.
    pub(super) further: f64,
}

#[derive(Default)]
pub(crate) struct Evidence {
    /// Links that were surprising at some scale and belong to no incident, with their clock.
    pub(crate) cells: VecDeque<(i64, ScoredLink)>,
    pub(super) ablation: Option<Ablation>,
    pub(super) dropped: u64,
    pub(super) terms: u64,
}

/// A link as it stands in one tensor.
struct Entry<'a> {
    cell: &'a ScoredLink,
    /// Its slice of the tensor, of which the last is the newest.
    block: usize,
    energy: f64,
    is_new: bool,
}

impl Evidence {
    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn add(&mut self, cells: &[ScoredLink], clock: i64) {
        let expired = clock - BLOCKS as i64 * Scale::SLOWEST.slices();
        self.cells.drain(..self.cells.partition_point(|&(time, _)| time <= expired));
        let surplus = self.cells.len().saturating_sub(MAX_CELLS);
        self.cells.drain(..surplus);
        self.dropped += surplus as u64;
        let unexplained = cells.iter().filter(|cell| !cell.claimed && cell.peak_energy() > 0.0);
        self.cells.extend(unexplained.map(|&cell| (clock, cell)));
    }

    pub(super) fn remove(&mut self, is_explained: impl Fn(&ScoredLink) -> bool) {
        self.cells.retain(|(_, cell)| !is_explained(cell));
    }

    /// The live terms of interest, strongest first. A term is live if it has a link from the
    /// `fresh` stretch of the clock, which ends now.
    pub(super) fn expand(
        &mut self,
        scale: Scale,
        fresh: RangeInclusive<i64>,
        interest: Interest,
    ) -> Vec<Candidate> {
        let clock = *fresh.end();
        let since =
            |time: i64| self.cells.range(self.cells.partition_point(|&(at, _)| at < time)..);
        if since(*fresh.start()).all(|(_, cell)| cell.energy[scale.index()] == 0.0) {
            return Vec::new();
        }
        let entries = since(clock + 1 - BLOCKS as i64 * scale.slices()).map(|(time, cell)| Entry {
            cell,
            block: BLOCKS - 1 - ((clock - time) / scale.slices()) as usize,
            energy: f64::from(cell.energy[scale.index()]),
            is_new: fresh.contains(time),
        });
        let entries: Vec<Entry<'_>> = entries.filter(|entry| entry.energy > 0.0).collect();

        let mut candidates = Vec::new();
        if self.ablation == Some(Ablation::Expansion) {
            let alone =
                entries.iter().filter(|entry| entry.is_new && entry.energy >= interest.first);
            candidates.extend(alone.map(|entry| Candidate {
                score: entry.energy,
                scale,
                w: vec![1.0],
                cells: vec![*entry.cell],
            }));
        } else {
            for component in components(entries) {
                let energy: f64 = component.iter().map(|entry| entry.energy).sum();
                if energy >= interest.first && component.iter().any(|entry| entry.is_new) {
                    self.terms += expand_component(&component, scale, interest, &mut candidates);
                }
            }
        }
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        candidates
    }
}

/// The addresses in order, and each entry's two vertices, smaller first.
fn number(entries: &[Entry<'_>]) -> (usize, Vec<[usize; 2]>) {
    let ends = |entry: &Entry<'_>| [entry.cell.link.src, entry.cell.link.dst];
    let mut addresses: Vec<IpAddr> = entries.iter().flat_map(ends).collect();
    addresses.sort_unstable();
    addresses.dedup();
    let vertices = entries.iter().map(|entry| {
        let [a, b] = ends(entry).map(|address| addresses.partition_point(|other| *other < address));
        [a.min(b), a.max(b)]
    });
    (addresses.len(), vertices.collect())
}

/// Groups the entries by connected component, keeping their order.
fn components(entries: Vec<Entry<'_>>) -> Vec<Vec<Entry<'_>>> {
    fn root(parents: &mut [usize], mut vertex: usize) -> usize {
        while parents[vertex] != vertex {
            parents[vertex] = parents[parents[vertex]];
            vertex = parents[vertex];
        }
        vertex
    }
    let (order, pairs) = number(&entries);
    let mut parents: Vec<usize> = (0..order).collect();
    for pair in &pairs {
        let [a, b] = pair.map(|vertex| root(&mut parents, vertex));
        parents[a.max(b)] = a.min(b);
    }
    let mut groups = std::collections::BTreeMap::<usize, Vec<Entry<'_>>>::new();
    for (entry, [a, _]) in entries.into_iter().zip(pairs) {
        groups.entry(root(&mut parents, a)).or_default().push(entry);
    }
    groups.into_values().collect()
}

/// Adds the component's live terms to `candidates`, and returns how many terms were computed.
fn expand_component(
    entries: &[Entry<'_>],
    scale: Scale,
    interest: Interest,
    candidates: &mut Vec<Candidate>,
) -> u64 {
    let options = &ExpandOptions {
        terms: TERMS,
        theta: THETA,
        max_edges: MAX_EDGES,
        slice_starts: 1,
        tolerance: 1e-4,
        max_restarts: 50,
        ..ExpandOptions::default()
    };
    let (order, pairs) = number(entries);
    let mut peaks: HashMap<([usize; 2], usize), f64> = HashMap::default();
    for (entry, &pair) in entries.iter().zip(&pairs) {
        let peak = peaks.entry((pair, entry.block)).or_default();
        *peak = peak.max(entry.energy);
    }
    let mut builder = TensorBuilder::new(order, BLOCKS);
    for (([a, b], block), energy) in peaks {
        builder.push(a as u32, b as u32, block, energy.sqrt());
    }
    let tensor = builder.build();

    let mut expander = Expander::new(&tensor, options);
    // No term is stronger than the one before it, or than all that is left.
    let (mut computed, mut left, mut last) = (0, tensor.norm().powi(2) / 2.0, f64::INFINITY);
    while (computed == 0 || left.min(last) >= interest.further)
        && let Some(term) = expander.next_term()
    {
        computed += 1;
        last = term.core_norm.powi(2) / 2.0;
        let score = if term.capped { last } else { term.subgraph_norm.powi(2) / 2.0 };
        left -= score;
        let edges: foldhash::HashSet<[usize; 2]> =
            term.edges.iter().map(|edge| [edge.a, edge.b]).collect();
        let present = options.theta * term.w.iter().copied().fold(0.0, f64::max);
        let members = entries
            .iter()
            .zip(&pairs)
            .filter(|(entry, pair)| term.w[entry.block] >= present && edges.contains(*pair));
        let members: Vec<&Entry<'_>> = members.map(|(entry, _)| entry).collect();
        if members.iter().any(|entry| entry.is_new) {
            let cells = members.iter().map(|entry| *entry.cell).collect();
            candidates.push(Candidate { score, scale, w: term.w, cells });
        }
    }
    computed
}
