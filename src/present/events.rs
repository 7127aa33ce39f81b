//! The event log: one JSON object a line. These structs are its format.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::IpAddr;

use serde::Serialize;

use super::decisions::RuleEventJson;
use crate::model::{Acknowledgement, AlertEvent, Dominant, Finding, Owner, Subgraph, Time};

/// To four significant digits, which is what the monitor's solver gives.
pub(crate) fn rounded(value: f64) -> f64 {
    let places = 3 - value.abs().max(1e-9).log10().floor() as i32;
    match places {
        ..=0 => value.round(),
        _ => (value * 10_f64.powi(places)).round() / 10_f64.powi(places) + 0.0,
    }
}

/// For parts of a unit vector, where small entries are noise.
pub(crate) fn to_four_places(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| (value * 1e4).round() / 1e4 + 0.0).collect()
}

/// Writes the events of one finding.
pub(crate) fn write_events(
    out: &mut dyn Write,
    finding: &Finding,
    segment: Option<&str>,
) -> io::Result<()> {
    match finding {
        Finding::Alert(event) => write_line(out, IncidentEvent::new(event), segment),
        Finding::Rule(event) => write_line(out, RuleEventJson::new(event), segment),
        Finding::Dominant(result) => {
            let mut events =
                result.subgraphs.iter().map(|subgraph| DominantEvent::new(result, subgraph));
            events.try_for_each(|event| write_line(out, event, segment))
        }
    }
}

#[derive(Serialize)]
struct Line<'a, E> {
    #[serde(flatten)]
    event: E,
    #[serde(skip_serializing_if = "Option::is_none")]
    segment: Option<&'a str>,
}

pub(crate) fn write_line(
    out: &mut dyn Write,
    event: impl Serialize,
    segment: Option<&str>,
) -> io::Result<()> {
    let mut line = serde_json::to_vec(&Line { event, segment })?;
    line.push(b'\n');
    out.write_all(&line)
}

#[derive(Serialize)]
pub(crate) struct DominantEvent {
    event: &'static str,
    id: String,
    time: Time,
    since: Time,
    term: usize,
    score: f64,
    share: f64,
    hubs: Vec<IpAddr>,
    host_count: usize,
    edge_count: usize,
    hosts: Vec<DominantHost>,
    edges: Vec<DominantEdge>,
    eigenvalues: [f64; 2],
    subgraph_norm: f64,
    bipartite: bool,
    converged: bool,
    capped: bool,
    cosines: Vec<f64>,
    w: Vec<f64>,
}

#[derive(Serialize)]
struct DominantHost {
    host: IpAddr,
    weight: f64,
}

#[derive(Serialize)]
struct DominantEdge {
    src: IpAddr,
    dst: IpAddr,
    flows: u64,
    reverse_flows: u64,
    weight: f64,
}

impl DominantEvent {
    pub(crate) fn new(result: &Dominant, subgraph: &Subgraph) -> Self {
        let hosts = subgraph
            .hosts
            .iter()
            .map(|&(host, weight)| DominantHost { host, weight: rounded(weight) });
        let edges = subgraph.edges.iter().map(|edge| DominantEdge {
            src: edge.src,
            dst: edge.dst,
            flows: edge.flows.ceil() as u64,
            reverse_flows: edge.reverse_flows.ceil() as u64,
            weight: rounded(edge.weight),
        });
        Self {
            event: "dominant",
            id: format!("dominant-{}-{}", result.end, subgraph.term),
            time: result.end,
            since: result.start,
            term: subgraph.term,
            score: rounded(subgraph.strength),
            share: rounded(subgraph.share),
            hubs: subgraph.hubs(),
            host_count: subgraph.host_count,
            edge_count: subgraph.edge_count,
            hosts: hosts.collect(),
            edges: edges.collect(),
            eigenvalues: subgraph.eigenvalues.map(rounded),
            subgraph_norm: rounded(subgraph.subgraph_norm),
            bipartite: subgraph.bipartite,
            converged: subgraph.converged,
            capped: subgraph.capped,
            cosines: to_four_places(&subgraph.cosines),
            w: to_four_places(&subgraph.w),
        }
    }
}

#[derive(Serialize)]
pub(crate) struct IncidentEvent<'a> {
    event: &'static str,
    id: &'a str,
    time: Time,
    kind: &'static str,
    behaviour: &'static str,
    services: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    technique: Option<&'static str>,
    evidence: &'a [&'static str],
    severity: &'static str,
    score: f64,
    threshold: f64,
    summary: &'a str,
    since: Time,
    last_seen: Time,
    direction: &'static str,
    hubs: &'a [IpAddr],
    host_count: usize,
    edge_count: usize,
    flows: u64,
    capped: bool,
    edges: Vec<IncidentEdge<'a>>,
    names: &'a BTreeMap<IpAddr, String>,
    owners: &'a BTreeMap<IpAddr, Owner>,
    lists: &'a [String],
    scale: i64,
    w: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    acknowledged: Option<&'a Acknowledgement>,
}

#[derive(Serialize)]
struct IncidentEdge<'a> {
    src: IpAddr,
    dst: IpAddr,
    flows: u64,
    packets: Option<u64>,
    bytes: Option<u64>,
    ports: &'a [u16],
    port_count: u32,
}

impl<'a> IncidentEvent<'a> {
    pub(crate) fn new(event: &'a AlertEvent) -> Self {
        let alert = &*event.alert;
        let known = |count: u64| (count > 0).then_some(count);
        let edges = alert.edges.iter().map(|link| IncidentEdge {
            src: link.src,
            dst: link.dst,
            flows: link.flows.ceil() as u64,
            packets: known(link.packets),
            bytes: known(link.bytes),
            ports: link.ports.listed(),
            port_count: link.ports.count(),
        });
        Self {
            event: event.event,
            id: &alert.id,
            time: event.time,
            kind: alert.kind.name(),
            behaviour: alert.behaviour.name(),
            services: alert.services.iter().map(ToString::to_string).collect(),
            technique: alert.technique(),
            evidence: &alert.evidence,
            severity: alert.severity.name(),
            score: rounded(alert.score),
            threshold: rounded(alert.threshold),
            summary: &alert.summary,
            since: alert.since,
            last_seen: alert.last_seen,
            direction: alert.direction.name(),
            hubs: &alert.hubs,
            host_count: alert.host_count,
            edge_count: alert.edge_count,
            flows: alert.flows.ceil() as u64,
            capped: alert.capped,
            edges: edges.collect(),
            names: &alert.names,
            owners: &alert.owners,
            lists: &alert.lists,
            scale: alert.scale,
            w: to_four_places(&alert.w),
            acknowledged: alert.acknowledged.as_ref(),
        }
    }
}

/// Alerts are printed as they come, so these columns have fixed widths.
pub(crate) fn write_alert_row(
    out: &mut dyn Write,
    event: &AlertEvent,
    segment: Option<&str>,
    with_titles: bool,
) -> io::Result<()> {
    let mut row = |[time, event, severity, kind, behaviour, summary]: [&str; 6]| {
        writeln!(out, "{time:20}  {event:8}  {severity:8}  {kind:10}  {behaviour:9}  {summary}")
    };
    if with_titles {
        row(["Time", "Event", "Severity", "Kind", "Behaviour", "Summary"])?;
    }
    let alert = &event.alert;
    row([
        &event.time.to_string(),
        event.event,
        alert.severity.name(),
        alert.kind.name(),
        alert.behaviour.name(),
        &segment.map_or_else(
            || alert.summary.clone(),
            |segment| format!("[{segment}] {}", alert.summary),
        ),
    ])
}
