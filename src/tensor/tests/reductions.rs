//! Folding, the search among hubs and the direct solution of stars, against solving without them.

use std::collections::BTreeMap;

use super::reference::Dense;
use super::{Entry, assert_close, tensor, terms};
use crate::tensor::fold::Fold;
use crate::tensor::residual::Residual;
use crate::tensor::{ExpandOptions, Expander, Scaling, Tensor, Term, Threshold, expand};

/// A few hubs that talk among themselves, and leaves of which many are twins. The first `hubs`
/// vertices are not the hubs, so that twins lie on both sides of theirs.
fn leafy(seed: u64, order: usize, hubs: usize, slices: usize) -> Tensor {
    let mut random = fastrand::Rng::with_seed(seed);
    let first = order / 3;
    let mut entries: Vec<Entry> = Vec::new();
    for _ in 0..3 * hubs {
        let [a, b] = [(); 2].map(|()| first + random.usize(..hubs));
        entries.push((a, b, random.usize(..slices), 4.0 * random.f64()));
    }
    for leaf in (0..first).chain(first + hubs..order) {
        let mut hub = first + (random.f64().powi(2) * hubs as f64) as usize;
        for _ in 0..if random.u8(..5) == 0 { 3 } else { 1 } {
            entries.push((leaf, hub, random.usize(..slices), 1.0));
            if random.u8(..10) == 0 {
                hub = first + random.usize(..hubs);
            }
        }
    }
    let mut tensor = tensor(order, slices, entries);
    tensor.scale(if seed.is_multiple_of(2) { Scaling::None } else { Scaling::Frobenius });
    tensor
}

#[track_caller]
fn assert_same_term(actual: &Term, expected: &Term) {
    let figures = |term: &Term| {
        [term.eigenvalues[0], term.eigenvalues[1], term.subgraph_norm, term.max, term.min]
    };
    for (a, b) in figures(actual).into_iter().zip(figures(expected)) {
        assert_close(a, b, 1e-5 * expected.core_norm);
    }
    actual.w.iter().zip(&expected.w).for_each(|(&a, &b)| assert_close(a, b, 1e-4));
    let edges =
        |term: &Term| BTreeMap::from_iter(term.edges.iter().map(|e| ((e.a, e.b), e.weight)));
    assert!(edges(actual).keys().eq(edges(expected).keys()));
    edges(actual)
        .values()
        .zip(edges(expected).values())
        .for_each(|(&a, &b)| assert_close(a, b, 1e-4));
}

#[test]
fn folding_gives_the_terms_of_the_unfolded_solver() {
    for seed in 0..24 {
        let tensor = leafy(seed, 240, 2 + seed as usize % 5, 4);
        assert!(Fold::of(&Residual::of(&tensor)).is_some(), "seed {seed}");
        let options =
            ExpandOptions { theta: [0.01, 0.3][seed as usize / 12], ..ExpandOptions::default() };
        let folded = expand(&tensor, &options).unwrap();
        let plain = Expander::plain(&tensor, &options).finish();
        assert_eq!(folded.terms.len(), 3);
        folded.terms.iter().zip(&plain.terms).for_each(|(a, b)| assert_same_term(a, b));
    }
}

/// A cap parts twins, and a low cut-off on a term that is not bipartite joins them to each other.
#[test]
fn a_subgraph_that_does_not_fold_is_still_subtracted_exactly() {
    let mut capped = 0;
    let mut joining_leaves = 0;
    for seed in 0..12 {
        let tensor = leafy(100 + seed, 130, 3, 3);
        let options = ExpandOptions {
            terms: 4,
            theta: 1e-4,
            threshold: [Threshold::Positive, Threshold::Absolute][seed as usize / 6],
            max_edges: [25, 100_000, 100_000][seed as usize % 3],
            ..ExpandOptions::default()
        };
        assert!(Fold::of(&Residual::of(&tensor)).is_some(), "seed {seed}");
        let mut residual = Dense::of(&tensor);
        for term in expand(&tensor, &options).unwrap().terms {
            let expected = residual.eigenvalues_at(&term.w);
            assert_close(term.eigenvalues[0], expected[0], 1e-6);
            assert_close(term.eigenvalues[1], expected[1], 1e-6);
            assert!(term.converged && term.edges.len() <= options.max_edges);
            capped += usize::from(term.capped);
            joining_leaves += usize::from(term.edges.len() > 130 * 3);
            residual.deflate(&term);
        }
    }
    assert!(capped > 0 && joining_leaves > 0);
}

#[test]
fn a_star_gets_its_leading_singular_value_at_every_term() {
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let leaves = random.usize(1..12);
        let slices = random.usize(1..9);
        let hub = random.usize(..=leaves);
        let value =
            |random: &mut fastrand::Rng| if seed % 2 == 0 { 1.0 } else { 0.1 + random.f64() };
        let entries = (0..3 * leaves)
            .map(|_| (hub, random.usize(..=leaves), random.usize(..slices), value(&mut random)));
        let star = tensor(leaves + 1, slices, entries);
        let mut residual = Dense::of(&star);
        let options = ExpandOptions { theta: 0.25, tolerance: 1e-4, ..ExpandOptions::default() };
        for term in expand(&star, &options).unwrap().terms {
            let rows = nalgebra::DMatrix::from_fn(leaves + 1, slices, |peer, k| {
                residual.0[k][(hub, peer)]
            });
            assert_close(term.eigenvalues[0], rows.singular_values()[0], 1e-9);
            assert!(term.gradient < 1e-9 && term.restarts == 1, "seed {seed}");
            residual.deflate(&term);
        }
    }
}

/// 400 servers with ten new clients in each of eight slices.
fn equal_stars() -> impl Iterator<Item = Entry> {
    (0..32_000).map(|client| (client % 400, 400 + client, client / 4000, 1.0))
}

fn hub(term: &Term) -> usize {
    term.vertices()[0].0
}

#[test]
fn many_equal_stars_come_out_whole_and_in_order() {
    let found = terms(&tensor(32_400, 8, equal_stars()), 2);
    for term in &found {
        assert_close(term.core_norm, 20_f64.sqrt(), 1e-9);
        assert!(term.converged && term.restarts == 1);
        assert!(term.edges.iter().all(|edge| edge.a == hub(term)));
    }
    assert_eq!((hub(&found[0]), found[0].edges.len()), (0, 80));
}

#[test]
fn the_best_of_many_nearly_equal_stars_is_found() {
    let extra = [(371, 32_400, 5, 0.3), (88, 32_401, 2, 0.2)];
    let found = terms(&tensor(32_402, 8, equal_stars().chain(extra)), 2);
    assert_eq!(Vec::from_iter(found.iter().map(hub)), [371, 88]);
    assert_close(found[0].eigenvalues[0], 10.09_f64.sqrt(), 1e-9);
    assert_close(found[1].eigenvalues[0], 10.04_f64.sqrt(), 1e-9);
}

/// Each of its hosts has fewer pairs than any of the 400 servers.
#[test]
fn a_clique_of_weak_vertices_is_not_lost_among_hubs() {
    let clique = (0..7).flat_map(|a| (0..a).map(move |b| (32_400 + a, 32_400 + b, 3, 1.0)));
    let term = &terms(&tensor(32_407, 8, equal_stars().chain(clique)), 1)[0];
    assert_close(term.eigenvalues[0], 6.0, 1e-7);
    // The second vector comes from a star, which is another component.
    assert_close(term.eigenvalues[1].abs(), 10_f64.sqrt(), 1e-7);
}

#[test]
fn the_search_among_hubs_gives_the_terms_of_the_whole_search() {
    for seed in 0..2 {
        let mut random = fastrand::Rng::with_seed(seed);
        let call = |i: usize| (i % 4000, (random.f64().powi(5) * 4000.0) as usize, i / 4000, 1.0);
        let tensor = tensor(4000, 3, (0..12_000).map(call));
        let options =
            ExpandOptions { terms: 2, theta: 0.2, slice_starts: 2, ..ExpandOptions::default() };
        let plain = Expander::plain(&tensor, &options).finish();
        let narrowed = expand(&tensor, &options).unwrap();
        assert_eq!(narrowed.terms.len(), 2);
        narrowed.terms.iter().zip(&plain.terms).for_each(|(a, b)| assert_same_term(a, b));
    }
}
