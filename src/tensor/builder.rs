//! Gathers the entries of a tensor. Pairs are numbered as they come and sorted only at the end, so
//! building takes little more room than the tensor itself.

use foldhash::HashMap;

use super::TensorError;
use super::sparse::{SparseSlice, Tensor};

/// Keeps the sums of squares, and their squares, within the range of `f64`.
const MAX_VALUE: f64 = 1e60;

/// Collects the entries of a [`Tensor`], in any order.
#[derive(Debug, Clone)]
pub struct TensorBuilder {
    order: usize,
    boundary: Option<usize>,
    slice_count: usize,
    /// The number of each pair, whose two vertices make one key.
    numbers: HashMap<u64, u32>,
    slices: Vec<SparseSlice>,
}

impl TensorBuilder {
    /// Starts a `vertices × vertices × slices` tensor of zeros.
    pub fn new(vertices: usize, slices: usize) -> Self {
        Self {
            order: vertices,
            boundary: None,
            slice_count: slices,
            numbers: HashMap::default(),
            slices: Vec::new(),
        }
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
            let next = self.numbers.len() as u32;
            let pair = *self
                .numbers
                .entry(u64::from(a.min(b)) << 32 | u64::from(a.max(b)))
                .or_insert(next);
            self.slice(slice).push(pair, value);
        }
    }

    fn slice(&mut self, slice: usize) -> &mut SparseSlice {
        if slice >= self.slices.len() {
            self.slices.resize_with(slice + 1, SparseSlice::default);
        }
        &mut self.slices[slice]
    }

    /// Makes room for so many more entries in a slice.
    pub(crate) fn reserve(&mut self, slice: usize, entries: usize) {
        self.slice(slice).pairs.reserve_exact(entries);
    }

    /// Sums repeated entries and packs the tensor.
    pub fn build(self) -> Tensor {
        self.build_with(|sum| sum)
    }

    /// The same, with each sum replaced by `weigh(sum)`, which must be positive.
    pub(crate) fn build_with(mut self, weigh: impl Fn(f64) -> f64) -> Tensor {
        let mut sorted: Vec<(u64, u32)> = self.numbers.into_iter().collect();
        sorted.sort_unstable_by_key(|&(key, _)| key);
        let mut positions = vec![0; sorted.len()];
        (0..)
            .zip(&sorted)
            .for_each(|(position, &(_, number))| positions[number as usize] = position);
        let pairs = sorted.into_iter().map(|(key, _)| [(key >> 32) as u32, key as u32]).collect();

        self.slices.resize_with(self.slice_count, SparseSlice::default);
        let mut entries: Vec<(u32, f64)> = Vec::new();
        for slice in &mut self.slices {
            entries.clear();
            entries.extend(
                slice
                    .pairs
                    .iter()
                    .map(|&number| positions[number as usize])
                    .zip(slice.values().each()),
            );
            // Stable, so that repeated entries are summed in the order given.
            entries.sort_by_key(|&(pair, _)| pair);
            slice.clear();
            for repeats in entries.chunk_by(|a, b| a.0 == b.0) {
                slice.push(repeats[0].0, weigh(repeats.iter().map(|&(_, value)| value).sum()));
            }
        }
        Tensor { order: self.order, boundary: self.boundary, pairs, slices: self.slices }
    }
}
