//! An incident's graph with few enough nodes to read: hubs alone, and other hosts by prefix.

use std::collections::BTreeMap;
use std::net::IpAddr;

use crate::incident::{Graph, Shape};
use crate::model::{Arrow, Cidr, GraphSummary, Kind, Networks, Node};

/// Nodes besides the hubs.
const MAX_GROUPS: usize = 8;

/// The smallest block that holds these hosts, if they are of one family.
pub(super) fn prefix(sorted: &[IpAddr]) -> Option<Cidr> {
    Cidr::around(*sorted.first()?, *sorted.last()?)
}

/// Halves the weightiest group at its first differing bit, for as long as there is room.
pub(super) fn group(sorted: &[IpAddr], weight: impl Fn(&IpAddr) -> f64) -> Vec<&[IpAddr]> {
    if sorted.len() <= MAX_GROUPS {
        return sorted.chunks(1).collect();
    }
    let mut groups: Vec<&[IpAddr]> = sorted.chunk_by(|a, b| a.is_ipv4() == b.is_ipv4()).collect();
    while groups.len() < MAX_GROUPS {
        // A swept network says more whole than in parts.
        let wide = |(at, hosts): (usize, &&[IpAddr])| {
            let block = prefix(hosts).filter(|block| block.prefix_len() < block.subnet_len())?;
            Some((hosts.iter().map(&weight).sum::<f64>(), at, block))
        };
        let candidates = groups.iter().enumerate().filter_map(wide);
        let Some((_, at, block)) = candidates.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        let hosts = groups[at];
        let half = hosts.partition_point(|&host| Cidr::around(hosts[0], host) != Some(block));
        groups.splice(at..=at, <[_; 2]>::from(hosts.split_at(half)));
    }
    groups
}

/// `hosts` are all those of the graph, sorted.
pub(crate) fn summarise(
    graph: &Graph,
    hosts: &[IpAddr],
    shape: &Shape,
    networks: &Networks,
) -> GraphSummary {
    // A block has many hubs, and its two sides say more as prefixes.
    let hubs = if shape.kind == Kind::Block { &[] } else { &shape.hubs[..] };
    let leaves: Vec<IpAddr> = hosts.iter().copied().filter(|host| !hubs.contains(host)).collect();
    let groups = group(&leaves, |host| {
        [&graph.sources, &graph.destinations].iter().filter_map(|end| end.get(host)).sum()
    });
    let nodes = hubs.chunks(1).chain(groups.iter().copied()).filter_map(|hosts| {
        let prefix = prefix(hosts)?;
        let name = networks.name_of_block(prefix).map(str::to_owned);
        let hub = shape.hubs.iter().any(|hub| hosts.binary_search(hub).is_ok());
        Some(Node { prefix, hosts: hosts.len(), hub, name })
    });
    let node_of = |host: IpAddr| {
        let among_groups = || hubs.len() + groups.partition_point(|group| group[0] <= host) - 1;
        hubs.iter().position(|&hub| hub == host).unwrap_or_else(among_groups)
    };
    let mut arrows = BTreeMap::new();
    for link in graph.edges.iter().map(|edge| &edge.link) {
        let src = node_of(link.src);
        let dst = node_of(link.dst);
        let arrow = arrows.entry((src, dst)).or_insert(Arrow { src, dst, pairs: 0, flows: 0.0 });
        arrow.pairs += 1;
        arrow.flows += link.flows;
    }
    GraphSummary { nodes: nodes.collect(), arrows: arrows.into_values().collect() }
}
