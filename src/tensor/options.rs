//! The settings of an expansion.

use super::threshold::{Cut, Threshold};

/// Settings of [`expand`](super::expand). Start from the default and change what you need.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ExpandOptions {
    /// The most terms to find. Default 3.
    pub terms: usize,
    /// The cut-off θ, as a share of the largest entry: at least 0 and below 1. Default 0.01.
    pub theta: f64,
    /// Which entries the cut-off applies to. Default [`Threshold::Positive`].
    pub threshold: Threshold,
    /// The most edges in one term. Default 100,000.
    pub max_edges: usize,
    /// How many single slices the search for each term also starts from. Default 8.
    pub slice_starts: usize,
    /// The relative gradient at which a term has converged. Default 1e-8.
    pub tolerance: f64,
    /// The most restarts from one start. Default 200.
    pub max_restarts: usize,
}

impl Default for ExpandOptions {
    fn default() -> Self {
        Self {
            terms: 3,
            theta: 0.01,
            threshold: Threshold::Positive,
            max_edges: 100_000,
            slice_starts: 8,
            tolerance: 1e-8,
            max_restarts: 200,
        }
    }
}

impl ExpandOptions {
    pub(super) fn cut(&self) -> Cut {
        Cut { rule: self.threshold, theta: self.theta, cap: self.max_edges }
    }
}
