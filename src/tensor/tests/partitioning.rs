use nalgebra::DMatrix;

use super::reference::Dense;
use super::solver::communities;
use super::{assert_close, random_tensor, tensor};
use crate::tensor::{
    Partition, PartitionOptions, Scaling, Tensor, TensorBuilder, TensorError, partition,
};

fn split(tensor: &Tensor) -> Partition {
    let found = partition(tensor, &PartitionOptions::default()).unwrap();
    assert!(found.converged, "gradient {}", found.gradient);
    found
}

fn sorted(indices: &[usize]) -> Vec<usize> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(indices.iter().copied()))
}

#[test]
fn symmetric_core_is_that_of_dense_orthogonal_iteration() {
    for seed in 0..8 {
        let tensor = communities(seed);
        assert_close(split(&tensor).core_norm, Dense::of(&tensor).hooi(2, 2), 1e-6);
    }
}

#[test]
fn one_slice_gives_the_fiedler_vector_even_of_a_bipartite_graph() {
    let ladder =
        (0..20).flat_map(|i| [(i, 20 + i, 0, 1.0), (i, 20 + (i + 1).min(19), 0, 0.1 + i as f64)]);
    for mut graph in [tensor(40, 1, ladder), random_tensor(1, 30, 1, 200)] {
        graph.scale(Scaling::Degree);
        let (found, m) = (split(&graph), graph.shape()[0]);
        let eigen = Dense::of(&graph).0[0].clone().symmetric_eigen();
        let mut order = Vec::from_iter(0..m);
        order.sort_by(|&i, &j| eigen.eigenvalues[j].total_cmp(&eigen.eigenvalues[i]));
        let along: f64 =
            (0..m).map(|i| found.rows.vectors[1][i] * eigen.eigenvectors[(i, order[1])]).sum();
        assert_close(along.abs(), 1.0, 1e-8);
        assert_close(
            found.core_norm,
            eigen.eigenvalues[order[0]].hypot(eigen.eigenvalues[order[1]]),
            1e-9,
        );
        assert_eq!(found.slices.parts(), [&[0][..], &[]]);
    }
}

/// Higher-order orthogonal iteration on the directed tensor itself, from the best of several starts.
fn dense_directed(tensor: &Tensor) -> (f64, [DMatrix<f64>; 3]) {
    let (shape, entries) = (tensor.shape(), Vec::from_iter(tensor.entries()));
    let from = |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut factors, mut norm) =
            (shape.map(|size| DMatrix::from_fn(size, 2, |_, _| random.f64() - 0.3)), 0.0);
        for mode in (0..3).cycle().take(900) {
            let (next, last) = ((mode + 1) % 3, (mode + 2) % 3);
            let mut unfolded = DMatrix::<f64>::zeros(shape[mode], 4);
            for (&(at, value), column) in
                entries.iter().flat_map(|entry| (0..4).map(move |column| (entry, column)))
            {
                unfolded[(at[mode], column)] += value
                    * factors[next][(at[next], column / 2)]
                    * factors[last][(at[last], column % 2)];
            }
            let svd = unfolded.svd(true, false);
            (factors[mode], norm) = (
                svd.u.unwrap().columns(0, 2).into_owned(),
                svd.singular_values[0].hypot(svd.singular_values[1]),
            );
        }
        (norm, factors)
    };
    (0..6).map(from).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

/// Even rows go with every third column, mostly in the first three slices, and the rest with the rest.
fn co_clusters(seed: u64) -> Tensor {
    let (mut random, mut builder) =
        (fastrand::Rng::with_seed(seed), TensorBuilder::directed(24, 36, 7));
    for (i, j, k) in (0..24 * 36 * 7).map(|cell| (cell % 24, cell / 24 % 36, cell / (24 * 36))) {
        let chance = match [i % 2 == 0, j % 3 == 0, k < 3] {
            [true, true, true] | [false, false, false] => 0.8,
            [true, true, false] | [false, false, true] => 0.3,
            _ => 0.05,
        };
        builder.add(i, j, k, f64::from(random.f64() < chance)).unwrap();
    }
    builder.build()
}

#[test]
fn embedding_gives_the_best_approximation_of_the_directed_tensor() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut noise = TensorBuilder::directed(9, 14, 5);
        (0..300).for_each(|_| {
            noise
                .add(random.usize(..9), random.usize(..14), random.usize(..5), random.f64())
                .unwrap()
        });
        let tensor = if seed % 2 == 0 { noise.build() } else { co_clusters(seed) };
        let (found, (norm, factors)) = (split(&tensor), dense_directed(&tensor));
        assert_close(found.core_norm, norm, 1e-6);
        for (own, dense) in [found.rows, found.columns, found.slices].iter().zip(factors) {
            for (column, vector) in own.vectors.iter().enumerate() {
                assert_close(
                    vector
                        .iter()
                        .enumerate()
                        .map(|(i, x)| x * dense[(i, column)])
                        .sum::<f64>()
                        .abs(),
                    1.0,
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn planted_co_clusters_and_regimes_are_recovered() {
    for seed in 0..10 {
        let mut tensor = co_clusters(seed);
        tensor.scale(Scaling::Degree);
        let found = split(&tensor);
        let even = usize::from(!found.rows.parts()[0].contains(&0));
        assert_eq!(
            sorted(found.rows.parts()[even]),
            Vec::from_iter((0..24).step_by(2)),
            "seed {seed}"
        );
        assert_eq!(
            sorted(found.columns.parts()[even]),
            Vec::from_iter((0..36).step_by(3)),
            "seed {seed}"
        );
        assert_eq!(sorted(found.slices.parts()[0]), [0, 1, 2], "seed {seed}");
    }
}

#[test]
fn directed_slices_are_scaled_on_both_sides_and_selected_by_mode() {
    let mut builder = TensorBuilder::directed(2, 3, 1);
    [(0, 0, 1.0), (0, 2, 3.0), (1, 2, 1.0)]
        .into_iter()
        .for_each(|(i, j, value)| builder.add(i, j, 0, value).unwrap());
    assert!(builder.add(2, 0, 0, 1.0).is_err() && builder.add(0, 3, 0, 1.0).is_err());
    let mut tensor = builder.build();
    assert_close(tensor.block_norm(&[0, 1], &[2]), 10_f64.sqrt(), 1e-12);
    tensor.scale(Scaling::Degree);
    let part = tensor.select(&[1, 0], &[2], &[0]);
    assert_eq!(
        (part.shape(), Vec::from_iter(part.entries())),
        ([2, 1, 1], vec![([0, 0, 0], 0.5), ([1, 0, 0], 0.75)])
    );
    tensor.scale(Scaling::Frobenius);
    assert_close(tensor.norm(), 1.0, 1e-12);
    assert_eq!(partition(&part, &PartitionOptions::default()), Err(TensorError::TooSmall));
    assert!(crate::tensor::expand(&tensor, &Default::default()).is_err());
}

#[test]
fn tiny_and_degenerate_tensors_give_finite_orderings() {
    for seed in 0..1200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (m, p, n) = (random.usize(2..7), random.usize(2..7), random.usize(1..4));
        let (mut builder, p) = if seed % 2 == 0 {
            (TensorBuilder::new(m, n), m)
        } else {
            (TensorBuilder::directed(m, p, n), p)
        };
        (0..random.usize(..12)).for_each(|_| {
            builder.add(random.usize(..m), random.usize(..p), random.usize(..n), 1.0).unwrap()
        });
        let tensor = builder.build();
        let Ok(found) = partition(&tensor, &PartitionOptions::default()) else {
            assert_eq!(tensor.norm(), 0.0, "seed {seed}");
            continue;
        };
        assert!(
            found.gradient < 1e-3 && found.core_norm <= tensor.norm() * (1.0 + 1e-9),
            "seed {seed}: {found:?}"
        );
        for (mode, size) in [(found.rows, m), (found.columns, p), (found.slices, n)] {
            assert_eq!(sorted(&mode.order), Vec::from_iter(0..size), "seed {seed}");
            assert_close(mode.vectors[0].iter().map(|x| x * x).sum(), 1.0, 1e-9);
        }
    }
}

#[test]
fn partition_is_identical_on_any_number_of_threads() {
    let tensor = random_tensor(3, 300, 6, 15_000);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| split(&tensor))
    };
    assert_eq!(on(1), on(4));
}
