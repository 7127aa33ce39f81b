//! What is usual for each directed pair, each source and each destination, learned online.
//!
//! A pair is measured by its flows, presence, ports, packets and bytes; a host by how many
//! unfamiliar peers it has. A new pair starts from what its two hosts' other pairs do, and a new
//! host from what the network's hosts do.

mod series;
mod table;

use std::net::IpAddr;

use series::{Levels, Population, Reading, Series, Trust, approach, sum_of};
use table::Table;

use super::cell::{Cause, Cell, Measure};
use super::options::{Ablation, SalientConfig};
use super::scale::{SCALES, Scale};
use super::tune;
use crate::slice::{Link, Slice};

const PAIR: [Measure; 5] =
    [Measure::Flows, Measure::Presence, Measure::Ports, Measure::Packets, Measure::Bytes];
const FAN: [Measure; 2] = [Measure::Strangers, Measure::Newcomers];
/// Bytes are counted in full packets, so that one offset suits every measure.
const BYTE_UNIT: f32 = 1500.0;
/// When a table is full, each hour-scale observation of a row is worth this many slices of
/// recency, up to a cap. A flood of one-off addresses then evicts itself, not the regulars.
const WORTH_OF_EXPERIENCE: f32 = 1440.0;
const MOST_EXPERIENCE: f32 = 7.0;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BaselineStats {
    pub(crate) pairs: usize,
    pub(crate) sources: usize,
    pub(crate) destinations: usize,
    pub(crate) evicted: u64,
}

struct Pair {
    series: Series<{ PAIR.len() }>,
    last_port: Option<u16>,
}

struct Host {
    series: Series<{ FAN.len() }>,
    /// The usual levels of this host's pairs.
    pair_prior: Levels<{ PAIR.len() }>,
    /// The clock when it was last entered in `Role::active`, and its place there.
    turn: (i64, usize),
}

/// A host that has links in the present slice.
struct Active {
    position: usize,
    degree: f32,
    counts: [f32; FAN.len()],
    trust: Trust,
}

/// Hosts as sources, or hosts as destinations.
struct Role {
    hosts: Table<IpAddr, Host>,
    population: Population<{ FAN.len() }>,
    active: Vec<Active>,
    readings: Vec<Reading<{ FAN.len() }>>,
}

/// A link of the present slice.
struct Observed {
    position: usize,
    /// The places of its hosts in `Role::active`.
    ends: [usize; 2],
    /// How much it adds to each of the fan measures.
    novelty: [f32; FAN.len()],
    reading: Reading<{ PAIR.len() }>,
}

pub(super) struct Baselines {
    config: SalientConfig,
    pairs: Table<(IpAddr, IpAddr), Pair>,
    population: Population<{ PAIR.len() }>,
    roles: [Role; 2],
    observed: Vec<Observed>,
}

impl Baselines {
    pub(super) fn new(config: &SalientConfig) -> Self {
        let role = |_| Role {
            hosts: Table::new(),
            population: Population::new(),
            active: Vec::new(),
            readings: Vec::new(),
        };
        Self {
            config: config.clone(),
            pairs: Table::new(),
            population: Population::new(),
            roles: [0, 1].map(role),
            observed: Vec::new(),
        }
    }

    pub(super) fn stats(&self) -> BaselineStats {
        let [sources, destinations] = self.roles.each_ref().map(|role| &role.hosts);
        BaselineStats {
            pairs: self.pairs.rows.len(),
            sources: sources.rows.len(),
            destinations: destinations.rows.len(),
            evicted: self.pairs.evicted + sources.evicted + destinations.evicted,
        }
    }

    /// Judges the links that no rule allows. Follow with [`Self::learn`].
    pub(super) fn assess(&mut self, slice: &Slice, clock: i64) -> Vec<Cell> {
        self.population.refresh(clock);
        let links = || slice.links.iter().filter(|link| !link.allowed);
        self.observed = links().map(|link| self.observe(link, clock)).collect();
        for role in &mut self.roles {
            role.population.refresh(clock);
            let read = |active: &Active| {
                let series = &mut role.hosts.rows[active.position].1.series;
                if self.config.ablation == Some(Ablation::Baselines) {
                    series.usual = role.population.prior;
                }
                series.read(active.counts, clock, &role.population)
            };
            role.readings = role.active.iter().map(read).collect();
        }
        links()
            .zip(&self.observed)
            .map(|(link, observed)| self.judge(link, observed, slice))
            .collect()
    }

    fn observe(&mut self, link: &Link, clock: i64) -> Observed {
        let ends = [0, 1].map(|end| {
            self.roles[end].enter([link.src, link.dst][end], clock, &self.population.prior)
        });
        let position = self.pairs.position((link.src, link.dst), || {
            let [from, to] = [0, 1].map(|end| &self.roles[end].host(ends[end]).pair_prior);
            let usual =
                std::array::from_fn(|s| std::array::from_fn(|m| (from[s][m] + to[s][m]) / 2.0));
            Pair { series: Series::new(usual), last_port: None }
        });
        let pair = &mut self.pairs.rows[position].1;
        if self.config.ablation == Some(Ablation::Baselines) {
            pair.series.usual = self.population.prior;
        }
        let is_new = pair.series.last.is_none();
        // The port that was in use last time is no further port.
        let same_port = pair.last_port.is_some_and(|port| link.ports.listed().contains(&port));
        if !same_port {
            pair.last_port = link.ports.listed().first().copied();
        }
        let ports = link.ports.count() - u32::from(same_port);
        let counts = [
            link.flows as f32,
            1.0,
            ports as f32,
            link.packets as f32,
            link.bytes as f32 / BYTE_UNIT,
        ];
        let reading = pair.series.read(counts, clock, &self.population);

        let novelty = [
            reading.fresh[Scale::SLOWEST.index()] * tune("STR", 1.0),
            f32::from(is_new) * tune("NEW", 1.0),
        ];
        for (role, end) in self.roles.iter_mut().zip(ends) {
            let active = &mut role.active[end];
            active.degree += 1.0;
            active.counts.iter_mut().zip(novelty).for_each(|(count, added)| *count += added);
        }
        Observed { position, ends, novelty, reading }
    }

    fn judge(&self, link: &Link, observed: &Observed, slice: &Slice) -> Cell {
        let chance = tune("FREE", 5.0);
        let degrees = [0, 1].map(|end| self.roles[end].active[observed.ends[end]].degree);
        // Among a busy host's many pairs some are always surprising, and would add up in a star.
        let pair_chance = chance + tune("DEG", 1.0) * degrees[0].max(degrees[1]).ln();
        let mut energy = [0.0; SCALES];
        let (mut pair, mut fans) = (Cause::default(), [Cause::default(); 2]);

        for scale in Scale::all() {
            let s = scale.index();
            let mut strongest = 0.0_f32;
            for (m, measure) in PAIR.into_iter().enumerate() {
                let nats = observed.reading.nats[s][m];
                strongest = strongest.max(nats);
                if nats > pair.nats {
                    let unit = if measure == Measure::Bytes { BYTE_UNIT } else { 1.0 };
                    let usual =
                        unit * sum_of(self.pairs.rows[observed.position].1.series.usual[s][m]);
                    pair = Cause { nats, measure, scale, usual };
                }
            }
            energy[s] = (strongest - pair_chance).max(0.0);

            for ((role, end), fan) in self.roles.iter().zip(observed.ends).zip(&mut fans) {
                let (reading, mut strongest) = (&role.readings[end], 0.0_f32);
                for (m, measure) in FAN.into_iter().enumerate() {
                    let (nats, novelty) = (reading.nats[s][m], observed.novelty[m]);
                    if nats > chance {
                        // The host's surprise is shared among the peers that made it.
                        let share = (novelty / sum_of(reading.level[s][m])).min(1.0);
                        strongest = strongest.max((nats - chance) * share * tune("FANW", 1.0));
                    }
                    if nats * novelty > fan.nats {
                        let usual = sum_of(role.host(end).series.usual[s][m]);
                        *fan = Cause { nats: nats * novelty, measure, scale, usual };
                    }
                }
                energy[s] += strongest;
            }
        }
        let [fan_out, fan_in] = fans;
        Cell { link: *link, start: slice.start, energy, pair, fan_out, fan_in, incident: None }
    }

    /// Learns from the slice just assessed, given its cells as the incidents have marked them.
    pub(super) fn learn(&mut self, cells: &[Cell], clock: i64) {
        for (cell, observed) in cells.iter().zip(std::mem::take(&mut self.observed)) {
            let trust = if cell.incident.is_some() { Trust::Suspect } else { Trust::Ordinary };
            let series = &mut self.pairs.rows[observed.position].1.series;
            series.learn(&observed.reading, trust, clock, &mut self.population);
            for (role, end) in self.roles.iter_mut().zip(observed.ends) {
                let active = &mut role.active[end];
                if trust == Trust::Suspect {
                    active.trust = trust;
                    continue;
                }
                let prior = &mut role.hosts.rows[active.position].1.pair_prior;
                for s in Scale::all().filter(|&scale| series.is_young(scale)).map(Scale::index) {
                    let weight = observed.reading.fresh[s] / active.degree.powf(tune("PD", 0.5));
                    let rates = [tune("UP", 0.25), tune("DOWN", 0.01)].map(|rate| rate * weight);
                    approach(&mut prior[s], &observed.reading.level[s], rates[0], rates[1]);
                }
            }
        }
        self.pairs.trim(self.config.max_pairs, |pair| worth(&pair.series));
        for role in &mut self.roles {
            for (active, reading) in
                std::mem::take(&mut role.active).iter().zip(&std::mem::take(&mut role.readings))
            {
                let series = &mut role.hosts.rows[active.position].1.series;
                series.learn(reading, active.trust, clock, &mut role.population);
            }
            role.hosts.trim(self.config.max_hosts, |host| worth(&host.series));
        }
    }
}

fn worth<const N: usize>(series: &Series<N>) -> i64 {
    let experience = series.experience[Scale::SLOWEST.index()].min(MOST_EXPERIENCE);
    series.last.unwrap_or(0) + (experience * WORTH_OF_EXPERIENCE) as i64
}

impl Role {
    /// The host's place in `active`.
    fn enter(&mut self, address: IpAddr, clock: i64, pair_prior: &Levels<{ PAIR.len() }>) -> usize {
        let new = || Host {
            series: Series::new(self.population.prior),
            pair_prior: *pair_prior,
            turn: (0, 0),
        };
        let position = self.hosts.position(address, new);
        let turn = &mut self.hosts.rows[position].1.turn;
        if turn.0 != clock {
            *turn = (clock, self.active.len());
            self.active.push(Active {
                position,
                degree: 0.0,
                counts: [0.0; FAN.len()],
                trust: Trust::Ordinary,
            });
        }
        turn.1
    }

    fn host(&self, place: usize) -> &Host {
        &self.hosts.rows[self.active[place].position].1
    }
}
