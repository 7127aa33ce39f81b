//! What an operator does next with an incident: look at its packets, or allow it.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::net::IpAddr;

use crate::incident::{Graph, Shape};
use crate::model::{Cidr, Kind, Link};

/// More ports than this are left open.
const MAX_PORTS: usize = 4;

/// The least that describes some links. What is missing stands for anything.
struct Pattern {
    src: Option<Cidr>,
    dst: Option<Cidr>,
    ports: BTreeSet<u16>,
}

impl Pattern {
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
        terms.extend((!ports.is_empty()).then(|| join(ports, " or ", true)));
        terms.join(" and ")
    }
}

fn join(terms: Vec<String>, word: &str, is_inner: bool) -> String {
    if is_inner && terms.len() > 1 { format!("({})", terms.join(word)) } else { terms.join(word) }
}

fn patterns(graph: &Graph, shape: &Shape) -> Vec<Pattern> {
    let is_bounded = |pattern: &Pattern| pattern.src.is_some() || pattern.dst.is_some();
    let mut hubs = &shape.hubs[..1];
    if shape.kind == Kind::Block {
        // The everyday traffic of its members joins a block too, and would widen it to everything.
        let top = graph.edges.iter().map(|edge| edge.energy).fold(0.0, f64::max);
        let strong = graph.edges.iter().filter(|edge| edge.energy >= 0.5 * top);
        let core = Pattern::of(&strong.map(|edge| &edge.link).collect::<Vec<_>>());
        if is_bounded(&core) {
            return vec![core];
        }
        hubs = &shape.hubs;
    }
    // A hub can be called back, and one pattern for both ways would take in too much.
    let mut parts = vec![Vec::new(); 2 * hubs.len() + 1];
    for link in graph.edges.iter().map(|edge| &edge.link) {
        let ends = hubs.iter().flat_map(|&hub| [link.src == hub, link.dst == hub]);
        parts[ends.take_while(|is_hub| !is_hub).count()].push(link);
    }
    parts.iter().map(|links| Pattern::of(links)).filter(is_bounded).collect()
}

/// A BPF expression for an incident's packets, and allow rules for its flows, as YAML.
pub(crate) fn suggestions(graph: &Graph, shape: &Shape, id: &str) -> (String, String) {
    let patterns = patterns(graph, shape);
    let mut filters: Vec<String> = patterns.iter().map(Pattern::filter).collect();
    if filters.len() > 1 {
        filters.iter_mut().for_each(|filter| *filter = format!("({filter})"));
    }
    let (mut rules, mut count) = ("allow:\n".to_owned(), 0);
    for pattern in &patterns {
        let open = pattern.ports.is_empty().then_some(None);
        for port in pattern.ports.iter().map(Some).chain(open) {
            count += 1;
            let src = pattern.src.map(|block| format!(", src: \"{block}\"")).unwrap_or_default();
            let dst = pattern.dst.map(|block| format!(", dst: \"{block}\"")).unwrap_or_default();
            let port = port.map(|port| format!(", port: {port}")).unwrap_or_default();
            let _ = writeln!(rules, "  - {{name: {id}/{count}{src}{dst}{port}}}");
        }
    }
    (join(filters, " or ", false), rules)
}
