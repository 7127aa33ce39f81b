//! The solver's view of a tensor: a few products, behind which it may be deflated or shifted.

use rayon::prelude::*;

use super::dense::dot;

/// A tensor with symmetric slices, known only through its products.
pub(super) trait Operator: Sync {
    /// A weighted sum of the slices, in whatever form is quick to multiply by.
    type Mixture: Send + Sync;

    fn order(&self) -> usize;

    fn slices(&self) -> usize;

    /// Whether one product is enough work to be worth handing to another thread.
    fn is_large(&self) -> bool;

    /// For the embedding of a directed tensor, the number of vertices that stand for its rows.
    fn boundary(&self) -> Option<usize>;

    /// Does `work` on each item, side by side if that pays. The order of the results is kept.
    fn map<T: Send, R: Send>(&self, items: Vec<T>, work: impl Fn(T) -> R + Sync + Send) -> Vec<R> {
        if self.is_large() && items.len() > 1 {
            items.into_par_iter().map(work).collect()
        } else {
            items.into_iter().map(work).collect()
        }
    }

    /// M = Σₖ wₖAₖ.
    fn mix(&self, w: &[f64]) -> Self::Mixture;

    /// Mx for two vectors side by side, which costs little more than for one.
    fn multiply(&self, mixture: &Self::Mixture, x: &[[f64; 2]]) -> Vec<[f64; 2]>;

    /// gₖ = ⟨X, AₖY⟩ for every slice k, where X and Y each hold two vectors side by side.
    fn contract(&self, left: &[[f64; 2]], right: &[[f64; 2]]) -> Vec<f64>;

    /// The same where XYᵀ is symmetric, which can halve the work.
    fn contract_symmetric(&self, left: &[[f64; 2]], right: &[[f64; 2]]) -> Vec<f64> {
        self.contract(left, right)
    }
}

/// One mixture of a tensor, as a tensor of one slice. Its products skip the passes over all slices.
pub(super) struct FixedTime<'a, A: Operator> {
    operator: &'a A,
    mixture: A::Mixture,
}

impl<'a, A: Operator> FixedTime<'a, A> {
    pub(super) fn new(operator: &'a A, w: &[f64]) -> Self {
        Self { operator, mixture: operator.mix(w) }
    }
}

impl<A: Operator> Operator for FixedTime<'_, A> {
    /// The weight of the one slice.
    type Mixture = f64;

    fn order(&self) -> usize {
        self.operator.order()
    }

    fn slices(&self) -> usize {
        1
    }

    fn is_large(&self) -> bool {
        self.operator.is_large()
    }

    fn boundary(&self) -> Option<usize> {
        self.operator.boundary()
    }

    fn mix(&self, w: &[f64]) -> f64 {
        w[0]
    }

    fn multiply(&self, weight: &f64, x: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut y = self.operator.multiply(&self.mixture, x);
        y.as_flattened_mut().iter_mut().for_each(|value| *value *= weight);
        y
    }

    fn contract(&self, left: &[[f64; 2]], right: &[[f64; 2]]) -> Vec<f64> {
        vec![dot(left.as_flattened(), self.multiply(&1.0, right).as_flattened())]
    }
}
