//! An incident or a lead as it is published.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use super::behaviour::Behaviour;
use super::cidr::Cidr;
use super::decision::{Acknowledgement, ExpectedRule, Pattern};
use super::link::Link;
use super::networks::Direction;
use super::owner::Owner;
use super::service::Service;
use super::slice::SampledFlow;
use super::time::Time;
use super::trend::Trend;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    FanOut,
    FanIn,
    PairFlood,
    PortScan,
    Block,
}

impl Kind {
    pub(crate) const ALL: [Self; 5] =
        [Self::FanOut, Self::FanIn, Self::PairFlood, Self::PortScan, Self::Block];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::FanOut => "fan-out",
            Self::FanIn => "fan-in",
            Self::PairFlood => "pair-flood",
            Self::PortScan => "port-scan",
            Self::Block => "block",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Severity {
    Low,
    Medium,
    High,
}

impl Severity {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Alert {
    pub(crate) id: String,
    pub(crate) kind: Kind,
    pub(crate) behaviour: Behaviour,
    /// The leading ones.
    pub(crate) services: Vec<Service>,
    /// The names of the kinds of evidence against it.
    pub(crate) evidence: Vec<&'static str>,
    pub(crate) severity: Severity,
    /// The peak so far, in nats.
    pub(crate) score: f64,
    pub(crate) threshold: f64,
    pub(crate) since: Time,
    /// The end of the last slice in which it was active.
    pub(crate) last_seen: Time,
    pub(crate) summary: String,
    /// By the strongest edge.
    pub(crate) direction: Direction,
    pub(crate) hubs: Vec<IpAddr>,
    pub(crate) host_count: usize,
    pub(crate) edge_count: usize,
    pub(crate) flows: f64,
    /// Whether the incident outgrew its limit, so that the counts of hosts and edges are low.
    pub(crate) capped: bool,
    /// The strongest edges, each summed over the incident.
    pub(crate) edges: Vec<Link>,
    /// The configured or learned names of the hubs and the hosts of `edges`.
    pub(crate) names: BTreeMap<IpAddr, String>,
    /// The owners of the same hosts, and the threat lists that hold any of them.
    pub(crate) owners: BTreeMap<IpAddr, Owner>,
    pub(crate) lists: Vec<String>,
    /// The length, in slices, of each step of `w`.
    pub(crate) scale: i64,
    /// The time factor of the term that opened it.
    pub(crate) w: Vec<f64>,
    /// Made only if someone may look at it.
    pub(crate) detail: Option<Detail>,
    pub(crate) acknowledged: Option<Acknowledgement>,
}

impl Alert {
    /// The id of the lead that gathers the Internet's probes.
    pub(crate) const PROBING: &str = "lead-probing";

    pub(crate) fn is_probing(&self) -> bool {
        self.id == Self::PROBING
    }

    /// The score as a multiple of its threshold. Below 1 it is a lead.
    pub(crate) fn strength(&self) -> f64 {
        self.score / self.threshold
    }

    pub(crate) fn technique(&self) -> Option<&'static str> {
        self.behaviour.technique(self.direction)
    }

    /// The narrowest patterns that cover it. None, if it has no detail.
    pub(crate) fn traffic(&self) -> &[Pattern] {
        self.detail.as_ref().map_or(&[], |detail| &detail.traffic)
    }

    pub(crate) fn is_expected_by(&self, rule: &ExpectedRule) -> bool {
        !self.is_probing() && rule.covers(self.behaviour, self.traffic())
    }

    /// Whether a host of `block` took part.
    pub(crate) fn involvement(&self, block: Cidr) -> Involvement {
        let Some(Detail { hosts, picture, .. }) = &self.detail else { return Involvement::None };
        let first_within = hosts.get(hosts.partition_point(|&host| host < block.first()));
        let ends = self.edges.iter().flat_map(|link| [&link.src, &link.dst]);
        let mut known = first_within.into_iter().chain(&self.hubs).chain(ends);
        let prefixes = || picture.nodes.iter().map(|node| node.prefix);
        if known.any(|&host| block.contains(host)) || prefixes().any(|own| block.holds(own)) {
            Involvement::Certain
        } else if hosts.is_empty() && prefixes().any(|own| own.holds(block)) {
            Involvement::Uncertain
        } else {
            Involvement::None
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Involvement {
    None,
    /// Only the prefixes of its hosts are known, and one of them holds the block.
    Uncertain,
    Certain,
}

/// What the page shows of an incident, beyond its events.
#[derive(Debug, Clone)]
pub(crate) struct Detail {
    pub(crate) picture: GraphSummary,
    /// Sorted. Empty if the history has had no room for them.
    pub(crate) hosts: Vec<IpAddr>,
    /// Its flows.
    pub(crate) activity: Trend,
    /// Its first flows and its latest, earliest first.
    pub(crate) flows: Vec<SampledFlow>,
    /// The end of the last step of `w`, and the length of a step in microseconds.
    pub(crate) w_until: (i64, i64),
    pub(crate) comparison: Comparison,
    pub(crate) filter: String,
    pub(crate) allow: String,
    pub(crate) traffic: Vec<Pattern>,
}

/// The most surprising measure at its peak, beside the top of its usual range.
#[derive(Debug, Clone)]
pub(crate) struct Comparison {
    pub(crate) measure: String,
    pub(crate) observed: f64,
    pub(crate) usual: f64,
    /// The time over which both are summed.
    pub(crate) seconds: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct AlertEvent {
    /// `firing`, `updated`, `acknowledged` or `resolved`.
    pub(crate) event: &'static str,
    pub(crate) time: Time,
    pub(crate) alert: Arc<Alert>,
}

/// An incident's graph with few enough nodes to read.
#[derive(Debug, Clone, Default)]
pub(crate) struct GraphSummary {
    pub(crate) nodes: Vec<Node>,
    pub(crate) arrows: Vec<Arrow>,
}

#[derive(Debug, Clone)]
pub(crate) struct Node {
    /// The smallest block that holds its hosts.
    pub(crate) prefix: Cidr,
    pub(crate) hosts: usize,
    pub(crate) hub: bool,
    pub(crate) name: Option<String>,
}

/// All edges from one node to another, which are given by their positions.
#[derive(Debug, Clone)]
pub(crate) struct Arrow {
    pub(crate) src: usize,
    pub(crate) dst: usize,
    pub(crate) pairs: usize,
    pub(crate) flows: f64,
}
