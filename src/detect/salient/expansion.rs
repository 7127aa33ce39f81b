//! The rank-(2,2,1) expansion of a tensor of evidence.
//!
//! The tensor has a few time blocks, counted back from now. An entry is the square root of a
//! pair's nats in a block, so a term's ‖B̂‖²/2 is the nats of its whole subgraph. Connected
//! components cannot share a term, so each is expanded alone, and only if it has something new and
//! enough nats to matter.

use std::collections::BTreeMap;
use std::net::IpAddr;

use foldhash::{HashMap, HashMapExt, HashSet};

use crate::model::address_order;
use crate::tensor::{ExpandOptions, Expander, TensorBuilder};

/// The time blocks of each tensor: the fewest that still show a beginning and a pause.
pub(super) const BLOCKS: usize = 4;
/// The most terms of one component in one expansion. More wait for the next.
const TERMS: usize = 6;
/// An edge with less than a sixteenth of the strongest one's nats is left to a later term. This is
/// the value that Eldén and Dehghan use for their news text.
const THETA: f64 = 0.25;
/// A limit on work. Further edges of a star join its incident through their hub.
const MAX_EDGES: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Vertex {
    address: (bool, u128),
    /// For a copy of the host that only one pair has, the id of that pair.
    only_for: Option<usize>,
}

impl Vertex {
    /// Nats on a copy do not add up with the host's other nats.
    pub(super) fn new(host: IpAddr, only_for: Option<usize>) -> Self {
        Self { address: address_order(host), only_for }
    }
}

/// The nats of one pair in one block. Of several for the same place, the greatest counts.
pub(super) struct Entry {
    /// What the caller knows it by.
    pub(super) id: usize,
    pub(super) ends: [Vertex; 2],
    /// The last block is the newest.
    pub(super) block: usize,
    pub(super) nats: f64,
    /// Whether it has come since the last expansion.
    pub(super) is_new: bool,
}

/// A term that has a new entry.
pub(super) struct LiveTerm {
    /// ‖B̂‖²/2, in nats.
    pub(super) score: f64,
    pub(super) w: Vec<f64>,
    /// The entries on its edges, in the blocks in which it is present, in the order given.
    pub(super) ids: Vec<usize>,
}

/// The least scores worth computing.
#[derive(Clone, Copy)]
pub(super) struct Interest {
    /// For a component's first term.
    pub(super) first: f64,
    /// For those after it.
    pub(super) further: f64,
}

#[derive(Default)]
pub(super) struct Expansions {
    /// For the ablation: hold each pair against the threshold alone.
    pub(super) is_by_single_links: bool,
    /// The terms computed so far.
    pub(super) terms: u64,
}

impl Expansions {
    /// The live terms of interest, strongest first.
    pub(super) fn live_terms(&mut self, entries: Vec<Entry>, interest: Interest) -> Vec<LiveTerm> {
        let mut terms = Vec::new();
        if self.is_by_single_links {
            terms.extend(entries.chunk_by(|a, b| a.id == b.id && a.ends == b.ends).filter_map(
                |blocks| {
                    let score = blocks.iter().map(|entry| entry.nats).sum();
                    let is_live = blocks[0].is_new && score >= interest.first;
                    is_live.then(|| LiveTerm { score, w: vec![1.0], ids: vec![blocks[0].id] })
                },
            ));
        } else {
            for component in live_components(entries, interest.first) {
                self.expand(&component, interest, &mut terms);
            }
        }
        terms.sort_by(|a, b| b.score.total_cmp(&a.score));
        terms
    }

    fn expand(&mut self, entries: &[Entry], interest: Interest, live: &mut Vec<LiveTerm>) {
        let options = &ExpandOptions {
            terms: TERMS,
            theta: THETA,
            max_edges: MAX_EDGES,
            slice_starts: 1,
            tolerance: 1e-4,
            max_restarts: 50,
            ..ExpandOptions::default()
        };
        let (vertices, pairs) = number(entries);
        let mut peaks: HashMap<([usize; 2], usize), f64> = HashMap::default();
        for (entry, &pair) in entries.iter().zip(&pairs) {
            let peak = peaks.entry((pair, entry.block)).or_default();
            *peak = peak.max(entry.nats);
        }
        let mut builder = TensorBuilder::new(vertices, BLOCKS);
        for (([a, b], block), nats) in peaks {
            builder.push(a as u32, b as u32, block, nats.sqrt());
        }
        let tensor = builder.build();
        let mut expander = Expander::new(&tensor, options);
        let mut left = tensor.norm().powi(2) / 2.0;
        while let Some(term) = expander.next_term() {
            self.terms += 1;
            let strength = term.core_norm.powi(2) / 2.0;
            let score = if term.capped { strength } else { term.subgraph_norm.powi(2) / 2.0 };
            let edges: HashSet<[usize; 2]> =
                term.edges.iter().map(|edge| [edge.a, edge.b]).collect();
            let present = THETA * term.w.iter().copied().fold(0.0, f64::max);
            let members = entries
                .iter()
                .zip(&pairs)
                .filter(|(entry, pair)| term.w[entry.block] >= present && edges.contains(*pair));
            if members.clone().any(|(entry, _)| entry.is_new) {
                let mut ids: Vec<usize> = members.map(|(entry, _)| entry.id).collect();
                ids.dedup();
                live.push(LiveTerm { score, w: term.w, ids });
            }
            // No term is stronger than the one before it, or than all that is left.
            left -= score;
            if left.min(strength) < interest.further {
                break;
            }
        }
    }
}

/// The distinct vertices in the order in which they come, and the places there of each entry's two.
fn intern(entries: &[Entry]) -> (Vec<Vertex>, Vec<[usize; 2]>) {
    let (mut vertices, mut places) = (Vec::new(), HashMap::with_capacity(entries.len()));
    let mut place = |vertex: Vertex| {
        *places.entry(vertex).or_insert_with(|| {
            vertices.push(vertex);
            vertices.len() - 1
        })
    };
    let pairs = entries.iter().map(|entry| [place(entry.ends[0]), place(entry.ends[1])]).collect();
    (vertices, pairs)
}

/// The number of vertices, and the numbers of each entry's two, smaller first. They are in
/// address order.
fn number(entries: &[Entry]) -> (usize, Vec<[usize; 2]>) {
    let (vertices, mut pairs) = intern(entries);
    let mut sorted = Vec::from_iter(0..vertices.len());
    sorted.sort_unstable_by_key(|&place| &vertices[place]);
    let mut numbers = vec![0; sorted.len()];
    sorted.iter().enumerate().for_each(|(number, &place)| numbers[place] = number);
    for pair in &mut pairs {
        let (a, b) = (numbers[pair[0]], numbers[pair[1]]);
        *pair = [a.min(b), a.max(b)];
    }
    (vertices.len(), pairs)
}

/// The entries of each connected component that has a new one and at least `least` nats. Entries
/// keep their order, and components come by their lowest vertex.
fn live_components(entries: Vec<Entry>, least: f64) -> Vec<Vec<Entry>> {
    fn root(parents: &mut [usize], mut vertex: usize) -> usize {
        while parents[vertex] != vertex {
            parents[vertex] = parents[parents[vertex]];
            vertex = parents[vertex];
        }
        vertex
    }
    if entries.iter().map(|entry| entry.nats).sum::<f64>() < least {
        return Vec::new();
    }
    let (vertices, pairs) = intern(&entries);
    // The root of each component is its lowest vertex.
    let mut parents = Vec::from_iter(0..vertices.len());
    for &[a, b] in &pairs {
        let (a, b) = (root(&mut parents, a), root(&mut parents, b));
        if vertices[a] < vertices[b] { parents[b] = a } else { parents[a] = b }
    }
    let roots = Vec::from_iter(pairs.iter().map(|&[a, _]| root(&mut parents, a)));
    let (mut nats, mut has_news) = (vec![0.0; vertices.len()], vec![false; vertices.len()]);
    for (entry, &root) in entries.iter().zip(&roots) {
        nats[root] += entry.nats;
        has_news[root] |= entry.is_new;
    }
    let mut groups = BTreeMap::<Vertex, Vec<Entry>>::new();
    for (entry, root) in entries.into_iter().zip(roots) {
        if has_news[root] && nats[root] >= least {
            groups.entry(vertices[root]).or_default().push(entry);
        }
    }
    groups.into_values().collect()
}
