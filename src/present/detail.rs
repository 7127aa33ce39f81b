//! The JSON of what the API tells of an incident beyond its events.

use serde::Serialize;

use crate::model::{Cidr, Comparison, GraphSummary};

#[derive(Serialize)]
pub(crate) struct GraphJson<'a> {
    nodes: Vec<NodeJson<'a>>,
    arrows: Vec<ArrowJson>,
}

#[derive(Serialize)]
struct NodeJson<'a> {
    prefix: Cidr,
    hosts: usize,
    hub: bool,
    name: Option<&'a str>,
}

#[derive(Serialize)]
struct ArrowJson {
    src: usize,
    dst: usize,
    pairs: usize,
    flows: f64,
}

impl<'a> GraphJson<'a> {
    pub(crate) fn new(graph: &'a GraphSummary) -> Self {
        let nodes = graph.nodes.iter().map(|node| NodeJson {
            prefix: node.prefix,
            hosts: node.hosts,
            hub: node.hub,
            name: node.name.as_deref(),
        });
        let arrows = graph.arrows.iter().map(|arrow| ArrowJson {
            src: arrow.src,
            dst: arrow.dst,
            pairs: arrow.pairs,
            flows: arrow.flows,
        });
        Self { nodes: nodes.collect(), arrows: arrows.collect() }
    }
}

#[derive(Serialize)]
pub(crate) struct ComparisonJson<'a> {
    measure: &'a str,
    observed: f64,
    usual: f64,
    seconds: f64,
}

impl<'a> ComparisonJson<'a> {
    pub(crate) fn new(
        &Comparison { ref measure, observed, usual, seconds }: &'a Comparison,
    ) -> Self {
        Self { measure, observed, usual, seconds }
    }
}
