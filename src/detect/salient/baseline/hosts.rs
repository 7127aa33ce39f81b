//! Hosts in one role: as sources, or as destinations.

use std::hint::select_unpredictable;
use std::net::IpAddr;

use foldhash::HashMap;

use super::late::{Cohorts, Subject, Timing};
use super::series::{FALL, Lesson, Levels, PAIR, Population, RISE, Series, approach};
use crate::detect::table::Table;
use crate::model::{Cause, Claim, Measure, PREFETCHED, SCALES, Scale, prefetch, sum_of};

/// Narrowest first. The first counts the slices in which there was any newcomer.
const FAN: [Measure; 4] =
    [Measure::Newcomers, Measure::Newcomers, Measure::Strangers, Measure::Volume];
const STEADINESS: usize = 0;
const NEWCOMERS: usize = 1;
/// The nats that chance gives some host now and then: about 1 reading in 1,000. Fitted.
const CHANCE: f32 = 7.0;
/// A limit on work. Fewer nats than `FAINT` cannot open an incident, and if they are shared among
/// more links than `MANY` they would only swell the tensor.
const FAINT: f32 = 3.0;
const MANY: f32 = 500.0;

/// What one link adds to each measure of its hosts.
#[derive(Debug, Clone, Copy)]
pub(super) struct Contribution([f32; FAN.len()]);

impl Contribution {
    /// `unfamiliar` runs from 0, for a pair that has just talked, to 1 after some hours.
    pub(super) fn new(is_new: bool, unfamiliar: f32, flows: f32) -> Self {
        Self([f32::from(is_new), f32::from(is_new), unfamiliar, flows])
    }
}

/// A link's part in its host's surprise.
#[derive(Debug, Default)]
pub(super) struct Part {
    pub(super) energy: [f32; SCALES],
    pub(super) cause: Cause,
    /// Whether the link is one of surprisingly many peers.
    pub(super) in_crowd: bool,
}

pub(crate) struct Host {
    pub(crate) series: Series<{ FAN.len() }>,
    /// The usual levels of this host's pairs.
    pub(crate) pair_prior: Levels<{ PAIR.len() }>,
    /// Its place in `Hosts::active` when it was last there.
    pub(crate) place: u32,
}

/// A host that has links in the present slice, once for each delay among them.
struct Active {
    position: u32,
    delay: u16,
    has_starts: bool,
    degree: f32,
    /// The share of its surprise at the fastest scale that counts. See `discount_repeats`.
    kept: f32,
    counts: [f32; FAN.len()],
    /// The gravest of its links'.
    claim: Claim,
}

impl Active {
    fn timing(&self, clock: i64) -> Timing {
        Timing { clock, delay: self.delay, has_starts: self.has_starts }
    }
}

/// For each slice: `enter` and then `add` for every link, `read`, `part` and `learn_pair` for every
/// link, and `learn`. A host is known by its *place* among the active ones.
pub(crate) struct Hosts {
    pub(crate) table: Table<[IpAddr; 1], Host>,
    pub(crate) population: Population<{ FAN.len() }>,
    active: Vec<Active>,
    /// The two parts of each active host's reading. The first is dropped sooner.
    pub(super) nats: Vec<Levels<{ FAN.len() }>>,
    lessons: Vec<Lesson<{ FAN.len() }>>,
}

/// A host's nats beyond chance, and the measure by which its links share them. That is the
/// narrowest one that shows half of it, or a victim's busy regulars would lead the list of its
/// attackers.
#[inline]
fn attribute(nats: &[f32; FAN.len()], scale: Scale) -> Option<(usize, f32)> {
    let mut beyond = std::array::from_fn::<_, { FAN.len() }, _>(|m| nats[m] - CHANCE);
    // A slower scale has fewer independent chances, and steadiness does not swing with the day.
    beyond[STEADINESS] += 0.5 * scale.index() as f32;
    if !beyond.iter().fold(false, |any, &beyond| any | (beyond > 0.0)) {
        return None;
    }
    let energy = beyond.into_iter().fold(0.0, f32::max);
    Some((beyond.iter().position(|&beyond| beyond >= 0.5 * energy)?, energy))
}

impl Hosts {
    pub(crate) fn new() -> Self {
        Self {
            table: Table::default(),
            population: Population::new(CHANCE),
            active: Vec::new(),
            nats: Vec::new(),
            lessons: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.rows.len()
    }

    pub(super) fn evicted(&self) -> u64 {
        self.table.lost
    }

    /// Returns the host's place. A new host's pairs start from the network's `pair_prior`.
    /// Links of one delay must come together.
    pub(super) fn enter(
        &mut self,
        address: IpAddr,
        timing: Timing,
        pair_prior: &Levels<{ PAIR.len() }>,
    ) -> usize {
        let new = || Host {
            series: Series::new(self.population.prior),
            pair_prior: *pair_prior,
            place: 0,
        };
        let position =
            self.table.find(&[address]).unwrap_or_else(|| self.table.add([address], new())) as u32;
        let place = &mut self.table.rows[position as usize].1.place;
        let is_own = |active: &Active| (active.position, active.delay) == (position, timing.delay);
        if !self.active.get(*place as usize).is_some_and(is_own) {
            *place = self.active.len() as u32;
            self.active.push(Active {
                position,
                delay: timing.delay,
                has_starts: false,
                degree: 0.0,
                kept: 1.0,
                counts: [0.0; FAN.len()],
                claim: Claim::None,
            });
        }
        let active = &mut self.active[*place as usize];
        active.has_starts |= timing.has_starts;
        active.degree += 1.0;
        *place as usize
    }

    /// Loads what `part` and `learn_pair` will need of the host at this place.
    #[inline]
    pub(super) fn prefetch(&self, place: usize) {
        prefetch(&self.table.rows[self.active[place].position as usize]);
        if let Some(nats) = self.nats.get(place) {
            prefetch(nats);
            prefetch(&self.lessons[place]);
        }
    }

    pub(super) fn add(&mut self, place: usize, contribution: Contribution) {
        let active = &mut self.active[place];
        active.counts.iter_mut().zip(contribution.0).for_each(|(count, added)| *count += added);
    }

    pub(super) fn degree(&self, place: usize) -> f32 {
        self.active[place].degree
    }

    pub(super) fn pair_prior(&self, place: usize) -> &Levels<{ PAIR.len() }> {
        &self.table.rows[self.active[place].position as usize].1.pair_prior
    }

    /// Unless `individually`, every host is held to the network's prior.
    pub(super) fn read(
        &mut self,
        clock: i64,
        individually: bool,
        cohorts: &mut Cohorts,
        subject: fn(IpAddr) -> Subject,
    ) {
        self.population.refresh(clock);
        self.nats.reserve_exact(self.active.len());
        self.lessons.reserve_exact(self.active.len());
        for some in self.active.chunks(PREFETCHED) {
            some.iter().for_each(|active| prefetch(&self.table.rows[active.position as usize]));
            for active in some {
                let ([address], Host { series, .. }) =
                    &mut self.table.rows[active.position as usize];
                if !individually {
                    series.usual = self.population.prior;
                }
                let mut counts = active.counts;
                counts[STEADINESS] = counts[STEADINESS].min(1.0);
                let (subject, timing) = (|| subject(*address), active.timing(clock));
                let reading = cohorts.read(series, subject, counts, timing, &self.population);
                self.nats.push(reading.nats);
                self.lessons.push(reading.lesson);
            }
        }
        // The most delayed come first.
        if self.active.first().is_some_and(|first| first.delay > 0) {
            self.discount_repeats();
        }
    }

    /// Late links can have a host read for many slices at once, each with other peers. In one slice
    /// of the tensor those surprises would add up, which in a replay they do not. So they are cut
    /// down until together they are worth the greatest of them.
    fn discount_repeats(&mut self) {
        let energy = |nats: &Levels<{ FAN.len() }>| {
            let found = attribute(&nats[Scale::FASTEST.index()], Scale::FASTEST);
            found.filter(|&(m, _)| FAN[m] != Measure::Volume).map(|(_, energy)| energy)
        };
        let mut energies = HashMap::<u32, Vec<f32>>::default();
        for (active, nats) in self.active.iter().zip(&self.nats) {
            if let Some(energy) = energy(nats) {
                energies.entry(active.position).or_default().push(energy);
            }
        }
        for (active, nats) in self.active.iter_mut().zip(&self.nats) {
            if let Some(all) = energy(nats).and(energies.get(&active.position)) {
                active.kept = all.iter().copied().fold(0.0, f32::max) / all.iter().sum::<f32>();
            }
        }
    }

    /// A host's surprise is shared among the links that made it, so that a star sums to it again.
    pub(super) fn part(
        &self,
        place: usize,
        contribution: Contribution,
        cohorts: &Cohorts,
        subject: fn(IpAddr) -> Subject,
    ) -> Part {
        let (active, nats, levels) =
            (&self.active[place], &self.nats[place], &self.lessons[place].level);
        let ([address], Host { series, .. }) = &self.table.rows[active.position as usize];
        let mut part = Part::default();
        // The measure whose levels the cause shows.
        let mut shown = None;
        for (m, (measure, added)) in FAN.into_iter().zip(contribution.0).enumerate() {
            // How fully this link is one of those that the measure counts.
            let involvement = match measure {
                Measure::Volume => (added * active.degree / active.counts[m]).min(1.0),
                _ => added,
            };
            for scale in Scale::all() {
                let nats = nats[scale.index()][m] * involvement;
                part.in_crowd |= measure != Measure::Volume && nats > CHANCE;
                let is_more = nats > part.cause.nats;
                part.cause.nats = select_unpredictable(is_more, nats, part.cause.nats);
                shown = select_unpredictable(is_more, Some((scale, m as u8)), shown);
            }
        }
        for scale in Scale::all() {
            let s = scale.index();
            let Some((m, energy)) = attribute(&nats[s], scale) else { continue };
            if scale == shown.map_or(Scale::FASTEST, |(scale, _)| scale) {
                shown = Some((scale, m.max(NEWCOMERS) as u8));
            }
            let in_slice = if m == STEADINESS { active.counts[m].max(1.0) } else { 1.0 };
            let sharers = sum_of(levels[s][m]);
            if energy >= FAINT || sharers <= MANY {
                part.energy[s] = energy * (contribution.0[m] / in_slice / sharers).min(1.0);
            }
        }
        part.energy[Scale::FASTEST.index()] *= active.kept;
        if let Some((scale, m)) = shown {
            let (s, m) = (scale.index(), usize::from(m));
            let usual = cohorts.usual(series, || subject(*address), active.delay);
            let levels = [levels[s][m], usual[s][m]];
            part.cause = Cause { nats: part.cause.nats, measure: FAN[m], scale, levels };
        }
        part
    }

    /// Learns what this host's pairs do from one of them, unless an incident has claimed it.
    pub(super) fn learn_pair(
        &mut self,
        place: usize,
        lesson: &Lesson<{ PAIR.len() }>,
        claim: Claim,
    ) {
        let active = &mut self.active[place];
        active.claim = active.claim.max(claim);
        if claim == Claim::None {
            let prior = &mut self.table.rows[active.position as usize].1.pair_prior;
            for ((prior, level), fresh) in prior.iter_mut().zip(&lesson.level).zip(lesson.fresh) {
                // A busy host's many links of one slice are far from independent.
                let weight = fresh / active.degree.sqrt();
                approach(prior, level, RISE * weight, FALL * weight);
            }
        }
    }

    pub(super) fn learn(
        &mut self,
        clock: i64,
        cohorts: &mut Cohorts,
        subject: fn(IpAddr) -> Subject,
    ) {
        let (active, lessons) =
            (std::mem::take(&mut self.active), std::mem::take(&mut self.lessons));
        for (some, lessons) in active.chunks(PREFETCHED).zip(lessons.chunks(PREFETCHED)) {
            some.iter().for_each(|active| prefetch(&self.table.rows[active.position as usize]));
            for (active, lesson) in some.iter().zip(lessons) {
                let ([address], Host { series, .. }) =
                    &mut self.table.rows[active.position as usize];
                let (judged, timing) = ((lesson, active.claim), active.timing(clock));
                cohorts.learn(series, || subject(*address), judged, timing, &mut self.population);
            }
        }
    }
}
