//! Narrows the search in a large tensor to the pairs of its strongest vertices.
//!
//! Each vertex gets an estimate, from above, of the eigenvalue that it could give as a hub. The
//! search runs on the pairs of the few highest, and takes in more of them until no other estimate
//! is above the weaker eigenvalue that it found. So a component or a star that cannot beat the
//! term is never solved, and one that only ties with it is not either. The winner is then finished
//! on the whole tensor. If that changes its norm much, or if too many vertices qualify, the tensor
//! is not one of hubs, and the search runs on all of it.
//!
//! The estimate for a vertex v is Σ N(v,b) · min(1, x(b)/x(v)) over its peers b, where N is the norm
//! of a pair over all slices and x that of a vertex. With one slice this is the exact eigenvalue of
//! a star, a clique or a complete bipartite graph. Pairs that are active at different times do not
//! add up, so it is scaled by a Gershgorin bound on the share of x(v) that one w can gather.

use super::dense::Vectors;
use super::eigen::eigen_by_magnitude;
use super::fold::Fold;
use super::krylov::Approximation;
use super::operator::Operator;
use super::options::ExpandOptions;
use super::residual::{NONE, Residual, Restriction};
use super::search::{MARGIN, best_approximation, refine_vertices_first};
use super::sparse::Tensor;

/// A tensor with fewer vertices is searched whole.
const LEAST_ORDER: usize = 2000;
const FIRST_HUBS: usize = 64;
/// The hubs' pairs stand for the whole if the term's norm on both agrees to this share.
const AGREEMENT: f64 = 0.01;
/// The hubs' pairs are only a model of the whole, so their term need not be more exact.
const TOLERANCE: f64 = 1e-4;
/// The most sums, one for each vertex and slice, that are kept for the Gershgorin bounds.
const MOST_SUMS: usize = 1 << 20;

/// The vertices of a tensor by their estimates. It serves all the terms of that tensor.
pub(super) struct Hubs {
    estimates: Vec<f64>,
    /// How many of the highest are in the search. `None` once that runs on the whole tensor.
    count: Option<usize>,
}

impl Hubs {
    /// Leaves the search on the whole tensor.
    pub(super) fn none() -> Self {
        Self { estimates: Vec::new(), count: None }
    }

    pub(super) fn of(tensor: &Tensor) -> Self {
        if tensor.order() < LEAST_ORDER {
            return Self::none();
        }
        Self { estimates: estimates(tensor), count: Some(FIRST_HUBS) }
    }

    /// The best rank-(2,2,1) approximation found for a residual of this tensor.
    pub(super) fn best_approximation(
        &mut self,
        residual: &Residual<'_>,
        options: &ExpandOptions,
    ) -> Option<Approximation> {
        let roughly =
            &ExpandOptions { tolerance: options.tolerance.max(TOLERANCE), ..options.clone() };
        while let Some(count) = self.count.take()
            && let Some(part) = self.pairs_of_highest(count, residual)
        {
            let fold = Fold::of(&part.residual);
            let found =
                best_approximation(fold.as_ref().map_or(&part.residual, |f| &f.residual), roughly)?;
            let weaker = eigen_by_magnitude(&found.core[0]).0[1].abs() * (1.0 + MARGIN);
            let rivals = self.estimates.iter().filter(|&&estimate| estimate > weaker).count();
            if rivals > count {
                self.count = Some(rivals.max(2 * count));
                continue;
            }

            let mut seeds = Vectors::new(residual.order());
            seeds.reserve(2);
            for u in found.u() {
                let u = fold.as_ref().map_or_else(|| u.to_vec(), |fold| fold.unfold(u));
                let seed = seeds.push_zero();
                part.vertices.iter().zip(u).for_each(|(&vertex, x)| seed[vertex as usize] = x);
            }
            drop((fold, part));
            let whole = refine_vertices_first(residual, found.w(0), seeds, options);
            if whole.core_norm <= found.core_norm * (1.0 + AGREEMENT) {
                self.count = Some(count);
                return Some(whole);
            }
        }
        best_approximation(residual, options)
    }

    /// `None` if they are more than half of all pairs.
    fn pairs_of_highest(&self, count: usize, residual: &Residual<'_>) -> Option<Restriction> {
        let mut is_hub = vec![false; residual.order()];
        highest(&self.estimates, count)
            .into_iter()
            .for_each(|vertex| is_hub[vertex as usize] = true);
        // A subtracted term can join vertices that the estimates know as weak.
        let mut is_kept = is_hub.clone();
        for ends in residual.deflations.iter().flat_map(|deflation| &deflation.pairs) {
            if !ends.iter().any(|&end| is_hub[end as usize]) {
                ends.iter().for_each(|&end| is_kept[end as usize] = true);
            }
        }
        let keeps = |[a, b]: [u32; 2]| is_kept[a as usize] || is_kept[b as usize];
        let pairs = residual.tensor.pairs();
        let kept = pairs.iter().filter(|&&ends| keeps(ends)).count();
        (kept > 0 && 2 * kept <= pairs.len())
            .then(|| residual.restrict(|ends| f64::from(keeps(ends))))
    }
}

/// The `count` highest, in no order. Among those that are equal but for rounding, the first win.
fn highest(estimates: &[f64], count: usize) -> Vec<u32> {
    let mut vertices: Vec<u32> = (0..estimates.len() as u32).collect();
    if count < vertices.len() {
        // The upper bits of a nonnegative number sort as it does. These keep seven digits.
        let rounded = |vertex: u32| (estimates[vertex as usize].to_bits() + (1 << 28)) >> 29;
        vertices.select_nth_unstable_by_key(count, |&v| (std::cmp::Reverse(rounded(v)), v));
        vertices.truncate(count);
    }
    vertices
}

fn estimates(tensor: &Tensor) -> Vec<f64> {
    let [order, _, slices] = tensor.shape();
    let mut pair_energy = vec![0.0; tensor.pairs().len()];
    for block in tensor.blocks() {
        for k in 0..slices {
            block.slice(k).for_each(|pair, value| pair_energy[pair] += value * value);
        }
    }
    let mut norms = vec![0.0; order];
    for (ends, energy) in tensor.pairs().iter().zip(&pair_energy) {
        ends.iter().for_each(|&end| norms[end as usize] += energy);
    }
    norms.iter_mut().for_each(|norm: &mut f64| *norm = norm.sqrt());

    let mut estimates = vec![0.0; order];
    for (ends, energy) in tensor.pairs().iter().zip(pair_energy) {
        let [a, b] = ends.map(|end| end as usize);
        let product = energy.sqrt() * norms[a].min(norms[b]);
        estimates[a] += product;
        estimates[b] += product;
    }
    for (estimate, norm) in estimates.iter_mut().zip(&norms) {
        *estimate /= norm.max(f64::MIN_POSITIVE);
    }

    let strongest = highest(&estimates, 2 * tensor.stored().min(MOST_SUMS / 2) / slices);
    for (&vertex, bound) in strongest.iter().zip(star_bounds(tensor, &strongest)) {
        estimates[vertex as usize] *= (bound / norms[vertex as usize]).min(1.0);
    }
    estimates
}

/// For the star around each of these vertices, a bound on its eigenvalue at any w: the root of
/// the largest row sum of its slices × slices Gram matrix.
fn star_bounds(tensor: &Tensor, vertices: &[u32]) -> Vec<f64> {
    let [order, _, slices] = tensor.shape();
    let mut places = vec![NONE; order];
    (0..).zip(vertices).for_each(|(place, &vertex)| places[vertex as usize] = place);
    let mut row_sums =
        vec![vec![0.0; vertices.len()]; if vertices.is_empty() { 0 } else { slices }];
    for block in tensor.blocks() {
        let pairs = &tensor.pairs()[block.pairs.clone()];
        let ends: Vec<[u32; 2]> =
            pairs.iter().map(|ends| ends.map(|v| places[v as usize])).collect();
        if ends.iter().all(|&ends| ends == [NONE; 2]) {
            continue;
        }
        let mut totals = vec![0.0; pairs.len()];
        for k in 0..slices {
            block.slice(k).for_each(|pair, value| totals[pair - block.pairs.start] += value);
        }
        for (k, sums) in row_sums.iter_mut().enumerate() {
            block.slice(k).for_each(|pair, value| {
                for place in ends[pair - block.pairs.start] {
                    if let Some(sum) = sums.get_mut(place as usize) {
                        *sum += value * totals[pair - block.pairs.start];
                    }
                }
            });
        }
    }
    let bound = |place: usize| row_sums.iter().map(|sums| sums[place]).fold(0.0, f64::max).sqrt();
    (0..vertices.len()).map(bound).collect()
}
