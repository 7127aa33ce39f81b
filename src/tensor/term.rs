//! One term w ∘ B̂ of an expansion, made from an approximation: its core is diagonalised, its
//! signs are fixed, and `threshold` finds the subgraph.

use ndarray::Array2;

use super::dense::add_scaled;
use super::eigen::eigen_by_magnitude;
use super::krylov::Approximation;
use super::options::ExpandOptions;
use super::sparse::symmetric_norm;
use super::threshold::{Edge, Subgraph};

/// Eigenvalues of opposite sign count as ±τ when their magnitudes differ by at most this share.
const BIPARTITE_GAP: f64 = 0.1;

/// A weighted subgraph B̂ and its presence w in each slice.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// The eigenvalues of the core F, descending.
    pub eigenvalues: [f64; 2],
    /// ‖F‖, the strength of the term before thresholding.
    pub core_norm: f64,
    /// ‖B̂‖, its strength after thresholding.
    pub subgraph_norm: f64,
    /// The largest entry of B, whose diagonal is zero.
    pub max: f64,
    /// The smallest entry of B.
    pub min: f64,
    /// The value that entries had to reach: θ·max, or more when `capped`.
    pub cutoff: f64,
    /// Whether the cut-off was raised to meet [`ExpandOptions::max_edges`].
    pub capped: bool,
    /// Whether the eigenvalues are ±τ to within 10%: one set of vertices against another.
    pub bipartite: bool,
    /// Whether `gradient` reached [`ExpandOptions::tolerance`].
    pub converged: bool,
    /// The norm of the gradient over ‖F‖².
    pub gradient: f64,
    /// The restarts that the winning start took.
    pub restarts: usize,
    /// The entries of B̂ above its diagonal, strongest first.
    pub edges: Vec<Edge>,
    /// A unit vector with an entry for each slice and a nonnegative sum.
    pub w: Vec<f64>,
    /// The vertices of the tensor.
    pub(super) order: usize,
    /// The eigenvectors that go with `eigenvalues`, unless they were left out to save memory.
    pub(crate) u: [Vec<f64>; 2],
}

/// An approximation whose core is diagonal and whose signs are fixed, as in a [`Term`].
pub(super) struct Factors {
    pub(super) eigenvalues: [f64; 2],
    pub(super) u: [Vec<f64>; 2],
    pub(super) w: Vec<f64>,
}

impl Factors {
    pub(super) fn of(approximation: &Approximation) -> Self {
        let w = approximation.w(0);
        let sign = w.iter().sum::<f64>().signum();
        let core: Array2<f64> = &approximation.core[0] * sign;
        let (values, rotation) = eigen_by_magnitude(&core);
        let descending = if values[0] >= values[1] { [0, 1] } else { [1, 0] };
        let eigenvalues = descending.map(|i| values[i]);
        let u = descending.map(|i| {
            let mut vector = vec![0.0; approximation.u().next().map_or(0, <[f64]>::len)];
            for (column, &factor) in approximation.u().zip(rotation.row(i)) {
                add_scaled(&mut vector, factor, column);
            }
            vector
        });

        // Adding zero turns −0 into 0.
        Self { eigenvalues, u, w: w.iter().map(|value| sign * value + 0.0).collect() }
    }
}

impl Term {
    pub(super) fn new(
        approximation: &Approximation,
        Factors { eigenvalues, u, w }: Factors,
        cut: Subgraph,
        options: &ExpandOptions,
    ) -> Self {
        let [high, low] = eigenvalues;
        Self {
            eigenvalues,
            core_norm: approximation.core_norm,
            subgraph_norm: symmetric_norm(cut.edges.iter().map(|edge| edge.weight)),
            max: cut.max,
            min: cut.min,
            cutoff: cut.cutoff,
            capped: cut.capped,
            bipartite: (high + low).abs() <= BIPARTITE_GAP * high.max(-low),
            converged: approximation.gradient <= options.tolerance,
            gradient: approximation.gradient,
            restarts: approximation.restarts,
            edges: cut.edges,
            w,
            order: u[0].len(),
            u,
        }
    }

    /// The vertices of B̂ with the norms of their rows, strongest first.
    pub fn vertices(&self) -> Vec<(usize, f64)> {
        self.strongest_vertices(usize::MAX).0
    }

    /// The first `count` of [`Self::vertices`], and how many there are in all.
    pub(crate) fn strongest_vertices(&self, count: usize) -> (Vec<(usize, f64)>, usize) {
        let mut energy = vec![0.0; self.order];
        for edge in &self.edges {
            energy[edge.a] += edge.weight * edge.weight;
            energy[edge.b] += edge.weight * edge.weight;
        }
        let present = energy.into_iter().enumerate().filter(|&(_, energy)| energy > 0.0);
        let mut vertices: Vec<_> =
            present.map(|(vertex, energy)| (vertex, energy.sqrt())).collect();
        let total = vertices.len();
        // Norms are compared to six digits, so that ties go by vertex and not by rounding.
        let steps = 1e6 / self.subgraph_norm;
        let key = |&(vertex, norm): &(usize, f64)| {
            (std::cmp::Reverse((norm * steps + 0.5) as u32), vertex)
        };
        if count < total {
            vertices.select_nth_unstable_by_key(count, key);
            vertices.truncate(count);
        }
        vertices.sort_unstable_by_key(key);
        (vertices, total)
    }

    /// Tells whether both ends of an edge are among this term's vertices.
    fn has_both_ends(&self) -> impl Fn(&Edge) -> bool {
        let mut is_member = vec![false; self.order];
        self.edges.iter().flat_map(|edge| [edge.a, edge.b]).for_each(|end| is_member[end] = true);
        move |edge| is_member[edge.a] && is_member[edge.b]
    }

    /// The cosine of the angle between the two subgraphs: 0 if they share no edge.
    pub(super) fn cosine(&self, other: &Self) -> f64 {
        let [few, many] =
            if self.edges.len() < other.edges.len() { [self, other] } else { [other, self] };
        // Terms seldom share a hub, so most edges can be ruled out by their vertices.
        let among_many = many.has_both_ends();
        let among_few = few.has_both_ends();
        let weights: foldhash::HashMap<_, _> =
            few.edges.iter().filter(|e| among_many(e)).map(|e| ((e.a, e.b), e.weight)).collect();
        let candidates = many.edges.iter().filter(|e| among_few(e));
        let shared = candidates.filter_map(|e| Some(e.weight * weights.get(&(e.a, e.b))?));
        2.0 * shared.fold(0.0, |sum, product| sum + product)
            / (self.subgraph_norm * other.subgraph_norm)
    }
}
