//! What detection gives out, and what it needs of the incidents that it opens.

use std::net::IpAddr;
use std::sync::Arc;

use super::alert::AlertEvent;
use super::behaviour::Behaviour;
use super::decision::RuleEvent;
use super::dominant::Dominant;
use super::scale::Scale;
use super::scored_link::ScoredLink;
use super::slice::Slice;

#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Dominant(Arc<Dominant>),
    Alert(AlertEvent),
    Rule(RuleEvent),
}

/// How suspect a directed pair was in one slice. Higher is more suspect.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairScore {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) score: f64,
}

/// The tensor that a term came from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Basis {
    /// More than the hosts' own past, at this time scale.
    Surprise(Scale),
    /// What the connections did.
    Conduct(Behaviour),
}

impl Basis {
    /// A link's nats in that tensor.
    pub(crate) fn nats(self, link: &ScoredLink) -> f64 {
        f64::from(match self {
            Self::Surprise(scale) => link.energy[scale.index()],
            Self::Conduct(_) => link.conduct_nats(),
        })
    }
}

/// A term that is alive in the newest slice.
pub(crate) struct Candidate {
    /// ‖B̂‖²/2, in nats.
    pub(crate) score: f64,
    pub(crate) basis: Basis,
    /// The length, in slices, of each step of `w`.
    pub(crate) block: i64,
    pub(crate) w: Vec<f64>,
    /// The links on the term's edges, oldest first.
    pub(crate) links: Vec<ScoredLink>,
}

/// The open incidents, as the salient view needs them while it judges a slice.
pub(crate) trait Incidents {
    /// Moves to a new slice, resolving what ran out in the silence before it.
    fn begin(&mut self, slice: &Slice);

    /// Whether a host is known to be attacking others.
    fn is_suspect(&self, host: IpAddr) -> bool;

    /// Whether a link belongs to an open incident.
    fn explains(&self, link: &ScoredLink) -> bool;

    /// Gives each link of the present slice to the first incident that explains it.
    fn claim(&mut self, slice: &Slice, links: &mut [ScoredLink]);

    /// Opens incidents for what is new in a term, and returns their scores. The present slice's
    /// links are still to be claimed.
    fn raise(&mut self, candidate: Candidate, threshold: f64) -> Vec<f64>;

    /// Takes a term that is below its threshold.
    fn note_lead(&mut self, candidate: Candidate, threshold: f64);

    /// Takes the present slice's links, for those that are unclaimed probes from outside.
    fn note_probes(&mut self, slice: &Slice, links: &[ScoredLink]);
}
