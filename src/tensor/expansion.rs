//! The loop of the expansion: approximate the residual, cut the approximation down to a subgraph,
//! and subtract that subgraph for the next term. Where `fold` can make the residual smaller, all
//! three steps work on the folded one.

use super::TensorError;
use super::fold::Fold;
use super::hubs::Hubs;
use super::options::ExpandOptions;
use super::residual::{Deflation, Residual};
use super::sparse::Tensor;
use super::term::{Factors, Term};
use super::threshold;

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
    fn of(terms: Vec<Term>) -> Self {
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
    // On one of rayon's own threads, sharing a product does not have to wake the others first.
    Ok(rayon::scope(|_| Expander::new(tensor, options).finish()))
}

/// What the search works on. It lasts until a subgraph does not fold.
struct Reduced {
    fold: Option<Fold>,
    /// Of the folded tensor, if there is one.
    hubs: Hubs,
}

impl Reduced {
    fn of(residual: &Residual<'_>) -> Self {
        let fold = Fold::of(residual);
        let hubs = Hubs::of(&fold.as_ref().map_or(residual, |fold| &fold.residual).tensor);
        Self { fold, hubs }
    }
}

/// Yields the terms one at a time. The options must be in range.
pub(crate) struct Expander<'a> {
    residual: Residual<'a>,
    reduced: Option<Reduced>,
    options: &'a ExpandOptions,
    /// A term with a smaller norm is only the rounding and solver error of the terms before it.
    noise: f64,
}

impl<'a> Expander<'a> {
    pub(crate) fn new(tensor: &'a Tensor, options: &'a ExpandOptions) -> Self {
        Self { residual: Residual::of(tensor), reduced: None, options, noise: 0.0 }
    }

    /// An expander that neither folds nor narrows the search, to test those against.
    #[cfg(test)]
    pub(super) fn plain(tensor: &'a Tensor, options: &'a ExpandOptions) -> Self {
        let reduced = Some(Reduced { fold: None, hubs: Hubs::none() });
        Self { reduced, ..Self::new(tensor, options) }
    }

    /// All the terms that are left.
    pub(super) fn finish(mut self) -> Expansion {
        Expansion::of(std::iter::from_fn(|| self.next_term()).collect())
    }

    /// The same without their eigenvectors, which take 16 bytes for each vertex of the tensor.
    pub(crate) fn finish_without_vectors(mut self) -> Expansion {
        let terms = std::iter::from_fn(|| self.next_term());
        Expansion::of(terms.map(|term| Term { u: Default::default(), ..term }).collect())
    }

    /// The next term, or `None` once enough are found or the residual holds no subgraph.
    pub(crate) fn next_term(&mut self) -> Option<Term> {
        let Self { residual, options, .. } = self;
        if residual.deflations.len() >= options.terms || residual.tensor.pairs().is_empty() {
            return None;
        }
        let Reduced { mut fold, mut hubs } =
            self.reduced.take().unwrap_or_else(|| Reduced::of(residual));
        let searched = fold.as_ref().map_or(&*residual, |fold| &fold.residual);
        let approximation = hubs.best_approximation(searched, options)?;

        let mut factors = Factors::of(&approximation);
        let mut folded_cut = None;
        if let Some(fold) = &mut fold {
            folded_cut = fold.deflate(&factors, options);
            factors.u = factors.u.map(|u| fold.unfold(&u));
        }
        let still_holds = fold.is_none() || folded_cut.is_some();
        let cut = folded_cut
            .unwrap_or_else(|| threshold::subgraph(factors.eigenvalues, &factors.u, options.cut()));
        let term = Term::new(&approximation, factors, cut, options);

        let error = (10.0 * options.tolerance).max(1e-10);
        self.noise = self.noise.max(error * term.core_norm);
        if term.subgraph_norm <= self.noise {
            return None;
        }
        self.reduced = still_holds.then_some(Reduced { fold, hubs });
        residual.deflations.push(Deflation {
            pairs: term.edges.iter().map(|edge| [edge.a as u32, edge.b as u32]).collect(),
            weights: term.edges.iter().map(|edge| edge.weight).collect(),
            w: term.w.clone(),
        });
        Some(term)
    }
}
