//! Gathers and checks the entries of a tensor one at a time. `assemble` then packs them.

use super::TensorError;
use super::assemble::Entries;
use super::sparse::Tensor;

/// Keeps the sums of squares, and their squares, within the range of `f64`.
const MAX_VALUE: f64 = 1e60;

/// Collects the entries of a [`Tensor`], in any order.
#[derive(Debug, Clone)]
pub struct TensorBuilder {
    order: usize,
    boundary: Option<usize>,
    slice_count: usize,
    entries: Vec<Entry>,
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    ends: [u32; 2],
    slice: u32,
    value: f64,
}

impl Entries for Vec<Entry> {
    type Value = f64;

    fn for_each(&self, mut visit: impl FnMut([u32; 2], u32, f64)) {
        self.iter().for_each(|entry| visit(entry.ends, entry.slice, entry.value));
    }
}

impl TensorBuilder {
    /// Starts a `vertices × vertices × slices` tensor of zeros.
    pub fn new(vertices: usize, slices: usize) -> Self {
        Self { order: vertices, boundary: None, slice_count: slices, entries: Vec::new() }
    }

    /// Starts a `rows × columns × slices` tensor of zeros, whose slices need not be symmetric.
    pub fn directed(rows: usize, columns: usize, slices: usize) -> Self {
        Self { boundary: Some(rows), ..Self::new(rows.saturating_add(columns), slices) }
    }

    /// Adds `value` to entries (a, b) and (b, a) of a slice. Nothing is stored when `a == b`.
    /// In a directed tensor it adds to (a, b) alone, which may be on the diagonal.
    ///
    /// # Errors
    /// If an index is outside the shape or 32 bits, or the value is not between 0 and 1e60.
    pub fn add(&mut self, a: usize, b: usize, slice: usize, value: f64) -> Result<(), TensorError> {
        let within = |index: usize, size: usize| index < size.min(u32::MAX as usize);
        let column = b.saturating_add(self.boundary.unwrap_or(0));
        if !(within(a, self.boundary.unwrap_or(self.order))
            && within(column, self.order)
            && within(slice, self.slice_count))
        {
            return Err(TensorError::OutOfBounds { entry: [a, b, slice] });
        }
        if !(0.0..=MAX_VALUE).contains(&value) {
            return Err(TensorError::BadValue(value));
        }
        self.push(a as u32, b as u32, slice, value);
        Ok(())
    }

    /// [`Self::add`] for callers whose indices and values hold by construction.
    pub(crate) fn push(&mut self, a: u32, b: u32, slice: usize, value: f64) {
        let b = b + self.boundary.unwrap_or(0) as u32;
        debug_assert!((a.max(b) as usize) < self.order && slice < self.slice_count);
        if a != b && value > 0.0 {
            self.entries.push(Entry { ends: [a, b], slice: slice as u32, value });
        }
    }

    /// Sums repeated entries and packs the tensor.
    pub fn build(self) -> Tensor {
        self.build_with(|sum| sum)
    }

    /// The same, with each sum replaced by `weigh(sum)`, which must be positive.
    pub(crate) fn build_with(self, weigh: impl Fn(f64) -> f64) -> Tensor {
        let mut tensor = Tensor::assemble(self.order, self.slice_count, &self.entries, |values| {
            weigh(values.sum())
        });
        tensor.boundary = self.boundary;
        tensor
    }
}
