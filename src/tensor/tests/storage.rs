//! Packing and the products, against plain sums. In tests, bands and blocks are small.

use std::collections::BTreeMap;

use sprs::{CsMat, TriMat};

use super::reference::Dense;
use super::{assert_close, random_tensor, tensor};
use crate::tensor::operator::Operator;
use crate::tensor::residual::Residual;
use crate::tensor::{Tensor, TensorError};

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
        let image = |matrix: &nalgebra::DMatrix<f64>, i: usize, column: usize| -> f64 {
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
        let scaled = Vec::from_iter(left.iter().map(|[x, y]| [2.0 * x + y, x - 3.0 * y]));
        let halved = residual.contract_symmetric(&left, &scaled);
        for (halved, whole) in halved.into_iter().zip(residual.contract(&left, &scaled)) {
            assert_close(halved, whole, 1e-9);
        }
    }
}

fn matrix(shape: (usize, usize), entries: &[(usize, usize, f64)]) -> CsMat<f64> {
    let mut matrix = TriMat::new(shape);
    entries.iter().for_each(|&(row, column, value)| matrix.add_triplet(row, column, value));
    matrix.to_csr()
}

#[test]
fn matrices_by_rows_or_columns_come_back_as_they_were_given() {
    let original = random_tensor(4, 30, 3, 200);
    let matrices = Vec::from_iter((0..).map_while(|k| original.matrix(k)).map(|it| it.to_csc()));
    let copy = Tensor::from_matrices(matrices.iter().map(CsMat::view)).unwrap();
    assert!(copy.shape() == [30, 30, 3] && copy.entries().eq(original.entries()));

    let wide = matrix((2, 3), &[(0, 0, 1.0), (1, 2, 4.0)]);
    let directed = Tensor::from_directed_matrices([wide.view(), wide.to_csc().view()]).unwrap();
    assert_eq!(directed.matrix(1), Some(wide));
}

#[test]
fn matrices_that_do_not_fit_are_refused() {
    let good = matrix((2, 2), &[(0, 1, 1.0), (1, 0, 1.0)]);
    let error =
        |second: CsMat<f64>| Tensor::from_matrices([good.view(), second.view()]).unwrap_err();
    assert_eq!(error(matrix((3, 3), &[])), TensorError::OtherShape { slice: 1 });
    for lopsided in [&[(1, 0, 1.0)][..], &[(0, 1, 1.0)], &[(0, 1, 1.0), (1, 0, 2.0)]] {
        assert_eq!(error(matrix((2, 2), lopsided)), TensorError::NotSymmetric { slice: 1 });
    }
    assert_eq!(error(matrix((2, 2), &[(0, 1, -1.0), (1, 0, -1.0)])), TensorError::BadValue(-1.0));
    let wide = Tensor::from_matrices([matrix((2, 3), &[]).view()]);
    assert_eq!(wide.unwrap_err(), TensorError::NotSymmetric { slice: 0 });
}
