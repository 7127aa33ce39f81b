//! The directed graph that an incident has gathered, and what shape it has.

use std::net::IpAddr;

use foldhash::HashMap;

use crate::model::{Cause, Kind, Link, Measure, ScoredLink};

const MAX_EDGES: usize = 50_000;
const MAX_HUBS: usize = 10;
/// A pair, source or destination that carries this share of the energy gives the shape its name.
const LEADING: f64 = 0.7;
/// Fewer ports than this are a few services, not a scan.
const SCANNED_PORTS: u32 = 10;

pub(crate) struct Edge {
    pub(crate) link: Link,
    /// The greatest of its cells'.
    pub(crate) energy: f64,
    pub(crate) slices: u32,
}

#[derive(Default)]
pub(crate) struct Graph {
    positions: HashMap<(IpAddr, IpAddr), usize>,
    /// In order of arrival, so that sums over them are repeatable.
    pub(crate) edges: Vec<Edge>,
    /// The energy of each host as a source, and as a destination.
    pub(crate) ends: [HashMap<IpAddr, f64>; 2],
    pub(crate) host_count: usize,
    pub(crate) flows: f64,
    pub(crate) capped: bool,
    pub(crate) pair: Cause,
    pub(crate) fan_out: Cause,
    pub(crate) fan_in: Cause,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Shape {
    pub(crate) kind: Kind,
    /// For a pair, its source and then its destination.
    pub(crate) hubs: Vec<IpAddr>,
}

impl Graph {
    pub(crate) fn of(cells: &[ScoredLink]) -> Self {
        let mut graph = Self::default();
        cells.iter().for_each(|cell| graph.add(cell));
        graph
    }

    /// Finds the edges again after they have been loaded.
    pub(crate) fn index(&mut self) {
        let pairs = self.edges.iter().map(|edge| (edge.link.src, edge.link.dst));
        self.positions = pairs.zip(0..).collect();
    }

    /// Whether the two hosts are joined here, in either direction.
    pub(crate) fn joins(&self, src: IpAddr, dst: IpAddr) -> bool {
        self.positions.contains_key(&(src, dst)) || self.positions.contains_key(&(dst, src))
    }

    pub(crate) fn has_host(&self, host: IpAddr) -> bool {
        self.ends.iter().any(|end| end.contains_key(&host))
    }

    pub(crate) fn add(&mut self, cell: &ScoredLink) {
        let (link, energy) = (&cell.link, f64::from(cell.peak_energy()));
        self.flows += link.flows;
        self.pair.keep_stronger(cell.pair);
        self.fan_out.keep_stronger(cell.fan_out);
        self.fan_in.keep_stronger(cell.fan_in);
        let gained = match self.positions.get(&(link.src, link.dst)) {
            Some(&position) => {
                let edge = &mut self.edges[position];
                let gained = (energy - edge.energy).max(0.0);
                edge.link.absorb(link);
                (edge.energy, edge.slices) = (edge.energy + gained, edge.slices + 1);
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
        for (end, host) in self.ends.iter_mut().zip([link.src, link.dst]) {
            *end.entry(host).or_default() += gained;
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

    /// `None` only if there is no edge.
    pub(crate) fn shape(&self) -> Option<Shape> {
        let top = *self.strongest(1).first()?;
        let (src, dst) = (top.link.src, top.link.dst);
        let total: f64 = self.edges.iter().map(|edge| edge.energy).sum();
        let reply =
            self.positions.get(&(dst, src)).map_or(0.0, |&position| self.edges[position].energy);
        if top.energy + reply >= LEADING * total {
            // A scan opens few connections to each port, whatever measure showed it first.
            let ports = top.link.ports.count();
            let scanned = ports >= SCANNED_PORTS
                && (self.pair.measure == Measure::Ports
                    || f64::from(ports) >= 0.1 * top.link.flows);
            return Some(Shape {
                kind: if scanned { Kind::PortScan } else { Kind::PairFlood },
                hubs: vec![src, dst],
            });
        }

        let stronger_first =
            |a: &(IpAddr, f64), b: &(IpAddr, f64)| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0));
        let hosts = |end: usize| self.ends[end].iter().map(|(&host, &energy)| (host, energy));
        let ((source, sent), (destination, received)) =
            hosts(0).min_by(stronger_first).zip(hosts(1).min_by(stronger_first))?;
        // Links in both directions at one hub still make a star, named for the stronger.
        let returned = |end: usize, hub| self.ends[end].get(&hub).copied().unwrap_or(0.0);
        Some(if received > sent && received + returned(0, destination) >= LEADING * total {
            Shape { kind: Kind::FanIn, hubs: vec![destination] }
        } else if sent + returned(1, source) >= LEADING * total {
            Shape { kind: Kind::FanOut, hubs: vec![source] }
        } else {
            let mut leading = Vec::new();
            for end in 0..2 {
                let first = leading.len();
                leading
                    .extend(hosts(end).filter(|&(_, energy)| energy >= 0.5 * sent.max(received)));
                leading[first..].sort_unstable_by(stronger_first);
            }
            leading.sort_by(|a, b| b.1.total_cmp(&a.1));
            let mut hubs: Vec<IpAddr> = Vec::new();
            for (host, _) in leading.into_iter().take(MAX_HUBS) {
                if !hubs.contains(&host) {
                    hubs.push(host);
                }
            }
            Shape { kind: Kind::Block, hubs }
        })
    }
}

impl Shape {
    /// Whether a link runs the way that this shape does. The tensor is symmetric, so a crowd
    /// calling on a host and that host calling on others fall into one term.
    pub(crate) fn holds(&self, link: &Link) -> bool {
        match self.kind {
            Kind::FanIn => self.hubs[0] == link.dst,
            Kind::FanOut | Kind::PairFlood | Kind::PortScan => self.hubs[0] == link.src,
            Kind::Block => true,
        }
    }

    /// Whether a link that is new to `graph` carries its incident on. Any surprise from an
    /// attacker does; toward a victim only more of the crowd does, so a second attack is news.
    pub(crate) fn extends_to(&self, cell: &ScoredLink, graph: &Graph) -> bool {
        let (src, dst) = (cell.link.src, cell.link.dst);
        cell.peak_energy() > 0.0
            && match self.kind {
                Kind::FanIn => self.hubs[0] == dst && cell.in_crowd,
                Kind::FanOut => self.hubs[0] == src || (self.hubs[0] == dst && cell.in_crowd),
                Kind::PairFlood | Kind::PortScan => self.hubs[0] == src,
                Kind::Block => {
                    graph.ends[0].contains_key(&src) || (self.hubs.contains(&dst) && cell.in_crowd)
                }
            }
    }
}
