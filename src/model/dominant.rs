//! What the dominant view finds: the leading subgraphs of a window.

use std::net::IpAddr;

use super::time::Time;

/// A hub's row of B̂ is at least this share of the strongest row.
const HUB_SHARE: f64 = 0.75;

/// The dominant subgraphs of one window.
#[derive(Debug, Clone)]
pub(crate) struct Dominant {
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) subgraphs: Vec<Subgraph>,
}

#[derive(Debug, Clone)]
pub(crate) struct Subgraph {
    /// The term's place in the expansion, from 1.
    pub(crate) term: usize,
    pub(crate) strength: f64,
    /// ‖F‖² over ‖A‖².
    pub(crate) share: f64,
    pub(crate) subgraph_norm: f64,
    pub(crate) eigenvalues: [f64; 2],
    pub(crate) bipartite: bool,
    pub(crate) converged: bool,
    pub(crate) capped: bool,
    pub(crate) host_count: usize,
    pub(crate) edge_count: usize,
    /// The leading hosts and the norms of their rows, strongest first.
    pub(crate) hosts: Vec<(IpAddr, f64)>,
    pub(crate) edges: Vec<Conversation>,
    pub(crate) w: Vec<f64>,
    pub(crate) cosines: Vec<f64>,
}

/// An edge, pointing the way that most of its flows in the window went.
#[derive(Debug, Clone)]
pub(crate) struct Conversation {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) flows: f64,
    pub(crate) reverse_flows: f64,
    pub(crate) weight: f64,
}

impl Subgraph {
    pub(crate) fn hubs(&self) -> Vec<IpAddr> {
        let top = self.hosts.first().map_or(0.0, |&(_, weight)| weight);
        let hubs = self.hosts.iter().filter(|&&(_, weight)| weight >= HUB_SHARE * top);
        hubs.map(|&(address, _)| address).collect()
    }
}
