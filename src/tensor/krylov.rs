//! A restarted block Krylov-Schur method for the best rank-(r,r,s) approximation (U, U, W).
//!
//! With Mⱼ = Σₖ WₖⱼAₖ and Fⱼ = UᵀMⱼU, the aim is the largest ‖F‖² = Σⱼ‖Fⱼ‖². Each restart
//!
//! 1. measures the gradient, whose parts are (I − UUᵀ)ΣⱼMⱼUFⱼ and (I − WWᵀ)G with
//!    Gₖⱼ = ⟨UᵀAₖU, Fⱼ⟩, and stops if its norm is below the tolerance times ‖F‖²;
//! 2. grows an orthonormal vertex basis from U by block products with the Mⱼ, and shrinks it
//!    again to X: the best U for this W, the next best vectors, and the old U;
//! 3. grows an orthonormal time basis Z from W, G and the previous W;
//! 4. solves the small problem A·(X, X, Z), and restarts from its solution.
//!
//! Both bases contain the current factors, so ‖F‖ does not fall. The answer is a local optimum;
//! `search` tries several starts.

use ndarray::{Array2, s};

use super::bases::Bases;
use super::dense::{Vectors, add_scaled};
use super::operator::Operator;
use super::projected::{self, Projected, Rank};

/// Blocks of products added to the vertex basis in a restart.
const DEPTH: usize = 3;
/// The tolerance of the first small problem. Later ones take theirs from the gradient.
const FIRST_TOLERANCE: f64 = 1e-3;

/// Where to begin: guesses for W, and vectors whose Krylov space should hold U.
pub(super) struct Start {
    pub(super) time: Vectors,
    pub(super) seeds: Vectors,
}

impl Start {
    /// A start with one time vector.
    pub(super) fn new(w: &[f64], seeds: Vectors) -> Self {
        let mut time = Vectors::new(w.len());
        time.push(w);
        Self { time, seeds }
    }
}

/// An approximation that can be improved further. Failure to converge shows in `gradient`.
pub(super) struct Approximation {
    pub(super) rank: Rank,
    /// U, then the next best vectors and the previous U, which speed up the next restart.
    pub(super) vertex: Vectors,
    /// W, then the previous W.
    pub(super) time: Vectors,
    /// The slices Fⱼ of the core.
    pub(super) core: Vec<Array2<f64>>,
    pub(super) core_norm: f64,
    /// The norm of the gradient over ‖F‖². Infinite until it has been measured.
    pub(super) gradient: f64,
    pub(super) restarts: usize,
}

impl Approximation {
    /// Finds a first U for the start's W. W stays fixed meanwhile, so that the start decides which
    /// local optimum is reached.
    pub(super) fn begin<A: Operator>(operator: &A, rank: Rank, start: &Start) -> Self {
        let time = Vectors::orthonormal(operator.slices(), start.time.iter(), rank.time);
        let vertex = Vectors::orthonormal(operator.order(), start.seeds.iter(), 1);
        let seeds = vertex.count();
        let mut bases = Bases::new(operator, vertex, &time);
        bases.grow(seeds, rank, DEPTH);
        bases.vertex.complete(rank.vertex);
        let solution =
            projected::solve(&bases.project(), &bases.sides(), rank, true, FIRST_TOLERANCE);
        Self::from_solution(&bases, solution, rank, 1)
    }

    /// Takes the start's seeds as U and its time vectors as W. The core is not yet known.
    pub(super) fn at<A: Operator>(operator: &A, rank: Rank, start: Start) -> Self {
        Self {
            rank,
            vertex: Vectors::orthonormal(operator.order(), start.seeds.iter(), rank.vertex),
            time: Vectors::orthonormal(operator.slices(), start.time.iter(), rank.time),
            core: Vec::new(),
            core_norm: 0.0,
            gradient: f64::INFINITY,
            restarts: 1,
        }
    }

    fn from_solution<A: Operator>(
        bases: &Bases<'_, A>,
        solution: Projected,
        rank: Rank,
        restarts: usize,
    ) -> Self {
        let kept = bases.vertex.count().min(2 * rank.vertex);
        Self {
            rank,
            vertex: bases.vertex.combine(solution.vertex.slice(s![..kept, ..])),
            time: bases.time.combine(solution.time.view()),
            core_norm: norm(&solution.core),
            core: solution.core,
            gradient: f64::INFINITY,
            restarts,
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
            let u = Vectors::orthonormal(operator.order(), self.u(), rank.vertex);
            let w = Vectors::orthonormal(
                operator.slices(),
                self.time.iter().take(rank.time),
                rank.time,
            );
            let mut bases = Bases::new(operator, u, &w);
            let time_gradient = self.measure(&mut bases);
            if self.gradient <= tolerance || self.restarts >= max_restarts {
                return;
            }

            let inner_tolerance = 0.02 * self.gradient;
            for kept in self.vertex.iter().skip(rank.vertex) {
                bases.vertex.push_orthonormal(kept);
            }
            bases.grow(rank.vertex, rank, DEPTH);
            let mut slices = bases.shrink(rank, inner_tolerance);
            for direction in time_gradient.iter().chain(self.time.iter().skip(rank.time)) {
                bases.add_time(direction);
            }
            slices.extend(bases.project_from(rank.time));

            let solution = projected::solve(&slices, &bases.sides(), rank, false, inner_tolerance);
            let mut next = Self::from_solution(&bases, solution, rank, self.restarts + 1);
            self.u().for_each(|previous| next.vertex.push(previous));
            w.iter().for_each(|previous| next.time.push(previous));
            *self = next;
        }
    }

    /// G, the gradient in W before its part along W is removed.
    fn time_gradient<A: Operator>(&self, operator: &A, u: &Vectors) -> Vectors {
        let mut gradient = Vectors::new(operator.slices());
        let contract = |core: &Array2<f64>| {
            let scaled = u.combine(core.view());
            let mut sum = vec![0.0; operator.slices()];
            for first in (0..u.count()).step_by(2) {
                add_scaled(
                    &mut sum,
                    1.0,
                    &operator.contract(&u.block(first), &scaled.block(first)),
                );
            }
            sum
        };
        operator
            .map(self.core.iter().collect(), contract)
            .iter()
            .for_each(|column| gradient.push(column));
        gradient
    }

    /// Sets the core and the gradient's norm, and returns G. `bases` holds exactly U and W.
    fn measure<A: Operator>(&mut self, bases: &mut Bases<'_, A>) -> Vectors {
        self.core = bases.project();
        self.core_norm = norm(&self.core);

        let mut vertex_gradient = vec![vec![0.0; bases.operator.order()]; self.rank.vertex];
        for (j, core) in self.core.iter().enumerate() {
            let parts = bases.images(j).combine(core.view());
            for (sum, part) in vertex_gradient.iter_mut().zip(parts.iter()) {
                add_scaled(sum, 1.0, part);
            }
        }
        let time_gradient = self.time_gradient(bases.operator, &bases.vertex);
        let in_vertices = vertex_gradient.into_iter().map(|g| bases.vertex.outside(g));
        let in_time = time_gradient.iter().map(|g| bases.time.outside(g.to_vec()));
        let length = in_vertices.chain(in_time).sum::<f64>().sqrt();
        self.gradient = if length > 0.0 { length / self.core_norm.powi(2) } else { 0.0 };
        time_gradient
    }
}

fn norm(core: &[Array2<f64>]) -> f64 {
    core.iter().flatten().map(|value| value * value).sum::<f64>().sqrt()
}
