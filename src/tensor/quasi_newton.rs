//! Climbs from a good start to the nearest optimum of rank (2,2,1) or (2,2,2), by L-BFGS.
//!
//! The variables are U and W, the aim is ‖F‖², and the gradient is the one that `krylov` describes.
//! It is scaled so that a step without any history is one of power iteration. A step costs one
//! mixture, product and contraction for each column of W, which is a fifth of a Krylov restart.
//! Moving U and W together is what makes it quick where they depend strongly on each other. It
//! cannot exchange an eigenvector for a stronger one, and it may stall: `krylov` then takes over.

use std::collections::VecDeque;
use std::mem::replace;

use ndarray::arr2;

use super::dense::{Vectors, add_scaled, dot};
use super::krylov::Approximation;
use super::operator::Operator;

/// The steps that the estimate of the Hessian is made from.
const HISTORY: usize = 5;
/// Each takes 32 bytes for a vertex, so beyond this many vertices only two are kept.
const MANY_VERTICES: usize = 250_000;
/// So many steps count as one restart.
const STEPS_IN_A_RESTART: usize = 4;
/// The longest step, in the norm of U and W.
const LONGEST_STEP: f64 = 0.7;
/// How often a step that goes downhill is cut to a quarter before giving up.
const MOST_CUTS: usize = 4;
/// ‖F‖² is known to this share.
const ROUNDING: f64 = 1e-12;
/// The share of ‖F‖² that is added to what the gradient is divided by, which may be singular.
const REGULARISATION: f64 = 1e-4;

type Matrix = [[f64; 2]; 2];

/// Rows of two: first U, and then W. A W of one column has zeros for its second.
type Rows = Vec<[f64; 2]>;

/// The factors, and what one pass over the tensor tells about them.
struct Point {
    factors: Rows,
    /// The slices Fⱼ. One that W has no column for is zero.
    core: [Matrix; 2],
    /// ‖F‖².
    value: f64,
    gradient: Rows,
}

/// One step, and how much the gradient fell along it.
struct Secant {
    step: Rows,
    change: Rows,
    curvature: f64,
}

struct Problem<'a, A> {
    operator: &'a A,
    /// The columns of W.
    columns: usize,
}

/// Improves an approximation with two vertex vectors, until its gradient is at most `tolerance`,
/// no step gains anything, or `max_restarts` are used up.
pub(super) fn climb<A: Operator>(
    operator: &A,
    approximation: &mut Approximation,
    tolerance: f64,
    max_restarts: usize,
) {
    let problem = Problem { operator, columns: approximation.rank.time };
    let mut factors = replace(&mut approximation.vertex, Vectors::new(operator.order())).block(0);
    factors.extend(approximation.time.block(0));
    factors[operator.order()..].iter_mut().for_each(|row| row[problem.columns..].fill(0.0));
    let mut point = problem.evaluate(factors);

    let most_steps =
        max_restarts.saturating_sub(approximation.restarts).saturating_mul(STEPS_IN_A_RESTART);
    let mut history = VecDeque::new();
    let mut steps = 0;
    while steps < most_steps && point.relative_gradient() > tolerance {
        steps += 1;
        let direction = problem.direction(&point, &history);
        history.truncate(if operator.order() > MANY_VERTICES { 1 } else { HISTORY - 1 });
        let Some(next) = problem.step(&point, direction) else { break };
        let secant = problem.secant(point, &next);
        if secant.curvature > 0.0 {
            history.push_front(secant);
        } else {
            history.clear();
        }
        point = next;
    }

    let (u, w) = point.factors.split_at(operator.order());
    approximation.vertex = Vectors::of_block(u, 2);
    approximation.time = Vectors::of_block(w, problem.columns);
    approximation.core = point.core[..problem.columns].iter().map(|slice| arr2(slice)).collect();
    approximation.core_norm = point.value.sqrt();
    approximation.gradient = point.relative_gradient();
    approximation.restarts += steps / STEPS_IN_A_RESTART;
}

impl Point {
    fn relative_gradient(&self) -> f64 {
        let length = inner(&self.gradient, &self.gradient).sqrt();
        if length > 0.0 { length / self.value } else { 0.0 }
    }
}

impl<A: Operator> Problem<'_, A> {
    fn evaluate(&self, mut factors: Rows) -> Point {
        let operator = self.operator;
        let (u, w) = factors.split_at_mut(operator.order());
        orthonormalise(u);
        orthonormalise(w);
        let (u, w) = factors.split_at(operator.order());
        let parts = operator.map((0..self.columns).collect(), |j| {
            let column: Vec<f64> = w.iter().map(|row| row[j]).collect();
            let mut image = operator.multiply(&operator.mix(&column), u);
            let core = gram(u, &image);
            // What is left of MU outside U, times F.
            for (row, &own) in image.iter_mut().zip(u) {
                let inside = times(own, &core);
                *row = times([row[0] - inside[0], row[1] - inside[1]], &core);
            }
            // W cannot move if it spans all slices.
            let in_time = (w.len() > self.columns).then(|| {
                let scaled: Rows = u.iter().map(|&row| times(row, &core)).collect();
                operator.contract_symmetric(u, &scaled)
            });
            (core, image, in_time.unwrap_or_default())
        });

        let mut core = [[[0.0; 2]; 2]; 2];
        let mut gradient = Vec::new();
        let mut in_time = vec![[0.0; 2]; w.len()];
        for (j, (slice, in_vertices, column)) in parts.into_iter().enumerate() {
            core[j] = slice;
            in_time.iter_mut().zip(column).for_each(|(row, value)| row[j] = value);
            if j == 0 {
                gradient = in_vertices;
            } else {
                add(&mut gradient, 1.0, &in_vertices);
            }
        }
        remove_part_along(w, &mut in_time);
        gradient.reserve_exact(in_time.len());
        gradient.extend(in_time);
        let value = core.iter().map(|slice| inner(slice, slice)).sum();
        Point { factors, core, value, gradient }
    }

    /// The inner product in which `gradient` is the gradient of ‖F‖²/2: U occurs twice in F.
    fn metric(&self, x: &[[f64; 2]], y: &[[f64; 2]]) -> f64 {
        let order = self.operator.order();
        2.0 * inner(&x[..order], &y[..order]) + inner(&x[order..], &y[order..])
    }

    /// Divides the part in U by ΣⱼFⱼ², and that in W by the Gram matrix of the Fⱼ.
    fn precondition(&self, point: &Point, direction: &mut [[f64; 2]]) {
        let Point { core, value, .. } = point;
        let in_vertices = gram(core.as_flattened(), core.as_flattened());
        let in_time = [0, 1].map(|i| [0, 1].map(|j| inner(&core[i], &core[j])));
        let (u, w) = direction.split_at_mut(self.operator.order());
        for (rows, matrix) in [(u, in_vertices), (w, in_time)] {
            let [[a, b], [_, d]] = matrix.map(|row| row.map(|entry| entry / value));
            let [a, d] = [a, d].map(|entry| entry + REGULARISATION);
            let inverse = [[d, -b], [-b, a]].map(|row| row.map(|x| x / (a * d - b * b) / value));
            rows.iter_mut().for_each(|row| *row = times(*row, &inverse));
        }
    }

    /// The two-loop recursion of L-BFGS. The newest secant is first.
    fn direction(&self, point: &Point, history: &VecDeque<Secant>) -> Rows {
        let mut direction = point.gradient.clone();
        let mut shares = [0.0; HISTORY];
        for (secant, share) in history.iter().zip(&mut shares) {
            *share = self.metric(&secant.step, &direction) / secant.curvature;
            add(&mut direction, -*share, &secant.change);
        }
        self.precondition(point, &mut direction);
        for (secant, share) in history.iter().zip(shares).rev() {
            let taken = self.metric(&secant.change, &direction) / secant.curvature;
            add(&mut direction, share - taken, &secant.step);
        }
        direction
    }

    /// The first point along `direction` that is not lower.
    fn step(&self, from: &Point, direction: Rows) -> Option<Point> {
        let mut length = (LONGEST_STEP / inner(&direction, &direction).sqrt()).min(1.0);
        for _ in 0..=MOST_CUTS {
            let mut factors = from.factors.clone();
            add(&mut factors, length, &direction);
            let next = self.evaluate(factors);
            if next.value >= from.value * (1.0 - ROUNDING) {
                return Some(next);
            }
            length /= 4.0;
        }
        None
    }

    fn secant(&self, from: Point, to: &Point) -> Secant {
        let Point { factors: mut step, gradient: mut change, .. } = from;
        for (old, new) in step.as_flattened_mut().iter_mut().zip(to.factors.as_flattened()) {
            *old = new - *old;
        }
        add(&mut change, -1.0, &to.gradient);
        Secant { curvature: self.metric(&step, &change), step, change }
    }
}

fn inner(x: &[[f64; 2]], y: &[[f64; 2]]) -> f64 {
    dot(x.as_flattened(), y.as_flattened())
}

fn add(y: &mut [[f64; 2]], factor: f64, x: &[[f64; 2]]) {
    add_scaled(y.as_flattened_mut(), factor, x.as_flattened());
}

fn times([x, y]: [f64; 2], matrix: &Matrix) -> [f64; 2] {
    [x * matrix[0][0] + y * matrix[1][0], x * matrix[0][1] + y * matrix[1][1]]
}

/// XᵀY.
fn gram(x: &[[f64; 2]], y: &[[f64; 2]]) -> Matrix {
    x.iter().zip(y).fold([[0.0; 2]; 2], |[first, second], (x, y)| {
        [
            [first[0] + x[0] * y[0], first[1] + x[0] * y[1]],
            [second[0] + x[1] * y[0], second[1] + x[1] * y[1]],
        ]
    })
}

/// X ← (I − BBᵀ)X.
fn remove_part_along(basis: &[[f64; 2]], x: &mut [[f64; 2]]) {
    let along = gram(basis, x);
    for (row, &own) in x.iter_mut().zip(basis) {
        let inside = times(own, &along);
        *row = [row[0] - inside[0], row[1] - inside[1]];
    }
}

/// Gram-Schmidt, for columns that are far from parallel. A second column of zeros stays so.
fn orthonormalise(x: &mut [[f64; 2]]) {
    let [[first, cross], [_, second]] = gram(x, x);
    let rest = second - cross * cross / first;
    let to_second = if rest > 0.0 { rest.sqrt().recip() } else { 0.0 };
    let matrix = [[first.sqrt().recip(), -cross / first * to_second], [0.0, to_second]];
    x.iter_mut().for_each(|row| *row = times(*row, &matrix));
}
