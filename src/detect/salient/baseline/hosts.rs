//! Hosts in one role: as sources, or as destinations.

use std::net::IpAddr;

use foldhash::HashMap;

use super::late::{Cohorts, Subject, Timing};
use super::series::{FALL, Levels, PAIR, Population, RISE, Reading, Series, approach};
use super::table::Table;
use crate::model::{Cause, Claim, Measure, SCALES, Scale, sum_of};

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
    /// The clock when it was last entered in `Hosts::active`, and its place there.
    pub(crate) turn: (i64, usize),
}

/// A host that has links in the present slice, once for each delay among them.
struct Active {
    position: usize,
    timing: Timing,
    degree: f32,
    /// The share of its surprise at the fastest scale that counts. See `discount_repeats`.
    kept: f32,
    counts: [f32; FAN.len()],
    /// The gravest of its links'.
    claim: Claim,
}

/// For each slice: `enter` and `add` for every link, `read`, `part` and `learn_pair` for every
/// link, and `learn`. A host is known by its *place* among the active ones.
pub(crate) struct Hosts {
    pub(crate) table: Table<[IpAddr; 1], Host>,
    pub(crate) population: Population<{ FAN.len() }>,
    active: Vec<Active>,
    readings: Vec<Reading<{ FAN.len() }>>,
}

/// A host's nats beyond chance, and the measure by which its links share them. That is the
/// narrowest one that shows half of it, or a victim's busy regulars would lead the list of its
/// attackers.
fn attribute(nats: &[f32; FAN.len()], scale: Scale) -> Option<(usize, f32)> {
    let mut beyond = nats.map(|nats| nats - CHANCE);
    // A slower scale has fewer independent chances, and steadiness does not swing with the day.
    beyond[STEADINESS] += 0.5 * scale.index() as f32;
    let energy = beyond.into_iter().fold(0.0, f32::max);
    let measure = beyond.iter().position(|&beyond| beyond >= 0.5 * energy)?;
    (energy > 0.0).then_some((measure, energy))
}

impl Hosts {
    pub(crate) fn new() -> Self {
        Self {
            table: Table::new(),
            population: Population::new(CHANCE),
            active: Vec::new(),
            readings: Vec::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.table.rows.len()
    }

    pub(super) fn evicted(&self) -> u64 {
        self.table.evicted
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
            turn: (0, 0),
        };
        let position =
            self.table.find([address]).unwrap_or_else(|| self.table.add([address], new()));
        let turn = &mut self.table.rows[position].1.turn;
        if turn.0 != timing.clock || self.active[turn.1].timing.delay != timing.delay {
            *turn = (timing.clock, self.active.len());
            self.active.push(Active {
                position,
                timing,
                degree: 0.0,
                kept: 1.0,
                counts: [0.0; FAN.len()],
                claim: Claim::None,
            });
        }
        self.active[turn.1].timing.has_starts |= timing.has_starts;
        turn.1
    }

    pub(super) fn add(&mut self, place: usize, contribution: Contribution) {
        let active = &mut self.active[place];
        active.degree += 1.0;
        active.counts.iter_mut().zip(contribution.0).for_each(|(count, added)| *count += added);
    }

    pub(super) fn degree(&self, place: usize) -> f32 {
        self.active[place].degree
    }

    pub(super) fn pair_prior(&self, place: usize) -> &Levels<{ PAIR.len() }> {
        &self.table.rows[self.active[place].position].1.pair_prior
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
        let read = |active: &Active| {
            let ([address], Host { series, .. }) = &mut self.table.rows[active.position];
            if !individually {
                series.usual = self.population.prior;
            }
            let mut counts = active.counts;
            counts[STEADINESS] = counts[STEADINESS].min(1.0);
            cohorts.read(series, || subject(*address), counts, active.timing, &self.population)
        };
        self.readings = self.active.iter().map(read).collect();
        // The most delayed come first.
        if self.active.first().is_some_and(|first| first.timing.delay > 0) {
            self.discount_repeats();
        }
    }

    /// Late links can have a host read for many slices at once, each with other peers. In one slice
    /// of the tensor those surprises would add up, which in a replay they do not. So they are cut
    /// down until together they are worth the greatest of them.
    fn discount_repeats(&mut self) {
        let energy = |reading: &Reading<{ FAN.len() }>| {
            let found = attribute(&reading.nats[Scale::FASTEST.index()], Scale::FASTEST);
            found.filter(|&(m, _)| FAN[m] != Measure::Volume).map(|(_, energy)| energy)
        };
        let mut energies = HashMap::<usize, Vec<f32>>::default();
        for (active, reading) in self.active.iter().zip(&self.readings) {
            if let Some(energy) = energy(reading) {
                energies.entry(active.position).or_default().push(energy);
            }
        }
        for (active, reading) in self.active.iter_mut().zip(&self.readings) {
            if let Some(all) = energy(reading).and(energies.get(&active.position)) {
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
        let (active, reading) = (&self.active[place], &self.readings[place]);
        let ([address], Host { series, .. }) = &self.table.rows[active.position];
        let usual = cohorts.usual(series, || subject(*address), active.timing.delay);
        let levels = |s: usize, m: usize| [reading.level[s][m], usual[s][m]];
        let mut part = Part::default();
        for (m, (measure, added)) in FAN.into_iter().zip(contribution.0).enumerate() {
            // How fully this link is one of those that the measure counts.
            let involvement = match measure {
                Measure::Volume => (added * active.degree / active.counts[m]).min(1.0),
                _ => added,
            };
            for scale in Scale::all() {
                let (s, nats) = (scale.index(), reading.nats[scale.index()][m] * involvement);
                part.in_crowd |= measure != Measure::Volume && nats > CHANCE;
                if nats > part.cause.nats {
                    part.cause = Cause { nats, measure, scale, levels: levels(s, m) };
                }
            }
        }
        for scale in Scale::all() {
            let s = scale.index();
            let Some((m, energy)) = attribute(&reading.nats[s], scale) else { continue };
            if scale == part.cause.scale {
                let shown = m.max(NEWCOMERS);
                (part.cause.measure, part.cause.levels) = (FAN[shown], levels(s, shown));
            }
            let in_slice = if m == STEADINESS { active.counts[m].max(1.0) } else { 1.0 };
            let sharers = sum_of(reading.level[s][m]);
            if energy >= FAINT || sharers <= MANY {
                part.energy[s] = energy * (contribution.0[m] / in_slice / sharers).min(1.0);
            }
        }
        part.energy[Scale::FASTEST.index()] *= active.kept;
        part
    }

    /// Learns what this host's pairs do from one of them, unless an incident has claimed it.
    pub(super) fn learn_pair(
        &mut self,
        place: usize,
        reading: &Reading<{ PAIR.len() }>,
        claim: Claim,
    ) {
        let active = &mut self.active[place];
        active.claim = active.claim.max(claim);
        if claim == Claim::None {
            let prior = &mut self.table.rows[active.position].1.pair_prior;
            for ((prior, level), fresh) in prior.iter_mut().zip(&reading.level).zip(reading.fresh) {
                // A busy host's many links of one slice are far from independent.
                let weight = fresh / active.degree.sqrt();
                approach(prior, level, RISE * weight, FALL * weight);
            }
        }
    }

    pub(super) fn learn(
        &mut self,
        limit: usize,
        cohorts: &mut Cohorts,
        subject: fn(IpAddr) -> Subject,
    ) {
        for (active, reading) in
            std::mem::take(&mut self.active).iter().zip(std::mem::take(&mut self.readings))
        {
            let ([address], Host { series, .. }) = &mut self.table.rows[active.position];
            let judged = (&reading, active.claim);
            cohorts.learn(
                series,
                || subject(*address),
                judged,
                active.timing,
                &mut self.population,
            );
        }
        self.table.trim(limit, |host| host.series.worth());
    }
}
