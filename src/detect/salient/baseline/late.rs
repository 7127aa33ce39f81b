//! Late links, which belong in a slice that has been judged already.
//!
//! They are read oldest first, each at the time of its own slice. So minutes of flows that arrive at
//! once are read as a replay reads them, and make no burst.
//!
//! A series may have been read at or past that time before. Zeek, for one, logs a connection when it
//! ends, so those that began in one minute come a few at a time. Their counts are kept as a *cohort*,
//! and each further link is judged together with the earlier ones.

use std::collections::BTreeMap;
use std::net::IpAddr;

use foldhash::HashMap;

use super::series::{Lesson, Levels, PAIR, PASSED_ON, Population, Reading, Series};
use crate::model::{Claim, Link, Scale, level_of, sum_of};

/// A limit on the cohorts, some 25 MB. Those of the oldest slice go first.
const MAX_COHORTS: usize = 200_000;
/// A cohort is kept for this many slices: a day at the default length.
const LONGEST_WAIT: i64 = 1440;
/// The most measures that a series has.
const MEASURES: usize = PAIR.len();

/// Whose series: a pair's, or with one end left out a source's or a destination's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Subject {
    pub(crate) src: Option<IpAddr>,
    pub(crate) dst: Option<IpAddr>,
}

impl Subject {
    pub(in crate::detect::salient) fn pair(link: &Link) -> Self {
        Self { src: Some(link.src), dst: Some(link.dst) }
    }

    pub(in crate::detect::salient) fn source(host: IpAddr) -> Self {
        Self { src: Some(host), dst: None }
    }

    pub(in crate::detect::salient) fn destination(host: IpAddr) -> Self {
        Self { src: None, dst: Some(host) }
    }
}

/// What one series has had of one slice so far.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cohort {
    pub(crate) counts: [f32; MEASURES],
    /// How far it has raised the usual level itself. It is not judged against that part, or a burst
    /// that comes slowly would become usual on the way.
    pub(crate) taught: [f32; MEASURES],
}

#[derive(Default)]
pub(crate) struct Cohorts {
    /// By the number of the slice.
    pub(crate) slices: BTreeMap<i64, HashMap<Subject, Cohort>>,
    /// The number of the present slice.
    present: i64,
    /// Cohorts that were given up for want of room.
    pub(in crate::detect::salient) dropped: u64,
}

/// When the counts of a reading belong.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) clock: i64,
    pub(super) delay: u16,
    /// Whether any connection began with them. Further pieces of long ones open no cohort.
    pub(super) has_starts: bool,
}

impl Timing {
    #[inline]
    pub(super) fn of(link: &Link, clock: i64) -> Self {
        Self { clock, delay: link.delay, has_starts: link.starts > 0 }
    }
}

impl Cohorts {
    /// Moves to the slice with this number, and forgets the oldest cohorts.
    pub(super) fn begin(&mut self, number: i64) {
        self.present = number;
        let mut count: usize = self.slices.values().map(HashMap::len).sum();
        while let Some(oldest) = self.slices.first_entry() {
            let is_expired = *oldest.key() < number - LONGEST_WAIT;
            if !is_expired && count <= MAX_COHORTS {
                break;
            }
            let removed = oldest.remove().len();
            count -= removed;
            self.dropped += if is_expired { 0 } else { removed as u64 };
        }
    }

    fn get(&mut self, subject: Subject, delay: u16) -> Option<&mut Cohort> {
        self.slices.get_mut(&(self.present - i64::from(delay)))?.get_mut(&subject)
    }

    /// The usual levels that a series' reading of this slice is judged against.
    #[inline]
    pub(super) fn usual<const N: usize>(
        &self,
        series: &Series<N>,
        subject: impl FnOnce() -> Subject,
        delay: u16,
    ) -> Levels<N> {
        let mut usual = series.usual;
        if delay > 0
            && let Some(cohorts) = self.slices.get(&(self.present - i64::from(delay)))
            && let Some(cohort) = cohorts.get(&subject())
        {
            for (usual, taught) in usual[Scale::FASTEST.index()].iter_mut().zip(cohort.taught) {
                *usual -= taught;
            }
        }
        usual
    }

    /// Reads `counts` into a series, at the time at which they belong.
    #[inline]
    pub(super) fn read<const N: usize>(
        &mut self,
        series: &mut Series<N>,
        subject: impl FnOnce() -> Subject,
        counts: [f32; N],
        timing: Timing,
        population: &Population<N>,
    ) -> Reading<N> {
        let time = timing.clock - i64::from(timing.delay);
        if timing.delay == 0 {
            return series.read(counts, time, timing.clock, population);
        }
        let subject = subject();
        let known = self.get(subject, timing.delay).copied();
        let mut cohort = known.unwrap_or_default();
        let reading = match series.last.get() {
            Some(last) if last >= time => {
                if last == time {
                    // The series itself still has all of that slice, what came on time too.
                    cohort.counts[..N].copy_from_slice(&series.sums[Scale::FASTEST.index()]);
                }
                read_again(series, &mut cohort, counts, last - time, population)
            }
            _ => {
                cohort.counts[..N].copy_from_slice(&counts);
                series.read(counts, time, timing.clock, population)
            }
        };
        if known.is_some() || timing.has_starts {
            let number = self.present - i64::from(timing.delay);
            self.slices.entry(number).or_default().insert(subject, cohort);
        }
        reading
    }

    /// [`Series::learn`], which also notes what a cohort has taught.
    #[inline]
    pub(super) fn learn<const N: usize>(
        &mut self,
        series: &mut Series<N>,
        subject: impl FnOnce() -> Subject,
        (lesson, claim): (&Lesson<N>, Claim),
        timing: Timing,
        population: &mut Population<N>,
    ) {
        let fastest = Scale::FASTEST.index();
        let before = series.usual[fastest];
        series.learn(lesson, claim, timing.clock, population);
        if timing.delay > 0
            && let Some(cohort) = self.get(subject(), timing.delay)
        {
            for ((taught, before), after) in
                cohort.taught.iter_mut().zip(before).zip(series.usual[fastest])
            {
                *taught += (after - before).max(0.0);
            }
        }
    }
}

/// Reads more of a slice that lies `age` slices before the series' last reading.
fn read_again<const N: usize>(
    series: &mut Series<N>,
    cohort: &mut Cohort,
    counts: [f32; N],
    age: i64,
    population: &Population<N>,
) -> Reading<N> {
    let mut reading = Reading::blank(true);
    // The reading teaches only as far as its counts are new.
    let mut new_share = 0.0_f32;
    for (m, count) in counts.into_iter().enumerate() {
        let earlier = cohort.counts[m];
        // The first measure counts slices, and this one only once.
        let total = if m == 0 { earlier.max(count) } else { earlier + count };
        cohort.counts[m] = total;
        if total == 0.0 {
            continue;
        } else if m > 0 {
            new_share = new_share.max(count / total);
        }
        let usual = series.usual[Scale::FASTEST.index()][m] - cohort.taught[m];
        let passed_on = |count: f32| count.min(sum_of(usual.max(0.0) + PASSED_ON));
        for scale in Scale::all() {
            let s = scale.index();
            let sum = &mut series.sums[s][m];
            let (level, usual) = if scale == Scale::FASTEST {
                *sum = if age == 0 { total } else { *sum };
                (level_of(total), usual)
            } else {
                *sum += (passed_on(total) - passed_on(earlier)) * (1.0 - scale.faded(age));
                let kept_up = passed_on(total) / scale.faded(1);
                (level_of((*sum / population.filled[s]).min(kept_up)), series.usual[s][m])
            };
            reading.lesson.level[s][m] = level;
            if total > earlier {
                reading.nats[s][m] = series.surprise(scale, m, level, usual, population);
            }
        }
    }
    for scale in Scale::all() {
        reading.lesson.fresh[scale.index()] = scale.faded(1) * new_share;
    }
    reading.conclude(population);
    reading
}
