//! A tensor of one slice A, seen as A + σI.
//!
//! The solver finds the eigenvalues that are largest in magnitude, but a partition needs the
//! largest ones: otherwise a nearly bipartite graph would split into its two sides, and cut every
//! edge. The shift σ makes all eigenvalues nonnegative, so that the two orders agree.

use super::dense::{add_scaled, dot};
use super::operator::Operator;
use super::residual::Residual;

pub(super) struct Shifted<'a> {
    slice: &'a Residual<'a>,
    pub(super) shift: f64,
}

impl<'a> Shifted<'a> {
    /// σ is the largest (A√d)ᵢ / √dᵢ for the degrees d, which bounds every eigenvalue.
    pub(super) fn new(slice: &'a Residual<'a>) -> Self {
        let mixture = slice.mix(&[1.0]);
        let degrees = slice.multiply(&mixture, &vec![[1.0; 2]; slice.order()]);
        let roots: Vec<[f64; 2]> =
            degrees.into_iter().map(|degree| degree.map(f64::sqrt)).collect();
        let ratios = slice
            .multiply(&mixture, &roots)
            .into_iter()
            .zip(&roots)
            .map(|(sum, root)| sum[0] / root[0]);
        Self { slice, shift: ratios.fold(0.0, f64::max) }
    }
}

impl<'a> Operator for Shifted<'a> {
    type Mixture = (<Residual<'a> as Operator>::Mixture, f64);

    fn order(&self) -> usize {
        self.slice.order()
    }

    fn slices(&self) -> usize {
        1
    }

    fn is_large(&self) -> bool {
        self.slice.is_large()
    }

    fn boundary(&self) -> Option<usize> {
        None
    }

    fn mix(&self, w: &[f64]) -> Self::Mixture {
        (self.slice.mix(w), self.shift * w[0])
    }

    fn multiply(&self, (mixture, shift): &Self::Mixture, x: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut y = self.slice.multiply(mixture, x);
        add_scaled(y.as_flattened_mut(), *shift, x.as_flattened());
        y
    }

    fn contract(&self, left: &[[f64; 2]], right: &[[f64; 2]]) -> Vec<f64> {
        let overlap = dot(left.as_flattened(), right.as_flattened());
        vec![self.slice.contract(left, right)[0] + self.shift * overlap]
    }
}
