//! A restarted block Krylov-Schur method for the best rank-(r,r,s) approximation (U, U, W).
//!
//! With Mⱼ = Σₖ WₖⱼAₖ and Fⱼ = UᵀMⱼU, the aim is the largest ‖F‖² = Σⱼ‖Fⱼ‖². Each restart
//!
//! 1. measures the gradient, whose parts are (I − UUᵀ)ΣⱼMⱼUFⱼ and (I − WWᵀ)G with
//!    Gₖⱼ = ⟨UᵀAₖU, Fⱼ⟩, and stops if its norm is below the tolerance times ‖F‖²;
//! 2. grows an orthonormal vertex basis from U by block products with the Mⱼ, and shrinks it
//!    again to X: the best U for this W, its runners-up, and the old U;
//! 3. grows an orthonormal time basis Z from W, G and the previous W;
//! 4. solves the small problem A·(X, X, Z), and restarts from its solution.
//!
//! Both bases contain the current factors, so ‖F‖ does not fall. The answer is a local optimum;
//! `search` tries several starts.

use ndarray::{Array2, s};

use super::dense::{Vectors, add_scaled};
use super::operator::Operator;
use super::projected::{self, Projected};
use super::spaces::Spaces;

/// Blocks of products added to the vertex basis in a restart.
const DEPTH: usize = 3;
/// How well the small problem is solved before there is a gradient to go by.
const ROUGHLY: f64 = 1e-3;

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
    /// The norm of the gradient over ‖F‖². Infinite until [`Self::improve`] has measured it.
    pub(super) gradient: f64,
    pub(super) restarts: usize,
}

impl Approximation {
    /// Finds a first U for the start's W, which stays fixed so that it decides the basin.
    pub(super) fn begin<A: Operator>(operator: &A, rank: Rank, start: &Start) -> Self {
        let time = Vectors::orthonormal(operator.slices(), start.time.iter(), rank.time);
        let vertex = Vectors::orthonormal(operator.order(), start.seeds.iter(), 1);
        let seeds = vertex.count();
        let mut spaces = Spaces::new(operator, vertex, &time);
        spaces.grow(seeds, rank, DEPTH);
        spaces.vertex.complete(rank.vertex);
        let solution = projected::solve(&spaces.project(), &spaces.sides(), rank, true, ROUGHLY);
        Self::from_solution(&spaces, solution, rank, 1)
    }

    /// Goes on from a start whose seeds are nearly a U with this ‖F‖. Where eigenvalues of
    /// opposite sign are tied, they may span none, and one is found first.
    pub(super) fn resume<A: Operator>(
        operator: &A,
        rank: Rank,
        start: &Start,
        expected: f64,
    ) -> Self {
        let (vertex, time) = (start.seeds.clone(), start.time.clone());
        let mut resumed = Self {
            rank,
            vertex,
            time,
            core: Vec::new(),
            core_norm: 0.0,
            gradient: f64::INFINITY,
            restarts: 1,
        };
        resumed.improve(operator, 0.0, 0);
        if resumed.core_norm >= 0.99 * expected {
            resumed
        } else {
            Self::begin(operator, rank, start)
        }
    }

    fn from_solution<A: Operator>(
        spaces: &Spaces<'_, A>,
        solution: Projected,
        rank: Rank,
        restarts: usize,
    ) -> Self {
        let kept = spaces.vertex.count().min(2 * rank.vertex);
        Self {
            rank,
            vertex: spaces.vertex.combine(solution.vertex.slice(s![..kept, ..])),
            time: spaces.time.combine(solution.time.view()),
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
            let mut spaces = Spaces::new(operator, u, &w);
            let time_gradient = self.measure(&mut spaces);
            if self.gradient <= tolerance || self.restarts >= max_restarts {
                return;
            }

            let inner_tolerance = 0.02 * self.gradient;
            for kept in self.vertex.iter().skip(rank.vertex) {
                spaces.vertex.push_orthonormal(kept);
            }
            spaces.grow(rank.vertex, rank, DEPTH);
            let mut slices = spaces.shrink(rank, inner_tolerance);
            for direction in time_gradient.iter().chain(self.time.iter().skip(rank.time)) {
                spaces.add_time(direction);
            }
            slices.extend(spaces.project_from(rank.time));

            let solution = projected::solve(&slices, &spaces.sides(), rank, false, inner_tolerance);
            let mut next = Self::from_solution(&spaces, solution, rank, self.restarts + 1);
            self.u().for_each(|previous| next.vertex.push(previous));
            w.iter().for_each(|previous| next.time.push(previous));
            *self = next;
        }
    }

    /// G, given U alone.
    fn time_gradient<A: Operator>(&self, operator: &A, u: &Vectors) -> Vectors {
        let mut gradient = Vectors::new(operator.slices());
        let contract = |core: &Array2<f64>| operator.contract(u, &u.combine(core.view()));
        operator
            .map(self.core.iter().collect(), contract)
            .iter()
            .for_each(|column| gradient.push(column));
        gradient
    }

    /// Sets the core and the gradient's norm, and returns G. `spaces` holds exactly U and W.
    fn measure<A: Operator>(&mut self, spaces: &mut Spaces<'_, A>) -> Vectors {
        self.core = spaces.project();
        self.core_norm = norm(&self.core);

        let mut vertex_gradient = vec![vec![0.0; spaces.operator.order()]; self.rank.vertex];
        for (j, core) in self.core.iter().enumerate() {
            let pulls = spaces.images(j).combine(core.view());
            for (sum, pull) in vertex_gradient.iter_mut().zip(pulls.iter()) {
                add_scaled(sum, 1.0, pull);
            }
        }
        let time_gradient = self.time_gradient(spaces.operator, &spaces.vertex);
        let in_vertices = vertex_gradient.into_iter().map(|g| spaces.vertex.outside(g));
        let in_time = time_gradient.iter().map(|g| spaces.time.outside(g.to_vec()));
        let length = in_vertices.chain(in_time).sum::<f64>().sqrt();
        self.gradient = if length > 0.0 { length / self.core_norm.powi(2) } else { 0.0 };
        time_gradient
    }
}

fn norm(core: &[Array2<f64>]) -> f64 {
    core.iter().flatten().map(|value| value * value).sum::<f64>().sqrt()
}
