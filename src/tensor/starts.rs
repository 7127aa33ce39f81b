//! Starting points for one term.
//!
//! Equal weights on all slices find what is always there, but a burst in a few slices hides from
//! them. So the search also starts from the strongest vertex, the strongest pair and the strongest
//! single slices.

use super::dense::Vectors;
use super::krylov::Start;
use super::operator::Operator;
use super::residual::Residual;
use super::star::Star;

/// The first starts, which stay inside one connected component.
pub(super) const LOCAL_STARTS: usize = 2;
/// Two slices more alike than this cosine would lead to the same optimum.
const ALIKE: f64 = 0.7;
/// Slices examined for each one that is wanted.
const SLICES_EXAMINED: usize = 16;
/// Strengths that agree to this share are tied, and the lowest index wins.
const TIED: f64 = 1e-9;

/// In a large tensor, the stars of at most so many vertices are compared to find the first start.
const STARS_COMPARED: usize = 4;
/// Below the monitor's tolerance, so that a term that is nearly a star needs few more steps.
const STAR_TOLERANCE: f64 = 3e-5;

pub(super) struct Starts {
    /// In order of preference among equal optima.
    pub(super) list: Vec<Start>,
    /// The hub of the first start, if that is the best term of its star.
    pub(super) solved_hub: Option<usize>,
}

/// The strength of every vertex, pair and slice of a residual, taken over the entries that the
/// tensor stores.
pub(super) struct Energies<'a> {
    residual: &'a Residual<'a>,
    /// For each stored pair, where its run in `removed` begins.
    removed_from: Vec<u32>,
    /// A deflated term and its weight on the pair.
    removed: Vec<(usize, f64)>,
    vertex_energy: Vec<f64>,
    pair_energy: Vec<f64>,
    /// The energy of each slice's strongest vertex. Norms cannot rank scaled slices.
    slice_peak: Vec<f64>,
    /// Two seeds that reach every component.
    spread: Vectors,
}

impl<'a> Energies<'a> {
    pub(super) fn of(residual: &'a Residual<'a>) -> Self {
        let pairs = residual.tensor.pairs();
        let mut removed = Vec::new();
        for (term, deflation) in residual.deflations.iter().enumerate() {
            for (&[a, b], &weight) in deflation.pairs.iter().zip(&deflation.weights) {
                let stored = residual.tensor.find_pair(a as usize, b as usize);
                removed.extend(stored.map(|pair| (pair, term, weight)));
            }
        }
        removed.sort_by_key(|&(pair, ..)| pair);
        let mut removed_from = vec![0; pairs.len() + 1];
        removed.iter().for_each(|&(pair, ..)| removed_from[pair + 1] += 1);
        (0..pairs.len()).for_each(|pair| removed_from[pair + 1] += removed_from[pair]);

        let mut energies = Self {
            residual,
            removed_from,
            removed: removed.iter().map(|&(_, term, weight)| (term, weight)).collect(),
            vertex_energy: vec![0.0; residual.order()],
            pair_energy: Vec::new(),
            slice_peak: Vec::new(),
            spread: Vectors::new(residual.order()),
        };
        let mut pair_energy = vec![0.0; pairs.len()];
        let mut in_slice = vec![0.0; residual.order()];
        for k in 0..residual.slices() {
            let mut peak = 0.0_f64;
            let slice = residual.tensor.slice(k);
            let touched = slice.pairs;
            let mut add = |pair: usize, value: f64| {
                pair_energy[pair] += value * value;
                let [a, b] = pairs[pair].map(|end| {
                    in_slice[end as usize] += value * value;
                    in_slice[end as usize]
                });
                let larger = if a > b { a } else { b };
                peak = if larger > peak { larger } else { peak };
            };
            slice.for_each(|pair, value| add(pair, energies.left(k, pair, value)));
            if 16 * touched.len() >= in_slice.len() {
                in_slice.fill(0.0);
            } else {
                touched
                    .iter()
                    .flat_map(|&pair| pairs[pair as usize])
                    .for_each(|end| in_slice[end as usize] = 0.0);
            }
            energies.slice_peak.push(peak);
        }
        for (ends, energy) in pairs.iter().zip(&pair_energy) {
            ends.iter().for_each(|&end| energies.vertex_energy[end as usize] += energy);
        }
        energies.pair_energy = pair_energy;
        energies.spread = energies.random_seeds(0);
        energies
    }

    fn random_seeds(&self, number: u64) -> Vectors {
        let mut seeds = Vectors::new(self.residual.order());
        let mut random = fastrand::Rng::with_seed(number);
        seeds.reserve(2);
        for offset in [0.0, -0.5] {
            // The positive seed lies near the Perron vector; the other is free to differ.
            for (seed, energy) in seeds.push_zero().iter_mut().zip(&self.vertex_energy) {
                *seed = (random.f64() + offset) * energy.sqrt();
            }
        }
        seeds
    }

    /// What the subtracted terms have left of a stored value.
    #[inline(always)]
    fn left(&self, k: usize, pair: usize, value: f64) -> f64 {
        if self.removed.is_empty() {
            return value;
        }
        let run = self.removed_from[pair] as usize..self.removed_from[pair + 1] as usize;
        self.removed[run].iter().fold(value, |left, &(term, weight)| {
            left - weight * self.residual.deflations[term].w[k]
        })
    }

    /// The best of the stars around the strongest vertices.
    fn best_star(&self) -> Star<'a> {
        let mut unsolved = self.vertex_energy.clone();
        let mut hub = strongest(&unsolved);
        let mut best = Star::around(self.residual, hub);
        let mut energy = best.rough_energy();
        for _ in 1..STARS_COMPARED {
            unsolved[hub] = 0.0;
            hub = strongest(&unsolved);
            if unsolved[hub] <= energy * (1.0 + TIED) {
                break;
            }
            let star = Star::around(self.residual, hub);
            let own = star.rough_energy();
            if own > energy * (1.0 + TIED) {
                best = star;
                energy = own;
            }
        }
        best
    }

    /// A start at the strongest vertex, with its strength in each slice as w.
    fn at_strongest_vertex(&self) -> Start {
        let hub = strongest(&self.vertex_energy);
        let pairs = self.residual.tensor.pairs();
        let strength = |k: usize| {
            let mut sum = 0.0;
            let mut energy = 0.0_f64;
            self.residual.tensor.slice(k).for_each(|pair, value| {
                if pairs[pair].contains(&(hub as u32)) {
                    let value = self.left(k, pair, value);
                    sum += value;
                    energy += value * value;
                }
            });
            energy.sqrt().copysign(sum)
        };
        self.start(&Vec::from_iter((0..self.residual.slices()).map(strength)), &[hub])
    }

    fn at_strongest_pair(&self) -> Start {
        let tensor = &self.residual.tensor;
        let pair = strongest(&self.pair_energy);
        let value = |k| tensor.slice(k).get(pair).map_or(0.0, |value| self.left(k, pair, value));
        let w: Vec<f64> = (0..self.residual.slices()).map(value).collect();
        self.start(&w, &tensor.pairs()[pair].map(|end| end as usize))
    }

    /// All starts for one term. The first stays inside one connected component, so equal
    /// components come out one at a time, lowest vertex first.
    pub(super) fn starts(&self, slice_starts: usize) -> Starts {
        let star = self.residual.is_large().then(|| self.best_star());
        let solved_hub = star.as_ref().map(|star| star.hub);
        let mut starts = vec![
            star.map_or_else(|| self.at_strongest_vertex(), |star| star.best_term(STAR_TOLERANCE)),
            self.at_strongest_pair(),
            self.everywhere(&vec![1.0; self.residual.slices()]),
        ];
        for k in self.strong_slices(slice_starts) {
            let mut only = vec![0.0; self.residual.slices()];
            only[k] = 1.0;
            starts.push(self.everywhere(&only));
        }
        Starts { list: starts, solved_hub }
    }

    /// Starts for two time vectors: equal weights, with a trend or with one strong slice. In an
    /// embedding, each seed is cut into a part among the rows and a part among the columns.
    pub(super) fn partition_starts(&self, slice_starts: usize) -> Vec<Start> {
        let slices = self.residual.slices();
        let order = self.residual.order();
        // Further starts cost a small tensor little.
        let wanted = slice_starts.saturating_mul(if self.residual.is_large() { 1 } else { 4 });
        let strong = self.strong_slices(if slices > 2 { wanted } else { 0 });
        let start = |(strong, number): (Option<usize>, u64)| {
            let mut start =
                Start { seeds: self.random_seeds(number), ..self.start(&vec![1.0; slices], &[]) };
            for (k, weight) in start.time.push_zero().iter_mut().enumerate() {
                *weight = strong.map_or(k as f64, |only| f64::from(k == only));
            }
            let Some(boundary) = self.residual.boundary() else { return start };
            let whole = std::mem::replace(&mut start.seeds, Vectors::new(order));
            let sides = [0..boundary, boundary..order].map(|side| {
                (
                    side.start,
                    Vectors::orthonormal(
                        side.len(),
                        whole.iter().map(|seed| &seed[side.clone()]),
                        2,
                    ),
                )
            });
            for (seed, (first, side)) in
                (0..2).flat_map(|seed| sides.iter().map(move |side| (seed, side)))
            {
                start.seeds.push_zero()[*first..][..side.get(seed).len()]
                    .copy_from_slice(side.get(seed));
            }
            start
        };
        [None].into_iter().chain(strong.into_iter().map(Some)).zip(0..).map(start).collect()
    }

    /// A start at `w` whose seeds reach every component.
    pub(super) fn everywhere(&self, w: &[f64]) -> Start {
        Start { seeds: self.spread.clone(), ..self.start(w, &[]) }
    }

    fn start(&self, w: &[f64], vertices: &[usize]) -> Start {
        let mut seeds = Vectors::new(self.residual.order());
        vertices.iter().for_each(|&vertex| seeds.push_zero()[vertex] = 1.0);
        Start::new(w, seeds)
    }

    /// Up to `wanted` strong slices, no two of them alike.
    fn strong_slices(&self, wanted: usize) -> Vec<usize> {
        let peak = &self.slice_peak;
        let mut ranked: Vec<usize> = (0..peak.len()).filter(|&k| peak[k] > 0.0).collect();
        ranked.sort_by(|&i, &j| (peak[j] as f32).total_cmp(&(peak[i] as f32)));

        let tensor = &self.residual.tensor;
        let mut chosen: Vec<usize> = Vec::new();
        let mut norms: Vec<f64> = Vec::new();
        // The slice that is being examined, by pair.
        let mut values = vec![0.0; tensor.pairs().len()];
        for k in ranked.into_iter().take(wanted.saturating_mul(SLICES_EXAMINED)) {
            if chosen.len() == wanted {
                break;
            }
            tensor.slice(k).for_each(|pair, value| values[pair] = self.left(k, pair, value));
            let overlap = |other: usize| {
                let mut sum = 0.0;
                tensor
                    .slice(other)
                    .for_each(|pair, value| sum += values[pair] * self.left(other, pair, value));
                sum
            };
            let norm = overlap(k).sqrt();
            if chosen
                .iter()
                .zip(&norms)
                .all(|(&other, length)| overlap(other) < ALIKE * norm * length)
            {
                chosen.push(k);
                norms.push(norm);
            }
            tensor.slice(k).for_each(|pair, _| values[pair] = 0.0);
        }
        chosen
    }
}

fn strongest(energy: &[f64]) -> usize {
    let top = energy.iter().copied().fold(0.0, f64::max);
    let tied = |&value: &f64| value >= top * (1.0 - TIED);
    energy.iter().position(tied).unwrap_or(0)
}
