//! The phrases that all sentences about an incident share: who, whom, on what and for how long.

use std::net::IpAddr;

use super::directory::Directory;
use super::wording::{amount, length, services};
use crate::incident::{Graph, Incident};

pub(super) struct Subject<'a> {
    pub(super) incident: &'a Incident,
    pub(super) graph: &'a Graph,
    pub(super) directory: &'a Directory,
}

impl Subject<'_> {
    /// Of the names that a host has, the one that fits this incident.
    pub(super) fn name(&self, address: IpAddr) -> Option<String> {
        let is_caller = |client| self.graph.edge(client, address).is_some();
        self.directory.name_for(address, is_caller).map(str::to_owned)
    }

    /// The address, with its name or else its owner.
    pub(super) fn host(&self, address: IpAddr) -> String {
        self.name(address)
            .or_else(|| Some(self.directory.owner(address)?.to_string()))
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
        if leading.is_empty() && !self.graph.services.is_empty() {
            return "many ports".to_owned();
        }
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
