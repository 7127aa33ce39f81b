//! The history of one pair or host, and of the population it belongs to.
//!
//! At each time scale a measure has a *level*, the logarithm of its running sum, and a *usual*
//! level that rises quickly and falls slowly, so that it rests near the top of the usual range.
//! The population learns how rare each excess over the usual is, and how rare each level is for
//! anyone. Both are in nats: −ln of the chance of one so large.
//!
//! The first measure of every series is its *steadiness*: a count of slices, not of traffic.

use std::hint::select_unpredictable;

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

/// The clock at a series' last observation, if any, in half the room of an `Option<i64>`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LastRead(i64);

impl LastRead {
    pub(crate) const NEVER: Self = Self(i64::MIN);

    pub(crate) fn at(clock: i64) -> Self {
        Self(clock)
    }

    #[inline]
    pub(crate) fn get(self) -> Option<i64> {
        (self != Self::NEVER).then_some(self.0)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Series<const N: usize> {
    pub(crate) last: LastRead,
    /// Independent observations so far.
    pub(crate) experience: [f32; SCALES],
    pub(crate) sums: Levels<N>,
    pub(crate) usual: Levels<N>,
}

/// What one slice showed of a series.
#[derive(Debug, Clone)]
pub(super) struct Reading<const N: usize> {
    pub(super) nats: Levels<N>,
    pub(super) lesson: Lesson<N>,
}

/// The part of a reading that is kept until the series learns from it.
#[derive(Debug, Clone)]
pub(super) struct Lesson<const N: usize> {
    /// How independent this observation is of the one before.
    pub(super) fresh: [f32; SCALES],
    pub(super) level: Levels<N>,
    /// Whether any measure was well beyond chance.
    is_doubtful: [bool; SCALES],
    /// Whether the series has been read for this slice, or a later one, before.
    is_repeated: bool,
}

impl<const N: usize> Reading<N> {
    #[inline]
    pub(super) fn blank(is_repeated: bool) -> Self {
        let (fresh, level, is_doubtful) = ([1.0; SCALES], [[0.0; N]; SCALES], [false; SCALES]);
        Self { nats: [[0.0; N]; SCALES], lesson: Lesson { fresh, level, is_doubtful, is_repeated } }
    }

    /// Call once each measure has its own nats.
    #[inline]
    pub(super) fn conclude(&mut self, population: &Population<N>) {
        for scale in Scale::all() {
            let nats = &mut self.nats[scale.index()];
            if scale != Scale::FASTEST && nats[0] > UNREMARKABLE {
                corroborate(nats);
            }
            let limit = population.chance + DOUBTFUL;
            self.lesson.is_doubtful[scale.index()] =
                nats.iter().fold(false, |any, &nats| any | (nats > limit));
        }
    }
}

impl<const N: usize> Series<N> {
    pub(super) fn new(usual: Levels<N>) -> Self {
        Self { last: LastRead::NEVER, experience: [0.0; SCALES], sums: [[0.0; N]; SCALES], usual }
    }

    /// When a table is full, the least worthy rows go first.
    pub(super) fn worth(&self) -> f64 {
        let experience = self.experience[Scale::SLOWEST.index()].min(MOST_EXPERIENCE);
        // What was only ever seen in an incident has taught nothing, and goes before all else.
        let bonus =
            if experience > 0.0 { (experience * WORTH_OF_EXPERIENCE) as i64 } else { -(1 << 50) };
        (self.last.get().unwrap_or(0) + bonus) as f64
    }

    fn class(&self, scale: Scale) -> usize {
        usize::from(self.experience[scale.index()] >= NEW)
    }

    /// The nats of one measure's level.
    #[inline(always)]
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
        let doubted = own - 0.5 * (own - anyone - BENEFIT_OF_DOUBT).max(0.0);
        match class {
            // With no past of its own, a series is judged by anyone's too.
            0 => select_unpredictable(anyone > own, 0.5 * (own + anyone.min(2.0 * own)), doubted),
            _ => doubted,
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
        let gap = self.last.get().map(|last| time - last);
        self.last = LastRead::at(time);
        let mut reading = Reading::blank(false);
        let Reading { nats, lesson } = &mut reading;
        for scale in Scale::all() {
            let s = scale.index();
            let fresh = gap.map_or(1.0, |gap| scale.faded(gap));
            lesson.fresh[s] = fresh;
            let mut steady = [0.0; N];
            for ((sum, steady), count) in self.sums[s].iter_mut().zip(&mut steady).zip(counts) {
                *sum = *sum * (1.0 - fresh) + count;
                // Early on, a sum is scaled up to what it will reach. It counts only as far as
                // the present pace would keep it up, so an old burst does not taint what follows.
                *steady = (*sum / population.filled[s]).min(count / fresh);
            }
            for (m, count) in counts.iter_mut().enumerate().filter(|(_, count)| **count != 0.0) {
                let (level, usual) = (level_of(steady[m]), self.usual[s][m]);
                lesson.level[s][m] = level;
                if scale == Scale::FASTEST && scale.has_settled(clock) && level > usual + PASSED_ON
                {
                    *count = sum_of(usual + PASSED_ON);
                }
            }
        }
        for m in (0..N).filter(|&m| counts[m] != 0.0) {
            for scale in Scale::all() {
                let (level, usual) = (lesson.level[scale.index()][m], self.usual[scale.index()][m]);
                nats[scale.index()][m] = self.surprise(scale, m, level, usual, population);
            }
        }
        reading.conclude(population);
        reading
    }

    /// A reading that an incident has claimed teaches the population nothing, and an attack teaches
    /// its own series nothing either.
    pub(super) fn learn(
        &mut self,
        lesson: &Lesson<N>,
        claim: Claim,
        clock: i64,
        population: &mut Population<N>,
    ) {
        for scale in Scale::all() {
            let (s, fresh) = (scale.index(), lesson.fresh[scale.index()]);
            let weight =
                if lesson.is_doubtful[s] && scale.is_armed(clock) { 0.1 * fresh } else { fresh };
            if claim == Claim::None {
                // A burst that is read again and again as it comes would widen the tails ahead of itself.
                if !lesson.is_repeated {
                    population.learn(scale, self, &lesson.level[s], fresh, clock);
                }
                self.experience[s] += weight;
            }
            let rise = match claim {
                Claim::Attack => 0.0,
                _ if !scale.has_settled(clock) => 1.0,
                Claim::Change => SUSPECT_RISE,
                Claim::None => RISE * weight,
            };
            approach(&mut self.usual[s], &lesson.level[s], rise, FALL * fresh);
        }
    }
}

/// People work in fits, and programs without pause: much traffic in every slice is rarer than
/// either alone.
fn corroborate<const N: usize>(nats: &mut [f32; N]) {
    let (steadiness, most) = (nats[0], nats[1..].iter().copied().fold(0.0, f32::max));
    for (m, nats) in nats.iter_mut().enumerate() {
        let other = if m == 0 { most } else { steadiness };
        *nats += CORROBORATION * (nats.min(other) - UNREMARKABLE).max(0.0);
    }
}

/// Moves `usual` toward `level`, by the share `rise` of the way up or `fall` of the way down.
#[inline]
pub(super) fn approach<const N: usize>(
    usual: &mut [f32; N],
    level: &[f32; N],
    rise: f32,
    fall: f32,
) {
    for (usual, level) in usual.iter_mut().zip(level) {
        *usual += (level - *usual) * select_unpredictable(level > usual, rise, fall);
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

    #[inline]
    fn learn(
        &mut self,
        scale: Scale,
        series: &Series<N>,
        levels: &[f32; N],
        weight: f32,
        clock: i64,
    ) {
        let s = scale.index();
        let class = scale.has_settled(clock).then(|| series.class(scale));
        for ((tails, &level), usual) in self.tails[s].iter_mut().zip(levels).zip(series.usual[s]) {
            tails.level.learn(level, weight);
            if let Some(class) = class {
                tails.excess[class].learn(level - usual, weight);
            }
        }
        let priors = self.prior[s].iter_mut().zip(&mut self.prior_weight[s]);
        for ((prior, total), level) in priors.zip(*levels) {
            let pull = weight * select_unpredictable(level > *prior, 1.0, FALL / RISE);
            *total = (*total + pull).min(PRIOR_MEMORY);
            *prior += (level - *prior) * pull / *total;
        }
    }
}
