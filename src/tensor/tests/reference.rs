//! Dense tensors and plain alternation. This shares no arithmetic with the solver.

use nalgebra::DMatrix;

use crate::tensor::{Tensor, Term};

pub(super) struct Dense(pub(super) Vec<DMatrix<f64>>);

/// The `count` eigenvectors that are largest in magnitude, as columns.
fn leading(matrix: &DMatrix<f64>, count: usize) -> DMatrix<f64> {
    let eigen = matrix.clone().symmetric_eigen();
    let mut order: Vec<usize> = (0..matrix.nrows()).collect();
    order.sort_by(|&i, &j| eigen.eigenvalues[j].abs().total_cmp(&eigen.eigenvalues[i].abs()));
    DMatrix::from_fn(matrix.nrows(), count, |i, j| eigen.eigenvectors[(i, order[j])])
}

impl Dense {
    pub(super) fn of(tensor: &Tensor) -> Self {
        let [m, _, n] = tensor.shape();
        let slice = |k| {
            let mut matrix = DMatrix::zeros(m, m);
            for (pair, value) in tensor.slice(k).entries() {
                let [a, b] = tensor.pairs()[pair].map(|end| end as usize);
                matrix[(a, b)] = value;
                matrix[(b, a)] = value;
            }
            matrix
        };
        Self((0..n).map(slice).collect())
    }

    pub(super) fn mix(&self, w: impl Fn(usize) -> f64) -> DMatrix<f64> {
        let m = self.0[0].nrows();
        let weighted = self.0.iter().enumerate().map(|(k, slice)| slice * w(k));
        weighted.fold(DMatrix::zeros(m, m), |sum, slice| sum + slice)
    }

    /// The best W for `u`, and the norm of the core that they give.
    fn best_time(&self, u: &DMatrix<f64>, count: usize) -> (DMatrix<f64>, f64) {
        let r = u.ncols();
        let cores: Vec<_> = self.0.iter().map(|slice| u.transpose() * slice * u).collect();
        let rows = DMatrix::from_fn(cores.len(), r * r, |k, i| cores[k][(i / r, i % r)]);
        let w = leading(&(&rows * rows.transpose()), count);
        let norm = (w.transpose() * rows).norm();
        (w, norm)
    }

    /// ‖F‖ at the rank-(r,r,1) optimum that alternation reaches from `start`.
    pub(super) fn alternate(&self, r: usize, start: impl Fn(usize) -> f64) -> f64 {
        let (mut mixed, mut norm) = (self.mix(start), 0.0);
        for _ in 0..2000 {
            let (w, next) = self.best_time(&leading(&mixed, r), 1);
            if next - norm < 1e-13 {
                break;
            }
            (mixed, norm) = (self.mix(|k| w[(k, 0)]), next);
        }
        norm
    }

    /// The best of alternation from equal weights and from every single slice.
    pub(super) fn best_core_norm(&self) -> f64 {
        let singles = (0..self.0.len()).map(|only| self.alternate(2, |k| f64::from(k == only)));
        singles.fold(self.alternate(2, |_| 1.0), f64::max)
    }

    /// ‖F‖ at rank (r,r,s), by higher-order orthogonal iteration from the truncated HOSVD.
    pub(super) fn hooi(&self, r: usize, s: usize) -> f64 {
        let m = self.0[0].nrows();
        let squares = self.0.iter().fold(DMatrix::zeros(m, m), |sum, a| sum + a * a);
        let mut u = leading(&squares, r);
        for _ in 0..500 {
            let (w, _) = self.best_time(&u, s);
            let images = (0..s).map(|j| self.mix(|k| w[(k, j)]) * &u);
            u = leading(&images.fold(DMatrix::zeros(m, m), |sum, y| sum + &y * y.transpose()), r);
        }
        self.best_time(&u, s).1
    }

    /// The two eigenvalues of the mixture that are largest in magnitude, descending.
    pub(super) fn eigenvalues_at(&self, w: &[f64]) -> [f64; 2] {
        let mixed = self.mix(|k| w[k]);
        let u = leading(&mixed, 2);
        let core = u.transpose() * mixed * u;
        let (x, y) = (core[(0, 0)], core[(1, 1)]);
        [x.max(y), x.min(y)]
    }

    /// R ← R − w ∘ B̂, entry by entry.
    pub(super) fn deflate(&mut self, term: &Term) {
        for (slice, w) in self.0.iter_mut().zip(&term.w) {
            for edge in &term.edges {
                slice[(edge.a, edge.b)] -= w * edge.weight;
                slice[(edge.b, edge.a)] -= w * edge.weight;
            }
        }
    }
}
