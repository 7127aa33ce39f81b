//! The rank-(2,2,1) expansion of a sparse tensor whose slices are symmetric, and its rank-(2,2,2)
//! [`partition`].
//!
//! `A` is m × m × n. One term is the best rank-(2,2,1) approximation (U, U, w): the orthonormal
//! U (m × 2) and unit w that maximise ‖F‖, where M = Σₖ wₖAₖ and F = UᵀMU. With its diagonal set
//! to zero, B = UFUᵀ is cut at θ·max(B) to give B̂, a weighted subgraph, and w says when that
//! subgraph was present. The next term is taken from R = A − w ∘ B̂, which is never stored.
//!
//! The method is from Eldén and Dehghan, arXiv:2012.07754. This module knows vertices and slices
//! by number only.
//!
//! # How the parts fit
//!
//! | Job | Modules |
//! |---|---|
//! | Store a tensor | `builder` and `matrices` check entries and `assemble` packs them into `sparse`, `slice` and `blocks` |
//! | Multiply by it | `operator` names the products, and `residual` and `shifted` make them with the loops in `lanes` |
//! | Make the problem smaller | `fold` merges leaves that are alike, and `hubs` sets weak vertices aside |
//! | Choose among local optima | `search` has `power_iteration` rank the `starts`; `star` solves a star directly |
//! | Converge | `quasi_newton` first, then `krylov` with its `bases` and its `projected` problem, which `eigen` solves |
//! | Make the result | `expansion` with `term` and `threshold`, or `partition` |
//!
//! # Example
//!
//! ```
//! use salient::tensor::{ExpandOptions, TensorBuilder, expand};
//!
//! // Vertex 0 talks to four others in the second of two slices.
//! let mut builder = TensorBuilder::new(5, 2);
//! for leaf in 1..5 {
//!     builder.add(0, leaf, 1, 1.0)?;
//! }
//! let expansion = expand(&builder.build(), &ExpandOptions::default())?;
//! let star = &expansion.terms[0];
//! assert!(star.bipartite);
//! assert_eq!(star.edges.len(), 4);
//! assert!((star.w[1] - 1.0).abs() < 1e-9);
//! # Ok::<(), salient::tensor::TensorError>(())
//! ```

mod assemble;
mod bases;
mod blocks;
mod builder;
mod dense;
mod eigen;
mod expansion;
mod fold;
mod hubs;
mod krylov;
mod lanes;
mod matrices;
mod operator;
mod options;
mod partition;
mod power_iteration;
mod projected;
mod quasi_newton;
mod residual;
mod search;
mod select;
mod shifted;
mod slice;
mod sparse;
mod star;
mod starts;
mod term;
#[cfg(test)]
mod tests;
mod threshold;

pub(crate) use assemble::Entries;
pub use builder::TensorBuilder;
pub(crate) use expansion::Expander;
pub use expansion::{Expansion, expand};
pub use options::ExpandOptions;
pub use partition::{Partition, PartitionOptions, Split, partition};
pub(crate) use select::places;
pub use sparse::{Scaling, Tensor};
/// The version of `sprs` whose matrices this module takes and returns.
pub use sprs;
pub use term::Term;
pub use threshold::{Edge, Threshold};

/// Why a tensor could not be built or expanded.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TensorError {
    /// An entry lies outside the shape given to the builder.
    #[error("entry {entry:?} lies outside the tensor")]
    OutOfBounds {
        /// The two vertices and the slice.
        entry: [usize; 3],
    },
    /// A value is negative, not finite, or so large that its square could overflow.
    #[error("{0} is not a value between 0 and 1e60")]
    BadValue(f64),
    /// An option is out of range; the text says which.
    #[error("{0}")]
    BadOption(&'static str),
    /// There is no entry, or a mode of vertices has fewer than two.
    #[error("there is nothing to partition")]
    TooSmall,
    /// A matrix has another shape than the first.
    #[error("slice {slice} has another shape than slice 0")]
    OtherShape {
        /// Its number, from 0.
        slice: usize,
    },
    /// A matrix that must be symmetric is not.
    #[error("slice {slice} is not symmetric")]
    NotSymmetric {
        /// Its number, from 0.
        slice: usize,
    },
}

fn check_tolerance(tolerance: f64) -> Result<(), TensorError> {
    let is_in_range = tolerance > 0.0 && tolerance <= 0.01;
    is_in_range
        .then_some(())
        .ok_or(TensorError::BadOption("tolerance must be above 0 and at most 0.01"))
}
