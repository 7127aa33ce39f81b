use super::reference::Dense;
use super::{assert_close, random_tensor, tensor, terms};
use crate::tensor::dense::Vectors;
use crate::tensor::krylov::{Approximation, Start};
use crate::tensor::projected::Rank;
use crate::tensor::residual::Residual;
use crate::tensor::{ExpandOptions, Scaling, Tensor, TensorBuilder, TensorError, expand};

#[test]
fn first_term_is_the_best_that_dense_alternation_finds() {
    for seed in 0..40 {
        let mut tensor = random_tensor(seed, 30, 7, 60 + 10 * seed as usize);
        tensor.scale([Scaling::None, Scaling::Frobenius, Scaling::Degree][seed as usize % 3]);
        let term = &terms(&tensor, 1)[0];
        let dense = Dense::of(&tensor);
        assert!(term.converged, "seed {seed}");
        assert!(term.core_norm >= dense.best_core_norm() - 1e-6, "seed {seed}");
        assert_close(dense.alternate(2, |k| term.w[k]), term.core_norm, 1e-6);
    }
}

#[test]
fn implicit_deflation_agrees_with_explicit() {
    for seed in 0..15 {
        let tensor = random_tensor(100 + seed, 25, 6, 200);
        let mut residual = Dense::of(&tensor);
        let options = ExpandOptions { terms: 4, theta: 0.2, ..ExpandOptions::default() };
        let expansion = expand(&tensor, &options).unwrap();
        assert_eq!(expansion.terms.len(), 4);
        for term in &expansion.terms {
            let expected = residual.eigenvalues_at(&term.w);
            assert_close(term.eigenvalues[0], expected[0], 1e-6);
            assert_close(term.eigenvalues[1], expected[1], 1e-6);
            assert_close(term.core_norm, residual.alternate(2, |k| term.w[k]), 1e-6);
            residual.deflate(term);
        }
    }
}

/// For A = [0 C; Cᵀ 0] the best term has eigenvalues ±τ and B = τ[0 uvᵀ; vuᵀ 0], where
/// τ·u∘v∘w is the best rank-(1,1,1) approximation of C.
#[test]
fn bipartite_tensor_gives_the_rank_one_approximation_of_its_block() {
    let sizes = [6, 9, 5];
    for seed in 0..10 {
        let mut random = fastrand::Rng::with_seed(seed);
        let cells = (0..6 * 9 * 5).map(|i| ([i % 6, i / 6 % 9, i / 54], random.f64()));
        let cells: Vec<([usize; 3], f64)> = cells.collect();
        let mut factors = sizes.map(|size| vec![1.0; size]);
        let mut tau = 0.0;
        for mode in (0..3).cycle().take(300) {
            let mut next = vec![0.0; sizes[mode]];
            for (at, value) in &cells {
                let others = (0..3).filter(|&other| other != mode);
                next[at[mode]] += value * others.map(|o| factors[o][at[o]]).product::<f64>();
            }
            tau = next.iter().map(|x| x * x).sum::<f64>().sqrt();
            factors[mode] = next.iter().map(|x| x / tau).collect();
        }

        // Five more vertices embed the block in a larger zero tensor.
        let entries = cells.iter().map(|&([i, j, k], value)| (i, 6 + j, k, value));
        let term = &terms(&tensor(20, 5, entries), 1)[0];
        assert!(term.bipartite);
        assert_close(term.eigenvalues[0], tau, 1e-7);
        assert_close(term.eigenvalues[1], -tau, 1e-7);
        assert_eq!(term.edges.len(), 6 * 9);
        for edge in &term.edges {
            assert_close(edge.weight, tau * factors[0][edge.a] * factors[1][edge.b - 6], 1e-6);
        }
        for (actual, expected) in term.w.iter().zip(&factors[2]) {
            assert_close(*actual, *expected, 1e-6);
        }
    }
}

/// Three noisy communities, each with its own rhythm.
pub(super) fn communities(seed: u64) -> Tensor {
    let mut random = fastrand::Rng::with_seed(seed);
    let entries = (0..3000).map(|i| {
        let (group, slice) = (i % 7 / 3, random.usize(..8));
        let stray = if i % 10 == 0 { random.usize(..3) } else { group };
        let busy = if slice % 3 == group { 3.0 } else { 1.0 };
        (
            group * 12 + random.usize(..12),
            stray * 12 + random.usize(..12),
            slice,
            busy * random.f64(),
        )
    });
    tensor(36, 8, entries)
}

#[test]
fn other_small_ranks_match_dense_orthogonal_iteration() {
    for (seed, (r, s)) in [(1, 1), (2, 2), (2, 2), (3, 1), (3, 2), (3, 3)].into_iter().enumerate() {
        let tensor = communities(seed as u64);
        let residual = Residual::of(&tensor);
        let mut random = fastrand::Rng::with_seed(7);
        let mut vectors = |length, count| {
            let mut vectors = Vectors::new(length);
            (0..count).for_each(|_| vectors.push_zero().fill_with(|| random.f64()));
            vectors
        };
        let mut from_random_start = |_| {
            let start = Start { time: vectors(8, s), seeds: vectors(36, r) };
            let mut found = Approximation::begin(&residual, Rank { vertex: r, time: s }, &start);
            found.improve(&residual, 1e-8, 100);
            assert!(found.gradient <= 1e-8, "rank ({r},{r},{s})");
            found.core_norm
        };
        let best = (0..8).map(&mut from_random_start).fold(0.0, f64::max);
        assert_close(best, Dense::of(&tensor).hooi(r, s), 1e-6);
    }
}

#[test]
fn running_out_of_restarts_is_reported_not_fatal() {
    let options = ExpandOptions { max_restarts: 1, ..ExpandOptions::default() };
    let term = &expand(&random_tensor(1, 300, 9, 3000), &options).unwrap().terms[0];
    assert!(!term.converged && term.gradient > options.tolerance);
    assert!(!term.edges.is_empty());
}

#[test]
fn result_is_identical_on_any_number_of_threads() {
    let tensor = random_tensor(3, 500, 12, 25_000);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| terms(&tensor, 2))
    };
    assert_eq!(on(1), on(4));
}

#[test]
fn bad_entries_and_options_are_refused() {
    let mut builder = TensorBuilder::new(3, 2);
    assert_eq!(builder.add(0, 3, 0, 1.0), Err(TensorError::OutOfBounds { entry: [0, 3, 0] }));
    assert_eq!(builder.add(0, 1, 2, 1.0), Err(TensorError::OutOfBounds { entry: [0, 1, 2] }));
    for value in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(builder.add(0, 1, 0, value), Err(TensorError::BadValue(_))));
    }
    let options = ExpandOptions { theta: 1.0, ..ExpandOptions::default() };
    assert!(matches!(expand(&builder.build(), &options), Err(TensorError::BadOption(_))));
}

#[test]
#[cfg(target_arch = "x86_64")]
fn ranking_is_identical_with_and_without_wide_instructions() {
    use crate::tensor::{search::shortlist, starts::Energies};
    let Some(wide) = pulp::x86::V3::try_new() else { return };
    let tensor = random_tensor(5, 700, 12, 9000);
    let residual = Residual::of(&tensor);
    let starts = || Energies::of(&residual).starts(8);
    let [with, without] = [
        shortlist(wide, &residual, starts(), 30),
        shortlist(pulp::Scalar::new(), &residual, starts(), 30),
    ]
    .map(|candidates| {
        Vec::from_iter(
            candidates.iter().map(|it| [it.end.time.to_matrix(), it.end.seeds.to_matrix()]),
        )
    });
    assert!(!with.is_empty() && with == without);
}
