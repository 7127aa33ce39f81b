//! What detection gives out.

use std::net::IpAddr;
use std::sync::Arc;

use super::alert::AlertEvent;
use super::dominant::Dominant;
use super::scale::Scale;
use super::scored_link::ScoredLink;
use super::slice::Slice;

#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Dominant(Arc<Dominant>),
    Alert(AlertEvent),
}

/// How suspect a directed pair was in one slice. Higher is more suspect.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairScore {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) score: f64,
}

/// A term that is alive in the newest slice.
pub(crate) struct Candidate {
    /// ‖B̂‖²/2, in nats.
    pub(crate) score: f64,
    pub(crate) scale: Scale,
    pub(crate) w: Vec<f64>,
    /// The links on the term's edges, from the slices in which it was present, oldest first.
    pub(crate) cells: Vec<ScoredLink>,
}

/// The open incidents, as the salient view needs them while it judges a slice.
pub(crate) trait Incidents {
    /// Moves to a new slice, resolving what ran out in the silence before it.
    fn begin(&mut self, slice: &Slice);

    /// Whether a link belongs to an open incident.
    fn explains(&self, cell: &ScoredLink) -> bool;

    /// Gives each link of the present slice to the first incident that explains it.
    fn claim(&mut self, cells: &mut [ScoredLink]);

    /// Opens incidents for what is new in a term, and returns their scores. The present slice's
    /// links are still to be claimed.
    fn raise(&mut self, candidate: Candidate, threshold: f64) -> Vec<f64>;
}
