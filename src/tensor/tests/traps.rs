use super::reference::Dense;
use super::{Entry, assert_close, random_tensor, tensor, terms};
use crate::tensor::{ExpandOptions, Scaling, Term, expand};

fn star(hub: usize, leaves: usize, slice: usize, value: f64) -> impl Iterator<Item = Entry> {
    (1..=leaves).map(move |leaf| (hub, hub + leaf, slice, value))
}

fn members(term: &Term) -> Vec<usize> {
    let mut members: Vec<_> = term.vertices().into_iter().map(|(vertex, _)| vertex).collect();
    members.sort_unstable();
    members
}

#[test]
fn burst_that_hides_from_a_uniform_start_is_found() {
    let steady = (0..50).flat_map(|slice| star(0, 4, slice, 1.0));
    let tensor = tensor(40, 50, steady.chain(star(10, 25, 31, 3.0)));
    assert_close(Dense::of(&tensor).alternate(2, |_| 1.0), 20.0, 1e-6);
    let found = terms(&tensor, 2);
    assert_close(found[0].core_norm, 15.0 * 2_f64.sqrt(), 1e-7);
    assert_close(found[0].w[31], 1.0, 1e-7);
    assert_close(found[1].core_norm, 20.0, 1e-7);
}

#[test]
fn equal_stars_come_out_one_at_a_time_lowest_first() {
    let tensor = tensor(18, 1, [12, 0, 6].into_iter().flat_map(|hub| star(hub, 5, 0, 1.0)));
    let options = ExpandOptions { terms: 5, ..ExpandOptions::default() };
    let expansion = expand(&tensor, &options).unwrap();
    assert_eq!(expansion.terms.len(), 3);
    for (term, hub) in expansion.terms.iter().zip([0, 6, 12]) {
        assert!(term.bipartite && term.converged);
        assert_close(term.eigenvalues[0], 5_f64.sqrt(), 1e-9);
        assert_close(term.eigenvalues[1], -(5_f64.sqrt()), 1e-9);
        let edges: Vec<_> = term.edges.iter().map(|edge| (edge.a, edge.b)).collect();
        assert_eq!(edges, (1..=5).map(|leaf| (hub, hub + leaf)).collect::<Vec<_>>());
    }
    assert_eq!(expansion.cosines[0], [1.0, 0.0, 0.0]);
}

#[test]
fn two_cliques_share_a_term_that_is_not_bipartite() {
    let clique = |first: usize| (0..25).map(move |i| (first + i / 5, first + i % 5, 0, 0.5));
    let term = &terms(&tensor(10, 1, clique(0).chain(clique(5))), 1)[0];
    assert_close(term.eigenvalues[0], 4.0, 1e-9);
    assert_close(term.eigenvalues[1], 4.0, 1e-9);
    assert!(!term.bipartite);
    assert_eq!(term.edges.len(), 20);
    // With the diagonal left in, B would hold 0.8 there too and ‖B̂‖ would equal ‖F‖.
    assert_close(term.subgraph_norm, 0.8 * 40_f64.sqrt(), 1e-9);
}

#[test]
fn one_pair_in_one_slice_leaves_a_zero_residual() {
    let found = terms(&tensor(2, 1, [(1, 0, 0, 3.0)]), 3);
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].w, [1.0]);
    assert_eq!((found[0].edges[0].a, found[0].edges[0].b), (0, 1));
    assert_close(found[0].edges[0].weight, 3.0, 1e-12);
}

#[test]
fn empty_slices_get_no_weight_under_any_scaling() {
    for scaling in [Scaling::None, Scaling::Frobenius, Scaling::Degree] {
        let mut tensor = tensor(9, 4, star(2, 3, 1, 2.0).chain(star(2, 3, 3, 2.0)));
        tensor.scale(scaling);
        let term = &terms(&tensor, 1)[0];
        for (actual, expected) in term.w.iter().zip([0.0, 1.0, 0.0, 1.0]) {
            assert_close(*actual, expected * 0.5_f64.sqrt(), 1e-9);
        }
        assert_eq!(members(term), [2, 3, 4, 5]);
    }
}

#[test]
fn tensors_without_a_pair_have_no_terms() {
    for tensor in [tensor(0, 0, []), tensor(3, 2, []), tensor(3, 2, [(1, 1, 0, 5.0)])] {
        assert_eq!(tensor.norm(), 0.0);
        assert!(terms(&tensor, 3).is_empty());
    }
}

#[test]
fn subgraph_keeps_pairs_that_never_talked() {
    let all_but_one = (0..8).map(|i| (i / 3, 3 + i % 3, 0, 1.0));
    let tensor = tensor(6, 1, all_but_one);
    assert!(tensor.find_pair(2, 5).is_none());
    assert!(terms(&tensor, 1)[0].edges.iter().any(|edge| (edge.a, edge.b) == (2, 5)));
}

#[test]
fn frobenius_scaling_lets_a_quiet_pair_outweigh_a_busy_slice() {
    let quiet = [(30, 31, 1, 1.0), (30, 31, 2, 1.0)];
    let mut tensor = tensor(32, 3, star(0, 20, 0, 100.0).chain(quiet));
    assert_eq!(members(&terms(&tensor, 1)[0]).len(), 21);
    tensor.scale(Scaling::Frobenius);
    assert_close(tensor.norm(), 3_f64.sqrt(), 1e-12);
    assert_eq!(members(&terms(&tensor, 1)[0]), [30, 31]);
}

#[test]
fn degree_scaling_gives_every_slice_the_largest_eigenvalue_one() {
    let mut tensor = random_tensor(4, 20, 3, 200);
    tensor.scale(Scaling::Degree);
    for w in [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]] {
        assert_close(Dense::of(&tensor).eigenvalues_at(&w)[0], 1.0, 1e-12);
    }
}

#[test]
fn tiny_and_degenerate_tensors_give_finite_converged_terms() {
    for seed in 0..1500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (m, n) = (random.usize(2..8), random.usize(1..4));
        let entries: Vec<_> = (0..random.usize(..14))
            .map(|_| (random.usize(..m), random.usize(..m), random.usize(..n), 1.0))
            .collect();
        let tensor = tensor(m, n, entries);
        let found = terms(&tensor, 4);
        assert_eq!(found.is_empty(), tensor.pairs().is_empty(), "seed {seed}");
        for term in &found {
            assert!(term.w.iter().sum::<f64>() >= 0.0 && term.subgraph_norm.is_finite());
            assert!(term.gradient < 1e-4, "seed {seed}: {}", term.gradient);
            assert!(term.core_norm <= tensor.norm() * (1.0 + 1e-9), "seed {seed}");
        }
    }
}
