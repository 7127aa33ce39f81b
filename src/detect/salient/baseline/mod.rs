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
pub(super) mod tail;

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::net::IpAddr;

use super::options::{Ablation, SalientConfig};
use crate::detect::evidence::{counted_packets, is_telling};
use crate::detect::table::Table;
use crate::model::{
    BYTE_UNIT, BaselineStats, Behaviour, Cause, Claim, Evidence, Link, Measure, PREFETCHED, Scale,
    ScoredLink, Slice, prefetch, side_by_side,
};
use crate::slice::fair_share;
use hosts::{Contribution, Hosts};
use late::{Cohorts, Subject, Timing};
use series::{Lesson, Levels, PAIR, Population, Reading, Series};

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
    cell: u32,
    position: u32,
    /// The places of its source and destination.
    places: [u32; 2],
    lesson: Lesson<{ PAIR.len() }>,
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
            pairs: Table::default(),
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
            evicted: self.pairs.lost + sources.evicted() + destinations.evicted(),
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
        let is_new =
            |link: &Link| !link.allowed && self.pairs.find(&[link.src, link.dst]).is_none();
        let kept = fair_share(&slice.links, config.max_new_pairs, is_new);
        self.unjudged += kept.iter().filter(|&&kept| !kept).count() as u64;
        let links = slice.links.iter().zip(&kept).filter(|(link, kept)| **kept && !link.allowed);
        let mut cells = Vec::with_capacity(links.clone().count());
        cells.extend(links.map(|(link, _)| ScoredLink {
            idle: Some(0),
            ..ScoredLink::new(*link, slice.start_of(link))
        }));
        // Late links are read oldest first. A link without flows has nothing to measure.
        let mut order = Vec::with_capacity(cells.len());
        order.extend((0..).zip(&cells).filter(|(_, one)| one.link.flows > 0.0).map(|(at, _)| at));
        order.sort_by_key(|&at: &u32| Reverse(cells[at as usize].link.delay));
        cohorts.begin(slice.number);

        let places = self.enter_hosts(&cells, &order, clock);
        self.observed.reserve_exact(order.len());
        for (some, places) in order.chunks(PREFETCHED).zip(places.chunks(PREFETCHED)) {
            let links = some.iter().map(|&at| &cells[at as usize].link);
            self.pairs.prefetch(links.map(|link| [link.src, link.dst]));
            for (&at, &places) in some.iter().zip(places) {
                self.observe((at, &mut cells[at as usize]), places, clock, individually, cohorts);
            }
        }
        for (hosts, subject) in self.hosts.iter_mut().zip(SUBJECTS) {
            hosts.read(clock, individually, cohorts, subject);
        }
        for some in self.observed.chunks(PREFETCHED) {
            some.iter().for_each(|observed| prefetch_hosts(&self.hosts, observed));
            for observed in some {
                self.add_parts_of_hosts(&mut cells[observed.cell as usize], observed, cohorts);
            }
        }
        self.hosts.iter_mut().for_each(|hosts| hosts.nats = Vec::new());
        cells
    }

    /// Returns the places of each link's source and destination, in the given `order`.
    fn enter_hosts(&mut self, cells: &[ScoredLink], order: &[u32], clock: i64) -> Vec<[u32; 2]> {
        let ([sources, destinations], prior) = (&mut self.hosts, &self.population.prior);
        let mut places = Vec::with_capacity(order.len());
        for some in order.chunks(PREFETCHED) {
            let links = some.iter().map(|&at| &cells[at as usize].link);
            sources.table.prefetch(links.clone().map(|link| [link.src]));
            destinations.table.prefetch(links.clone().map(|link| [link.dst]));
            for link in links {
                let timing = Timing::of(link, clock);
                let from = sources.enter(link.src, timing, prior);
                places.push([from as u32, destinations.enter(link.dst, timing, prior) as u32]);
            }
        }
        places
    }

    /// Reads a link into its pair's series, and gives it the surprise of that.
    fn observe(
        &mut self,
        (at, cell): (u32, &mut ScoredLink),
        places: [u32; 2],
        clock: i64,
        individually: bool,
        cohorts: &mut Cohorts,
    ) {
        let (link, [sources, destinations]) = (&cell.link, &mut self.hosts);
        let (from, to) = (places[0] as usize, places[1] as usize);
        let position = self.pairs.find(&[link.src, link.dst]).unwrap_or_else(|| {
            let (from, to) = (sources.pair_prior(from), destinations.pair_prior(to));
            let usual =
                std::array::from_fn(|s| std::array::from_fn(|m| from[s][m].midpoint(to[s][m])));
            self.pairs
                .add([link.src, link.dst], Pair { series: Series::new(usual), last_port: None })
        });
        let Pair { series, last_port } = &mut self.pairs.rows[position].1;
        if !individually {
            series.usual = self.population.prior;
        }

        // The port that was in use last time is no further port.
        let same_port = last_port.is_some_and(|port| link.ports.listed().contains(&port));
        if !same_port {
            *last_port = link.ports.listed().first().copied();
        }
        let (flows, ports) =
            (link.flows as f32, (link.ports.count() - u32::from(same_port)) as f32);
        let counts =
            [1.0, flows, ports, counted_packets(link) as f32, link.bytes as f32 / BYTE_UNIT];
        cell.idle =
            series.last.get().map(|last| (clock - i64::from(link.delay) - last).max(0) as u32);
        let (subject, timing) = (|| Subject::pair(link), Timing::of(link, clock));
        let reading = cohorts.read(series, subject, counts, timing, &self.population);
        let usual = cohorts.usual(series, subject, link.delay);

        let contribution = contribution(cell, &reading.lesson);
        sources.add(from, contribution);
        destinations.add(to, contribution);
        judge_pair(cell, &reading, &usual, sources.degree(from).max(destinations.degree(to)));
        let (position, lesson) = (position as u32, reading.lesson);
        self.observed.push(Observed { cell: at, position, places, lesson });
    }

    fn add_parts_of_hosts(&self, cell: &mut ScoredLink, observed: &Observed, cohorts: &Cohorts) {
        let contribution = contribution(cell, &observed.lesson);
        let part = |end: usize| {
            let place = observed.places[end] as usize;
            self.hosts[end].part(place, contribution, cohorts, SUBJECTS[end])
        };
        let (out, into) = (part(0), part(1));
        cell.energy = std::array::from_fn(|s| out.energy[s] + into.energy[s] + cell.energy[s]);
        cell.fan_out = out.cause;
        cell.fan_in = into.cause;
        cell.in_crowd = into.in_crowd;
    }

    /// Learns from the slice just assessed, given its cells as the incidents have claimed them.
    pub(super) fn learn(
        &mut self,
        cells: &[ScoredLink],
        clock: i64,
        config: &SalientConfig,
        cohorts: &mut Cohorts,
    ) {
        let observed = std::mem::take(&mut self.observed);
        let claims = Vec::from_iter(observed.iter().map(|one| claim_on(&cells[one.cell as usize])));
        let in_runs = || observed.chunks(PREFETCHED).zip(claims.chunks(PREFETCHED));
        let Self { pairs, population, hosts, .. } = self;

        let mut learn_pairs = |cohorts: &mut Cohorts| {
            for (some, claims) in in_runs() {
                some.iter().for_each(|one| prefetch(&pairs.rows[one.position as usize]));
                for (one, &claim) in some.iter().zip(claims) {
                    let link = &cells[one.cell as usize].link;
                    let series = &mut pairs.rows[one.position as usize].1.series;
                    let (subject, timing) = (|| Subject::pair(link), Timing::of(link, clock));
                    cohorts.learn(series, subject, (&one.lesson, claim), timing, population);
                }
            }
            pairs.limit = config.max_pairs;
            pairs.trim(|pair| pair.series.worth());
        };
        let mut learn_hosts = |cohorts: &mut Cohorts| {
            for (some, claims) in in_runs() {
                some.iter().for_each(|one| prefetch_hosts(hosts, one));
                for (one, &claim) in some.iter().zip(claims) {
                    for (hosts, place) in hosts.iter_mut().zip(one.places) {
                        hosts.learn_pair(place as usize, &one.lesson, claim);
                    }
                }
            }
            for (hosts, subject) in hosts.iter_mut().zip(SUBJECTS) {
                hosts.learn(clock, cohorts, subject);
                hosts.table.limit = config.max_hosts;
                hosts.table.trim(|host| host.series.worth());
            }
        };
        // Pairs and hosts share only the cohorts of late links, and those links come first.
        if observed.first().is_some_and(|first| cells[first.cell as usize].link.delay > 0) {
            learn_pairs(cohorts);
            learn_hosts(cohorts);
        } else {
            let none = &mut Cohorts::default();
            side_by_side(observed.len(), || learn_hosts(cohorts), || learn_pairs(none));
        }
    }
}

#[inline]
fn prefetch_hosts(hosts: &[Hosts; 2], observed: &Observed) {
    for (hosts, place) in hosts.iter().zip(observed.places) {
        hosts.prefetch(place as usize);
    }
}

#[inline]
fn contribution(cell: &ScoredLink, lesson: &Lesson<{ PAIR.len() }>) -> Contribution {
    let unfamiliar = lesson.fresh[Scale::SLOWEST.index()];
    Contribution::new(cell.idle.is_none(), unfamiliar, cell.link.flows as f32)
}

/// What is already evidence of a scan or a flood must not become usual before it fires.
fn claim_on(cell: &ScoredLink) -> Claim {
    let is_attack = |one: &Evidence| {
        one.nats > 0.0
            && matches!(one.behaviour, Behaviour::Scan | Behaviour::Spam | Behaviour::Flood)
    };
    if cell.evidence.iter().any(is_attack) { Claim::Attack } else { cell.claim }
}

/// Gives a link the surprise of its pair. `degree` is the links of the busier of its two hosts.
#[inline]
fn judge_pair(
    cell: &mut ScoredLink,
    reading: &Reading<{ PAIR.len() }>,
    usual: &Levels<{ PAIR.len() }>,
    degree: f32,
) {
    let is_counted = PAIR.map(|measure| is_telling(&cell.link, measure));
    let (mut most, mut strongest) = (0.0, None);
    for scale in Scale::all() {
        for m in (0..PAIR.len()).filter(|&m| is_counted[m]) {
            let nats = reading.nats[scale.index()][m];
            strongest = select_unpredictable(nats > most, Some((scale, m as u8)), strongest);
            most = select_unpredictable(nats > most, nats, most);
        }
    }
    let Some((scale, m)) = strongest else { return };
    let (s, m) = (scale.index(), usize::from(m));
    let levels = [reading.lesson.level[s][m], usual[s][m]];
    cell.pair = Cause { nats: most, measure: PAIR[m], scale, levels };
    if most <= CHANCE {
        return;
    }
    // Among a busy host's many pairs some are always surprising, and would add up in a star.
    let chance = CHANCE + degree.ln();
    for (s, energy) in cell.energy.iter_mut().enumerate() {
        for m in (0..PAIR.len()).filter(|&m| is_counted[m]) {
            // Amounts swing with the working day, and the more so the slower the scale.
            let swing = if PAIR[m] == Measure::Presence { 0.0 } else { s as f32 };
            *energy = energy.max(reading.nats[s][m] - chance - swing);
        }
    }
}
