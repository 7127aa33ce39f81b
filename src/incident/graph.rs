//! The directed graph that an incident has gathered.

use std::collections::BTreeMap;
use std::net::IpAddr;

use foldhash::HashMap;

use crate::model::{Behaviour, Cause, Direction, Evidence, Link, ScoredLink, Service};

/// Limits on what one incident keeps.
const MAX_EDGES: usize = 50_000;
const MAX_SERVICES: usize = 64;
/// An alert names at most so many services, each with at least this share of the first one's flows.
const NAMED_SERVICES: usize = 3;
const NAMED_SHARE: f64 = 0.1;
/// Where none has this share of all flows, the ports are scattered and none leads.
const LEAST_SHARE: f64 = 0.01;

pub(crate) struct Edge {
    pub(crate) link: Link,
    /// The greatest nats of its links.
    pub(crate) energy: f64,
    pub(crate) slices: u32,
}

/// The strongest evidence of conduct, as it last stood, and the pair that it is against.
pub(crate) struct Leading {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) evidence: Evidence,
}

#[derive(Default)]
pub(crate) struct Graph {
    positions: HashMap<(IpAddr, IpAddr), usize>,
    /// In order of arrival, so that sums over them are repeatable.
    pub(crate) edges: Vec<Edge>,
    /// The energy of each host.
    pub(crate) sources: HashMap<IpAddr, f64>,
    pub(crate) destinations: HashMap<IpAddr, f64>,
    pub(crate) host_count: usize,
    pub(crate) flows: f64,
    /// Whether it outgrew its limit on edges.
    pub(crate) capped: bool,
    /// Of its first link.
    pub(crate) direction: Direction,
    /// The flows of each service.
    pub(crate) services: BTreeMap<Service, f64>,
    /// The greatest surprise of each sort.
    pub(crate) pair: Cause,
    pub(crate) fan_out: Cause,
    pub(crate) fan_in: Cause,
    pub(crate) leading: Option<Leading>,
    /// The names of the kinds of evidence that have given it any nats.
    pub(crate) kinds: Vec<&'static str>,
}

impl Graph {
    pub(crate) fn of(links: &[ScoredLink]) -> Self {
        let mut graph = Self::default();
        links.iter().for_each(|link| graph.add(link));
        graph
    }

    /// Finds the edges again after they have been loaded.
    pub(crate) fn index(&mut self) {
        let pairs = self.edges.iter().map(|edge| (edge.link.src, edge.link.dst));
        self.positions = pairs.zip(0..).collect();
    }

    pub(crate) fn edge(&self, src: IpAddr, dst: IpAddr) -> Option<&Edge> {
        self.positions.get(&(src, dst)).map(|&position| &self.edges[position])
    }

    /// Whether the two hosts are joined here, in either direction.
    pub(crate) fn joins(&self, src: IpAddr, dst: IpAddr) -> bool {
        self.edge(src, dst).is_some() || self.edge(dst, src).is_some()
    }

    pub(crate) fn has_host(&self, host: IpAddr) -> bool {
        self.sources.contains_key(&host) || self.destinations.contains_key(&host)
    }

    /// Sorted.
    pub(crate) fn hosts(&self) -> Vec<IpAddr> {
        let mut hosts: Vec<IpAddr> =
            self.sources.keys().chain(self.destinations.keys()).copied().collect();
        hosts.sort_unstable();
        hosts.dedup();
        hosts
    }

    pub(crate) fn energy(&self) -> f64 {
        self.edges.iter().map(|edge| edge.energy).sum()
    }

    /// The sum of all edges. Its ends and its count of ports mean nothing.
    pub(crate) fn total(&self) -> Option<Link> {
        let mut total = self.edges.first()?.link;
        self.edges[1..].iter().for_each(|edge| total.absorb(&edge.link));
        Some(total)
    }

    /// Those with the most flows first.
    pub(crate) fn leading_services(&self) -> Vec<Service> {
        let mut services: Vec<(Service, f64)> =
            self.services.iter().map(|(&one, &flows)| (one, flows)).collect();
        services.sort_by(|a, b| b.1.total_cmp(&a.1));
        let least = services
            .first()
            .map_or(0.0, |&(_, flows)| NAMED_SHARE * flows)
            .max(LEAST_SHARE * self.flows);
        let named = services.into_iter().take(NAMED_SERVICES).filter(|&(_, flows)| flows >= least);
        named.map(|(service, _)| service).collect()
    }

    pub(crate) fn add(&mut self, scored: &ScoredLink) {
        let link = &scored.link;
        let energy = f64::from(scored.peak_energy().max(scored.conduct_nats()));
        if self.edges.is_empty() {
            self.direction = scored.direction;
        }
        self.flows += link.flows;
        self.note_services(link);
        self.note_causes(scored);
        let gained = match self.positions.get(&(link.src, link.dst)) {
            Some(&position) => {
                let edge = &mut self.edges[position];
                let gained = (energy - edge.energy).max(0.0);
                edge.link.absorb(link);
                edge.energy += gained;
                edge.slices += 1;
                gained
            }
            None if self.edges.len() < MAX_EDGES => {
                self.host_count +=
                    usize::from(!self.has_host(link.src)) + usize::from(!self.has_host(link.dst));
                self.positions.insert((link.src, link.dst), self.edges.len());
                self.edges.push(Edge { link: *link, energy, slices: 1 });
                energy
            }
            None => {
                self.capped = true;
                return;
            }
        };
        *self.sources.entry(link.src).or_default() += gained;
        *self.destinations.entry(link.dst).or_default() += gained;
    }

    /// A link does not count its flows by service, so they are shared evenly among its ports.
    fn note_services(&mut self, link: &Link) {
        let count = link.ports.services().count().max(link.ports.count() as usize);
        for service in link.ports.services() {
            if self.services.len() < MAX_SERVICES || self.services.contains_key(&service) {
                *self.services.entry(service).or_default() += link.flows / count as f64;
            }
        }
    }

    fn note_causes(&mut self, scored: &ScoredLink) {
        self.pair.keep_stronger(scored.pair);
        self.fan_out.keep_stronger(scored.fan_out);
        self.fan_in.keep_stronger(scored.fan_in);
        let kinds = scored.evidence.iter().filter(|one| one.nats > 0.0).map(|one| one.kind);
        for kind in kinds.chain(scored.is_surprising().then_some(Evidence::OWN_PAST)) {
            if !self.kinds.contains(&kind) {
                self.kinds.push(kind);
            }
        }
        let (src, dst) = (scored.link.src, scored.link.dst);
        let Some(evidence) = scored.leading().filter(|one| one.nats > 0.0) else { return };
        let replaces = |known: &Leading| {
            let old = &known.evidence;
            let is_same = (known.src, known.dst, old.kind, old.service)
                == (src, dst, evidence.kind, evidence.service);
            let says_more =
                old.behaviour == evidence.behaviour || old.behaviour == Behaviour::Change;
            is_same || (says_more && evidence.nats > old.nats)
        };
        if self.leading.as_ref().is_none_or(replaces) {
            self.leading = Some(Leading { src, dst, evidence: evidence.clone() });
        }
    }

    /// The strongest edges. A crowd's edges are equally surprising, and an odd one among them is
    /// likely a bystander's, so those are chosen whose flows are nearest the median.
    pub(crate) fn strongest(&self, count: usize) -> Vec<&Edge> {
        let mut edges: Vec<&Edge> = self.edges.iter().collect();
        let by_flows = |a: &&Edge, b: &&Edge| b.link.flows.total_cmp(&a.link.flows);
        let by_energy = |a: &&Edge, b: &&Edge| (b.energy as f32).total_cmp(&(a.energy as f32));
        let by_address =
            |a: &&Edge, b: &&Edge| (a.link.src, a.link.dst).cmp(&(b.link.src, b.link.dst));
        if edges.len() > count {
            let median = edges.select_nth_unstable_by(self.edges.len() / 2, by_flows).1.link.flows;
            let oddness = |edge: &Edge| (edge.link.flows - median).abs();
            edges.select_nth_unstable_by(count, |a, b| {
                by_energy(a, b).then(oddness(a).total_cmp(&oddness(b))).then(by_address(a, b))
            });
            edges.truncate(count);
        }
        edges.sort_unstable_by(|a, b| by_energy(a, b).then(by_flows(a, b)).then(by_address(a, b)));
        edges
    }
}
