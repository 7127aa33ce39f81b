//! What the operator knows: the names of networks, which are home, and which traffic is allowed.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::ingest::{Cidr, Flow, Time};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Network {
    pub(crate) cidr: Cidr,
    #[serde(default)]
    pub(crate) name: Option<String>,
    #[serde(default)]
    pub(crate) home: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(transparent)]
pub(crate) struct Networks(pub(crate) Vec<Network>);

impl Networks {
    /// The name of the smallest named network that holds `host`.
    pub(crate) fn name(&self, host: IpAddr) -> Option<&str> {
        self.name_of_block(host.into())
    }

    pub(crate) fn name_of_block(&self, block: Cidr) -> Option<&str> {
        let holds = |cidr: Cidr| cidr.overlaps(block) && cidr.prefix_len() <= block.prefix_len();
        let named = self.0.iter().filter(|network| network.name.is_some() && holds(network.cidr));
        named.max_by_key(|network| network.cidr.prefix_len())?.name.as_deref()
    }

    /// Where no network is marked as home, the private ranges are.
    fn is_home(&self, host: IpAddr) -> bool {
        let mut homes = self.0.iter().filter(|network| network.home).peekable();
        match host {
            _ if homes.peek().is_some() => homes.any(|network| network.cidr.contains(host)),
            IpAddr::V4(host) => host.is_private() || host.is_link_local(),
            IpAddr::V6(host) => host.is_unique_local() || host.is_unicast_link_local(),
        }
    }

    pub(crate) fn direction(&self, src: IpAddr, dst: IpAddr) -> Direction {
        match (self.is_home(src), self.is_home(dst)) {
            (true, true) => Direction::Internal,
            (true, false) => Direction::Outbound,
            (false, true) => Direction::Inbound,
            (false, false) => Direction::External,
        }
    }
}

/// Where traffic runs, as seen from the home networks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Direction {
    Internal,
    Outbound,
    Inbound,
    #[default]
    External,
}

impl Direction {
    pub(crate) fn name(self) -> &'static str {
        ["internal", "outbound", "inbound", "external"][self as usize]
    }
}

/// Traffic that raises no alert. What is left out matches anything.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AllowRule {
    pub(crate) name: String,
    #[serde(default)]
    pub(crate) src: Option<Cidr>,
    #[serde(default)]
    pub(crate) dst: Option<Cidr>,
    #[serde(default)]
    pub(crate) port: Option<u16>,
    #[serde(default)]
    pub(crate) both_ways: bool,
    #[serde(default)]
    pub(crate) until: Option<Time>,
}

impl AllowRule {
    fn matches(&self, flow: &Flow) -> bool {
        let within = |cidr: Option<Cidr>, host| cidr.is_none_or(|cidr| cidr.contains(host));
        let runs = |src, dst| within(self.src, src) && within(self.dst, dst);
        (runs(flow.src, flow.dst) || (self.both_ways && runs(flow.dst, flow.src)))
            && (self.port.is_none() || self.port == flow.dst_port)
            && self.until.is_none_or(|until| flow.time < until)
    }
}

/// The allow rules, each with a count of the records it has kept from the salient view.
///
/// They are applied to flows, not to alerts, so an allowed scanner cannot hide a second one and
/// a rule for one port leaves the pair's other ports watched.
#[derive(Debug, Clone, Default)]
pub(crate) struct AllowList(Vec<(AllowRule, u64)>);

impl AllowList {
    /// Replaces the rules. One that keeps its name keeps its count.
    pub(crate) fn configure(&mut self, rules: &[AllowRule]) {
        let count = |name: &str| {
            self.counts().find(|(known, _)| *known == name).map_or(0, |(_, count)| count)
        };
        self.0 = rules.iter().map(|rule| (rule.clone(), count(&rule.name))).collect();
    }

    pub(crate) fn allows(&mut self, flow: &Flow) -> bool {
        let first = self.0.iter_mut().find(|(rule, _)| rule.matches(flow));
        first.map(|(_, count)| *count += 1).is_some()
    }

    pub(crate) fn counts(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|(rule, count)| (rule.name.as_str(), *count))
    }
}
