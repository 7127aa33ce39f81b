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
    // Most edges lead to a host with one peer, and so need no search.
    let mut some_peer = vec![usize::MAX; view.addresses.len()];
    for &[a, b] in view.tensor.pairs() {
        some_peer[a as usize] = b as usize;
        some_peer[b as usize] = a as usize;
    }
    let has_talked = |a: usize, b: usize| {
        some_peer[a] == b || some_peer[b] == a || view.tensor.find_pair(a, b).is_some()
    };
    for term in &mut terms {
        term.edges.retain(|edge| has_talked(edge.a, edge.b));
    }
    let leading = terms.iter().flat_map(|term| term.edges.iter().take(listed));
    let mut flows = view.flows(leading.map(|edge| [edge.a, edge.b])).into_iter();

    let norm = view.tensor.norm();
    let describe = |(index, term): (usize, Term)| {
        let (strongest, host_count) = term.strongest_vertices(listed);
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
            host_count,
            edge_count: term.edges.len(),
            hosts: strongest.iter().map(|&(vertex, norm)| (view.addresses[vertex], norm)).collect(),
            edges: edges.collect(),
            w: term.w,
            cosines: cosines[index].clone(),
        }
    };
    terms.into_iter().enumerate().filter(|(_, term)| !term.edges.is_empty()).map(describe).collect()
}
