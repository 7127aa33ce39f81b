//! A restarted block Krylov-Schur method for the best rank-(r,r,s) approximation (U, U, W).
//!
//! With Mⱼ = Σₖ WₖⱼAₖ and Fⱼ = UᵀMⱼU, the aim is the largest ‖F‖² = Σⱼ‖Fⱼ‖². Each restart
//!
//! 1. measures the gradient, whose parts are (I − UUᵀ)ΣⱼMⱼUFⱼ and (I − WWᵀ)G with
//!    Gₖⱼ = ⟨UᵀAₖU, Fⱼ⟩, and stops if its norm is below the tolerance times ‖F‖²;
//! 2. grows an orthonormal time basis Z from W, G and the previous W;
//! 3. grows an orthonormal vertex basis X from U by block products with the mixtures;
//! 4. solves the small problem A·(X, X, Z), and keeps its solution and runners-up.
//!
//! Both bases contain the current factors, so ‖F‖ does not fall. The answer is a local optimum;
//! `search` tries several starts.

use ndarray::{Array2, s};
use rayon::prelude::*;

use super::dense::{Vectors, add_scaled, dot};
use super::operator::Operator;
use super::projected;

/// Blocks of products added to the vertex basis in one restart.
const DEPTH: usize = 3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rank {
    /// r, at most the number of vertices.
    pub(super) vertex: usize,
    /// s, at most the number of slices.
    pub(super) time: usize,
}

/// Where to begin: guesses for W, and vectors whose Krylov space should hold U.
pub(super) struct Start {
    pub(super) time: Vectors,
    pub(super) seeds: Vectors,
}

/// An approximation that can be improved further. Failure to converge shows in `gradient`.
pub(super) struct Approximation {
    rank: Rank,
    /// U, then the runners-up and the previous U, which speed up the next restart.
    vertex: Vectors,
    /// W, then the previous W.
    time: Vectors,
    /// The slices Fⱼ of the core.
    pub(super) core: Vec<Array2<f64>>,
    pub(super) core_norm: f64,
    /// The norm of the gradient over ‖F‖².
    pub(super) gradient: f64,
    pub(super) restarts: usize,
}

impl Approximation {
    /// Finds a first U for the start's W, which stays fixed so that it decides the basin.
    pub(super) fn begin<A: Operator>(operator: &A, rank: Rank, start: &Start) -> Self {
        let time = orthonormal(operator.slices(), start.time.iter(), rank.time);
        let vertex = orthonormal(operator.order(), start.seeds.iter(), 1);
        let seeds = vertex.count();
        let mut spaces = Spaces::new(operator, vertex, time);
        spaces.grow(0..seeds, rank, seeds + rank.vertex * rank.time * (DEPTH + 2));
        spaces.vertex.complete(rank.vertex);
        let (vertex, time) = spaces.solve(rank, true, 1e-3);
        Self {
            rank,
            vertex,
            time,
            core: Vec::new(),
            core_norm: 0.0,
            gradient: f64::INFINITY,
            restarts: 1,
        }
    }

    pub(super) fn u(&self) -> impl Iterator<Item = &[f64]> {
        self.vertex.iter().take(self.rank.vertex)
    }

    pub(super) fn w(&self, column: usize) -> &[f64] {
        self.time.get(column)
    }

    /// Restarts until the gradient is at most `tolerance` or `max_restarts` have been used.
    pub(super) fn improve<A: Operator>(
        &mut self,
        operator: &A,
        tolerance: f64,
        max_restarts: usize,
    ) {
        let rank = self.rank;
        while self.gradient > tolerance {
            let vertex = orthonormal(operator.order(), self.u(), rank.vertex);
            let time = orthonormal(operator.slices(), self.time.iter().take(rank.time), 0);
            let mut spaces = Spaces::new(operator, vertex, time);
            let time_gradient = self.measure(&mut spaces);
            if self.gradient <= tolerance || self.restarts >= max_restarts {
                return;
            }

            for direction in time_gradient.iter().chain(self.time.iter().skip(rank.time)) {
                spaces.add_time(direction);
            }
            for kept in self.vertex.iter().skip(rank.vertex) {
                spaces.vertex.push_orthonormal(kept);
            }
            let size = spaces.vertex.count() + rank.vertex * rank.time * DEPTH;
            spaces.grow(0..rank.vertex, rank, size);

            let (mut vertex, mut time) = spaces.solve(rank, false, 0.02 * self.gradient);
            self.u().for_each(|previous| vertex.push(previous));
            (0..rank.time).for_each(|previous| time.push(self.w(previous)));
            (self.vertex, self.time) = (vertex, time);
            self.restarts += 1;
        }
    }

    /// Sets the core and the gradient's norm, and returns G. `spaces` holds exactly U and W.
    fn measure<A: Operator>(&mut self, spaces: &mut Spaces<'_, A>) -> Vectors {
        let (operator, r) = (spaces.operator, self.rank.vertex);
        self.core = spaces.project();
        let value: f64 = self.core.iter().map(|core| core.pow2().sum()).sum();
        self.core_norm = value.sqrt();

        let mut vertex_gradient = vec![vec![0.0; operator.order()]; r];
        let mut time_gradient = Vectors::new(operator.slices());
        for (core, mixed) in self.core.iter().zip(&spaces.mixed) {
            let pulls = mixed.images.combine(core.view());
            for (sum, pull) in vertex_gradient.iter_mut().zip(pulls.iter()) {
                add_scaled(sum, 1.0, pull);
            }
            let scaled = spaces.vertex.combine(core.view());
            time_gradient.push(&operator.contract(&spaces.vertex, &scaled));
        }
        let in_vertices = vertex_gradient.into_iter().map(|g| outside(&spaces.vertex, g));
        let in_time = time_gradient.iter().map(|g| outside(&spaces.time, g.to_vec()));
        let squared: f64 = in_vertices.chain(in_time).sum();
        self.gradient = if value > 0.0 { squared.sqrt() / value } else { 0.0 };
        time_gradient
    }
}

/// An orthonormal basis of at least `count` vectors whose span holds `vectors`.
fn orthonormal<'a>(
    length: usize,
    vectors: impl Iterator<Item = &'a [f64]>,
    count: usize,
) -> Vectors {
    let mut basis = Vectors::new(length);
    for vector in vectors {
        basis.push_orthonormal(vector);
    }
    basis.complete(count);
    basis
}

/// The squared length of the part of `vector` that is orthogonal to `basis`.
fn outside(basis: &Vectors, mut vector: Vec<f64>) -> f64 {
    for known in basis.iter() {
        let along = dot(known, &vector);
        add_scaled(&mut vector, -along, known);
    }
    dot(&vector, &vector)
}

/// The mixture for one time vector, and its products with the vertex basis so far.
struct Mixed<A: Operator> {
    mixture: A::Mixture,
    images: Vectors,
}

impl<A: Operator> Mixed<A> {
    fn multiply_first(&mut self, operator: &A, basis: &Vectors, count: usize) {
        for index in self.images.count()..count {
            operator.multiply(&self.mixture, basis.get(index), self.images.push_zero());
        }
    }
}

/// The two bases of one restart.
struct Spaces<'a, A: Operator> {
    operator: &'a A,
    vertex: Vectors,
    time: Vectors,
    mixed: Vec<Mixed<A>>,
}

impl<'a, A: Operator> Spaces<'a, A> {
    fn new(operator: &'a A, vertex: Vectors, time: Vectors) -> Self {
        let mut spaces =
            Self { operator, vertex, time: Vectors::new(operator.slices()), mixed: Vec::new() };
        time.iter().for_each(|direction| spaces.add_time(direction));
        spaces
    }

    fn add_time(&mut self, direction: &[f64]) {
        if self.time.push_orthonormal(direction) {
            self.mixed.push(Mixed {
                mixture: self.operator.mix(self.time.get(self.mixed.len())),
                images: Vectors::new(self.operator.order()),
            });
        }
    }

    /// Adds the products of `block` with each Mⱼ, then the products of those, up to `size`
    /// vectors or an invariant subspace.
    fn grow(&mut self, mut block: std::ops::Range<usize>, rank: Rank, size: usize) {
        while !block.is_empty() {
            let first_new = self.vertex.count();
            for index in block {
                for mixed in &mut self.mixed[..rank.time] {
                    if self.vertex.count() >= size {
                        return;
                    }
                    mixed.multiply_first(self.operator, &self.vertex, index + 1);
                    self.vertex.push_orthonormal(mixed.images.get(index));
                }
            }
            block = first_new..self.vertex.count();
        }
    }

    /// The slices of A·(X, X, Z).
    fn project(&mut self) -> Vec<Array2<f64>> {
        let (operator, basis) = (self.operator, &self.vertex);
        let project = |mixed: &mut Mixed<A>| {
            mixed.multiply_first(operator, basis, basis.count());
            basis.project(&mixed.images, basis.count())
        };
        if operator.is_large() {
            self.mixed.par_iter_mut().map(project).collect()
        } else {
            self.mixed.iter_mut().map(project).collect()
        }
    }

    /// The new U with its runners-up, and the new W.
    fn solve(mut self, rank: Rank, cold: bool, tolerance: f64) -> (Vectors, Vectors) {
        let solution = projected::solve(&self.project(), rank, cold, tolerance);
        let kept = self.vertex.count().min(2 * rank.vertex);
        (
            self.vertex.combine(solution.vertex.slice(s![..kept, ..])),
            self.time.combine(solution.time.view()),
        )
    }
}
