//! Spectral partitioning by the best rank-(2,2,2) approximation (U, V, W), where V = U unless the
//! tensor is directed.
//!
//! The factors are rotated so that the core's slices along each mode are orthogonal, the stronger
//! first. Each mode is then ordered by its second vector, and split where that changes sign.
//!
//! A directed tensor is solved through its embedding [0 A; Aᵀ 0]. At rank (2,2,2) that holds only
//! one vector of U and one of V, so the rank is (4,4,2), with the subspace held to the form
//! diag(U, V). Its core is then [0 G; Gᵀ 0] for the core G of the original, and the two problems
//! are the same.

use ndarray::{Array2, Array3, Axis};

use super::TensorError;
use super::dense::add_scaled;
use super::eigen::eigen_by_magnitude;
use super::krylov::{Approximation, Start};
use super::operator::Operator;
use super::projected::Rank;
use super::residual::Residual;
use super::search::{best_of, converge};
use super::shifted::Shifted;
use super::sparse::Tensor;
use super::starts::Energies;

/// An index is insignificant if its row of the factor is this much shorter than the longest.
const SIGNIFICANT: f64 = 0.01;

/// Settings of [`partition`]. Start from the default and change what you need.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PartitionOptions {
    /// How many strong single slices the search starts from, besides all slices alike. A small
    /// tensor gets four times as many. Default 3.
    pub slice_starts: usize,
    /// The relative gradient at which it has converged. Default 1e-8.
    pub tolerance: f64,
    /// The most restarts from one start. Default 1,000.
    pub max_restarts: usize,
}

impl Default for PartitionOptions {
    fn default() -> Self {
        Self { slice_starts: 3, tolerance: 1e-8, max_restarts: 1000 }
    }
}

/// One mode in its new order.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Split {
    /// The indices by ascending second vector, so that the most telling are at the two ends.
    pub order: Vec<usize>,
    /// How many come before the sign change.
    pub split: usize,
    /// The first and second vector, by index. A mode of size one has a second vector of zero.
    pub vectors: [Vec<f64>; 2],
}

/// A tensor split in two along each mode. To split a part again, [`Tensor::select`] it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Partition {
    /// The vertices, with the larger part first.
    pub rows: Split,
    /// The same as `rows`, unless the tensor is directed. Then its first part goes with theirs.
    pub columns: Split,
    /// The first part holds the first slice that is not empty.
    pub slices: Split,
    /// The norm of the core.
    pub core_norm: f64,
    /// Whether `gradient` reached [`PartitionOptions::tolerance`].
    pub converged: bool,
    /// The norm of the gradient over the core's squared norm.
    pub gradient: f64,
}

impl Split {
    /// `resolution` is the solver's error: entries that differ by less count as equal.
    fn new([first, mut second]: [Vec<f64>; 2], resolution: f64) -> Self {
        second.iter_mut().filter(|value| value.abs() < resolution).for_each(|value| *value = 0.0);
        let mut order: Vec<usize> = (0..second.len()).collect();
        order.sort_by_cached_key(|&index| (second[index] / resolution).round() as i64);
        let split = second.iter().filter(|&&value| value < 0.0).count();
        Self {
            split: if split == 0 { order.len() } else { split },
            order,
            vectors: [first, second],
        }
    }

    /// The indices before the sign change, and those after it.
    pub fn parts(&self) -> [&[usize]; 2] {
        self.order.split_at(self.split).into()
    }

    /// The indices that count for under a hundredth of the most significant one, in the new order.
    pub fn insignificant(&self) -> Vec<usize> {
        let length = |index: usize| self.vectors[0][index].hypot(self.vectors[1][index]);
        let longest = (0..self.order.len()).map(length).fold(0.0, f64::max);
        self.order.iter().copied().filter(|&index| length(index) < SIGNIFICANT * longest).collect()
    }
}

/// Partitions a tensor. With one symmetric slice this is ordinary spectral partitioning, by the two
/// largest eigenvalues. The result is the same on any number of threads.
///
/// ```
/// use salient::tensor::{PartitionOptions, Scaling, TensorBuilder, partition};
///
/// // Two triangles, joined by one edge.
/// let mut builder = TensorBuilder::new(6, 1);
/// for (a, b) in [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)] {
///     builder.add(a, b, 0, 1.0)?;
/// }
/// let mut tensor = builder.build();
/// tensor.scale(Scaling::Degree);
/// let found = partition(&tensor, &PartitionOptions::default())?;
/// assert_eq!(found.rows.parts(), [[0, 1, 2], [3, 4, 5]]);
/// # Ok::<(), salient::tensor::TensorError>(())
/// ```
///
/// # Errors
/// If an option is out of range, or the tensor is too small. Failure to converge is no error.
pub fn partition(tensor: &Tensor, options: &PartitionOptions) -> Result<Partition, TensorError> {
    super::check_tolerance(options.tolerance)?;
    let [m, p, n] = tensor.shape();
    if m.min(p) < 2 || tensor.pairs().is_empty() {
        return Err(TensorError::TooSmall);
    }
    let residual = Residual::of(tensor);
    let rank = Rank { vertex: if tensor.boundary().is_some() { 4 } else { 2 }, time: n.min(2) };
    let starts = Energies::of(&residual).partition_starts(options.slice_starts);
    let (found, shift) = if n == 1 && tensor.boundary().is_none() {
        let shifted = Shifted::new(&residual);
        (solve(&shifted, rank, starts, options), shifted.shift)
    } else {
        (solve(&residual, rank, starts, options), 0.0)
    };
    let found = found.ok_or(TensorError::TooSmall)?;

    // The vectors of an embedding are a row's and a column's in turn.
    let u: Vec<&[f64]> = found.u().collect();
    let (step, offset) = tensor.boundary().map_or((1, 0), |rows| (2, rows));
    let core = Array3::from_shape_fn((2, 2, 2), |(i, j, k)| {
        found.core.get(k).map_or(0.0, |slice| slice[[step * i, step * j + step - 1]])
    });
    let none = vec![0.0; n];
    let factors = [
        [&u[0][..m], &u[step][..m]],
        [&u[step - 1][offset..], &u[2 * step - 1][offset..]],
        [found.w(0), if n > 1 { found.w(1) } else { &none }],
    ];
    let unshifted = Array3::from_shape_fn((2, 2, 2), |at| {
        core[at] - shift * found.w(0)[0] * f64::from(at.0 == at.1 && at.2 == 0)
    });
    let resolution = 0.01 * options.tolerance.max(1e-10);
    let [mut rows, mut columns, mut slices] =
        [0, 1, 2].map(|mode| rotated(factors[mode], &core, mode));

    // The signs of the second vectors are free. Fix them as the fields of `Partition` say.
    let first_nonzero =
        |vector: &[f64]| vector.iter().copied().find(|value| value.abs() > 1e-6).unwrap_or(0.0);
    let majority: f64 =
        rows[1].iter().filter(|value| value.abs() >= resolution).map(|value| value.signum()).sum();
    negate_if(majority > 0.0 || (majority == 0.0 && first_nonzero(&rows[1]) > 0.0), &mut rows[1]);
    negate_if(first_nonzero(&slices[1]) > 0.0, &mut slices[1]);
    if tensor.boundary().is_some() {
        let together = tensor
            .entries()
            .map(|([i, j, k], value)| value * rows[1][i] * columns[1][j] * slices[0][k]);
        negate_if(together.sum::<f64>() < 0.0, &mut columns[1]);
    } else {
        columns.clone_from(&rows);
    }
    let [rows, columns, slices] =
        [rows, columns, slices].map(|vectors| Split::new(vectors, resolution));
    Ok(Partition {
        rows,
        columns,
        slices,
        core_norm: unshifted.pow2().sum().sqrt(),
        converged: found.gradient <= options.tolerance,
        gradient: found.gradient,
    })
}

fn solve<A: Operator>(
    operator: &A,
    rank: Rank,
    starts: Vec<Start>,
    options: &PartitionOptions,
) -> Option<Approximation> {
    let from_start = |start, tolerance| {
        let mut found = Approximation::begin(operator, rank, &start);
        // Krylov restarts find better optima from a poor start, and cost a small tensor little.
        if operator.is_large() {
            converge(operator, &mut found, tolerance, options.max_restarts);
        } else {
            found.improve(operator, tolerance, options.max_restarts);
        }
        found
    };
    // On one of rayon's own threads, sharing a product does not have to wake the others first.
    rayon::scope(|_| best_of(operator, starts, options.tolerance, options.max_restarts, from_start))
}

fn negate_if(is_wrong: bool, vector: &mut [f64]) {
    vector.iter_mut().filter(|_| is_wrong).for_each(|value| *value = 0.0 - *value);
}

/// A factor's vectors, rotated to the singular vectors of the core's unfolding along `mode`. The
/// first has a nonnegative sum.
fn rotated(factor: [&[f64]; 2], core: &Array3<f64>, mode: usize) -> [Vec<f64>; 2] {
    let along = |index| core.index_axis(Axis(mode), index);
    let gram = Array2::from_shape_fn((2, 2), |(i, j)| (&along(i) * &along(j)).sum());
    let rotation = eigen_by_magnitude(&gram).1;
    let mut vectors = [0, 1].map(|column| {
        let mut vector = vec![0.0; factor[0].len()];
        (0..2).for_each(|old| add_scaled(&mut vector, rotation[[column, old]], factor[old]));
        vector
    });
    negate_if(vectors[0].iter().sum::<f64>() < 0.0, &mut vectors[0]);
    vectors
}
