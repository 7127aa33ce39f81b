//! The loop of the expansion. `search` finds the best approximation of the residual, `term` cuts
//! it down to a subgraph, and that subgraph is subtracted from the residual for the next term.

use super::TensorError;
use super::operator::{Deflation, Residual};
use super::options::ExpandOptions;
use super::search::best_approximation;
use super::sparse::Tensor;
use super::term::Term;

/// The terms of a tensor, in the order found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Expansion {
    /// Fewer than were asked for if nothing was left to explain.
    pub terms: Vec<Term>,
    /// The cosine between the subgraphs of every two terms.
    pub cosines: Vec<Vec<f64>>,
}

impl Expansion {
    pub(crate) fn of(terms: Vec<Term>) -> Self {
        let mut cosines = vec![vec![1.0; terms.len()]; terms.len()];
        for (i, term) in terms.iter().enumerate() {
            for (j, earlier) in terms[..i].iter().enumerate() {
                cosines[i][j] = earlier.cosine(term);
                cosines[j][i] = cosines[i][j];
            }
        }
        Self { terms, cosines }
    }
}

/// Expands a tensor in rank-(2,2,1) terms. The result is the same on any number of threads.
///
/// # Errors
/// If an option is out of range, or the tensor is directed. A term that does not converge is no error: see
/// [`Term::converged`].
pub fn expand(tensor: &Tensor, options: &ExpandOptions) -> Result<Expansion, TensorError> {
    if !(0.0..1.0).contains(&options.theta) {
        return Err(TensorError::BadOption("theta must be at least 0 and below 1"));
    }
    super::check_tolerance(options.tolerance)?;
    if tensor.boundary().is_some() {
        return Err(TensorError::BadOption("only a symmetric tensor can be expanded"));
    }
    if options.max_edges == 0 {
        return Err(TensorError::BadOption("max_edges must be at least 1"));
    }
    let mut expander = Expander::new(tensor, options);
    let terms = std::iter::from_fn(|| expander.next_term());
    Ok(Expansion::of(terms.collect()))
}

/// Yields the terms one at a time. The options must be in range.
pub(crate) struct Expander<'a> {
    residual: Residual<'a>,
    options: &'a ExpandOptions,
    /// A term with a smaller norm is only the rounding and solver error of the terms before it.
    noise: f64,
}

impl<'a> Expander<'a> {
    pub(crate) fn new(tensor: &'a Tensor, options: &'a ExpandOptions) -> Self {
        Self { residual: Residual::of(tensor), options, noise: 0.0 }
    }

    /// The next term, or `None` once enough are found or the residual holds no subgraph.
    pub(crate) fn next_term(&mut self) -> Option<Term> {
        if self.residual.deflations.len() >= self.options.terms
            || self.residual.tensor.pairs().is_empty()
        {
            return None;
        }
        let term = Term::new(&best_approximation(&self.residual, self.options)?, self.options);
        let error = (10.0 * self.options.tolerance).max(1e-10);
        self.noise = self.noise.max(error * term.core_norm);
        if term.subgraph_norm <= self.noise {
            return None;
        }
        self.residual.deflations.push(Deflation {
            pairs: term.edges.iter().map(|edge| [edge.a as u32, edge.b as u32]).collect(),
            weights: term.edges.iter().map(|edge| edge.weight).collect(),
            w: term.w.clone(),
        });
        Some(term)
    }
}
