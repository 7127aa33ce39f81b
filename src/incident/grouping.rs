//! What belongs to an incident. One actor doing one thing is one incident, and so is a campaign of
//! many hosts. The same actor doing something else is another.

use super::open::Incident;
use crate::model::{Behaviour, Direction, Evidence, Kind, ScoredLink};

impl Incident {
    /// Whether a link continues this incident.
    pub(super) fn explains(&self, scored: &ScoredLink) -> bool {
        let (graph, src, dst) = (&self.graph, scored.link.src, scored.link.dst);
        if scored.leading().is_some_and(|evidence| self.is_another_matter(evidence)) {
            return false;
        }
        if !self.is_of_conduct {
            return graph.joins(src, dst) || self.shape.extends_to(scored, graph);
        }
        let uses_its_services = || {
            self.shape.kind == Kind::PortScan
                || graph.services.is_empty()
                || scored.link.ports.services().any(|service| graph.services.contains_key(&service))
        };
        if graph.edge(src, dst).is_some() {
            return scored.is_surprising() || !scored.evidence.is_empty() || uses_its_services();
        }
        let alike = scored.evidence.iter().filter(|one| one.behaviour == self.behaviour);
        let Some(evidence) = alike.max_by(|a, b| a.nats.total_cmp(&b.nats)) else {
            // The crowd at a flooded host includes those whose connections still get through.
            return self.behaviour == Behaviour::Flood
                && self.shape.kind == Kind::FanIn
                && self.shape.extends_to(scored, graph);
        };
        let (is_its_source, is_its_target) =
            (graph.sources.contains_key(&src), graph.destinations.contains_key(&dst));
        match self.behaviour {
            Behaviour::Scan | Behaviour::Spam => {
                is_its_source && (evidence.nats > 0.0 || uses_its_services())
            }
            _ if evidence.nats == 0.0 || evidence.is_listed_probe() => false,
            Behaviour::Flood => is_its_target,
            Behaviour::Guessing | Behaviour::Listed => is_its_source || is_its_target,
            // Further peers and further bots join, but not a bot's ordinary pollers.
            Behaviour::Beacon => scored.evidence.iter().filter(|one| one.nats > 0.0).any(|one| {
                (is_its_source && one.pooling.at_source)
                    || (is_its_target && one.pooling.at_destination)
            }),
            Behaviour::Lateral => graph.has_host(src),
            Behaviour::Upload | Behaviour::Change => false,
        }
    }

    /// Whether evidence on one of its links is worth an incident of its own, as when a scanner
    /// goes on to guess passwords, or a bot uploads to its controller.
    fn is_another_matter(&self, evidence: &Evidence) -> bool {
        use Behaviour::*;
        evidence.nats > 0.0
            && match (self.behaviour, evidence.behaviour) {
                (own, other) if own == other => false,
                // A worm's hop is an answer to its scan.
                (Scan, Lateral) => !self.graph.services.contains_key(&evidence.service),
                (Change | Flood, Guessing) | (Change | Guessing, Lateral) => false,
                (_, other) => matches!(other, Upload | Listed | Guessing | Lateral),
            }
    }

    /// Whether `new`, which is about to open, is more of this one. If this one `has_paused`, it
    /// must be on the same service too.
    pub(super) fn is_continued_by(&self, new: &Self, has_paused: bool) -> bool {
        let (own, other) = (&self.graph, &new.graph);
        let shares_source = other.sources.keys().any(|host| own.sources.contains_key(host));
        let shares_target =
            other.destinations.keys().any(|host| own.destinations.contains_key(host));
        let touches = || other.hosts().into_iter().any(|host| own.has_host(host));
        // A worm has no low rank, so it comes as many blocks that touch.
        if !has_paused
            && !new.is_of_conduct
            && [self.shape.kind, new.shape.kind] == [Kind::Block; 2]
        {
            return touches();
        }
        let services = own.leading_services();
        let shares_service =
            other.leading_services().iter().any(|service| services.contains(service))
                || [self.shape.kind, new.shape.kind] == [Kind::PortScan; 2]
                || (services.is_empty() && other.leading_services().is_empty());
        let are_inside = ![own.direction, other.direction].contains(&Direction::Inbound);
        self.behaviour == new.behaviour
            && match self.behaviour {
                Behaviour::Scan | Behaviour::Spam if shares_source => shares_service || !has_paused,
                Behaviour::Scan | Behaviour::Spam => {
                    !has_paused && are_inside && shares_service && new.shape.kind != Kind::PortScan
                }
                Behaviour::Flood if new.shape.kind == Kind::FanIn => {
                    shares_target && self.shape.kind == Kind::FanIn
                }
                Behaviour::Flood => shares_target && shares_source,
                Behaviour::Lateral => touches(),
                Behaviour::Beacon | Behaviour::Upload if has_paused => shares_target,
                Behaviour::Beacon | Behaviour::Upload | Behaviour::Guessing | Behaviour::Listed => {
                    shares_source || shares_target
                }
                Behaviour::Change => false,
            }
    }
}
