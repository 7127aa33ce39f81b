//! What an operator decides about an incident: that it is being dealt with, or that it is expected.

use std::net::IpAddr;

use super::behaviour::Behaviour;
use super::cidr::Cidr;
use super::service::{Ports, Service};
use super::time::Time;

#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub(crate) struct Acknowledgement {
    /// By the system's clock.
    pub(crate) time: Time,
    pub(crate) note: String,
}

/// Traffic from some hosts to others, on some services. An empty list stands for any.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Pattern {
    pub(crate) src: Vec<Cidr>,
    pub(crate) dst: Vec<Cidr>,
    pub(crate) services: Vec<Service>,
}

/// One behaviour that is no evidence against some traffic.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ExpectedRule {
    pub(crate) id: String,
    pub(crate) behaviour: Behaviour,
    /// The kinds of evidence against its incident. A backup may be both an upload and a rhythm,
    /// and must not come back as a beacon once the upload is expected.
    pub(crate) evidence: Vec<&'static str>,
    pub(crate) traffic: Vec<Pattern>,
    pub(crate) reason: String,
    /// The id of the incident or lead that it was made from.
    pub(crate) incident: String,
    /// By the system's clock.
    pub(crate) created: Time,
    /// It expires with the first slice that begins at or after this time.
    pub(crate) until: Time,
    /// The flows whose evidence it has set aside, and the end of the last slice with any.
    pub(crate) hits: f64,
    pub(crate) last_hit: Option<Time>,
}

#[derive(Debug, Clone)]
pub(crate) struct RuleEvent {
    /// `expected_added`, `expected_removed` or `expected_expired`.
    pub(crate) event: &'static str,
    /// The end of the newest slice.
    pub(crate) time: Time,
    pub(crate) rule: ExpectedRule,
}

fn has_all<T>(outer: &[T], inner: &[T], holds: impl Fn(&T, &T) -> bool) -> bool {
    let is_held = |one| outer.iter().any(|own| holds(own, one));
    outer.is_empty() || (!inner.is_empty() && inner.iter().all(is_held))
}

impl Pattern {
    pub(crate) fn joins(&self, src: IpAddr, dst: IpAddr) -> bool {
        let has = |blocks: &[Cidr], host| {
            blocks.is_empty() || blocks.iter().any(|block| block.contains(host))
        };
        has(&self.src, src) && has(&self.dst, dst)
    }

    pub(crate) fn has_service(&self, service: Service) -> bool {
        self.services.is_empty() || self.services.contains(&service)
    }

    /// Whether a link used no service but the pattern's.
    pub(crate) fn has_every_service(&self, ports: &Ports) -> bool {
        let are_all_listed = ports.count() as usize == ports.listed().len();
        self.services.is_empty()
            || (are_all_listed && ports.services().all(|service| self.has_service(service)))
    }

    fn covers(&self, other: &Self) -> bool {
        let holds = |outer: &Cidr, inner: &Cidr| outer.holds(*inner);
        has_all(&self.src, &other.src, holds)
            && has_all(&self.dst, &other.dst, holds)
            && has_all(&self.services, &other.services, Service::eq)
    }
}

impl ExpectedRule {
    /// Traffic that is expected to do something is also expected to be new or more than usual.
    pub(crate) fn is_about(&self, behaviour: Behaviour) -> bool {
        behaviour == self.behaviour || behaviour == Behaviour::Change
    }

    /// Whether it would have silenced an incident of this behaviour and traffic.
    pub(crate) fn covers(&self, behaviour: Behaviour, traffic: &[Pattern]) -> bool {
        self.is_about(behaviour) && has_all(&self.traffic, traffic, Pattern::covers)
    }
}
