//! Stored format, version 1: open incidents, recurring jobs, and the history of alerts.
//!
//! The history's own times are RFC 3339 text. All others are microseconds since 1970.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::Deserialize;

use super::links::{Cause, Link};
use crate::model::{Cidr, Time};
use crate::state::frozen::Trend;

#[derive(Deserialize)]
pub(super) struct Tracker {
    pub(super) now: Moment,
    pub(super) incidents: Vec<Incident>,
    pub(super) habits: Vec<Occurrence>,
    pub(super) last_fired: (i64, u64),
    pub(super) watched_from: i64,
}

#[derive(Deserialize)]
pub(super) struct Moment {
    pub(super) number: i64,
    pub(super) start: i64,
    pub(super) end: i64,
}

#[derive(Deserialize)]
pub(super) struct Incident {
    pub(super) opening: Opening,
    pub(super) graph: Graph,
    pub(super) shape: Shape,
    pub(super) last_seen: Moment,
    pub(super) allowance: Option<f64>,
    pub(super) alert: Option<Box<Alert>>,
    pub(super) peak_score: f64,
    pub(super) activity: Trend,
}

#[derive(Deserialize)]
pub(super) struct Opening {
    pub(super) score: f64,
    pub(super) threshold: f64,
    pub(super) scale: i64,
    pub(super) w: Vec<f64>,
    pub(super) since: i64,
    pub(super) found: Moment,
}

#[derive(Deserialize)]
pub(super) struct Graph {
    pub(super) edges: Vec<Edge>,
    pub(super) ends: [BTreeMap<IpAddr, f64>; 2],
    pub(super) host_count: usize,
    pub(super) flows: f64,
    pub(super) capped: bool,
    pub(super) pair: Cause,
    pub(super) fan_out: Cause,
    pub(super) fan_in: Cause,
}

#[derive(Deserialize)]
pub(super) struct Edge {
    pub(super) link: Link,
    pub(super) energy: f64,
    pub(super) slices: u32,
}

#[derive(Deserialize)]
pub(super) struct Shape {
    pub(super) kind: Kind,
    pub(super) hubs: Vec<IpAddr>,
}

#[derive(Deserialize)]
pub(super) struct Occurrence {
    pub(super) shape: Shape,
    pub(super) pairs: Vec<(IpAddr, IpAddr)>,
    pub(super) since: i64,
    pub(super) flows: f64,
}

#[derive(Deserialize)]
pub(super) struct History {
    pub(super) incidents: Vec<Entry>,
    pub(super) traffic: Box<Trend>,
    pub(super) until: Option<Time>,
    pub(super) forgotten: u64,
}

#[derive(Deserialize)]
pub(super) struct Entry {
    pub(super) alert: Box<Alert>,
    pub(super) fired: Time,
    pub(super) resolved: Option<Time>,
}

#[derive(Deserialize)]
pub(super) struct Alert {
    pub(super) id: String,
    pub(super) kind: Kind,
    pub(super) severity: Severity,
    pub(super) score: f64,
    pub(super) threshold: f64,
    pub(super) since: i64,
    pub(super) last_seen: i64,
    pub(super) summary: String,
    pub(super) direction: Direction,
    pub(super) hubs: Vec<IpAddr>,
    pub(super) host_count: usize,
    pub(super) edge_count: usize,
    pub(super) flows: f64,
    pub(super) capped: bool,
    pub(super) edges: Vec<Link>,
    pub(super) names: BTreeMap<IpAddr, String>,
    pub(super) scale: i64,
    pub(super) w: Vec<f64>,
    pub(super) detail: Option<Detail>,
}

#[derive(Deserialize)]
pub(super) struct Detail {
    pub(super) picture: Picture,
    pub(super) hosts: Vec<IpAddr>,
    pub(super) activity: Trend,
    pub(super) w_until: (i64, i64),
    pub(super) comparison: Comparison,
    pub(super) filter: String,
    pub(super) allow: String,
}

#[derive(Deserialize)]
pub(super) struct Comparison {
    pub(super) measure: String,
    pub(super) observed: f64,
    pub(super) usual: f64,
    pub(super) seconds: f64,
}

#[derive(Deserialize)]
pub(super) struct Picture {
    pub(super) nodes: Vec<Node>,
    pub(super) arrows: Vec<Arrow>,
}

#[derive(Deserialize)]
pub(super) struct Node {
    pub(super) prefix: Cidr,
    pub(super) hosts: usize,
    pub(super) hub: bool,
    pub(super) name: Option<String>,
}

#[derive(Deserialize)]
pub(super) struct Arrow {
    pub(super) src: usize,
    pub(super) dst: usize,
    pub(super) pairs: usize,
    pub(super) flows: f64,
}

#[derive(Deserialize)]
pub(super) enum Kind {
    FanOut,
    FanIn,
    PairFlood,
    PortScan,
    Block,
}

#[derive(Deserialize)]
pub(super) enum Severity {
    Low,
    Medium,
    High,
}

#[derive(Deserialize)]
pub(super) enum Direction {
    Internal,
    Outbound,
    Inbound,
    External,
}
