//! A term in the operator's words: addresses, and only edges that really carried flows.

use std::net::IpAddr;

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
    Expansion { mut terms, cosines }: Expansion,
    view: &WindowTensor,
    listed: usize,
) -> Vec<Subgraph> {
    for term in &mut terms {
        term.edges.retain(|edge| view.tensor.find_pair(edge.a, edge.b).is_some());
    }
    let leading = terms.iter().flat_map(|term| term.edges.iter().take(listed));
    let mut flows = view.flows(leading.map(|edge| [edge.a, edge.b])).into_iter();

    let norm = view.tensor.norm();
    let describe = |(index, term): (usize, Term)| {
        let vertices = term.vertices();
        let edges = term.edges.iter().take(listed).zip(&mut flows).map(|(edge, [forth, back])| {
            let [src, dst] = if back > forth { [edge.b, edge.a] } else { [edge.a, edge.b] };
            Conversation {
                src: view.addresses[src],
                dst: view.addresses[dst],
                flows: forth.max(back),
                reverse_flows: forth.min(back),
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
            cosines: cosines[index].clone(),
        }
    };
    terms.into_iter().enumerate().filter(|(_, term)| !term.edges.is_empty()).map(describe).collect()
}
