//! The best rank-(r,r,s) approximation of a small dense tensor C, by alternation.
//!
//! For fixed U, W holds the s leading left singular vectors of the matrix whose rows are UᵀCₖU.
//! For fixed W and s = 1, U holds the r eigenvectors of M = Σₖ wₖCₖ that are largest in
//! magnitude. For s > 1 there is no closed form: U moves to the leading eigenvectors of
//! Σⱼ MⱼUUᵀMⱼ + σUUᵀ, where the shift σ grows until the step goes uphill.
//!
//! In the embedding of a directed tensor every basis vector lies among the rows or among the
//! columns. Half of U is then taken from each side, and the halves move in turn.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::dense::congruence;
use super::eigen::eigen_by_magnitude;

/// Each sweep for s = 1 solves for U exactly, so few are needed.
const EXACT_SWEEPS: usize = 8;
/// The most sweeps for s > 1, where each only takes a step uphill.
const ASCENT_SWEEPS: usize = 300;
/// How often the shift σ may grow in one step.
const SHIFT_RAISES: usize = 12;

/// The rank (r,r,s) of an approximation.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rank {
    /// r, at most the number of vertices.
    pub(super) vertex: usize,
    /// s, at most the number of slices.
    pub(super) time: usize,
}

/// A solution, as coefficients in the small bases with one vector in each row.
pub(super) struct Projected {
    /// U, then the remaining eigenvectors, strongest first.
    pub(super) vertex: Array2<f64>,
    pub(super) time: Array2<f64>,
    pub(super) core: Vec<Array2<f64>>,
}

/// Solves from the first `s` time axes and, unless `cold`, the first `r` vertex axes. Stops
/// when a sweep turns the factors by less than `tolerance`.
pub(super) fn solve(
    slices: &[Array2<f64>],
    sides: &[bool],
    rank: Rank,
    cold: bool,
    tolerance: f64,
) -> Projected {
    let size = slices[0].nrows();
    let mut time = Array2::eye(slices.len()).slice_move(s![..rank.time, ..]);
    let mut vertex = Array2::eye(size);
    let exact = rank.time == 1 && sides.is_empty();
    if cold && !exact {
        let squares = mixtures(slices, &time)
            .iter()
            .fold(Array2::zeros((size, size)), |sum, m| sum + m.dot(m));
        vertex = if sides.is_empty() {
            eigen_by_magnitude(&squares).1
        } else {
            eigen_by_side(&squares, sides)
        };
    }
    for _ in 0..if exact { EXACT_SWEEPS } else { ASCENT_SWEEPS } {
        let mixed = mixtures(slices, &time);
        let mut rotation = 0.0;
        if exact {
            vertex = eigen_by_magnitude(&mixed[0]).1;
        } else {
            let before = vertex.slice_move(s![..rank.vertex, ..]);
            vertex = if sides.is_empty() {
                ascend(&mixed, before.view())
            } else {
                alternate(&mixed, before.view(), sides)
            };
            rotation = angle(before.view(), vertex.slice(s![..rank.vertex, ..]));
        }
        if slices.len() > rank.time {
            let next = best_time(slices, vertex.slice(s![..rank.vertex, ..]), rank.time);
            rotation += angle(time.view(), next.view());
            time = next;
        }
        if rotation <= tolerance {
            break;
        }
    }
    let u = vertex.slice(s![..rank.vertex, ..]);
    let core = mixtures(slices, &time).iter().map(|mixed| congruence(mixed, u)).collect();
    Projected { vertex, time, core }
}

fn mixtures(slices: &[Array2<f64>], time: &Array2<f64>) -> Vec<Array2<f64>> {
    let mix = |w: ndarray::ArrayView1<'_, f64>| {
        let mut sum = Array2::zeros(slices[0].raw_dim());
        for (&weight, slice) in w.iter().zip(slices) {
            sum.scaled_add(weight, slice);
        }
        sum
    };
    time.rows().into_iter().map(mix).collect()
}

fn best_time(slices: &[Array2<f64>], u: ArrayView2<'_, f64>, count: usize) -> Array2<f64> {
    let cores: Vec<_> = slices.iter().map(|slice| congruence(slice, u)).collect();
    let gram = Array2::from_shape_fn((cores.len(), cores.len()), |(i, j)| {
        cores[i].iter().zip(&cores[j]).map(|(x, y)| x * y).sum()
    });
    eigen_by_magnitude(&gram).1.slice_move(s![..count, ..])
}

/// Σⱼ MⱼUUᵀMⱼ, whose leading eigenvectors are the next U.
fn image_gram(mixed: &[Array2<f64>], u: ArrayView2<'_, f64>) -> Array2<f64> {
    let images = mixed.iter().map(|matrix| u.dot(matrix));
    images.fold(Array2::zeros(mixed[0].raw_dim()), |gram, image| gram + image.t().dot(&image))
}

/// The eigenvectors of the two diagonal blocks, strongest first, a row's and a column's in turn.
fn eigen_by_side(matrix: &Array2<f64>, sides: &[bool]) -> Array2<f64> {
    let mut ranked = Vec::new();
    for side in [false, true] {
        let axes: Vec<usize> = (0..sides.len()).filter(|&axis| sides[axis] == side).collect();
        let block = matrix.select(Axis(0), &axes).select(Axis(1), &axes);
        for (place, own) in eigen_by_magnitude(&block).1.rows().into_iter().enumerate() {
            let mut vector = vec![0.0; sides.len()];
            axes.iter().zip(own).for_each(|(&axis, &value)| vector[axis] = value);
            ranked.push((place, vector));
        }
    }
    ranked.sort_by_key(|&(place, _)| place);
    Array2::from_shape_fn(matrix.raw_dim(), |(row, axis)| ranked[row].1[axis])
}

/// The best rows for the present columns, and then the best columns for those.
fn alternate(mixed: &[Array2<f64>], u: ArrayView2<'_, f64>, sides: &[bool]) -> Array2<f64> {
    // A tiny multiple of UUᵀ keeps U in place where the tensor does not determine it.
    let step = |u: ArrayView2<'_, f64>| {
        let gram = image_gram(mixed, u);
        let shift = 1e-12 * gram.diag().sum();
        eigen_by_side(&(gram + u.t().dot(&u) * shift), sides)
    };
    let mut halfway = step(u).slice_move(s![..u.nrows(), ..]);
    halfway.slice_mut(s![1..;2, ..]).assign(&u.slice(s![1..;2, ..]));
    step(halfway.view())
}

/// One uphill step in U for several mixtures at once.
fn ascend(mixed: &[Array2<f64>], u: ArrayView2<'_, f64>) -> Array2<f64> {
    let value = |u: ArrayView2<'_, f64>| -> f64 {
        mixed.iter().map(|m| congruence(m, u).pow2().sum()).sum()
    };
    let projector = u.t().dot(&u);
    let gram = image_gram(mixed, u);
    let before = value(u);
    // Without a shift, eigenvalues of opposite sign make the step swing between two subspaces.
    let weakest = eigen_by_magnitude(&congruence(&gram, u)).0[u.nrows() - 1];
    let mut shift = (0.25 * weakest).max(1e-9 * before);
    let mut next = eigen_by_magnitude(&(&gram + &projector * shift)).1;
    for _ in 0..SHIFT_RAISES {
        if value(next.slice(s![..u.nrows(), ..])) >= before * (1.0 - 1e-13) {
            break;
        }
        shift *= 8.0;
        next = eigen_by_magnitude(&(&gram + &projector * shift)).1;
    }
    next
}

/// How much of the orthonormal rows `to` lies outside the span of the rows `from`.
fn angle(from: ArrayView2<'_, f64>, to: ArrayView2<'_, f64>) -> f64 {
    let mut outside = to.to_owned();
    for mut row in outside.rows_mut() {
        for known in from.rows() {
            let along = known.dot(&row);
            row.scaled_add(-along, &known);
        }
    }
    outside.pow2().sum().sqrt()
}
