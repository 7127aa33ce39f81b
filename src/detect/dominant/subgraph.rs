//! A term in the operator's words: addresses, and only edges that really carried flows.

use crate::model::{Conversation, Subgraph};
use crate::slice::WindowTensor;
use crate::tensor::{Expansion, Term};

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
