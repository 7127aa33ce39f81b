//! Packing and the products, against plain sums. In tests, bands and blocks are small.

use std::collections::BTreeMap;

use super::reference::Dense;
use super::{assert_close, random_tensor, tensor};
use crate::tensor::operator::Operator;
use crate::tensor::residual::Residual;

#[test]
fn packing_sums_repeats_across_bands() {
    let mut random = fastrand::Rng::with_seed(1);
    // Vertex 7 alone has more entries than a band holds.
    let entry = |i: usize| {
        let a = if i.is_multiple_of(3) { 7 } else { random.usize(..300) };
        (a, random.usize(..300), random.usize(..5), f64::from(random.u8(..4)))
    };
    let entries = Vec::from_iter((0..30_000).map(entry));
    let mut sums = BTreeMap::new();
    for &(a, b, k, value) in entries.iter().filter(|&&(a, b, _, value)| a != b && value > 0.0) {
        *sums.entry([a, b, k]).or_insert(0.0) += value;
        *sums.entry([b, a, k]).or_insert(0.0) += value;
    }
    let packed = tensor(300, 5, entries);
    assert_eq!(packed.entries().count(), sums.len());
    assert_eq!(BTreeMap::from_iter(packed.entries()), sums);
    assert!(packed.pairs().is_sorted_by(|x, y| x < y));
}

#[test]
fn products_in_blocks_are_those_of_the_dense_tensor() {
    let weighted = random_tensor(2, 90, 4, 6000);
    let upper = weighted.entries().filter(|([a, b, _], _)| a < b);
    let binary = tensor(90, 4, upper.map(|([a, b, k], _)| (a, b, k, 1.0)));
    let mut random = fastrand::Rng::with_seed(3);
    let [left, right] =
        [(); 2].map(|()| Vec::from_iter((0..90).map(|_| [random.f64(), random.f64() - 0.5])));
    let w = [0.3, 0.0, -0.8, 0.5];
    for tensor in [weighted, binary] {
        assert!(tensor.blocks().len() > 4);
        let residual = Residual::of(&tensor);
        let dense = Dense::of(&tensor);
        let image = |matrix: &faer::Mat<f64>, i: usize, column: usize| -> f64 {
            (0..90).map(|j| matrix[(i, j)] * right[j][column]).sum()
        };
        let mixed = dense.mix(|k| w[k]);
        for (i, row) in residual.multiply(&residual.mix(&w), &right).iter().enumerate() {
            (0..2).for_each(|column| assert_close(row[column], image(&mixed, i, column), 1e-10));
        }
        for (slice, sum) in dense.0.iter().zip(residual.contract(&left, &right)) {
            let products = (0..180).map(|at| left[at / 2][at % 2] * image(slice, at / 2, at % 2));
            assert_close(sum, products.sum(), 1e-9);
        }
    }
}
