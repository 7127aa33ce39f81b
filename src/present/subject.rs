//! The phrases that all sentences about an incident share: who, whom, on what and for how long.

use std::net::IpAddr;

use super::wording::{amount, length, services};
use crate::incident::{Graph, Incident};
use crate::model::Networks;

pub(super) struct Subject<'a> {
    pub(super) incident: &'a Incident,
    pub(super) graph: &'a Graph,
    pub(super) networks: &'a Networks,
}

impl Subject<'_> {
    /// The address, with its name if it has one.
    pub(super) fn host(&self, address: IpAddr) -> String {
        self.networks
            .name(address)
            .map_or(address.to_string(), |name| format!("{address} ({name})"))
    }

    /// A count that is too low if the graph outgrew its limit.
    pub(super) fn count(&self, count: f64, noun: &str) -> String {
        format!("{}{}", if self.graph.capped { "at least " } else { "" }, amount(count, noun))
    }

    /// One host by its name, and more by their number.
    fn hosts<'a>(&self, mut hosts: impl ExactSizeIterator<Item = &'a IpAddr>) -> String {
        match (hosts.len(), hosts.next()) {
            (1, Some(&only)) => self.host(only),
            (count, _) => self.count(count as f64, "host"),
        }
    }

    pub(super) fn sources(&self) -> String {
        self.hosts(self.graph.sources.keys())
    }

    pub(super) fn destinations(&self) -> String {
        self.hosts(self.graph.destinations.keys())
    }

    /// Empty if the input has no ports or protocols.
    pub(super) fn services(&self) -> String {
        let leading = self.graph.leading_services();
        let flows: f64 =
            leading.iter().filter_map(|service| self.graph.services.get(service)).sum();
        services(&leading, !leading.is_empty() && flows < 0.8 * self.graph.flows)
    }

    /// The services after `on`, with a space in front. Empty if there are none.
    pub(super) fn on_services(&self) -> String {
        match self.services() {
            none if none.is_empty() => none,
            services => format!(" on {services}"),
        }
    }

    pub(super) fn lasted(&self) -> String {
        length(self.incident.lasted())
    }
}
