//! The solver's view of a tensor, and the deflated tensor R = A − Σ w ∘ B̂ behind that view.

use super::dense::{Vectors, add_scaled, dot};
use super::sparse::Tensor;

/// A tensor with symmetric slices, known only through its products.
pub(super) trait Operator: Sync {
    /// A weighted sum of the slices, in whatever form is quick to multiply by.
    type Mixture: Send + Sync;

    fn order(&self) -> usize;

    fn slices(&self) -> usize;

    /// Whether one product is enough work to be worth handing to another thread.
    fn is_large(&self) -> bool;

    /// M = Σₖ wₖAₖ.
    fn mix(&self, w: &[f64]) -> Self::Mixture;

    /// `y += Mx`.
    fn multiply(&self, mixture: &Self::Mixture, x: &[f64], y: &mut [f64]);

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
}

pub(super) struct ResidualMixture {
    pair_values: Vec<f64>,
    /// The factor of each deflated B̂.
    shares: Vec<f64>,
}

/// Stored values from which a product takes longer than waking a thread.
const LARGE: usize = 10_000;

impl Operator for Residual<'_> {
    type Mixture = ResidualMixture;

    fn order(&self) -> usize {
        self.tensor.shape()[0]
    }

    fn slices(&self) -> usize {
        self.tensor.shape()[2]
    }

    fn is_large(&self) -> bool {
        self.tensor.entry_count() >= LARGE
    }

    fn mix(&self, w: &[f64]) -> ResidualMixture {
        let mut pair_values = vec![0.0; self.tensor.pairs().len()];
        for (k, &weight) in w.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            let (pairs, values) = self.tensor.slice(k);
            for (&pair, value) in pairs.iter().zip(values) {
                pair_values[pair as usize] += weight * value;
            }
        }
        ResidualMixture {
            pair_values,
            shares: self.deflations.iter().map(|d| -dot(&d.w, w)).collect(),
        }
    }

    fn multiply(&self, mixture: &ResidualMixture, x: &[f64], y: &mut [f64]) {
        multiply_pairs(self.tensor.pairs(), &mixture.pair_values, 1.0, x, y);
        for (deflation, &share) in self.deflations.iter().zip(&mixture.shares) {
            multiply_pairs(&deflation.pairs, &deflation.weights, share, x, y);
        }
    }

    fn contract(&self, left: &Vectors, right: &Vectors) -> Vec<f64> {
        let products = pair_products(self.tensor.pairs(), left, right);
        let mut contracted: Vec<f64> = (0..self.slices())
            .map(|k| {
                let (pairs, values) = self.tensor.slice(k);
                let entries = pairs.iter().zip(values);
                entries.map(|(&p, value)| value * products[p as usize]).sum()
            })
            .collect();
        for deflation in &self.deflations {
            let products = pair_products(&deflation.pairs, left, right);
            let overlap = dot(&deflation.weights, &products);
            add_scaled(&mut contracted, -overlap, &deflation.w);
        }
        contracted
    }
}

/// `y += factor · Sx`, where the symmetric S has `values` at `pairs`.
fn multiply_pairs(pairs: &[[u32; 2]], values: &[f64], factor: f64, x: &[f64], y: &mut [f64]) {
    // Neighbouring pairs share a vertex, and each sum would wait for the one before. Taking
    // the two halves of the list in turn keeps the processor busy.
    let half = pairs.len() / 2;
    let (front, back) =
        (pairs[..half].iter().zip(values), pairs[half..].iter().zip(&values[half..]));
    let y = &mut y[..x.len()];
    for (first, second) in front.zip(back) {
        add_pair(first, factor, x, y);
        add_pair(second, factor, x, y);
    }
    if pairs.len() > 2 * half {
        add_pair((&pairs[2 * half], &values[2 * half]), factor, x, y);
    }
}

#[inline(always)]
fn add_pair((&[a, b], value): (&[u32; 2], &f64), factor: f64, x: &[f64], y: &mut [f64]) {
    let (a, b, value) = (a as usize, b as usize, factor * value);
    y[a] += value * x[b];
    y[b] += value * x[a];
}

/// Entry (a, b) plus entry (b, a) of Σᵢ leftᵢ rightᵢᵀ, for each pair.
fn pair_products(pairs: &[[u32; 2]], left: &Vectors, right: &Vectors) -> Vec<f64> {
    let mut products = vec![0.0; pairs.len()];
    for (left, right) in left.iter().zip(right.iter()) {
        for (product, &[a, b]) in products.iter_mut().zip(pairs) {
            let (a, b) = (a as usize, b as usize);
            *product += left[a] * right[b] + left[b] * right[a];
        }
    }
    products
}
