//! The solver against a dense reference, and the cases that break naive ones.

mod partitioning;
mod reductions;
mod reference;
mod solver;
mod storage;
mod thresholding;
mod traps;

use super::{ExpandOptions, Tensor, TensorBuilder, Term, expand};

/// `(a, b, slice, value)`.
type Entry = (usize, usize, usize, f64);

fn tensor(vertices: usize, slices: usize, entries: impl IntoIterator<Item = Entry>) -> Tensor {
    let mut builder = TensorBuilder::new(vertices, slices);
    for (a, b, slice, value) in entries {
        builder.add(a, b, slice, value).unwrap();
    }
    builder.build()
}

fn random_tensor(seed: u64, vertices: usize, slices: usize, entries: usize) -> Tensor {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut entry = |_| {
        // Squaring makes low-numbered vertices busier, as servers are.
        let busy = (random.f64().powi(2) * vertices as f64) as usize;
        (busy, random.usize(..vertices), random.usize(..slices), 0.1 + random.f64())
    };
    tensor(vertices, slices, (0..entries).map(&mut entry))
}

fn terms(tensor: &Tensor, count: usize) -> Vec<Term> {
    let options = ExpandOptions { terms: count, ..ExpandOptions::default() };
    expand(tensor, &options).unwrap().terms
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance} of {expected}"
    );
}
