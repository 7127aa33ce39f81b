//! Storage: each distinct pair once, beside a sparse slices × pairs matrix of values.
//!
//! Mixing the slices is then one pass over the entries, and a product with the mixture touches
//! only distinct pairs, which on traffic are many times fewer.

use serde::{Deserialize, Serialize};
use sprs::CsMatI;

use super::TensorError;

const MAX_VALUE: f64 = 1e60;

/// How each slice is scaled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scaling {
    /// To Frobenius norm 1, so that every slice counts alike.
    Frobenius,
    /// To the normalised adjacency matrix D^-½ A D^-½.
    Degree,
    /// Not at all.
    None,
}

/// A nonnegative m × m × n tensor with symmetric slices and an empty diagonal.
#[derive(Debug, Clone)]
pub struct Tensor {
    order: usize,
    /// Distinct pairs, smaller vertex first, sorted.
    pairs: Vec<[u32; 2]>,
    values: CsMatI<f64, u32, usize>,
}

impl Tensor {
    /// `[m, m, n]`.
    pub fn shape(&self) -> [usize; 3] {
        [self.order, self.order, self.values.rows()]
    }

    /// The Frobenius norm, counting both triangles of every slice.
    pub fn norm(&self) -> f64 {
        symmetric_norm(self.values.data().iter().copied())
    }

    /// Scales every slice. Empty slices stay empty.
    pub fn scale(&mut self, scaling: Scaling) {
        let mut degrees = vec![0.0; self.order];
        for mut slice in self.values.outer_iterator_mut() {
            match scaling {
                Scaling::None => return,
                Scaling::Frobenius => {
                    let norm = symmetric_norm(slice.data().iter().copied()).max(f64::MIN_POSITIVE);
                    slice.map_inplace(|value| value / norm);
                }
                Scaling::Degree => {
                    let ends = |pair: usize| self.pairs[pair].map(|vertex| vertex as usize);
                    for (pair, value) in slice.iter() {
                        ends(pair).iter().for_each(|&end| degrees[end] += value);
                    }
                    for (pair, value) in slice.iter_mut() {
                        let [a, b] = ends(pair);
                        *value /= degrees[a].sqrt() * degrees[b].sqrt();
                    }
                    for (pair, _) in slice.iter() {
                        ends(pair).iter().for_each(|&end| degrees[end] = 0.0);
                    }
                }
            }
        }
    }

    /// Replaces every stored value by `weigh(value)`, which must be positive.
    pub(crate) fn reweigh(&mut self, weigh: impl Fn(f64) -> f64) {
        self.values.map_inplace(|&value| weigh(value));
    }

    pub(crate) fn pairs(&self) -> &[[u32; 2]] {
        &self.pairs
    }

    /// The position in [`Self::pairs`] of `a < b`, if any slice holds that pair.
    pub(crate) fn find_pair(&self, a: usize, b: usize) -> Option<usize> {
        self.pairs.binary_search(&[a as u32, b as u32]).ok()
    }

    /// The pair positions, ascending, and the values of slice `k`.
    pub(crate) fn slice(&self, k: usize) -> (&[u32], &[f64]) {
        let range = self.values.indptr().outer_inds_sz(k);
        (&self.values.indices()[range.clone()], &self.values.data()[range])
    }

    pub(super) fn entry_count(&self) -> usize {
        self.values.nnz()
    }
}

/// The Frobenius norm of a symmetric matrix, given the values above its empty diagonal.
pub(super) fn symmetric_norm(upper: impl Iterator<Item = f64>) -> f64 {
    (2.0 * upper.fold(0.0, |sum, value| sum + value * value)).sqrt()
}

#[derive(Debug, Clone, Copy)]
struct Entry {
    pair: [u32; 2],
    slice: u32,
    value: f64,
}

/// Collects the entries of a [`Tensor`], in any order.
#[derive(Debug, Clone)]
pub struct TensorBuilder {
    order: usize,
    slices: usize,
    entries: Vec<Entry>,
}

impl TensorBuilder {
    /// Starts a `vertices × vertices × slices` tensor of zeros.
    pub fn new(vertices: usize, slices: usize) -> Self {
        Self { order: vertices, slices, entries: Vec::new() }
    }

    /// Adds `value` to entries (a, b) and (b, a) of a slice. Nothing is stored when `a == b`.
    ///
    /// # Errors
    /// If an index is outside the shape or 32 bits, or the value is not between 0 and 1e60.
    pub fn add(&mut self, a: usize, b: usize, slice: usize, value: f64) -> Result<(), TensorError> {
        let within = |index: usize, size: usize| index < size.min(u32::MAX as usize);
        if !(within(a.max(b), self.order) && within(slice, self.slices)) {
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
        debug_assert!((a.max(b) as usize) < self.order && slice < self.slices);
        if a != b && value > 0.0 {
            self.entries.push(Entry { pair: [a.min(b), a.max(b)], slice: slice as u32, value });
        }
    }

    /// Sums repeated entries and packs the tensor.
    pub fn build(mut self) -> Tensor {
        // Stable, so that repeated entries are summed in the order given.
        self.entries.sort_by_key(|entry| {
            let [a, b] = entry.pair.map(u128::from);
            a << 64 | b << 32 | u128::from(entry.slice)
        });
        self.entries.dedup_by(|next, kept| {
            let repeated = (next.pair, next.slice) == (kept.pair, kept.slice);
            if repeated {
                kept.value += next.value;
            }
            repeated
        });

        let mut offsets = vec![0; self.slices + 1];
        for entry in &self.entries {
            offsets[entry.slice as usize + 1] += 1;
        }
        for k in 0..self.slices {
            offsets[k + 1] += offsets[k];
        }
        let mut next_free = offsets.clone();
        let mut pairs = Vec::new();
        let mut indices = vec![0; self.entries.len()];
        let mut values = vec![0.0; self.entries.len()];
        for entry in &self.entries {
            if pairs.last() != Some(&entry.pair) {
                pairs.push(entry.pair);
            }
            let place = &mut next_free[entry.slice as usize];
            indices[*place] = pairs.len() as u32 - 1;
            values[*place] = entry.value;
            *place += 1;
        }
        Tensor {
            order: self.order,
            values: CsMatI::new((self.slices, pairs.len()), offsets, indices, values),
            pairs,
        }
    }
}
