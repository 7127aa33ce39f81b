//! The shape of an incident's graph: a pair, a star or a block, and its hubs.

use std::cmp::Ordering;
use std::net::IpAddr;

use foldhash::HashMap;

use super::graph::Graph;
use crate::model::{Kind, Link, Measure, ScoredLink};

/// A limit on the hubs of a block.
const MAX_HUBS: usize = 10;
/// A pair, source or destination that carries this share of the energy gives the shape its name.
const LEADING: f64 = 0.7;
/// Fewer ports than this are a few services, not a scan.
const SCANNED_PORTS: u32 = 10;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Shape {
    pub(crate) kind: Kind,
    /// For a pair, its source and then its destination.
    pub(crate) hubs: Vec<IpAddr>,
}

#[derive(Clone, Copy)]
struct Host {
    address: IpAddr,
    energy: f64,
}

fn hosts(end: &HashMap<IpAddr, f64>) -> impl Iterator<Item = Host> {
    end.iter().map(|(&address, &energy)| Host { address, energy })
}

fn stronger_first(a: &Host, b: &Host) -> Ordering {
    b.energy.total_cmp(&a.energy).then(a.address.cmp(&b.address))
}

/// The hosts with at least half the energy of the strongest.
fn block_hubs(graph: &Graph, strongest: f64) -> Vec<IpAddr> {
    let mut leading = Vec::new();
    for end in [&graph.sources, &graph.destinations] {
        let first = leading.len();
        leading.extend(hosts(end).filter(|host| host.energy >= 0.5 * strongest));
        leading[first..].sort_unstable_by(stronger_first);
    }
    leading.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let mut hubs = Vec::new();
    for host in leading.into_iter().take(MAX_HUBS) {
        if !hubs.contains(&host.address) {
            hubs.push(host.address);
        }
    }
    hubs
}

impl Shape {
    /// `None` only if there is no edge.
    pub(crate) fn of(graph: &Graph) -> Option<Self> {
        let top = *graph.strongest(1).first()?;
        let (src, dst) = (top.link.src, top.link.dst);
        let most = LEADING * graph.energy();
        if top.energy + graph.edge(dst, src).map_or(0.0, |reply| reply.energy) >= most {
            // A scan opens few connections to each port, whatever measure showed it first.
            let ports = top.link.ports.count();
            let is_scan = ports >= SCANNED_PORTS
                && (graph.pair.measure == Measure::Ports
                    || f64::from(ports) >= 0.1 * top.link.flows);
            let kind = if is_scan { Kind::PortScan } else { Kind::PairFlood };
            return Some(Self { kind, hubs: vec![src, dst] });
        }
        let source = hosts(&graph.sources).min_by(stronger_first)?;
        let destination = hosts(&graph.destinations).min_by(stronger_first)?;
        // Links in both directions at one hub still make a star, named for the stronger.
        let both_ways = |hub: Host, other_end: &HashMap<IpAddr, f64>| {
            hub.energy + other_end.get(&hub.address).copied().unwrap_or(0.0)
        };
        Some(
            if destination.energy > source.energy && both_ways(destination, &graph.sources) >= most
            {
                Self { kind: Kind::FanIn, hubs: vec![destination.address] }
            } else if both_ways(source, &graph.destinations) >= most {
                Self { kind: Kind::FanOut, hubs: vec![source.address] }
            } else {
                Self {
                    kind: Kind::Block,
                    hubs: block_hubs(graph, source.energy.max(destination.energy)),
                }
            },
        )
    }

    /// Whether a link runs the way that this shape does. The tensor is symmetric, so a crowd
    /// calling on a host and that host calling on others fall into one term.
    pub(crate) fn holds(&self, link: &Link) -> bool {
        match self.kind {
            Kind::FanIn => self.hubs[0] == link.dst,
            Kind::FanOut | Kind::PairFlood | Kind::PortScan => self.hubs[0] == link.src,
            Kind::Block => true,
        }
    }

    /// Whether a surprising link that is new to `graph` carries its incident on. Any surprise from
    /// an attacker does. Toward a victim only more of the crowd does, so a second attack is news.
    pub(crate) fn extends_to(&self, scored: &ScoredLink, graph: &Graph) -> bool {
        let (src, dst) = (scored.link.src, scored.link.dst);
        scored.is_surprising()
            && match self.kind {
                Kind::FanIn => self.hubs[0] == dst && scored.in_crowd,
                Kind::FanOut => self.hubs[0] == src || (self.hubs[0] == dst && scored.in_crowd),
                Kind::PairFlood | Kind::PortScan => self.hubs[0] == src,
                Kind::Block => {
                    graph.sources.contains_key(&src)
                        || (self.hubs.contains(&dst) && scored.in_crowd)
                }
            }
    }
}
