//! Hosts in one role: as sources, or as destinations.

use std::net::IpAddr;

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

/// A host that has links in the present slice.
struct Active {
    position: usize,
    degree: f32,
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
    pub(super) fn enter(
        &mut self,
        address: IpAddr,
        clock: i64,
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
        if turn.0 != clock {
            *turn = (clock, self.active.len());
            self.active.push(Active {
                position,
                degree: 0.0,
                counts: [0.0; FAN.len()],
                claim: Claim::None,
            });
        }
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
    pub(super) fn read(&mut self, clock: i64, individually: bool) {
        self.population.refresh(clock);
        let read = |active: &Active| {
            let series = &mut self.table.rows[active.position].1.series;
            if !individually {
                series.usual = self.population.prior;
            }
            let mut counts = active.counts;
            counts[STEADINESS] = counts[STEADINESS].min(1.0);
            series.read(counts, clock, &self.population)
        };
        self.readings = self.active.iter().map(read).collect();
    }

    /// A host's surprise is shared among the links that made it, so that a star sums to it again.
    pub(super) fn part(&self, place: usize, contribution: Contribution) -> Part {
        let (active, reading) = (&self.active[place], &self.readings[place]);
        let usual = &self.table.rows[active.position].1.series.usual;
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

    pub(super) fn learn(&mut self, clock: i64, limit: usize) {
        for (active, reading) in
            std::mem::take(&mut self.active).iter().zip(std::mem::take(&mut self.readings))
        {
            let series = &mut self.table.rows[active.position].1.series;
            series.learn(&reading, active.claim, clock, &mut self.population);
        }
        self.table.trim(limit, |host| host.series.worth());
    }
}
