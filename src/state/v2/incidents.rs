//! Stored format: open incidents, recurring jobs, and the history of alerts.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::baselines::Cause;
use super::decisions::{Acknowledgement, Pattern};
use super::evidence::{Behaviour, Evidence, KindName};
use super::links::{Direction, Link, Sample, Service};
use super::names::Owner;
use crate::model::Cidr;
use crate::state::Rows;
use crate::state::declare::{choices, records};
use crate::state::frozen::Trend;
use crate::{incident, model};

records! {
    struct Tracker<'a> for incident::Tracker {
        now: Moment,
        incidents: Rows<'a, Incident<'a>>,
        recurring: RecurringJobs<'a>,
        last_fired: LastFired,
        watched_from: i64,
        paused: Rows<'a, Incident<'a>>,
        leads: Leads<'a>,
    } onto Self::new();

    struct LastFired for incident::LastFired {
        time: i64,
        count: u64,
    }

    #[derive(Default)]
    struct Leads<'a> for incident::Leads {
        ranked: Box<Rows<'a, Box<Alert>>>,
        probing: Option<Incident<'a>>,
    } onto Self::default();

    struct Moment for incident::Moment {
        number: i64,
        start: i64,
        end: i64,
    }

    struct Incident<'a> for incident::Incident {
        opening: Opening,
        graph: Graph<'a>,
        shape: Shape,
        last_seen: Moment,
        allowance: Option<Size>,
        alert: Option<Box<Alert>>,
        peak_score: f64,
        activity: Trend,
        is_of_conduct: bool,
        behaviour: Behaviour,
        patience: i64,
        flows: FlowSample<'a>,
    } with { present: Default::default() }

    struct Size for incident::Size {
        flows: f64,
        bytes: Option<f64>,
    }

    #[derive(Default)]
    struct FlowSample<'a> for incident::FlowSample {
        first: Rows<'a, SampledFlow>,
        latest: Rows<'a, SampledFlow>,
    }

    struct SampledFlow for model::SampledFlow {
        src: IpAddr,
        dst: IpAddr,
        sample: Sample,
    }

    struct Leading for incident::Leading {
        src: IpAddr,
        dst: IpAddr,
        evidence: Evidence,
    }

    struct Opening for incident::Opening {
        score: f64,
        threshold: f64,
        scale: i64,
        w: Vec<f64>,
        since: i64,
        found: Moment,
    }

    struct Graph<'a> for incident::Graph {
        edges: Rows<'a, Edge>,
        /// The energy of each host.
        sources: Rows<'a, (IpAddr, f64)>,
        destinations: Rows<'a, (IpAddr, f64)>,
        host_count: usize,
        flows: f64,
        capped: bool,
        pair: Cause,
        fan_out: Cause,
        fan_in: Cause,
        direction: Direction,
        services: BTreeMap<Service, f64>,
        leading: Option<Leading>,
        kinds: Vec<KindName>,
    } onto Self::default(); then Self::index;

    struct Edge for incident::Edge {
        link: Link,
        energy: f64,
        slices: u32,
    }

    struct Shape for incident::Shape {
        kind: Kind,
        hubs: Vec<IpAddr>,
    }

    struct RecurringJobs<'a> for incident::RecurringJobs {
        occurrences: Rows<'a, Occurrence>,
    }

    struct Occurrence for incident::Occurrence {
        shape: Shape,
        pairs: Vec<(IpAddr, IpAddr)>,
        since: i64,
        size: Size,
    }

    struct History<'a> for incident::History {
        incidents: Box<Rows<'a, Entry>>,
        traffic: Box<Trend>,
        until: Option<i64>,
        forgotten: u64,
    }

    struct Entry for incident::Entry {
        alert: Box<Alert>,
        fired: i64,
        resolved: Option<i64>,
    }

    struct Alert for model::Alert {
        id: String,
        kind: Kind,
        severity: Severity,
        score: f64,
        threshold: f64,
        since: i64,
        last_seen: i64,
        summary: String,
        direction: Direction,
        hubs: Vec<IpAddr>,
        host_count: usize,
        edge_count: usize,
        flows: f64,
        capped: bool,
        edges: Vec<Link>,
        names: BTreeMap<IpAddr, String>,
        scale: i64,
        w: Vec<f64>,
        detail: Option<Detail>,
        behaviour: Behaviour,
        services: Vec<Service>,
        evidence: Vec<KindName>,
        #[serde(default)]
        owners: BTreeMap<IpAddr, Owner>,
        #[serde(default)]
        lists: Vec<String>,
        #[serde(default)]
        acknowledged: Option<Acknowledgement>,
    }

    struct Detail for model::Detail {
        graph as picture: GraphSummary,
        hosts: Vec<IpAddr>,
        activity: Trend,
        w_until: (i64, i64),
        comparison: Comparison,
        filter: String,
        allow: String,
        flows: Vec<SampledFlow>,
        traffic: Vec<Pattern>,
    }

    struct Comparison for model::Comparison {
        measure: String,
        observed: f64,
        usual: f64,
        seconds: f64,
    }

    struct GraphSummary for model::GraphSummary {
        nodes: Vec<Node>,
        arrows: Vec<Arrow>,
    }

    struct Node for model::Node {
        prefix: Cidr,
        hosts: usize,
        hub: bool,
        name: Option<String>,
    }

    struct Arrow for model::Arrow {
        src: usize,
        dst: usize,
        pairs: usize,
        flows: f64,
    }
}

choices! {
    enum Kind for model::Kind { FanOut, FanIn, PairFlood, PortScan, Block }
    enum Severity for model::Severity { Low, Medium, High }
}
