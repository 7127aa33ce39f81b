//! What is usual for each directed pair, each source and each destination, learned online.
//!
//! A pair is measured by its presence, flows, ports, packets and bytes; a host by its new peers,
//! its unfamiliar peers and its flows. A new pair starts from what its two hosts' other pairs
//! do, and a new host from what the network's hosts do. `late` reads the links that came after
//! their slice had closed.
//!
//! A constant that is marked *fitted*, here or in `calibration`, was chosen by a search on weeks 1
//! to 5 of DARPA 1998 and checked on simulated offices.

pub(super) mod hosts;
pub(super) mod late;
pub(super) mod series;
pub(super) mod table;
pub(super) mod tail;

use std::cmp::Reverse;
use std::net::IpAddr;

use super::options::{Ablation, SalientConfig};
use crate::detect::evidence::{counted_packets, is_telling};
use crate::model::{
    BYTE_UNIT, BaselineStats, Behaviour, Cause, Claim, Evidence, Link, Measure, Scale, ScoredLink,
    Slice,
};
use crate::slice::fair_share;
use hosts::{Contribution, Hosts};
use late::{Cohorts, Subject, Timing};
use series::{PAIR, Population, Reading, Series};
use table::Table;

/// The nats that chance gives some pair now and then: about 1 reading in 8,000. Pairs outnumber
/// hosts, so it is more than a host's. Fitted.
const CHANCE: f32 = 9.0;

/// Whose series those of [`Baselines::hosts`] are.
const SUBJECTS: [fn(IpAddr) -> Subject; 2] = [Subject::source, Subject::destination];

pub(crate) struct Pair {
    pub(crate) series: Series<{ PAIR.len() }>,
    pub(crate) last_port: Option<u16>,
}

/// A link of the present slice.
struct Observed {
    /// Its place among the scored links, and that of its pair in the table.
    cell: usize,
    position: usize,
    /// The places of its source and destination.
    places: [usize; 2],
    contribution: Contribution,
    /// The slices since the pair last talked.
    idle: Option<u32>,
    reading: Reading<{ PAIR.len() }>,
}

pub(crate) struct Baselines {
    pub(crate) pairs: Table<[IpAddr; 2], Pair>,
    pub(crate) population: Population<{ PAIR.len() }>,
    /// Sources, then destinations.
    pub(crate) hosts: [Hosts; 2],
    observed: Vec<Observed>,
    unjudged: u64,
}

impl Baselines {
    pub(crate) fn new() -> Self {
        Self {
            unjudged: 0,
            pairs: Table::new(),
            population: Population::new(CHANCE),
            hosts: [Hosts::new(), Hosts::new()],
            observed: Vec::new(),
        }
    }

    pub(super) fn stats(&self) -> BaselineStats {
        let [sources, destinations] = &self.hosts;
        BaselineStats {
            pairs: self.pairs.rows.len(),
            sources: sources.len(),
            destinations: destinations.len(),
            evicted: self.pairs.evicted + sources.evicted() + destinations.evicted(),
            unjudged: self.unjudged,
        }
    }

    /// Judges the links that no rule allows. Follow with [`Self::learn`].
    pub(super) fn assess(
        &mut self,
        slice: &Slice,
        clock: i64,
        config: &SalientConfig,
        cohorts: &mut Cohorts,
    ) -> Vec<ScoredLink> {
        let individually = !config.is_without(Ablation::Baselines);
        self.population.refresh(clock);
        let is_new = |link: &Link| !link.allowed && self.pairs.find([link.src, link.dst]).is_none();
        let kept = fair_share(&slice.links, config.max_new_pairs, is_new);
        self.unjudged += kept.iter().filter(|&&kept| !kept).count() as u64;
        let links = slice.links.iter().zip(&kept).filter(|(link, kept)| **kept && !link.allowed);
        let mut cells = Vec::with_capacity(links.clone().count());
        cells.extend(links.map(|(link, _)| ScoredLink {
            idle: Some(0),
            ..ScoredLink::new(*link, slice.start_of(link))
        }));
        // Late links are read oldest first. A link without flows has nothing to measure.
        let mut order: Vec<usize> =
            (0..cells.len()).filter(|&at| cells[at].link.flows > 0.0).collect();
        order.sort_by_key(|&at| Reverse(cells[at].link.delay));
        let links = || order.iter().map(|&at| &cells[at].link);
        cohorts.begin(slice.number);

        // In loops of their own, the look-ups of many links wait for memory at the same time.
        let prior = &self.population.prior;
        let places: Vec<[usize; 2]> = links()
            .map(|link| {
                let timing = Timing::of(link, clock);
                [0, 1].map(|end| self.hosts[end].enter([link.src, link.dst][end], timing, prior))
            })
            .collect();
        let known: Vec<Option<usize>> =
            links().map(|link| self.pairs.find([link.src, link.dst])).collect();
        let found = known.into_iter().zip(places);
        self.observed.reserve_exact(found.len());
        for (&cell, found) in order.iter().zip(found) {
            let observed =
                self.observe((cell, &cells[cell].link), found, clock, individually, cohorts);
            self.observed.push(observed);
        }
        for (hosts, subject) in self.hosts.iter_mut().zip(SUBJECTS) {
            hosts.read(clock, individually, cohorts, subject);
        }
        self.observed
            .iter()
            .for_each(|observed| self.judge(&mut cells[observed.cell], observed, cohorts));
        cells
    }

    fn observe(
        &mut self,
        (cell, link): (usize, &Link),
        (position, places): (Option<usize>, [usize; 2]),
        clock: i64,
        individually: bool,
        cohorts: &mut Cohorts,
    ) -> Observed {
        let prior = &self.population.prior;
        // An older late link of this slice may have brought the pair.
        let position = position.or_else(|| self.pairs.find([link.src, link.dst]));
        let position = position.unwrap_or_else(|| {
            let [from, to] = [0, 1].map(|end| self.hosts[end].pair_prior(places[end]));
            let usual =
                std::array::from_fn(|s| std::array::from_fn(|m| from[s][m].midpoint(to[s][m])));
            self.pairs
                .add([link.src, link.dst], Pair { series: Series::new(usual), last_port: None })
        });
        let pair = &mut self.pairs.rows[position].1;
        if !individually {
            pair.series.usual = *prior;
        }

        // The port that was in use last time is no further port.
        let same_port = pair.last_port.is_some_and(|port| link.ports.listed().contains(&port));
        if !same_port {
            pair.last_port = link.ports.listed().first().copied();
        }
        let (flows, ports) =
            (link.flows as f32, (link.ports.count() - u32::from(same_port)) as f32);
        let counts =
            [1.0, flows, ports, counted_packets(link) as f32, link.bytes as f32 / BYTE_UNIT];
        let idle =
            pair.series.last.map(|last| (clock - i64::from(link.delay) - last).max(0) as u32);
        let timing = Timing::of(link, clock);
        let reading = cohorts.read(
            &mut pair.series,
            || Subject::pair(link),
            counts,
            timing,
            &self.population,
        );

        let contribution =
            Contribution::new(idle.is_none(), reading.fresh[Scale::SLOWEST.index()], flows);
        self.hosts.iter_mut().zip(places).for_each(|(hosts, place)| hosts.add(place, contribution));
        Observed { cell, position, places, contribution, idle, reading }
    }

    fn judge(&self, cell: &mut ScoredLink, observed: &Observed, cohorts: &Cohorts) {
        let [out, into] = [0, 1].map(|end| {
            self.hosts[end].part(
                observed.places[end],
                observed.contribution,
                cohorts,
                SUBJECTS[end],
            )
        });
        cell.idle = observed.idle;
        cell.energy = std::array::from_fn(|s| out.energy[s] + into.energy[s]);
        cell.fan_out = out.cause;
        cell.fan_in = into.cause;
        cell.in_crowd = into.in_crowd;
        let link = &cell.link;
        // Among a busy host's many pairs some are always surprising, and would add up in a star.
        let degrees = [0, 1].map(|end| self.hosts[end].degree(observed.places[end]));
        let chance = CHANCE + degrees[0].max(degrees[1]).ln();
        let series = &self.pairs.rows[observed.position].1.series;
        let usual = cohorts.usual(series, || Subject::pair(link), link.delay);
        for scale in Scale::all() {
            let (s, mut beyond_chance) = (scale.index(), 0.0_f32);
            for (m, measure) in (0..).zip(PAIR).filter(|&(_, measure)| is_telling(link, measure)) {
                let nats = observed.reading.nats[s][m];
                // Amounts swing with the working day, and the more so the slower the scale.
                let swing = if measure == Measure::Presence { 0.0 } else { s as f32 };
                beyond_chance = beyond_chance.max(nats - chance - swing);
                if nats > cell.pair.nats {
                    let levels = [observed.reading.level[s][m], usual[s][m]];
                    cell.pair = Cause { nats, measure, scale, levels };
                }
            }
            cell.energy[s] += beyond_chance;
        }
    }

    /// Learns from the slice just assessed, given its cells as the incidents have claimed them.
    pub(super) fn learn(
        &mut self,
        cells: &[ScoredLink],
        clock: i64,
        config: &SalientConfig,
        cohorts: &mut Cohorts,
    ) {
        for observed in std::mem::take(&mut self.observed) {
            let cell = &cells[observed.cell];
            let series = &mut self.pairs.rows[observed.position].1.series;
            // What is already evidence of a scan or a flood must not become usual before it fires.
            let is_attack = |one: &Evidence| {
                one.nats > 0.0
                    && matches!(one.behaviour, Behaviour::Scan | Behaviour::Spam | Behaviour::Flood)
            };
            let claim =
                if cell.evidence.iter().any(is_attack) { Claim::Attack } else { cell.claim };
            let timing = Timing::of(&cell.link, clock);
            let judged = (&observed.reading, claim);
            cohorts.learn(
                series,
                || Subject::pair(&cell.link),
                judged,
                timing,
                &mut self.population,
            );
            for (hosts, place) in self.hosts.iter_mut().zip(observed.places) {
                hosts.learn_pair(place, &observed.reading, claim);
            }
        }
        self.pairs.trim(config.max_pairs, |pair| pair.series.worth());
        for (hosts, subject) in self.hosts.iter_mut().zip(SUBJECTS) {
            hosts.learn(config.max_hosts, cohorts, subject);
        }
    }
}
