use super::assert_close;
use crate::tensor::Threshold;
use crate::tensor::threshold::{Cut, subgraph};

#[test]
fn finds_exactly_the_entries_that_a_dense_matrix_has() {
    let spectra = [[3.0, 1.0], [2.0, -2.0], [1.0, -4.0], [-1.0, -2.0], [2.0, 0.0], [0.0, -1.0]];
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (eigenvalues, m) = (spectra[seed as usize % 6], 2 + random.usize(..150));
        let u: [Vec<f64>; 2] =
            [(); 2].map(|()| (0..m).map(|_| (random.f64() - 0.4).powi(3)).collect());
        let entry =
            |a: usize, b: usize| (0..2).map(|t| eigenvalues[t] * u[t][a] * u[t][b]).sum::<f64>();
        let all = || (0..m).flat_map(|a| (a + 1..m).map(move |b| (a, b)));
        let max = all().map(|(a, b)| entry(a, b)).fold(0.0, f64::max);
        let min = all().map(|(a, b)| entry(a, b)).fold(0.0, f64::min);

        for rule in [Threshold::Positive, Threshold::Absolute] {
            let cut = subgraph(eigenvalues, &u, Cut { rule, theta: 0.1, cap: usize::MAX });
            assert_close(cut.max, max, 1e-10);
            assert_close(cut.min, min, 1e-10);
            let passes = |&(a, b): &(usize, usize)| match rule {
                Threshold::Positive => entry(a, b) > 0.1 * max,
                Threshold::Absolute => entry(a, b).abs() > 0.1 * max.max(-min),
            };
            let mut found: Vec<_> = cut.edges.iter().map(|edge| (edge.a, edge.b)).collect();
            found.sort_unstable();
            assert_eq!(found, all().filter(passes).collect::<Vec<_>>(), "seed {seed}");
            cut.edges.iter().for_each(|e| assert_close(e.weight, entry(e.a, e.b), 1e-12));
            assert!(!cut.capped);
        }
    }
}

#[test]
fn cap_keeps_the_strongest_and_raises_the_cutoff() {
    let u = [(0..200).map(|i| 1.0 + f64::from(i).sqrt()).collect(), vec![0.0; 200]];
    let whole =
        subgraph([1.0, 0.0], &u, Cut { rule: Threshold::Positive, theta: 0.001, cap: usize::MAX });
    let capped = subgraph([1.0, 0.0], &u, Cut { rule: Threshold::Positive, theta: 0.001, cap: 50 });
    assert!(capped.capped && capped.cutoff > whole.cutoff);
    assert_eq!(capped.edges, whole.edges[..50]);
    assert_close(capped.cutoff, whole.edges[49].weight, 1e-9);
}

/// B would have 4·10¹⁰ entries, all equal.
#[test]
fn huge_mesh_stays_within_its_cap() {
    let m = 200_000;
    let u = [vec![(m as f64).sqrt().recip(); m], vec![0.0; m]];
    let cut =
        subgraph([m as f64, 0.0], &u, Cut { rule: Threshold::Positive, theta: 0.01, cap: 1000 });
    assert!(cut.capped);
    assert_eq!(cut.edges.len(), 1000);
    assert_close(cut.cutoff, 1.0, 1e-9);
}

/// The row norms of two leaves multiply to more than the cut-off here, though their entry is 0.
#[test]
fn huge_star_yields_only_its_spokes() {
    let m = 200_000;
    let side = |sign: f64| {
        let mut vector = vec![sign * (2.0 * (m - 1) as f64).sqrt().recip(); m];
        vector[0] = 0.5_f64.sqrt();
        vector
    };
    let cut = subgraph(
        [1.0, -1.0],
        &[side(1.0), side(-1.0)],
        Cut { rule: Threshold::Positive, theta: 1e-4, cap: usize::MAX },
    );
    assert_eq!(cut.edges.len(), m - 1);
    assert!(cut.edges.iter().enumerate().all(|(i, edge)| (edge.a, edge.b) == (0, i + 1)));
}
