//! The solver's view of a tensor, and the deflated tensor R = A − Σ w ∘ B̂ behind that view.

use rayon::prelude::*;

use super::dense::{Vectors, add_scaled, dot};
use super::lanes::Lanes;
use super::sparse::Tensor;

/// A tensor with symmetric slices, known only through its products.
pub(super) trait Operator: Sync {
    /// A weighted sum of the slices, in whatever form is quick to multiply by.
    type Mixture: Send + Sync;

    fn order(&self) -> usize;

    fn slices(&self) -> usize;

    /// Whether one product is enough work to be worth handing to another thread.
    fn is_large(&self) -> bool;

    /// For the embedding of a directed tensor, the number of vertices that stand for its rows.
    fn boundary(&self) -> Option<usize>;

    /// Does `work` on each item, side by side if that pays. The order of the results is kept.
    fn map<T: Send, R: Send>(&self, items: Vec<T>, work: impl Fn(T) -> R + Sync + Send) -> Vec<R> {
        if self.is_large() && items.len() > 1 {
            items.into_par_iter().map(work).collect()
        } else {
            items.into_iter().map(work).collect()
        }
    }

    /// M = Σₖ wₖAₖ.
    fn mix(&self, w: &[f64]) -> Self::Mixture;

    /// Mx for two vectors side by side, which costs little more than for one.
    fn multiply(&self, mixture: &Self::Mixture, x: &[[f64; 2]]) -> Vec<[f64; 2]>;

    /// gₖ = Σᵢ leftᵢᵀ Aₖ rightᵢ for every slice k, over the vectors of `right`.
    fn contract(&self, left: &Vectors, right: &Vectors) -> Vec<f64>;
}

/// One term that has been taken out: B̂ as a list of pairs, and its w.
pub(super) struct Deflation {
    pub(super) pairs: Vec<[u32; 2]>,
    pub(super) weights: Vec<f64>,
    pub(super) w: Vec<f64>,
}

/// A tensor minus a list of terms. The tensor itself is never changed.
pub(super) struct Residual<'a> {
    pub(super) tensor: &'a Tensor,
    pub(super) deflations: Vec<Deflation>,
    /// The norm of the tensor, before any deflation.
    pub(super) norm: f64,
    is_large: bool,
}

impl<'a> Residual<'a> {
    pub(super) fn of(tensor: &'a Tensor) -> Self {
        let entries: usize = tensor.slices.iter().map(|slice| slice.pairs.len()).sum();
        Self { tensor, deflations: Vec::new(), norm: tensor.norm(), is_large: entries >= LARGE }
    }
}

pub(super) struct ResidualMixture {
    pair_values: Vec<f64>,
    /// The factor of each deflated B̂.
    shares: Vec<f64>,
}

/// From this many stored values on, a product takes longer than waking a thread.
const LARGE: usize = 10_000;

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
        for (k, &weight) in w.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            let (pairs, values) = self.tensor.slice(k);
            for (&pair, value) in pairs.iter().zip(values.each()) {
                pair_values[pair as usize] += weight * value;
            }
        }
        ResidualMixture {
            pair_values,
            shares: self.deflations.iter().map(|d| -dot(&d.w, w)).collect(),
        }
    }

    fn multiply(&self, mixture: &ResidualMixture, x: &[[f64; 2]]) -> Vec<[f64; 2]> {
        let mut y = vec![[0.0; 2]; x.len()];
        add_product(self.tensor.pairs(), &mixture.pair_values, |value| value, x, &mut y);
        for (deflation, &share) in self.deflations.iter().zip(&mixture.shares) {
            add_product(&deflation.pairs, &deflation.weights, |weight| share * weight, x, &mut y);
        }
        y
    }

    fn contract(&self, left: &Vectors, right: &Vectors) -> Vec<f64> {
        let blocks: Vec<_> = (0..right.count())
            .step_by(2)
            .map(|first| [left, right].map(|side| side.block(first)))
            .collect();
        let products = pair_products(self.tensor.pairs(), &blocks);
        let mut contracted: Vec<f64> = (0..self.slices())
            .map(|k| {
                let (pairs, values) = self.tensor.slice(k);
                let entries = pairs.iter().zip(values.each());
                entries.map(|(&p, value)| value * products[p as usize]).sum()
            })
            .collect();
        for deflation in &self.deflations {
            let products = pair_products(&deflation.pairs, &blocks);
            let overlap = dot(&deflation.weights, &products);
            add_scaled(&mut contracted, -overlap, &deflation.w);
        }
        contracted
    }
}

/// `y += Sx` for two vectors side by side, where the symmetric S has `weigh(value)` at each pair.
#[inline(always)]
pub(super) fn add_product<L: Lanes, T: Copy>(
    pairs: &[[u32; 2]],
    values: &[T],
    weigh: impl Fn(T) -> L,
    x: &[[L; 2]],
    y: &mut [[L; 2]],
) {
    #[inline(always)]
    fn add<L: Lanes>(ends: [u32; 2], value: L, x: &[[L; 2]], y: &mut [[L; 2]]) {
        let (a, b) = (ends[0] as usize, ends[1] as usize);
        let ([a0, a1], [b0, b1]) = (x[a], x[b]);
        y[a] = [y[a][0] + value * b0, y[a][1] + value * b1];
        y[b] = [y[b][0] + value * a0, y[b][1] + value * a1];
    }
    // Neighbouring pairs share a vertex, and each sum into it would wait for the one before.
    // Taking the four quarters of the list in turn keeps the processor busy.
    let (quarter, values, y) = (pairs.len() / 4, &values[..pairs.len()], &mut y[..x.len()]);
    let ends: [_; 4] = std::array::from_fn(|part| &pairs[part * quarter..][..quarter]);
    let own: [_; 4] = std::array::from_fn(|part| &values[part * quarter..][..quarter]);
    for index in 0..quarter {
        add(ends[0][index], weigh(own[0][index]), x, y);
        add(ends[1][index], weigh(own[1][index]), x, y);
        add(ends[2][index], weigh(own[2][index]), x, y);
        add(ends[3][index], weigh(own[3][index]), x, y);
    }
    for index in 4 * quarter..pairs.len() {
        add(pairs[index], weigh(values[index]), x, y);
    }
}

/// Entry (a, b) plus entry (b, a) of XYᵀ.
#[inline(always)]
pub(super) fn pair_product<L: Lanes>(x: &[[L; 2]], y: &[[L; 2]], ends: [u32; 2]) -> L {
    let (a, b) = (ends[0] as usize, ends[1] as usize);
    (x[a][0] * y[b][0] + x[b][0] * y[a][0]) + (x[a][1] * y[b][1] + x[b][1] * y[a][1])
}

/// [`pair_product`] of Σᵢ leftᵢ rightᵢᵀ, for each pair.
fn pair_products(pairs: &[[u32; 2]], blocks: &[[Vec<[f64; 2]>; 2]]) -> Vec<f64> {
    let mut products = vec![0.0; pairs.len()];
    for [left, right] in blocks {
        products
            .iter_mut()
            .zip(pairs)
            .for_each(|(sum, &ends)| *sum += pair_product(left, right, ends));
    }
    products
}
