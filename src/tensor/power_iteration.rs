//! Cheap sweeps from several starts at once, each in a lane of its own.
//!
//! A sweep is V ← orth(MV) twice, and then w ← g/‖g‖ with gₖ = ⟨AₖV, MV⟩. This climbs ‖MV‖, whose
//! maxima are those of ‖F‖, and needs no eigensolver. Eight lanes of single precision rank the
//! starts at about the cost of one. One lane of double precision then takes a leader on for as long
//! as it gains quickly, and `krylov` does the rest.

use super::dense::{Vectors, dot};
use super::krylov::Start;
use super::lanes::{Lanes, gather, sums};
use super::operator::{Operator, Residual, add_product, pair_product};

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
/// Sweeps go on while their step halves within this many. On a small tensor they are much cheaper
/// than a Krylov restart, whose dense work then counts.
const SWEEPS_TO_HALVE_SMALL: usize = 16;
const SWEEPS_TO_HALVE_LARGE: usize = 3;
/// Momentum begins when a step of w is more than this share of the last.
const SLOW_CONVERGENCE: f64 = 0.6;

/// How far one sweep moved the factors.
#[derive(Clone, Copy)]
struct Step {
    time: f64,
    vertex: f64,
}

impl Step {
    fn length(self) -> f64 {
        self.time.hypot(self.vertex)
    }
}

/// How fast the steps of a single start are shrinking.
#[derive(Default)]
struct Convergence {
    last_time_step: f64,
    /// The length of the step when it last halved.
    halved_to: Option<f64>,
    sweeps_since_halving: usize,
    /// Sweeps with momentum since ‖MV‖ last fell.
    accelerated_sweeps: f64,
}

impl Convergence {
    fn record(&mut self, step: Step, has_fallen: bool) {
        let is_slow =
            self.halved_to.is_some() && step.time > SLOW_CONVERGENCE * self.last_time_step;
        if has_fallen {
            self.accelerated_sweeps = 0.0;
        } else if is_slow || self.accelerated_sweeps > 0.0 {
            self.accelerated_sweeps += 1.0;
        }
        self.last_time_step = step.time;
        if self.halved_to.is_some_and(|length| step.length() > 0.5 * length) {
            self.sweeps_since_halving += 1;
        } else {
            self.halved_to = Some(step.length());
            self.sweeps_since_halving = 0;
        }
    }

    /// Whether Krylov restarts would now be quicker than more sweeps.
    fn has_stalled(&self, is_large: bool) -> bool {
        let limit = if is_large { SWEEPS_TO_HALVE_LARGE } else { SWEEPS_TO_HALVE_SMALL };
        self.sweeps_since_halving >= limit
    }

    /// Nesterov's schedule.
    fn momentum(&self) -> f64 {
        self.accelerated_sweeps / (self.accelerated_sweeps + 3.0)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Goal {
    /// To know which starts may be the best.
    Ranking,
    /// To bring the gradient of the one start below this.
    Gradient(f64),
}

pub(super) struct PowerIteration<'a, L> {
    residual: &'a Residual<'a>,
    /// Brings the values within the range of single precision.
    scale: f64,
    w: Vec<L>,
    g: Vec<L>,
    /// The last w, before momentum was added.
    previous_w: Vec<L>,
    v: Vec<[L; 2]>,
    /// MV.
    y: Vec<[L; 2]>,
    /// By pair: M, or the products from which g is summed.
    by_pair: Vec<L>,
    /// The factor of each deflated term in M.
    shares: Vec<L>,
    /// ‖MV‖, and what the last sweep added to it.
    value: L,
    gain: L,
}

/// A call of [`PowerIteration::iterate`] that `pulp` compiles for the processor's instructions.
struct Job<'r, 'a, L> {
    iteration: &'r mut PowerIteration<'a, L>,
    goal: Goal,
    sweeps: usize,
}

impl<L: Lanes> pulp::WithSimd for Job<'_, '_, L> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        self.iteration.iterate(self.goal, self.sweeps);
    }
}

impl<'a, L: Lanes> PowerIteration<'a, L> {
    /// Takes at most a start for each lane, with one or two seeds each.
    pub(super) fn run(
        zero: L,
        residual: &'a Residual<'a>,
        starts: &[Start],
        goal: Goal,
        sweeps: usize,
    ) -> Self {
        let mut iteration = Self {
            residual,
            scale: residual.norm.max(f64::MIN_POSITIVE).recip(),
            w: vec![zero; residual.slices()],
            g: vec![zero; residual.slices()],
            previous_w: Vec::new(),
            v: vec![[zero; 2]; residual.order()],
            y: vec![[zero; 2]; residual.order()],
            by_pair: vec![zero; residual.tensor.pairs().len()],
            shares: vec![zero; residual.deflations.len()],
            value: zero,
            gain: zero,
        };
        let to_unit = |vector: &[f64]| dot(vector, vector).inverse_root(0.0);
        for (lane, start) in starts.iter().enumerate() {
            let (w, factor) = (start.time.get(0), to_unit(start.time.get(0)));
            iteration.w.iter_mut().zip(w).for_each(|(own, w)| own.set(lane, w * factor));
            for (column, seed) in start.seeds.iter().enumerate() {
                let factor = to_unit(seed);
                iteration
                    .v
                    .iter_mut()
                    .zip(seed)
                    .for_each(|(row, x)| row[column].set(lane, x * factor));
            }
        }
        pulp::Arch::new().dispatch(Job { iteration: &mut iteration, goal, sweeps });
        iteration.by_pair = Vec::new();
        iteration.y = Vec::new();
        iteration
    }

    pub(super) fn value(&self, lane: usize) -> f64 {
        self.value.get(lane) / self.scale
    }

    /// The most that a lane is likely to reach.
    pub(super) fn forecast(&self, lane: usize) -> f64 {
        self.value(lane) + PATIENCE * self.gain.get(lane).max(0.0) / self.scale
    }

    pub(super) fn time(&self, lane: usize) -> Vec<f64> {
        self.w.iter().map(|w| w.get(lane)).collect()
    }

    /// Where a lane has got to.
    pub(super) fn end(&self, lane: usize) -> Start {
        let (mut time, mut seeds) = (Vectors::new(self.w.len()), Vectors::new(self.v.len()));
        time.push(&self.time(lane));
        seeds.reserve(2);
        for column in 0..2 {
            seeds
                .push_zero()
                .iter_mut()
                .zip(&self.v)
                .for_each(|(x, row)| *x = row[column].get(lane));
        }
        Start { time, seeds }
    }

    /// Whether each start has settled, has fallen behind, or has met the leader.
    #[inline(always)]
    fn is_ranked(&self) -> bool {
        let leader = (0..L::COUNT).fold(0, |best, lane| {
            if self.value.get(lane) > self.value.get(best) { lane } else { best }
        });
        let zero = self.value.splat(0.0);
        let [cosines] = sums(
            zero,
            self.w.len(),
            #[inline(always)]
            |k| [self.w[k] * zero.splat(self.w[k].get(leader))],
        );
        let lead = CONTENDING * self.value(leader);
        (0..L::COUNT).all(|lane| {
            let has_met = cosines.get(lane).abs() >= SAME && self.value(lane) >= lead;
            has_met
                || self.gain.get(lane) <= SETTLED * self.value.get(lane)
                || self.forecast(lane) < lead
        })
    }

    #[inline(always)]
    fn iterate(&mut self, goal: Goal, sweeps: usize) {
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
        for lane in (0..L::COUNT).filter(|&lane| second.get(lane) == 0.0) {
            self.y.iter_mut().zip(&self.v).for_each(|(y, v)| y[1].set(lane, v[0].get(lane)));
        }
        for _ in 0..if matches!(goal, Goal::Ranking) { FIRST_STEPS } else { 0 } {
            self.orthonormalise();
            self.multiply();
        }
        let mut convergence = Convergence::default();
        for sweep in 0.. {
            let time_step = self.update_time();
            let is_done = match goal {
                Goal::Ranking => sweep > 0 && self.is_ranked(),
                Goal::Gradient(tolerance) => {
                    let step = Step {
                        time: time_step.get(0).sqrt(),
                        vertex: self.vertex_step().get(0).sqrt(),
                    };
                    convergence.record(step, self.gain.get(0) < 0.0);
                    let is_done = convergence.has_stalled(self.residual.is_large())
                        || step.length() <= 0.5 * tolerance;
                    self.add_momentum(if is_done || sweep >= sweeps {
                        0.0
                    } else {
                        convergence.momentum()
                    });
                    is_done
                }
            };
            self.orthonormalise();
            if is_done || sweep >= sweeps {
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
        let by_pair = &mut self.by_pair[..];
        by_pair.fill(zero);
        for (k, &w) in self.w.iter().enumerate() {
            let (pairs, values) = self.residual.tensor.slice(k);
            match values.shared() {
                Some(value) => {
                    let added = w * zero.splat(value * self.scale);
                    for &pair in pairs {
                        by_pair[pair as usize] += added;
                    }
                }
                None => {
                    for (&pair, value) in pairs.iter().zip(values.stored) {
                        by_pair[pair as usize] += w * zero.splat(value * self.scale);
                    }
                }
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
        let to_second = (second - along * along).inverse_root(second * zero.splat(L::RESOLUTION));
        for (v, y) in self.v.iter_mut().zip(y) {
            let unit = y[0] * to_first;
            *v = [unit.flushed(), ((y[1] - along * unit) * to_second).flushed()];
        }
    }

    /// Moves w on by this share of its last step.
    fn add_momentum(&mut self, momentum: f64) {
        let zero = self.value.splat(0.0);
        self.previous_w.resize(self.w.len(), zero);
        for (w, before) in self.w.iter_mut().zip(&mut self.previous_w) {
            let step = *w - std::mem::replace(before, *w);
            *w += step * zero.splat(momentum);
        }
        let [length] = sums(zero, self.w.len(), |k| [self.w[k] * self.w[k]]);
        let to_unit = length.inverse_root(zero);
        self.w.iter_mut().for_each(|w| *w = *w * to_unit);
    }

    /// The share of ‖Y‖² that lies outside V.
    #[inline(always)]
    fn vertex_step(&self) -> L {
        let zero = self.value.splat(0.0);
        let (v, y) = (&self.v[..], &self.y[..self.v.len()]);
        let f: [L; 4] = sums(
            zero,
            v.len(),
            #[inline(always)]
            |i| [v[i][0] * y[i][0], v[i][0] * y[i][1], v[i][1] * y[i][0], v[i][1] * y[i][1]],
        );
        let [outside] = sums(
            zero,
            v.len(),
            #[inline(always)]
            |i| {
                let [p, q] = [0, 1].map(|j| y[i][j] - v[i][0] * f[j] - v[i][1] * f[2 + j]);
                [p * p + q * q]
            },
        );
        let to_unit = (self.value * self.value).inverse_root(zero);
        outside * to_unit * to_unit
    }

    /// w ← g/‖g‖. Returns the squared distance that w has moved.
    #[inline(always)]
    fn update_time(&mut self) -> L {
        let zero = self.value.splat(0.0);
        let (v, y, scale) = (&self.v[..], &self.y[..self.v.len()], self.scale);
        let (by_pair, g, w) = (&mut self.by_pair[..], &mut self.g[..], &mut self.w[..]);
        for (own, &ends) in by_pair.iter_mut().zip(self.residual.tensor.pairs()) {
            *own = pair_product(y, v, ends);
        }
        for (k, g) in g.iter_mut().enumerate() {
            let (pairs, values) = self.residual.tensor.slice(k);
            *g = match values.shared() {
                Some(value) => zero.splat(value * scale) * gather(zero, by_pair, pairs),
                None => sums(
                    zero,
                    pairs.len(),
                    #[inline(always)]
                    |i| [by_pair[pairs[i] as usize] * zero.splat(values.stored[i] * scale)],
                )[0],
            };
        }
        for deflation in &self.residual.deflations {
            let (pairs, weights) = (&deflation.pairs, &deflation.weights);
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
        let [moved] = sums(
            zero,
            g.len(),
            #[inline(always)]
            |k| {
                let next = (g[k] * to_unit).flushed();
                let change = next - std::mem::replace(&mut w[k], next);
                [change * change]
            },
        );
        moved
    }
}
