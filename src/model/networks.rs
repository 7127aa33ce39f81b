//! What the operator knows: the names of networks, and which of them are home.

use std::net::IpAddr;

use serde::Deserialize;

use super::cidr::Cidr;
use super::link::Link;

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
        let named =
            self.0.iter().filter(|network| network.name.is_some() && network.cidr.holds(block));
        named.max_by_key(|network| network.cidr.prefix_len())?.name.as_deref()
    }

    /// Whether the operator has marked any network as home.
    pub(crate) fn has_home(&self) -> bool {
        self.0.iter().any(|network| network.home)
    }

    /// Says in words how [`Self::is_home`] decides.
    pub(crate) fn inside_rule(&self) -> &'static str {
        if self.has_home() {
            "inside hosts are those of the networks marked as home"
        } else {
            "no network is marked as home: inside hosts are those that Zeek's local_orig and \
             local_resp mark, or else those with private addresses"
        }
    }

    /// By the networks marked as home; without any, by what the source `said`; and failing that,
    /// by the private ranges.
    pub(crate) fn is_home(&self, host: IpAddr, said: Option<bool>) -> bool {
        if self.has_home() {
            return self.0.iter().any(|network| network.home && network.cidr.contains(host));
        }
        said.unwrap_or_else(|| match host {
            IpAddr::V4(host) => host.is_private() || host.is_link_local(),
            IpAddr::V6(host) => host.is_unique_local() || host.is_unicast_link_local(),
        })
    }

    pub(crate) fn direction(&self, link: &Link) -> Direction {
        match (self.is_home(link.src, link.locality.src), self.is_home(link.dst, link.locality.dst))
        {
            (true, true) => Direction::Internal,
            (true, false) => Direction::Outbound,
            (false, true) => Direction::Inbound,
            (false, false) => Direction::External,
        }
    }
}

/// Where traffic runs, as seen from the home networks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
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
