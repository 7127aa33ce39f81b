//! The history of one pair or host, and of the population it belongs to.
//!
//! At each time scale a measure has a *level*, the logarithm of its running sum, and a *usual*
//! level that rises quickly and falls slowly, so that it rests near the top of the usual range.
//! How often levels pass their usual, and by how much, is learned over the whole population as an
//! exponential tail. That turns an excess into nats: −ln of the chance of one so large.

use crate::detect::salient::scale::{SCALES, Scale};
use crate::detect::salient::tune;

/// Series with little, some and much experience err differently, so each class has its tail.
const CLASSES: usize = 3;

pub(super) type Levels<const N: usize> = [[f32; N]; SCALES];

fn level_of(sum: f32) -> f32 {
    (sum / tune("OFF", 3.0)).ln_1p()
}

pub(super) fn sum_of(level: f32) -> f32 {
    level.exp_m1() * tune("OFF", 3.0)
}

#[derive(Debug, Clone)]
pub(super) struct Series<const N: usize> {
    /// The clock at the last observation.
    pub(super) last: Option<i64>,
    /// Independent observations so far.
    pub(super) experience: [f32; SCALES],
    sums: Levels<N>,
    pub(super) usual: Levels<N>,
}

/// What one slice showed of a series.
#[derive(Debug, Clone)]
pub(super) struct Reading<const N: usize> {
    /// How independent this observation is of the one before.
    pub(super) fresh: [f32; SCALES],
    pub(super) level: Levels<N>,
    pub(super) nats: Levels<N>,
}

/// How far a series is to be trusted as a teacher.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    Ordinary,
    /// Part of an incident: it becomes usual only after about a day of activity.
    Suspect,
}

impl<const N: usize> Series<N> {
    pub(super) fn new(usual: Levels<N>) -> Self {
        Self { last: None, experience: [0.0; SCALES], sums: [[0.0; N]; SCALES], usual }
    }

    fn class(&self, scale: Scale) -> usize {
        let experience = self.experience[scale.index()];
        usize::from(experience >= tune("C1", 2.0)) + usize::from(experience >= tune("C2", 16.0))
    }

    pub(super) fn read(
        &mut self,
        mut counts: [f32; N],
        clock: i64,
        population: &Population<N>,
    ) -> Reading<N> {
        let gap = self.last.replace(clock).map(|last| clock - last);
        let mut reading =
            Reading { fresh: [1.0; SCALES], level: [[0.0; N]; SCALES], nats: [[0.0; N]; SCALES] };
        for scale in Scale::all() {
            let s = scale.index();
            let fresh = gap.map_or(1.0, |gap| scale.faded(gap));
            reading.fresh[s] = fresh;
            for (m, count) in counts.iter_mut().enumerate() {
                let sum = &mut self.sums[s][m];
                *sum = *sum * (1.0 - fresh) + *count;
                if *count == 0.0 {
                    continue;
                }
                // Early on, a sum is scaled up to what it will reach. It counts only as far as
                // the present pace would keep it up, so an old burst does not taint what follows.
                let level = level_of((*sum / population.filled[s]).min(*count / fresh));
                let (usual, tail) = (self.usual[s][m], &population.tails[s][self.class(scale)][m]);
                reading.level[s][m] = level;
                reading.nats[s][m] = tail.nats(level - usual);
                // A burst that this scale sees is passed to the slower ones cut down to size.
                if scale == Scale::FASTEST && scale.has_settled(clock) {
                    *count = count.min(sum_of(usual + tune("CLIP", 3.0) * tail.spread));
                }
            }
        }
        reading
    }

    pub(super) fn learn(
        &mut self,
        reading: &Reading<N>,
        trust: Trust,
        clock: i64,
        population: &mut Population<N>,
    ) {
        for scale in Scale::all() {
            let s = scale.index();
            if trust == Trust::Ordinary {
                population.learn(scale, self, reading, clock);
                self.experience[s] += reading.fresh[s];
            }
            let rise = match trust {
                _ if !scale.has_settled(clock) => 1.0,
                Trust::Ordinary => tune("UP", 0.25) * reading.fresh[s],
                Trust::Suspect => 1.0 / 1440.0,
            };
            approach(
                &mut self.usual[s],
                &reading.level[s],
                rise,
                tune("DOWN", 0.01) * reading.fresh[s],
            );
        }
    }

    pub(super) fn is_young(&self, scale: Scale) -> bool {
        self.experience[scale.index()] < tune("YOUNG", 1e9)
    }
}

/// Moves `usual` toward `level`, by the share `rise` of the way up or `fall` of the way down.
pub(super) fn approach<const N: usize>(
    usual: &mut [f32; N],
    level: &[f32; N],
    rise: f32,
    fall: f32,
) {
    for (usual, level) in usual.iter_mut().zip(level) {
        *usual += (level - *usual) * if level > usual { rise } else { fall };
    }
}

/// How often a level is above its usual, and by how much on average.
#[derive(Debug, Clone, Copy)]
struct Tail {
    seen: f32,
    above: f32,
    excess: f32,
    /// −ln(above / seen) and excess / above, as of the last slice.
    rarity: f32,
    spread: f32,
}

impl Tail {
    /// A wide tail, worth a few observations.
    const UNLEARNED: Self = Self { seen: 20.0, above: 4.0, excess: 2.0, rarity: 1.6, spread: 0.5 };

    fn nats(&self, excess: f32) -> f32 {
        // Below the usual level the tail says nothing, but the order of the scores is kept.
        if excess > 0.0 {
            self.rarity + excess / self.spread
        } else {
            self.rarity / (1.0 - excess).powi(2) * tune("BELOW", 0.5)
        }
    }

    fn learn(&mut self, excess: f32, weight: f32) {
        self.seen += weight;
        if excess > 0.0 {
            self.above += weight;
            self.excess += weight * excess.min(tune("ECLIP", 6.0) * self.spread);
        }
    }

    fn refresh(&mut self) {
        if self.above > 2000.0 || self.seen > 1e6 {
            (self.seen, self.above, self.excess) =
                (self.seen / 2.0, self.above / 2.0 + 1.0, self.excess / 2.0 + self.spread);
        }
        self.rarity = (self.seen / self.above).ln().min(tune("RARE", 5.0));
        self.spread = (self.excess / self.above).max(tune("SPREAD", 0.15));
    }
}

/// What all series of one sort have in common.
#[derive(Debug, Clone)]
pub(super) struct Population<const N: usize> {
    tails: [[[Tail; N]; CLASSES]; SCALES],
    /// The usual level of a series that has no history.
    pub(super) prior: Levels<N>,
    prior_weight: Levels<N>,
    /// The share of its steady value that a running sum has had time to reach.
    filled: [f32; SCALES],
}

impl<const N: usize> Population<N> {
    pub(super) fn new() -> Self {
        Self {
            tails: [[[Tail::UNLEARNED; N]; CLASSES]; SCALES],
            prior: [[0.0; N]; SCALES],
            prior_weight: [[0.0; N]; SCALES],
            filled: [1.0; SCALES],
        }
    }

    /// Call before the readings of each slice.
    pub(super) fn refresh(&mut self, clock: i64) {
        self.tails.iter_mut().flatten().flatten().for_each(Tail::refresh);
        Scale::all()
            .for_each(|scale| self.filled[scale.index()] = scale.faded(clock.max(scale.slices())));
    }

    fn learn(&mut self, scale: Scale, series: &Series<N>, reading: &Reading<N>, clock: i64) {
        let (s, fresh) = (scale.index(), reading.fresh[scale.index()]);
        for (m, &level) in reading.level[s].iter().enumerate() {
            if scale.has_settled(clock) {
                self.tails[s][series.class(scale)][m]
                    .learn(level - series.usual[s][m], fresh.powf(tune("TW", 1.0)));
            }
            if series.is_young(scale) {
                let (prior, total) = (&mut self.prior[s][m], &mut self.prior_weight[s][m]);
                let weight = fresh
                    * if level > *prior { 1.0 } else { tune("DOWN", 0.01) / tune("UP", 0.25) };
                *total = (*total + weight).min(tune("PW", 200.0));
                *prior += (level - *prior) * weight / *total;
            }
        }
    }
}
