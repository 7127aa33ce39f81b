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
    pub(crate) service: Service,
    /// When the behaviour began, and when it was last seen.
    pub(crate) since: Time,
    pub(crate) last: Time,
    pub(crate) facts: Facts,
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

    /// Takes what the same kind has found on the same pair since.
    pub(crate) fn update(&mut self, newer: &Self) {
        let earlier = if newer.is_additive { self.nats } else { 0.0 };
        let since = if newer.is_additive { self.since.min(newer.since) } else { newer.since };
        *self = Self { nats: earlier + newer.nats, since, ..newer.clone() };
    }
}
