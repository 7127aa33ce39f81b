//! What an operator does next with an incident: look at its packets, allow it, or expect it.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::net::IpAddr;

use super::patterns::pattern_of;
use crate::incident::{Graph, Shape};
use crate::model::{Cidr, Kind, Link, Pattern};

/// More ports than this are left open.
const MAX_PORTS: usize = 4;

pub(super) struct Suggestions {
    /// A BPF expression for its packets.
    pub(super) filter: String,
    /// Allow rules for its flows, as YAML.
    pub(super) allow: String,
    /// The traffic that "mark as expected" names.
    pub(super) traffic: Vec<Pattern>,
}

/// Some links as an allow rule can name them: one block on each side. What is missing is anything.
struct Bounds {
    src: Option<Cidr>,
    dst: Option<Cidr>,
    ports: BTreeSet<u16>,
}

impl Bounds {
    fn of(links: &[&Link]) -> Self {
        let block = |host: fn(&Link) -> IpAddr| {
            let hosts = || links.iter().map(|link| host(link));
            let block = Cidr::around(hosts().min()?, hosts().max()?)?.rounded();
            (block.prefix_len() > 0).then_some(block)
        };
        let mut ports: BTreeSet<u16> =
            links.iter().flat_map(|link| link.ports.listed()).copied().collect();
        let is_listed =
            |link: &&Link| (1..=link.ports.listed().len()).contains(&(link.ports.count() as usize));
        if ports.len() > MAX_PORTS || !links.iter().all(is_listed) {
            ports.clear();
        }
        Self { src: block(|link| link.src), dst: block(|link| link.dst), ports }
    }

    fn filter(&self) -> String {
        let blocks = [self.src, self.dst].into_iter().flatten();
        let mut terms: Vec<String> = blocks
            .map(|block| format!("{} {block}", if block.is_host() { "host" } else { "net" }))
            .collect();
        terms.dedup();
        let ports: Vec<String> = self.ports.iter().map(|port| format!("port {port}")).collect();
        match &ports[..] {
            [] => {}
            [only] => terms.push(only.clone()),
            _ => terms.push(format!("({})", ports.join(" or "))),
        }
        terms.join(" and ")
    }

    fn names_hosts(&self) -> bool {
        self.src.is_some() || self.dst.is_some()
    }
}

/// An incident's links, in parts that are each described by themselves.
fn parts<'a>(graph: &'a Graph, shape: &Shape) -> Vec<Vec<&'a Link>> {
    let mut hubs = &shape.hubs[..1];
    if shape.kind == Kind::Block {
        // The everyday traffic of its members joins a block too, and would widen it to everything.
        let top = graph.edges.iter().map(|edge| edge.energy).fold(0.0, f64::max);
        let strong = graph.edges.iter().filter(|edge| edge.energy >= 0.5 * top);
        let core: Vec<&Link> = strong.map(|edge| &edge.link).collect();
        if Bounds::of(&core).names_hosts() {
            return vec![core];
        }
        hubs = &shape.hubs;
    }
    // A hub can be called back, and one part for both ways would take in too much. So each hub has
    // a part as source and one as destination, and the last part is for links that touch no hub.
    let mut parts = vec![Vec::new(); 2 * hubs.len() + 1];
    for link in graph.edges.iter().map(|edge| &edge.link) {
        let mut ends = hubs.iter().flat_map(|&hub| [link.src == hub, link.dst == hub]);
        parts[ends.position(|is_hub| is_hub).unwrap_or(2 * hubs.len())].push(link);
    }
    parts
}

fn allow_rules(bounds: &[Bounds], id: &str) -> String {
    let mut rules = "allow:\n".to_owned();
    let mut count = 0;
    for Bounds { src, dst, ports } in bounds {
        let any_port = ports.is_empty().then_some(None);
        for port in ports.iter().map(Some).chain(any_port) {
            count += 1;
            let src = src.map(|block| format!(", src: \"{block}\"")).unwrap_or_default();
            let dst = dst.map(|block| format!(", dst: \"{block}\"")).unwrap_or_default();
            let port = port.map(|port| format!(", port: {port}")).unwrap_or_default();
            let _ = writeln!(rules, "  - {{name: {id}/{count}{src}{dst}{port}}}");
        }
    }
    rules
}

pub(super) fn suggestions(graph: &Graph, shape: &Shape, id: &str) -> Suggestions {
    let parts = parts(graph, shape);
    let bounds: Vec<Bounds> =
        parts.iter().map(|links| Bounds::of(links)).filter(Bounds::names_hosts).collect();
    let mut filters: Vec<String> = bounds.iter().map(Bounds::filter).collect();
    if filters.len() > 1 {
        filters.iter_mut().for_each(|filter| *filter = format!("({filter})"));
    }
    Suggestions {
        filter: filters.join(" or "),
        allow: allow_rules(&bounds, id),
        traffic: parts.iter().filter_map(|links| pattern_of(links)).collect(),
    }
}
