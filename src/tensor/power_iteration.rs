//! Cheap sweeps from several starts at once, each in a lane of its own.
//!
//! A sweep is V ← orth(MV) twice, and then w ← g/‖g‖ with gₖ = ⟨AₖV, MV⟩. This climbs ‖MV‖, whose
//! maxima are those of ‖F‖, and needs no eigensolver. Eight lanes of single precision rank the
//! starts at about the cost of one.

use super::dense::{Vectors, dot};
use super::krylov::Start;
use super::lanes::{EIGHT, Eight, Instructions, Lanes, add_product, pair_product, sums};
use super::operator::Operator;
use super::residual::{Deflation, Residual};
use super::starts::LOCAL_STARTS;

/// Products with the starting w before w may move, so that the start decides the local optimum.
const FIRST_STEPS: usize = 3;
/// A start has settled when a sweep gains less than this share.
const SETTLED: f64 = 2e-4;
/// A start is dropped if this many more gains like its last would still leave it behind.
const PATIENCE: f64 = 8.0;
/// A start that may reach this share of the best value may still be the best.
pub(super) const CONTENDING: f64 = 0.995;
/// Two starts whose w agree to this cosine lead to the same optimum.
pub(super) const SAME: f64 = 0.995;
/// V lies on a star if the hub's row of it has this squared length. On a lone star it has 1.
const ON_STAR: f64 = 0.95;
/// The least relative change that is not rounding error in single precision, roughly.
const RESOLUTION: f64 = 1e-5;

pub(super) struct PowerIteration<'a, I> {
    residual: &'a Residual<'a>,
    /// Brings the values within the range of single precision.
    scale: f64,
    w: Vec<Eight<I>>,
    g: Vec<Eight<I>>,
    /// The hub of the first lane, if that began at the best term of its star.
    solved_hub: Option<usize>,
    v: Vec<[Eight<I>; 2]>,
    /// MV.
    y: Vec<[Eight<I>; 2]>,
    /// By pair: M, or the products from which g is summed.
    by_pair: Vec<Eight<I>>,
    /// The factor of each deflated term in M.
    shares: Vec<Eight<I>>,
    /// ‖MV‖, and what the last sweep added to it.
    value: Eight<I>,
    gain: Eight<I>,
}

/// A call of [`PowerIteration::iterate`] that `pulp` compiles for the processor's instructions.
struct Job<'r, 'a, I> {
    iteration: &'r mut PowerIteration<'a, I>,
    sweeps: usize,
}

impl<I: Instructions> pulp::WithSimd for Job<'_, '_, I> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        self.iteration.iterate(self.sweeps);
    }
}

/// Sweeps from at most eight starts, with one or two seeds each, until it is clear which of them
/// may be the best.
pub(super) fn rank<'a, I: Instructions>(
    instructions: I,
    residual: &'a Residual<'a>,
    starts: &[Start],
    solved_hub: Option<usize>,
    sweeps: usize,
) -> PowerIteration<'a, I> {
    let zero = Eight::zero(instructions);
    let mut iteration = PowerIteration {
        residual,
        scale: residual.norm.max(f64::MIN_POSITIVE).recip(),
        w: vec![zero; residual.slices()],
        g: vec![zero; residual.slices()],
        solved_hub,
        v: vec![[zero; 2]; residual.order()],
        y: vec![[zero; 2]; residual.order()],
        by_pair: vec![zero; residual.tensor.pairs().len()],
        shares: vec![zero; residual.deflations.len()],
        value: zero,
        gain: zero,
    };
    let to_unit = |vector: &[f64]| match dot(vector, vector) {
        square if square > 1e-200 => square.sqrt().recip(),
        _ => 0.0,
    };
    for (lane, start) in starts.iter().enumerate() {
        let w = start.time.get(0);
        let factor = to_unit(w);
        iteration.w.iter_mut().zip(w).for_each(|(own, w)| own.set(lane, w * factor));
        for (column, seed) in start.seeds.iter().enumerate() {
            let factor = to_unit(seed);
            iteration.v.iter_mut().zip(seed).for_each(|(row, x)| row[column].set(lane, x * factor));
        }
    }
    pulp::Arch::new().dispatch(Job { iteration: &mut iteration, sweeps });
    iteration.by_pair = Vec::new();
    iteration.y = Vec::new();
    iteration
}

/// Where one start has got to.
pub(super) struct Lane<'a, I> {
    all: &'a PowerIteration<'a, I>,
    index: usize,
}

impl<I: Instructions> Lane<'_, I> {
    /// ‖MV‖.
    pub(super) fn value(&self) -> f64 {
        self.all.value.get(self.index) / self.all.scale
    }

    fn gain(&self) -> f64 {
        self.all.gain.get(self.index) / self.all.scale
    }

    /// The most that it is likely to reach.
    pub(super) fn forecast(&self) -> f64 {
        self.value() + PATIENCE * self.gain().max(0.0)
    }

    /// Whether it shares a star with the first lane. A star has one optimum, and that lane has it.
    pub(super) fn is_on_solved_star(&self) -> bool {
        let weight =
            |hub: usize, lane| self.all.v[hub].iter().map(|x| x.get(lane).powi(2)).sum::<f64>();
        self.all
            .solved_hub
            .is_some_and(|hub| weight(hub, 0).min(weight(hub, self.index)) >= ON_STAR)
    }

    pub(super) fn time(&self) -> Vec<f64> {
        self.all.w.iter().map(|w| w.get(self.index)).collect()
    }

    pub(super) fn end(&self) -> Start {
        let rows: Vec<[f64; 2]> =
            self.all.v.iter().map(|row| row.map(|x| x.get(self.index))).collect();
        Start::new(&self.time(), Vectors::of_block(&rows, 2))
    }
}

impl<I: Instructions> PowerIteration<'_, I> {
    fn lane(&self, index: usize) -> Lane<'_, I> {
        Lane { all: self, index }
    }

    pub(super) fn lanes(&self) -> impl Iterator<Item = Lane<'_, I>> {
        (0..EIGHT).map(|index| self.lane(index))
    }

    /// Whether each start has settled, has fallen behind, or has met a better one.
    #[inline(always)]
    fn is_ranked(&self) -> bool {
        let leader = (0..EIGHT).fold(0, |best, lane| {
            if self.value.get(lane) > self.value.get(best) { lane } else { best }
        });
        let zero = self.value.splat(0.0);
        let [cosines] = sums(
            zero,
            self.w.len(),
            #[inline(always)]
            |k| [self.w[k] * zero.splat(self.w[k].get(leader))],
        );
        let lead = CONTENDING * self.lane(leader).value();
        self.lanes().all(|lane| {
            // At the same w a lane can only overtake a leader that has not seen every component.
            let has_met_leader = cosines.get(lane.index).abs() >= SAME
                && (leader >= LOCAL_STARTS || lane.value() >= lead);
            has_met_leader
                || lane.gain() <= SETTLED * lane.value()
                || lane.forecast() < lead
                || (lane.is_on_solved_star() && lane.value() < self.lane(0).value())
        })
    }

    #[inline(always)]
    fn iterate(&mut self, sweeps: usize) {
        let zero = self.value.splat(0.0);
        self.mix();
        self.multiply();
        // With one start vector u, use Mu and u as the two: on a star they are the leaves and the hub.
        let [second] = sums(
            zero,
            self.v.len(),
            #[inline(always)]
            |i| [self.v[i][1] * self.v[i][1]],
        );
        for lane in (0..EIGHT).filter(|&lane| second.get(lane) == 0.0) {
            self.y.iter_mut().zip(&self.v).for_each(|(y, v)| y[1].set(lane, v[0].get(lane)));
        }
        for _ in 0..FIRST_STEPS {
            self.orthonormalise();
            self.multiply();
        }
        for sweep in 0.. {
            self.update_time();
            self.orthonormalise();
            if sweep >= sweeps || (sweep > 0 && self.is_ranked()) {
                return;
            }
            self.mix();
            self.multiply();
            self.orthonormalise();
            self.multiply();
        }
    }

    #[inline(always)]
    fn mix(&mut self) {
        let zero = self.value.splat(0.0);
        let tensor = &*self.residual.tensor;
        let by_pair = &mut self.by_pair[..];
        let scale = self.scale;
        for block in tensor.blocks() {
            by_pair[block.pairs.clone()].fill(zero);
            for (k, &w) in self.w.iter().enumerate() {
                block.slice(k).for_each(
                    #[inline(always)]
                    |pair, value| by_pair[pair] += w * zero.splat(value * scale),
                );
            }
        }
        for (share, deflation) in self.shares.iter_mut().zip(&self.residual.deflations) {
            [*share] = sums(
                zero,
                self.w.len(),
                #[inline(always)]
                |k| [self.w[k] * zero.splat(-deflation.w[k])],
            );
        }
    }

    /// Y ← MV.
    #[inline(always)]
    fn multiply(&mut self) {
        let zero = self.value.splat(0.0);
        self.y.fill([zero; 2]);
        add_product(
            self.residual.tensor.pairs(),
            &self.by_pair,
            |value| value,
            &self.v,
            &mut self.y,
        );
        for (deflation, &share) in self.residual.deflations.iter().zip(&self.shares) {
            let scale = self.scale;
            add_product(
                &deflation.pairs,
                &deflation.weights,
                #[inline(always)]
                |weight| share * zero.splat(weight * scale),
                &self.v,
                &mut self.y,
            );
        }
    }

    /// V ← orth(Y). A column that depends on the other becomes zero.
    #[inline(always)]
    fn orthonormalise(&mut self) {
        let zero = self.value.splat(0.0);
        let y = &self.y[..];
        let [first, cross, second] = sums(
            zero,
            y.len(),
            #[inline(always)]
            |i| [y[i][0] * y[i][0], y[i][0] * y[i][1], y[i][1] * y[i][1]],
        );
        let to_first = first.inverse_root(zero);
        let along = cross * to_first;
        let to_second = (second - along * along).inverse_root(second * zero.splat(RESOLUTION));
        for (v, y) in self.v.iter_mut().zip(y) {
            let unit = y[0] * to_first;
            *v = [unit.flushed(), ((y[1] - along * unit) * to_second).flushed()];
        }
    }

    /// w ← g/‖g‖, and measures ‖MV‖.
    #[inline(always)]
    fn update_time(&mut self) {
        let Self { v, y, g, w, by_pair, .. } = self;
        let zero = self.value.splat(0.0);
        let scale = self.scale;
        let tensor = &*self.residual.tensor;
        let y = &y[..v.len()];
        g.fill(zero);
        for block in tensor.blocks() {
            let products = &mut by_pair[..block.pairs.len()];
            for (product, &ends) in products.iter_mut().zip(&tensor.pairs()[block.pairs.clone()]) {
                *product = pair_product(y, v, ends);
            }
            for (k, g) in g.iter_mut().enumerate() {
                *g += block.slice(k).dot(
                    zero,
                    #[inline(always)]
                    |pair| products[pair - block.pairs.start],
                    #[inline(always)]
                    |value| zero.splat(value * scale),
                );
            }
        }
        for deflation in &self.residual.deflations {
            let Deflation { pairs, weights, .. } = deflation;
            let [overlap] = sums(
                zero,
                pairs.len(),
                #[inline(always)]
                |i| [pair_product(y, v, pairs[i]) * zero.splat(weights[i] * scale)],
            );
            for (g, &w) in g.iter_mut().zip(&deflation.w) {
                *g += overlap * zero.splat(-w);
            }
        }
        // ⟨g, w⟩ is ‖MV‖².
        let [length, along] = sums(
            zero,
            g.len(),
            #[inline(always)]
            |k| [g[k] * g[k], g[k] * w[k]],
        );
        let to_unit = length.inverse_root(zero);
        let value = length * to_unit * along.inverse_root(zero);
        self.gain = value - self.value;
        self.value = value;
        for (w, &g) in w.iter_mut().zip(g.iter()) {
            *w = (g * to_unit).flushed();
        }
    }
}
