//! What one kind of evidence holds against a pair of hosts.

use std::sync::Arc;

use super::behaviour::Behaviour;
use super::service::Service;
use super::time::Time;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Evidence {
    /// The name of the kind that found it.
    pub(crate) kind: &'static str,
    pub(crate) behaviour: Behaviour,
    /// How much likelier the pair's traffic is under an attack, as a natural logarithm, beyond
    /// what chance gives. Zero marks a link that proves nothing yet, but belongs to the story if
    /// there comes to be one.
    pub(crate) nats: f32,
    /// Whether it adds to what the kind found on this pair before. If not, it replaces that.
    pub(crate) is_additive: bool,
    pub(crate) pooling: Pooling,
    pub(crate) service: Service,
    /// When the behaviour began, and when it was last seen.
    pub(crate) since: Time,
    pub(crate) last: Time,
    pub(crate) facts: Facts,
}

/// Whether the expansion may add these nats to those of the source's other pairs, and to those of
/// the destination's. It may where they are independent witnesses. A host's pollers are not: one
/// that has any has several.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Pooling {
    pub(crate) at_source: bool,
    pub(crate) at_destination: bool,
}

impl Pooling {
    pub(crate) const NONE: Self = Self { at_source: false, at_destination: false };
    pub(crate) const BOTH_ENDS: Self = Self { at_source: true, at_destination: true };
}

/// What the sentence can say beyond the sums of the links.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Facts {
    /// The connections since the behaviour began, and how many of them failed.
    pub(crate) connections: u32,
    pub(crate) failures: u32,
    /// The seconds from one connection to the next, if that is regular.
    pub(crate) period: Option<f32>,
    /// The bytes of each connection, if they are alike.
    pub(crate) size: Option<f32>,
    /// The other hosts that have called the destination in about the last day.
    pub(crate) other_callers: Option<u32>,
    /// A clause that ends the sentence.
    pub(crate) remark: Option<Arc<str>>,
}

impl Evidence {
    /// The name of the kind whose nats are a link's `energy`.
    pub(crate) const OWN_PAST: &str = "own-past";
    /// The name of the kind for unanswered probes from listed addresses, which are only ever a lead.
    pub(crate) const LISTED_PROBES: &str = "listed-probes";

    pub(crate) fn is_listed_probe(&self) -> bool {
        self.kind == Self::LISTED_PROBES
    }

    /// Takes what the same kind has found on the same pair since.
    pub(crate) fn update(&mut self, newer: &Self) {
        if !newer.is_additive {
            self.clone_from(newer);
            return;
        }
        let stronger = if newer.nats >= self.nats { newer } else { &*self };
        *self = Self {
            nats: self.nats + newer.nats,
            since: self.since.min(newer.since),
            last: self.last.max(newer.last),
            ..stronger.clone()
        };
    }
}
