//! Starting points for one term.
//!
//! Equal weights on all slices find what is always there, but a burst in a few slices hides from
//! them. So the search also starts from the strongest vertex, the strongest pair, the strongest
//! single slices, and the previous window's answer.

use serde::{Deserialize, Serialize};

use super::dense::{Vectors, dot};
use super::krylov::Start;
use super::operator::{Operator, Residual};

/// Two slices more alike than this cosine would lead to the same optimum.
const ALIKE: f64 = 0.7;
/// Slices examined for each one that is wanted.
const SLICES_EXAMINED: usize = 16;
/// Strengths that agree to this share are tied, and the lowest index wins.
const TIED: f64 = 1e-9;

/// An earlier term, renumbered for the present tensor.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct WarmStart {
    pub(crate) u: [Vec<f64>; 2],
    pub(crate) w: Vec<f64>,
}

/// The strength of every vertex, pair and slice of a residual, taken over the entries that the
/// tensor stores.
pub(super) struct Survey<'a> {
    residual: &'a Residual<'a>,
    /// For each stored pair, where its run in `removed` begins.
    removed_from: Vec<u32>,
    /// A deflated term and its weight on the pair.
    removed: Vec<(usize, f64)>,
    vertex_energy: Vec<f64>,
    pair_energy: Vec<f64>,
    /// The energy of each slice's strongest vertex. Norms cannot rank scaled slices.
    slice_peak: Vec<f64>,
}

impl<'a> Survey<'a> {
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

        let mut survey = Self {
            residual,
            removed_from,
            removed: removed.iter().map(|&(_, term, weight)| (term, weight)).collect(),
            vertex_energy: vec![0.0; residual.order()],
            pair_energy: Vec::new(),
            slice_peak: Vec::new(),
        };
        let mut pair_energy = vec![0.0; pairs.len()];
        let mut in_slice = vec![0.0; residual.order()];
        for k in 0..residual.slices() {
            let mut peak = 0.0_f64;
            for (pair, value) in survey.entries(k) {
                pair_energy[pair] += value * value;
                for end in pairs[pair] {
                    in_slice[end as usize] += value * value;
                    peak = peak.max(in_slice[end as usize]);
                }
            }
            for &pair in residual.tensor.slice(k).0 {
                pairs[pair as usize].iter().for_each(|&end| in_slice[end as usize] = 0.0);
            }
            survey.slice_peak.push(peak);
        }
        for (ends, energy) in pairs.iter().zip(&pair_energy) {
            ends.iter().for_each(|&end| survey.vertex_energy[end as usize] += energy);
        }
        survey.pair_energy = pair_energy;
        survey
    }

    /// The stored pairs of slice `k`, with what is left of their values.
    fn entries(&self, k: usize) -> impl Iterator<Item = (usize, f64)> {
        let (pairs, values) = self.residual.tensor.slice(k);
        pairs.iter().zip(values).map(move |(&pair, &value)| {
            let pair = pair as usize;
            let run = self.removed_from[pair] as usize..self.removed_from[pair + 1] as usize;
            let left = self.removed[run].iter().fold(value, |left, &(term, weight)| {
                left - weight * self.residual.deflations[term].w[k]
            });
            (pair, left)
        })
    }

    /// All starts, in order of preference among equal optima. The first stays inside one
    /// connected component, so equal components come out one at a time, lowest vertex first.
    pub(super) fn starts(&self, warm: &[WarmStart], slice_starts: usize) -> Vec<Start> {
        let pairs = self.residual.tensor.pairs();
        let hub = strongest(&self.vertex_energy);
        let hub_activity = self.activity(|pair| pairs[pair].contains(&(hub as u32)));
        let mut starts = vec![self.start(&hub_activity, &[hub])];

        for previous in warm {
            let mut start = self.start(&previous.w, &[]);
            previous.u.iter().for_each(|u| start.seeds.push(u));
            starts.push(start);
        }
        starts.push(self.everywhere(&vec![1.0; self.residual.slices()]));

        let heaviest = strongest(&self.pair_energy);
        let pair_activity = self.activity(|pair| pair == heaviest);
        starts.push(self.start(&pair_activity, &pairs[heaviest].map(|end| end as usize)));

        for k in self.strong_slices(slice_starts) {
            let mut only = vec![0.0; self.residual.slices()];
            only[k] = 1.0;
            starts.push(self.everywhere(&only));
        }
        starts
    }

    /// A start at `w` whose seeds reach every component.
    pub(super) fn everywhere(&self, w: &[f64]) -> Start {
        let mut start = self.start(w, &[]);
        let mut random = fastrand::Rng::with_seed(0);
        for offset in [0.0, -0.5] {
            // The positive seed lies near the Perron vector; the other is free to differ.
            for (seed, energy) in start.seeds.push_zero().iter_mut().zip(&self.vertex_energy) {
                *seed = (random.f64() + offset) * energy.sqrt();
            }
        }
        start
    }

    fn start(&self, w: &[f64], vertices: &[usize]) -> Start {
        let mut time = Vectors::new(self.residual.slices());
        time.push(w);
        let mut seeds = Vectors::new(self.residual.order());
        vertices.iter().for_each(|&vertex| seeds.push_zero()[vertex] = 1.0);
        Start { time, seeds }
    }

    /// For each slice, the norm of the chosen pairs, signed as their sum is.
    fn activity(&self, chosen: impl Fn(usize) -> bool) -> Vec<f64> {
        let of_slice = |k| {
            let (mut sum, mut energy) = (0.0, 0.0_f64);
            for (_, value) in self.entries(k).filter(|&(pair, _)| chosen(pair)) {
                sum += value;
                energy += value * value;
            }
            energy.sqrt().copysign(sum)
        };
        (0..self.residual.slices()).map(of_slice).collect()
    }

    /// Up to `wanted` strong slices, no two of them alike.
    fn strong_slices(&self, wanted: usize) -> Vec<usize> {
        let peak = &self.slice_peak;
        let mut ranked: Vec<usize> = (0..peak.len()).filter(|&k| peak[k] > 0.0).collect();
        ranked.sort_by(|&i, &j| (peak[j] as f32).total_cmp(&(peak[i] as f32)));

        let mut chosen: Vec<(usize, Vec<f64>, f64)> = Vec::new();
        for k in ranked.into_iter().take(wanted.saturating_mul(SLICES_EXAMINED)) {
            if chosen.len() == wanted {
                break;
            }
            let values: Vec<f64> = self.entries(k).map(|(_, value)| value).collect();
            let norm = dot(&values, &values).sqrt();
            let pairs = self.residual.tensor.slice(k).0;
            let is_new = chosen.iter().all(|(other, other_values, other_norm)| {
                let other_pairs = self.residual.tensor.slice(*other).0;
                let shared = pairs.iter().zip(&values).filter_map(|(pair, value)| {
                    Some(value * other_values[other_pairs.binary_search(pair).ok()?])
                });
                shared.sum::<f64>() < ALIKE * norm * other_norm
            });
            if is_new {
                chosen.push((k, values, norm));
            }
        }
        chosen.into_iter().map(|(k, ..)| k).collect()
    }
}

fn strongest(energy: &[f64]) -> usize {
    let top = energy.iter().copied().fold(0.0, f64::max);
    let tied = |&value: &f64| value >= top * (1.0 - TIED);
    energy.iter().position(tied).unwrap_or(0)
}
