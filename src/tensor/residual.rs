//! The deflated tensor R = A − Σ w ∘ B̂, kept as A and a list of terms, and its products.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::blocks::Block;
use super::dense::{add_scaled, dot};
use super::lanes::{add_product, pair_product, prefetch_rows};
use super::operator::Operator;
use super::slice::SliceWriter;
use super::sparse::Tensor;

/// From this many stored values on, a product takes longer than waking a thread.
const LARGE: usize = 10_000;
/// From this many pairs on, half of a product is worth handing to another thread.
const SHARED: usize = if cfg!(test) { 1 << 10 } else { 1 << 16 };
/// From this many vertices on, a vector outgrows the cache, and pairs are taken in short runs.
const UNCACHED: usize = if cfg!(test) { 1 << 6 } else { 1 << 17 };
const SHORT_RUN: usize = 16;
/// Stands for a vertex or a pair that has no number.
pub(super) const NONE: u32 = u32::MAX;

/// One term that has been taken out: B̂ as a list of pairs, and its w.
pub(super) struct Deflation {
    pub(super) pairs: Vec<[u32; 2]>,
    pub(super) weights: Vec<f64>,
    pub(super) w: Vec<f64>,
}

/// A tensor minus a list of terms. The tensor itself is never changed.
pub(super) struct Residual<'a> {
    pub(super) tensor: Cow<'a, Tensor>,
    pub(super) deflations: Vec<Deflation>,
    /// The norm of the tensor, before any deflation.
    pub(super) norm: f64,
    is_large: bool,
}

/// Some pairs of a residual, as a residual of their own.
pub(super) struct Restriction {
    pub(super) residual: Residual<'static>,
    /// The number that each of its vertices has in the whole, ascending.
    pub(super) vertices: Vec<u32>,
}

impl<'a> Residual<'a> {
    pub(super) fn of(tensor: &'a Tensor) -> Self {
        Self::new(Cow::Borrowed(tensor), Vec::new())
    }

    fn new(tensor: Cow<'a, Tensor>, deflations: Vec<Deflation>) -> Self {
        Self { norm: tensor.norm(), is_large: tensor.stored() >= LARGE, tensor, deflations }
    }

    /// Whether one product is shared among threads. How it is cut up never depends on their number.
    fn shares_products(&self) -> bool {
        self.tensor.pairs().len() >= SHARED
    }

    /// Cuts a range of pairs into runs. Each comes with some later pairs, whose rows are to be
    /// asked for first. While the rows fit in the cache there is one run, and no such pairs.
    fn runs(&self, part: Range<usize>) -> impl Iterator<Item = (Range<usize>, &[[u32; 2]])> {
        let length = if self.order() < UNCACHED { part.len().max(1) } else { SHORT_RUN };
        let (pairs, end) = (&self.tensor.pairs()[..part.end], part.end);
        part.step_by(length).map(move |first| {
            let later = pairs.get(first + 2 * length..first + 3 * length);
            (first..end.min(first + length), later.unwrap_or_default())
        })
    }

    /// The pairs of the tensor and then those of each term. A pair may come more than once.
    pub(super) fn all_pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        let deflated = self.deflations.iter().flat_map(|deflation| &deflation.pairs);
        self.tensor.pairs().iter().chain(deflated).copied()
    }

    /// The pairs whose `factor` is not zero, with their values multiplied by it. Vertices that are
    /// left without a pair are dropped, and the others keep their order.
    pub(super) fn restrict(&self, factor: impl Fn([u32; 2]) -> f64) -> Restriction {
        let mut numbers = vec![NONE; self.order()];
        for ends in self.all_pairs().filter(|&ends| factor(ends) != 0.0) {
            ends.iter().for_each(|&end| numbers[end as usize] = 0);
        }
        let vertices: Vec<u32> =
            (0..).zip(&numbers).filter(|&(_, &number)| number != NONE).map(|(v, _)| v).collect();
        (0..).zip(&vertices).for_each(|(number, &vertex)| numbers[vertex as usize] = number);
        let renumber = |ends: [u32; 2]| ends.map(|end| numbers[end as usize]);

        let mut pairs = Vec::new();
        let mut writers = vec![SliceWriter::default(); self.slices()];
        let mut positions = Vec::new();
        let mut factors = Vec::new();
        for block in self.tensor.blocks() {
            positions.clear();
            factors.clear();
            for &ends in &self.tensor.pairs()[block.pairs.clone()] {
                let factor = factor(ends);
                factors.push(factor);
                positions.push(if factor == 0.0 { NONE } else { pairs.len() as u32 });
                if factor != 0.0 {
                    pairs.push(renumber(ends));
                }
            }
            for (k, writer) in writers.iter_mut().enumerate() {
                block.slice(k).for_each(|pair, value| {
                    let at = pair - block.pairs.start;
                    if positions[at] != NONE {
                        writer.push(positions[at], value * factors[at]);
                    }
                });
            }
        }
        let tensor = Tensor::new(vertices.len(), pairs, writers);

        let deflations = self.deflations.iter().map(|whole| {
            let edges = whole.pairs.iter().zip(&whole.weights);
            let (pairs, weights) = edges
                .filter(|&(&ends, _)| factor(ends) != 0.0)
                .map(|(&ends, weight)| (renumber(ends), weight * factor(ends)))
                .unzip();
            Deflation { pairs, weights, w: whole.w.clone() }
        });
        Restriction { residual: Residual::new(Cow::Owned(tensor), deflations.collect()), vertices }
    }

    /// For each slice, the sum over its pairs of the value times `of_pair`, which reads `rows`.
    fn weighted_sums(
        &self,
        rows: &[[f64; 2]],
        of_pair: impl Fn([u32; 2]) -> f64 + Sync,
    ) -> Vec<f64> {
        let contract_block = |block: Block<'_>| -> Vec<f64> {
            let first = block.pairs.start;
            let mut products = Vec::with_capacity(block.pairs.len());
            for (run, later) in self.runs(block.pairs.clone()) {
                prefetch_rows(later, rows);
                products.extend(self.tensor.pairs()[run].iter().map(|&ends| of_pair(ends)));
            }
            let of_slice =
                |k| block.slice(k).dot(0.0, |pair| products[pair - first], |value| value);
            (0..self.slices()).map(of_slice).collect()
        };
        let mut contracted = vec![0.0; self.slices()];
        let add = |part: Vec<f64>| add_scaled(&mut contracted, 1.0, &part);
        if self.shares_products() {
            let blocks = Vec::from_iter(self.tensor.blocks());
            let parts: Vec<_> = blocks.into_par_iter().map(contract_block).collect();
            parts.into_iter().for_each(add);
        } else {
            self.tensor.blocks().map(contract_block).for_each(add);
        }
        for deflation in &self.deflations {
            let edges = deflation.pairs.iter().zip(&deflation.weights);
            let overlap: f64 = edges.map(|(&ends, weight)| weight * of_pair(ends)).sum();
            add_scaled(&mut contracted, -overlap, &deflation.w);
        }
        contracted
    }
}

pub(super) struct ResidualMixture {
    pair_values: Vec<f64>,
    /// The factor of each deflated B̂.
    shares: Vec<f64>,
}

impl Operator for Residual<'_> {
    type Mixture = ResidualMixture;

    fn order(&self) -> usize {
        self.tensor.order()
    }

    fn boundary(&self) -> Option<usize> {
        self.tensor.boundary()
    }

    fn slices(&self) -> usize {
        self.tensor.shape()[2]
    }

    fn is_large(&self) -> bool {
        self.is_large
    }

    fn mix(&self, w: &[f64]) -> ResidualMixture {
        let mut pair_values = vec![0.0; self.tensor.pairs().len()];
        let mut rest = &mut pair_values[..];
        let parts = self
            .tensor
            .blocks()
            .filter_map(|block| Some((rest.split_off_mut(..block.pairs.len())?, block)));
        let mix_block = |(sums, block): (&mut [f64], Block<'_>)| {
            let first = block.pairs.start;
            for (k, &weight) in w.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
                block.slice(k).for_each(|pair, value| sums[pair - first] += weight * value);
            }
        };
        if self.shares_products() {
            Vec::from_iter(parts).into_par_iter().for_each(mix_block);
        } else {
            parts.for_each(mix_block);
        }
        let shares = self.deflations.iter().map(|deflation| -dot(&deflation.w, w)).collect();
        ResidualMixture { pair_values, shares }
    }

    fn multiply(&self, mixture: &ResidualMixture, x: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let pairs = self.tensor.pairs();
        let product = |part: Range<usize>| {
            let mut y = vec![[0.0; 2]; x.len()];
            for (run, later) in self.runs(part) {
                prefetch_rows(later, x);
                prefetch_rows(later, &y);
                add_product(
                    &pairs[run.clone()],
                    &mixture.pair_values[run],
                    |value| value,
                    x,
                    &mut y,
                );
            }
            y
        };
        let mut y = if self.shares_products() {
            let half = pairs.len() / 2;
            let (mut y, other) = rayon::join(|| product(0..half), || product(half..pairs.len()));
            add_scaled(y.as_flattened_mut(), 1.0, other.as_flattened());
            y
        } else {
            product(0..pairs.len())
        };
        for (deflation, &share) in self.deflations.iter().zip(&mixture.shares) {
            add_product(&deflation.pairs, &deflation.weights, |weight| share * weight, x, &mut y);
        }
        y
    }

    fn contract(&self, left: &[[f64; 2]], right: &[[f64; 2]]) -> Vec<f64> {
        let right = &right[..left.len()];
        self.weighted_sums(right, |ends| pair_product(left, right, ends))
    }

    fn contract_symmetric(&self, left: &[[f64; 2]], right: &[[f64; 2]]) -> Vec<f64> {
        self.weighted_sums(right, |[a, b]| {
            let ([x0, x1], [y0, y1]) = (left[a as usize], right[b as usize]);
            2.0 * (x0 * y0 + x1 * y1)
        })
    }
}
