//! A term in the operator's words: addresses, and only edges that really carried flows.

use std::net::IpAddr;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::slice::WindowTensor;
use crate::tensor::{Expansion, Term};

/// A hub's row of B̂ is at least this share of the strongest row.
const HUB_SHARE: f64 = 0.75;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Subgraph {
    /// The term's place in the expansion, from 1.
    pub(crate) term: usize,
    pub(crate) strength: f64,
    /// ‖F‖² over ‖A‖².
    pub(crate) share: f64,
    pub(crate) subgraph_norm: f64,
    pub(crate) eigenvalues: [f64; 2],
    pub(crate) bipartite: bool,
    pub(crate) converged: bool,
    pub(crate) capped: bool,
    pub(crate) host_count: usize,
    pub(crate) edge_count: usize,
    /// The leading hosts and the norms of their rows, strongest first.
    pub(crate) hosts: Vec<(IpAddr, f64)>,
    pub(crate) edges: Vec<Conversation>,
    pub(crate) w: Vec<f64>,
    pub(crate) cosines: Vec<f64>,
}

/// An edge, pointing the way that most of its flows in the window went.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Conversation {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) flows: f64,
    pub(crate) reverse_flows: f64,
    pub(crate) weight: f64,
}

impl Subgraph {
    pub(crate) fn hubs(&self) -> Vec<IpAddr> {
        let top = self.hosts.first().map_or(0.0, |&(_, weight)| weight);
        let hubs = self.hosts.iter().filter(|&&(_, weight)| weight >= HUB_SHARE * top);
        hubs.map(|&(address, _)| address).collect()
    }
}

/// Describes each term that has a real edge, with at most `listed` hosts and edges.
pub(super) fn describe(
    expansion: &Expansion,
    view: &WindowTensor<'_>,
    listed: usize,
) -> Vec<Subgraph> {
    let observed = |term: &Term| {
        let mut term = term.clone();
        term.edges.retain(|edge| view.tensor.find_pair(edge.a, edge.b).is_some());
        term
    };
    let terms: Vec<Term> = expansion.terms.iter().map(observed).collect();

    let leading = terms.iter().flat_map(|term| term.edges.iter().take(listed));
    let mut flows: HashMap<[usize; 2], f64> =
        leading.flat_map(|e| [([e.a, e.b], 0.0), ([e.b, e.a], 0.0)]).collect();
    for (ends, count) in view.links() {
        flows.entry(ends).and_modify(|sum| *sum += count);
    }

    let norm = view.tensor.norm();
    let describe = |(index, term): (usize, Term)| {
        let vertices = term.vertices();
        let edges = term.edges.iter().take(listed).map(|edge| {
            let [mut src, mut dst] = [edge.a, edge.b];
            if flows[&[dst, src]] > flows[&[src, dst]] {
                (src, dst) = (dst, src);
            }
            Conversation {
                src: view.addresses[src],
                dst: view.addresses[dst],
                flows: flows[&[src, dst]],
                reverse_flows: flows[&[dst, src]],
                weight: edge.weight,
            }
        });
        Subgraph {
            term: index + 1,
            strength: term.core_norm,
            share: (term.core_norm / norm).powi(2),
            subgraph_norm: term.subgraph_norm,
            eigenvalues: term.eigenvalues,
            bipartite: term.bipartite,
            converged: term.converged,
            capped: term.capped,
            host_count: vertices.len(),
            edge_count: term.edges.len(),
            hosts: vertices
                .iter()
                .take(listed)
                .map(|&(vertex, norm)| (view.addresses[vertex], norm))
                .collect(),
            edges: edges.collect(),
            w: term.w,
            cosines: expansion.cosines[index].clone(),
        }
    };
    terms.into_iter().enumerate().filter(|(_, term)| !term.edges.is_empty()).map(describe).collect()
}
