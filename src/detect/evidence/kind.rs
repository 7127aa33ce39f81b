//! What a kind of evidence is, and what it is shown of each slice.

use std::net::IpAddr;

use super::counters::Counters;
use super::key::Key;
use super::relationship::Relationship;
use crate::model::{
    Behaviour, Direction, Evidence, Facts, Pooling, ScoredLink, Service, ThreatList, Time,
};

/// The nats at which a subgraph becomes an alert: odds of about 160,000 to 1. That is the prior
/// against an attack if one host in 400 is attacked or infected in a year, and is judged daily.
/// Each kind states at what size of effect it reaches this.
pub(crate) const ALERT_NATS: f32 = 12.0;

pub(super) trait EvidenceKind: Send {
    /// Its name in settings and events.
    fn name(&self) -> &'static str;

    /// Adds evidence to the links of one slice, which `seen.contacts` point into.
    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]);

    /// All that it remembers. These are kept within their limit and saved.
    fn counters(&self) -> Vec<&Counters> {
        Vec::new()
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        Vec::new()
    }
}

/// One slice, as every kind sees it.
pub(super) struct Observation<'a> {
    /// The end of the slice.
    pub(super) now: Time,
    /// The seconds for which the network has been watched.
    pub(super) watched: f32,
    /// In the order of their links. Broadcasts and multicasts are left out.
    pub(super) contacts: &'a [Contact],
    pub(super) lists: &'a [ThreatList],
    /// Whether a host is a source in an open alert.
    pub(super) is_suspect: &'a dyn Fn(IpAddr) -> bool,
}

/// What one host did on one service of another, in this slice.
pub(super) struct Contact {
    /// The position of its link.
    pub(super) link: usize,
    pub(super) key: Key,
    pub(super) direction: Direction,
    /// The connections that began, and those of them that are known to have failed or succeeded.
    pub(super) starts: f32,
    pub(super) failures: f32,
    pub(super) successes: f32,
    /// The services that this contact stands for: more than 1 if the link has unsampled ports.
    pub(super) breadth: f32,
    /// Whether the pair had not used this service in the last day.
    pub(super) is_first: bool,
    /// Whether it is likely a stray reply: from a well-known port to a high one, or ICMP to a host
    /// that has just called.
    pub(super) looks_like_reply: bool,
    /// The seconds by which this slice has lengthened the relationship.
    pub(super) elapsed: f32,
    /// The mean bytes and seconds of its connections, where the input gives them.
    pub(super) size: Option<f32>,
    pub(super) duration: Option<f32>,
    /// The hosts besides this one that have called the destination in about the last day.
    /// Callers from outside are not counted.
    pub(super) other_callers: f32,
    /// With this slice in it.
    pub(super) relationship: Relationship,
}

impl Contact {
    pub(super) fn service(&self) -> Service {
        self.key.service
    }

    /// Where neither end is known to be inside, the source may be.
    pub(super) fn may_be_outbound(&self) -> bool {
        matches!(self.direction, Direction::Outbound | Direction::External)
    }

    /// Evidence that replaces what its kind found before, about the whole relationship.
    pub(super) fn evidence(&self, kind: &'static str, behaviour: Behaviour, nats: f32) -> Evidence {
        let relationship = &self.relationship;
        Evidence {
            kind,
            behaviour,
            nats: nats.max(0.0),
            is_additive: false,
            pooling: Pooling::BOTH_ENDS,
            service: self.service(),
            since: relationship.since,
            last: relationship.last,
            facts: Facts {
                connections: relationship.connections as u32,
                failures: relationship.failures as u32,
                period: relationship.period(),
                size: relationship.size(),
                other_callers: Some(self.other_callers.round() as u32),
                remark: None,
            },
        }
    }
}
