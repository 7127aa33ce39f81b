//! Storage: each distinct pair once, and for each slice the positions and values of its pairs.
//!
//! Mixing the slices is then one pass over the entries, and a product with the mixture touches
//! only distinct pairs, which on traffic are many times fewer.

use serde::{Deserialize, Serialize};

use super::blocks::{Block, BlockIndex};
use super::slice::{SliceView, SliceWriter, SparseSlice};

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
    order: usize,
    /// A directed slice A is kept as the symmetric [0 A; Aᵀ 0], whose first m vertices are its rows.
    pub(super) boundary: Option<usize>,
    /// Distinct pairs, smaller vertex first, sorted.
    pairs: Vec<[u32; 2]>,
    /// For each vertex, the pairs whose smaller vertex is below it. It ends after the last such one.
    pairs_before: Vec<u32>,
    slices: Vec<SparseSlice>,
    index: BlockIndex,
}

impl Tensor {
    /// A symmetric tensor.
    pub(super) fn new(order: usize, pairs: Vec<[u32; 2]>, slices: Vec<SliceWriter>) -> Self {
        let slices: Vec<_> = slices.into_iter().map(|slice| slice.finish(pairs.len())).collect();
        let mut pairs_before = vec![0; pairs.last().map_or(0, |last| last[0] as usize + 2)];
        pairs.iter().for_each(|pair| pairs_before[pair[0] as usize + 1] += 1);
        (1..pairs_before.len()).for_each(|vertex| pairs_before[vertex] += pairs_before[vertex - 1]);
        let index = BlockIndex::of(pairs.len(), &slices);
        Self { order, boundary: None, pairs, pairs_before, slices, index }
    }

    /// `[m, m, n]`, or `[m, p, n]` if it is directed.
    pub fn shape(&self) -> [usize; 3] {
        let rows = self.boundary.unwrap_or(self.order);
        [rows, self.order - self.boundary.unwrap_or(0), self.slices.len()]
    }

    /// The Frobenius norm, counting both triangles of every symmetric slice.
    pub fn norm(&self) -> f64 {
        (2.0 * self.slices.iter().fold(0.0, |sum, slice| sum + slice.view().energy())).sqrt()
            / self.embedding_gain()
    }

    /// Each nonzero entry with its row, column and slice; of a symmetric slice, both triangles.
    pub(crate) fn entries(&self) -> impl Iterator<Item = ([usize; 3], f64)> {
        (0..self.slices.len()).flat_map(|k| self.entries_of(k))
    }

    /// Those of slice `k`.
    pub(super) fn entries_of(&self, k: usize) -> impl Iterator<Item = ([usize; 3], f64)> {
        self.slice(k).entries().flat_map(move |(pair, value)| {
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
        let gain = self.embedding_gain();
        match scaling {
            Scaling::None => {}
            Scaling::Frobenius => {
                for slice in &mut self.slices {
                    let norm = (2.0 * slice.view().energy()).sqrt().max(f64::MIN_POSITIVE);
                    slice.map_values(|value| value / norm * gain);
                }
            }
            Scaling::Degree => self.scale_by_degrees(),
        }
    }

    fn scale_by_degrees(&mut self) {
        let mut degrees = vec![0.0_f64; self.order];
        let ends = |pair: usize| self.pairs[pair].map(|vertex| vertex as usize);
        for slice in &mut self.slices {
            let old = slice.view();
            old.for_each(|pair, value| ends(pair).iter().for_each(|&end| degrees[end] += value));
            let mut scaled = SliceWriter::with_capacity(old.pairs.len());
            old.for_each(|pair, value| {
                let [a, b] = ends(pair).map(|end| degrees[end]);
                scaled.push(pair as u32, value / a.sqrt() / b.sqrt());
            });
            old.for_each(|pair, _| ends(pair).iter().for_each(|&end| degrees[end] = 0.0));
            *slice = scaled.finish(self.pairs.len());
        }
    }

    pub(crate) fn pairs(&self) -> &[[u32; 2]] {
        &self.pairs
    }

    /// The position in [`Self::pairs`] of `a < b`, if any slice holds that pair.
    pub(crate) fn find_pair(&self, a: usize, b: usize) -> Option<usize> {
        let &[first, end] = self.pairs_before.get(a..a + 2)? else { return None };
        let own = &self.pairs[first as usize..end as usize];
        Some(first as usize + own.binary_search_by_key(&(b as u32), |pair| pair[1]).ok()?)
    }

    /// The number of values in all slices, counting each pair once in a slice.
    pub(super) fn stored(&self) -> usize {
        self.slices.iter().map(|slice| slice.view().pairs.len()).sum()
    }

    #[inline(always)]
    pub(super) fn slice(&self, k: usize) -> SliceView<'_> {
        self.slices[k].view()
    }

    pub(super) fn blocks(&self) -> impl ExactSizeIterator<Item = Block<'_>> {
        self.index.blocks(&self.slices)
    }
}

/// The Frobenius norm of a symmetric matrix, given the values above its empty diagonal.
pub(super) fn symmetric_norm(upper: impl Iterator<Item = f64>) -> f64 {
    (2.0 * upper.fold(0.0, |sum, value| sum + value * value)).sqrt()
}
