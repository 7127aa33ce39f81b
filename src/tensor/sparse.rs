//! Storage: each distinct pair once, and for each slice the positions and values of its pairs.
//!
//! Mixing the slices is then one pass over the entries, and a product with the mixture touches
//! only distinct pairs, which on traffic are many times fewer.

use serde::{Deserialize, Serialize};

/// How each slice is scaled.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scaling {
    /// To Frobenius norm 1, so that every slice counts alike.
    Frobenius,
    /// To the normalised adjacency matrix D^-½ A D^-½. A directed slice has one D for its
    /// rows and another for its columns.
    Degree,
    /// Not at all.
    None,
}

/// A nonnegative m × m × n tensor with symmetric slices and an empty diagonal, or a directed
/// m × p × n one.
#[derive(Debug, Clone)]
pub struct Tensor {
    pub(super) order: usize,
    /// A directed slice A is kept as the symmetric [0 A; Aᵀ 0], whose first m vertices are its rows.
    pub(super) boundary: Option<usize>,
    /// Distinct pairs, smaller vertex first, sorted.
    pub(super) pairs: Vec<[u32; 2]>,
    pub(super) slices: Vec<SparseSlice>,
}

/// One slice.
#[derive(Debug, Clone, Default)]
pub(super) struct SparseSlice {
    /// Positions in the tensor's list of pairs.
    pub(super) pairs: Vec<u32>,
    /// Empty while all values are equal to `first`, as in a binary tensor.
    stored: Vec<f64>,
    first: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub(super) stored: &'a [f64],
    first: f64,
}

impl<'a> Values<'a> {
    /// The value, if all pairs of the slice have the same.
    #[inline(always)]
    pub(super) fn shared(self) -> Option<f64> {
        self.stored.is_empty().then_some(self.first)
    }

    /// The values in order. The iterator never ends, so zip it with the slice's pairs.
    #[inline(always)]
    pub(super) fn each(self) -> impl Iterator<Item = f64> + 'a {
        (0..usize::MAX).map(move |index| self.stored.get(index).copied().unwrap_or(self.first))
    }
}

impl SparseSlice {
    #[inline(always)]
    pub(super) fn values(&self) -> Values<'_> {
        Values { stored: &self.stored, first: self.first }
    }

    pub(super) fn push(&mut self, pair: u32, value: f64) {
        if self.pairs.is_empty() {
            self.first = value;
        } else if value != self.first || !self.stored.is_empty() {
            self.stored.resize(self.pairs.len(), self.first);
            self.stored.push(value);
        }
        self.pairs.push(pair);
    }

    pub(super) fn clear(&mut self) {
        self.pairs.clear();
        self.stored = Vec::new();
    }

    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.pairs.iter().map(|&pair| pair as usize).zip(self.values().each())
    }

    fn norm(&self) -> f64 {
        symmetric_norm(self.entries().map(|(_, value)| value))
    }
}

impl Tensor {
    /// `[m, m, n]`, or `[m, p, n]` if it is directed.
    pub fn shape(&self) -> [usize; 3] {
        let rows = self.boundary.unwrap_or(self.order);
        [rows, self.order - self.boundary.unwrap_or(0), self.slices.len()]
    }

    /// The Frobenius norm, counting both triangles of every symmetric slice.
    pub fn norm(&self) -> f64 {
        symmetric_norm(self.slices.iter().flat_map(SparseSlice::entries).map(|(_, value)| value))
            / self.embedding_gain()
    }

    /// Each nonzero entry with its row, column and slice; of a symmetric slice, both triangles.
    pub(crate) fn entries(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        let stored = self
            .slices
            .iter()
            .enumerate()
            .flat_map(|(k, slice)| slice.entries().map(move |entry| (k, entry)));
        stored.flat_map(|(k, (pair, value))| {
            let [a, b] = self.pairs[pair].map(|end| end as usize);
            let mirrored = self.boundary.is_none().then_some(([b, a, k], value));
            [([a, b - self.boundary.unwrap_or(0), k], value)].into_iter().chain(mirrored)
        })
    }

    pub(super) fn order(&self) -> usize {
        self.order
    }

    pub(crate) fn boundary(&self) -> Option<usize> {
        self.boundary
    }

    /// How many times a norm grows by being embedded.
    pub(super) fn embedding_gain(&self) -> f64 {
        if self.boundary.is_some() { std::f64::consts::SQRT_2 } else { 1.0 }
    }

    /// Scales every slice. Empty slices stay empty.
    pub fn scale(&mut self, scaling: Scaling) {
        let (mut degrees, gain) = (vec![0.0; self.order], self.embedding_gain());
        let ends = |pair: usize| self.pairs[pair].map(|vertex| vertex as usize);
        for slice in &mut self.slices {
            match scaling {
                Scaling::None => return,
                Scaling::Frobenius => {
                    let norm = slice.norm().max(f64::MIN_POSITIVE);
                    slice
                        .stored
                        .iter_mut()
                        .chain([&mut slice.first])
                        .for_each(|value| *value = *value / norm * gain);
                }
                Scaling::Degree => {
                    for (pair, value) in slice.entries() {
                        ends(pair).iter().for_each(|&end| degrees[end] += value);
                    }
                    let scaled = |(pair, value)| {
                        ends(pair)
                            .iter()
                            .fold(value, |value: f64, &end| value / degrees[end].sqrt())
                    };
                    slice.stored = slice.entries().map(scaled).collect();
                    slice
                        .entries()
                        .flat_map(|(pair, _)| ends(pair))
                        .for_each(|end| degrees[end] = 0.0);
                }
            }
        }
    }

    pub(crate) fn pairs(&self) -> &[[u32; 2]] {
        &self.pairs
    }

    /// The position in [`Self::pairs`] of `a < b`, if any slice holds that pair.
    pub(crate) fn find_pair(&self, a: usize, b: usize) -> Option<usize> {
        self.pairs.binary_search(&[a as u32, b as u32]).ok()
    }

    /// The pair positions, ascending, and the values of slice `k`.
    #[inline(always)]
    pub(super) fn slice(&self, k: usize) -> (&[u32], Values<'_>) {
        (&self.slices[k].pairs, self.slices[k].values())
    }
}

/// The Frobenius norm of a symmetric matrix, given the values above its empty diagonal.
pub(super) fn symmetric_norm(upper: impl Iterator<Item = f64>) -> f64 {
    (2.0 * upper.fold(0.0, |sum, value| sum + value * value)).sqrt()
}
