//! The JSON of what the API tells of an incident beyond its events.

use std::net::IpAddr;

use serde::Serialize;

use crate::model::{Cidr, Comparison, GraphSummary, Outcome, SampledFlow, Service, Time, Trend};

/// Values over time. Steps with nothing in them are left out.
#[derive(Serialize)]
pub(crate) struct Series {
    step_seconds: f64,
    points: Vec<(Time, f64)>,
}

impl Series {
    /// `step` is in microseconds, and each point has the start of its step.
    pub(crate) fn new(step: i64, points: impl Iterator<Item = (Time, f64)>) -> Self {
        Self { step_seconds: step as f64 / 1e6, points: points.collect() }
    }

    pub(crate) fn of_trend(trend: &Trend) -> Self {
        Self::new(trend.step, trend.points().map(|(time, flows)| (time, flows.ceil())))
    }
}

/// The fields of `salient flows --wide`, and the service as text.
#[derive(Serialize)]
pub(crate) struct FlowJson {
    time: Time,
    src: IpAddr,
    dst: IpAddr,
    src_port: Option<u16>,
    dst_port: Option<u16>,
    protocol: Option<u8>,
    packets: Option<u64>,
    bytes: Option<u64>,
    /// In seconds.
    duration: Option<f64>,
    outcome: Option<&'static str>,
    src_packets: Option<u64>,
    dst_packets: Option<u64>,
    src_bytes: Option<u64>,
    dst_bytes: Option<u64>,
    service: Option<String>,
}

impl FlowJson {
    pub(crate) fn new(&SampledFlow { src, dst, sample }: &SampledFlow) -> Self {
        Self {
            time: sample.time,
            src,
            dst,
            src_port: sample.src_port,
            dst_port: sample.service.port,
            protocol: sample.service.protocol,
            packets: sample.total.packets.get(),
            bytes: sample.total.bytes.get(),
            duration: sample.duration.get().map(|micros| micros as f64 / 1e6),
            outcome: sample.outcome.map(Outcome::name),
            src_packets: sample.sent.packets.get(),
            dst_packets: sample.received.packets.get(),
            src_bytes: sample.sent.bytes.get(),
            dst_bytes: sample.received.bytes.get(),
            service: (sample.service != Service::default()).then(|| sample.service.to_string()),
        }
    }
}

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
