//! The history of one pair or host, and of the population it belongs to.
//!
//! At each time scale a measure has a *level*, the logarithm of its running sum, and a *usual*
//! level that rises quickly and falls slowly, so that it rests near the top of the usual range.
//! The population learns how rare each excess over the usual is, and how rare each level is for
//! anyone. Both are in nats: −ln of the chance of one so large.
//!
//! The first measure of every series is its *steadiness*: a count of slices, not of traffic.

use super::tail::Tail;
use crate::model::{Claim, Measure, SCALES, Scale, level_of, sum_of};

/// The share of the way that a usual level moves toward one independent observation, up and down.
/// Their ratio puts it near the 96th percentile. Fitted.
pub(super) const RISE: f32 = 0.25;
pub(super) const FALL: f32 = 0.01;
/// A reading this many nats beyond chance teaches its own series a tenth as much. Fitted.
const DOUBTFUL: f32 = 1.0;
/// Within an incident that is only a change, the usual level moves this share of the way up in each
/// slice, so that it takes about a day to get used to it.
const SUSPECT_RISE: f32 = 1.0 / 1440.0;
/// A burst is capped at its usual level plus this, which is ln 2 or twice as much, before it enters
/// the 8- and 64-slice sums. So it does not fire again there.
pub(super) const PASSED_ON: f32 = 0.7;
/// What is rare for a series but common in the network counts half, beyond this many nats. Fitted.
const BENEFIT_OF_DOUBT: f32 = 1.0;
/// Steadiness and another measure bear each other out by this share of the lesser's nats beyond
/// `UNREMARKABLE`, which is 1 reading in 20. Fitted, after a look at the misses of weeks 6 and 7.
const CORROBORATION: f32 = 0.25;
const UNREMARKABLE: f32 = 3.0;
/// With fewer independent observations than this a series is new. Its usual level is still a guess,
/// so new series have tails of their own. Fitted.
const NEW: f32 = 2.0;
/// The slices over which tails forget: two weeks at the default length, so each weekday twice.
const TAIL_MEMORY: f64 = 20_160.0;
/// The observations over which the prior forgets. One then moves it by half a percent.
const PRIOR_MEMORY: f32 = 200.0;

/// In slices, and in hours. When a table is full, each hour in which a row was seen is worth a day
/// of recency, up to a week. A flood of one-off addresses then evicts itself, not the regulars.
const WORTH_OF_EXPERIENCE: f32 = 1440.0;
const MOST_EXPERIENCE: f32 = 7.0;

/// What is measured of a pair.
pub(super) const PAIR: [Measure; 5] =
    [Measure::Presence, Measure::Flows, Measure::Ports, Measure::Packets, Measure::Bytes];

pub(super) type Levels<const N: usize> = [[f32; N]; SCALES];

#[derive(Debug, Clone)]
pub(crate) struct Series<const N: usize> {
    /// The clock at the last observation.
    pub(crate) last: Option<i64>,
    /// Independent observations so far.
    pub(crate) experience: [f32; SCALES],
    pub(crate) sums: Levels<N>,
    pub(crate) usual: Levels<N>,
}

/// What one slice showed of a series.
#[derive(Debug, Clone)]
pub(super) struct Reading<const N: usize> {
    /// How independent this observation is of the one before.
    pub(super) fresh: [f32; SCALES],
    pub(super) level: Levels<N>,
    pub(super) nats: Levels<N>,
    /// Whether the series has been read for this slice, or a later one, before.
    pub(super) is_repeated: bool,
}

impl<const N: usize> Series<N> {
    pub(super) fn new(usual: Levels<N>) -> Self {
        Self { last: None, experience: [0.0; SCALES], sums: [[0.0; N]; SCALES], usual }
    }

    /// When a table is full, the least worthy rows go first.
    pub(super) fn worth(&self) -> i64 {
        let experience = self.experience[Scale::SLOWEST.index()].min(MOST_EXPERIENCE);
        // What was only ever seen in an incident has taught nothing, and goes before all else.
        let bonus =
            if experience > 0.0 { (experience * WORTH_OF_EXPERIENCE) as i64 } else { i64::MIN / 2 };
        self.last.unwrap_or(0) + bonus
    }

    fn class(&self, scale: Scale) -> usize {
        usize::from(self.experience[scale.index()] >= NEW)
    }

    /// The nats of one measure's level.
    #[inline]
    pub(super) fn surprise(
        &self,
        scale: Scale,
        measure: usize,
        level: f32,
        usual: f32,
        population: &Population<N>,
    ) -> f32 {
        let class = self.class(scale);
        let tails = &population.tails[scale.index()][measure];
        let own = tails.excess[class].nats(level - usual);
        let anyone = tails.level.nats(level);
        match class {
            // With no past of its own, a series is judged by anyone's too.
            0 if anyone > own => own.midpoint(anyone.min(2.0 * own)),
            _ => own - 0.5 * (own - anyone - BENEFIT_OF_DOUBT).max(0.0),
        }
    }

    /// Takes the counts of a slice after the last. Its `time` is the `clock`, unless it is late.
    pub(super) fn read(
        &mut self,
        mut counts: [f32; N],
        time: i64,
        clock: i64,
        population: &Population<N>,
    ) -> Reading<N> {
        let gap = self.last.replace(time).map(|last| time - last);
        let mut reading = Reading {
            fresh: [1.0; SCALES],
            level: [[0.0; N]; SCALES],
            nats: [[0.0; N]; SCALES],
            is_repeated: false,
        };
        for scale in Scale::all() {
            let s = scale.index();
            let fresh = gap.map_or(1.0, |gap| scale.faded(gap));
            reading.fresh[s] = fresh;
            for (m, count) in counts.iter_mut().enumerate() {
                let (sum, usual) = (&mut self.sums[s][m], self.usual[s][m]);
                *sum = *sum * (1.0 - fresh) + *count;
                if *count == 0.0 {
                    continue;
                }
                // Early on, a sum is scaled up to what it will reach. It counts only as far as
                // the present pace would keep it up, so an old burst does not taint what follows.
                let level = level_of((*sum / population.filled[s]).min(*count / fresh));
                reading.level[s][m] = level;
                reading.nats[s][m] = self.surprise(scale, m, level, usual, population);
                if scale == Scale::FASTEST && scale.has_settled(clock) && level > usual + PASSED_ON
                {
                    *count = sum_of(usual + PASSED_ON);
                }
            }
            if scale != Scale::FASTEST {
                corroborate(&mut reading.nats[s]);
            }
        }
        reading
    }

    /// A reading that an incident has claimed teaches the population nothing, and an attack teaches
    /// its own series nothing either.
    pub(super) fn learn(
        &mut self,
        reading: &Reading<N>,
        claim: Claim,
        clock: i64,
        population: &mut Population<N>,
    ) {
        for scale in Scale::all() {
            let (s, fresh) = (scale.index(), reading.fresh[scale.index()]);
            let doubtful = reading.nats[s].iter().any(|&nats| nats > population.chance + DOUBTFUL);
            let weight = if doubtful && scale.is_armed(clock) { 0.1 * fresh } else { fresh };
            if claim == Claim::None {
                // A burst that is read again and again as it comes would widen the tails ahead of itself.
                if !reading.is_repeated {
                    population.learn(scale, self, &reading.level[s], fresh, clock);
                }
                self.experience[s] += weight;
            }
            let rise = match claim {
                Claim::Attack => 0.0,
                _ if !scale.has_settled(clock) => 1.0,
                Claim::Change => SUSPECT_RISE,
                Claim::None => RISE * weight,
            };
            approach(&mut self.usual[s], &reading.level[s], rise, FALL * fresh);
        }
    }
}

/// People work in fits, and programs without pause: much traffic in every slice is rarer than
/// either alone.
pub(super) fn corroborate<const N: usize>(nats: &mut [f32; N]) {
    let (steadiness, most) = (nats[0], nats[1..].iter().copied().fold(0.0, f32::max));
    for (m, nats) in nats.iter_mut().enumerate() {
        let other = if m == 0 { most } else { steadiness };
        *nats += CORROBORATION * (nats.min(other) - UNREMARKABLE).max(0.0);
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

#[derive(Debug, Clone, Default)]
pub(crate) struct Tails {
    /// Of a level over its usual: for new series, and for the others.
    pub(crate) excess: [Tail; 2],
    pub(crate) level: Tail,
}

/// What all series of one sort have in common.
#[derive(Debug, Clone)]
pub(crate) struct Population<const N: usize> {
    /// By scale, then by measure.
    pub(crate) tails: Vec<[Tails; N]>,
    pub(crate) refreshed: i64,
    /// The nats that some series reaches by chance now and then.
    pub(crate) chance: f32,
    /// The usual level of a series that has no history.
    pub(crate) prior: Levels<N>,
    pub(crate) prior_weight: Levels<N>,
    /// The share of its steady value that a running sum has had time to reach.
    pub(crate) filled: [f32; SCALES],
}

impl<const N: usize> Population<N> {
    pub(super) fn new(chance: f32) -> Self {
        Self {
            chance,
            tails: vec![std::array::from_fn(|_| Tails::default()); SCALES],
            refreshed: 0,
            prior: [[0.0; N]; SCALES],
            prior_weight: [[0.0; N]; SCALES],
            filled: [1.0; SCALES],
        }
    }

    /// Call before the readings of each slice.
    pub(super) fn refresh(&mut self, clock: i64) {
        Scale::all()
            .for_each(|scale| self.filled[scale.index()] = scale.faded(clock.max(scale.slices())));
        // The longer the history, the less a slice changes it.
        let passed = clock - self.refreshed;
        if passed > (clock / 16).min(16) {
            let kept = (-(passed as f64) / TAIL_MEMORY).exp();
            for Tails { excess, level } in self.tails.iter_mut().flatten() {
                excess.iter_mut().chain([level]).for_each(|tail| tail.refresh(kept));
            }
            self.refreshed = clock;
        }
    }

    fn learn(
        &mut self,
        scale: Scale,
        series: &Series<N>,
        levels: &[f32; N],
        weight: f32,
        clock: i64,
    ) {
        let s = scale.index();
        for (m, &level) in levels.iter().enumerate() {
            let tails = &mut self.tails[s][m];
            tails.level.learn(level, weight);
            if scale.has_settled(clock) {
                tails.excess[series.class(scale)].learn(level - series.usual[s][m], weight);
            }
            let (prior, total) = (&mut self.prior[s][m], &mut self.prior_weight[s][m]);
            let pull = weight * if level > *prior { 1.0 } else { FALL / RISE };
            *total = (*total + pull).min(PRIOR_MEMORY);
            *prior += (level - *prior) * pull / *total;
        }
    }
}
