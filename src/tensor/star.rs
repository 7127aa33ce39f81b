//! The best term of a star: one hub and the pairs that it is in.
//!
//! Write the star as a matrix L with a row for each peer and a column for each slice. Its best
//! term is L's leading singular triple (τ, y, w): U holds the hub's axis and y, and the eigenvalues
//! are ±τ. The Lanczos method finds w as the leading eigenvector of LᵀL, in at most as many steps
//! as there are slices. Power iteration would take hundreds where the slices are nearly alike in
//! strength, as they are for a server whose clients come only once.

use ndarray::Array2;

use super::dense::{Vectors, add_scaled, dot};
use super::eigen::eigen_by_magnitude;
use super::krylov::Start;
use super::operator::Operator;
use super::residual::{NONE, Residual};

const MOST_STEPS: usize = 64;
/// With very many slices there are fewer steps, so that the basis has at most this many numbers.
const MOST_NUMBERS: usize = 1 << 25;
/// Enough to tell which of several stars is the strongest.
const ROUGH_TOLERANCE: f64 = 0.03;
/// Convergence is tested after every so many steps, since the test costs an eigendecomposition.
const STEPS_BETWEEN_TESTS: usize = 4;
/// A second attempt must beat the first by this share, so that rounding never decides.
const MARGIN: f64 = 1e-9;

/// An entry of L.
struct Entry {
    peer: u32,
    /// A slice, or for a subtracted term the number of slices plus its own number.
    column: u32,
    value: f64,
}

pub(super) struct Star<'a> {
    residual: &'a Residual<'a>,
    pub(super) hub: usize,
    /// The vertex of each row of L.
    peers: Vec<u32>,
    entries: Vec<Entry>,
}

/// The vertex that is in every pair, if there is one.
pub(super) fn sole_hub(residual: &Residual<'_>) -> Option<usize> {
    let mut ends = residual.all_pairs().next()?.into_iter();
    ends.find(|end| residual.all_pairs().all(|pair| pair.contains(end))).map(|end| end as usize)
}

impl<'a> Star<'a> {
    pub(super) fn around(residual: &'a Residual<'a>, hub: usize) -> Self {
        let mut peers = Vec::new();
        let mut rows = vec![NONE; residual.order()];
        let mut row_of = |[a, b]: [u32; 2]| {
            if a as usize != hub && b as usize != hub {
                return NONE;
            }
            let peer = if a as usize == hub { b } else { a };
            if rows[peer as usize] == NONE {
                rows[peer as usize] = peers.len() as u32;
                peers.push(peer);
            }
            rows[peer as usize]
        };
        let row_of_pair: Vec<u32> =
            residual.tensor.pairs().iter().map(|&ends| row_of(ends)).collect();

        let mut entries = Vec::new();
        let mut add = |peer: u32, column: usize, value: f64| {
            if peer != NONE {
                entries.push(Entry { peer, column: column as u32, value });
            }
        };
        for k in 0..residual.slices() {
            residual.tensor.slice(k).for_each(|pair, value| add(row_of_pair[pair], k, value));
        }
        for (column, deflation) in (residual.slices()..).zip(&residual.deflations) {
            let edges = deflation.pairs.iter().zip(&deflation.weights);
            edges.for_each(|(&ends, &weight)| add(row_of(ends), column, -weight));
        }
        Self { residual, hub, peers, entries }
    }

    /// Lw.
    fn multiply(&self, w: &[f64]) -> Vec<f64> {
        let shares = self.residual.deflations.iter().map(|deflation| dot(&deflation.w, w));
        let factors: Vec<f64> = w.iter().copied().chain(shares).collect();
        let mut y = vec![0.0; self.peers.len()];
        for entry in &self.entries {
            y[entry.peer as usize] += entry.value * factors[entry.column as usize];
        }
        y
    }

    /// Lᵀy.
    fn multiply_transposed(&self, y: &[f64]) -> Vec<f64> {
        let slices = self.residual.slices();
        let mut sums = vec![0.0; slices + self.residual.deflations.len()];
        for column in self.entries.chunk_by(|a, b| a.column == b.column) {
            let products = column.iter().map(|entry| entry.value * y[entry.peer as usize]);
            sums[column[0].column as usize] = products.sum();
        }
        let (w, overlaps) = sums.split_at_mut(slices);
        for (&overlap, deflation) in overlaps.iter().zip(&self.residual.deflations) {
            add_scaled(w, overlap, &deflation.w);
        }
        sums.truncate(slices);
        sums
    }

    /// The norm of each of the tensor's columns of L.
    fn strengths(&self) -> Vec<f64> {
        let mut strengths = vec![0.0; self.residual.slices()];
        for column in self.entries.chunk_by(|a, b| a.column == b.column) {
            if let Some(strength) = strengths.get_mut(column[0].column as usize) {
                *strength =
                    column.iter().map(|entry| entry.value * entry.value).sum::<f64>().sqrt();
            }
        }
        strengths
    }

    /// τ², from below, after a few steps.
    pub(super) fn rough_energy(&self) -> f64 {
        self.lanczos(&self.strengths(), ROUGH_TOLERANCE).value
    }

    /// w, with the hub's axis and y as the seeds. Where several w are equally good, it gives the
    /// one that spreads over all their slices.
    pub(super) fn best_term(&self, tolerance: f64) -> Start {
        let mut strengths = self.strengths();
        let mut best = self.lanczos(&strengths, tolerance);
        // A Krylov space that ends early may miss the best w. Without deflation it cannot, since
        // that w is nonnegative.
        if !self.residual.deflations.is_empty() && best.ended_early {
            let mut random = fastrand::Rng::with_seed(0);
            strengths.iter_mut().for_each(|strength| *strength *= random.f64());
            let other = self.lanczos(&strengths, tolerance);
            if other.value > best.value * (1.0 + MARGIN) {
                best = other;
            }
        }

        let mut seeds = Vectors::new(self.residual.order());
        seeds.reserve(2);
        seeds.push_zero()[self.hub] = 1.0;
        let y = seeds.push_zero();
        for (&peer, value) in self.peers.iter().zip(self.multiply(best.vector.get(0))) {
            y[peer as usize] = value;
        }
        Start { time: best.vector, seeds }
    }

    /// The leading eigenpair of LᵀL within the Krylov space of `first`.
    fn lanczos(&self, first: &[f64], tolerance: f64) -> Eigenpair {
        let mut basis = Vectors::orthonormal(first.len(), [first].into_iter(), 1);
        let most_steps = MOST_STEPS.min(first.len()).min(MOST_NUMBERS / first.len());
        let mut diagonal = Vec::new();
        let mut beside = Vec::new();
        loop {
            let last = diagonal.len();
            let image = self.multiply_transposed(&self.multiply(basis.get(last)));
            diagonal.push(dot(&image, basis.get(last)));
            let steps = diagonal.len();
            let goes_on = steps < most_steps && basis.push_orthonormal(&image);
            beside.push(if goes_on { dot(&image, basis.get(steps)) } else { 0.0 });
            let is_invariant = beside[last] <= tolerance * diagonal[0].max(0.0);
            if !is_invariant && steps % STEPS_BETWEEN_TESTS != 0 {
                continue;
            }
            let tridiagonal = Array2::from_shape_fn((steps, steps), |(i, j)| match i.abs_diff(j) {
                0 => diagonal[i],
                1 => beside[i.min(j)],
                _ => 0.0,
            });
            let (values, vectors) = eigen_by_magnitude(&tridiagonal);
            if is_invariant || (beside[last] * vectors[[0, last]]).abs() <= tolerance * values[0] {
                let vector = basis.combine(vectors.slice(ndarray::s![..1, ..]));
                return Eigenpair {
                    value: values[0],
                    vector,
                    ended_early: is_invariant && steps < first.len(),
                };
            }
        }
    }
}

struct Eigenpair {
    value: f64,
    /// A single vector.
    vector: Vectors,
    /// Whether the Krylov space is invariant though it does not span all slices.
    ended_early: bool,
}
