//! How much is at stake in an incident.

use super::open::Incident;
use crate::model::{Behaviour, Direction, ServiceClass, Severity};

/// Where only the size of an effect is known, these multiples of the threshold set the severity.
const MEDIUM: f64 = 2.0;
const HIGH: f64 = 5.0;
/// A beacon or an upload is high from this multiple on, where few harmless ones get.
const BEYOND_DOUBT: f64 = 1.25;

impl Incident {
    /// A host inside that attacks is compromised already, so it outranks a knock from outside.
    pub(crate) fn severity(&self) -> Severity {
        let multiple = self.peak_score / self.opening.threshold;
        let total = self.graph.total();
        let was_answered = total.is_some_and(|total| total.outcomes.answered > 0);
        let has_only_failed =
            !was_answered && total.is_some_and(|total| total.outcomes.failed() > 0);
        let is_from_outside = self.graph.direction == Direction::Inbound;
        let is_on_rare_port = self
            .graph
            .leading
            .as_ref()
            .is_some_and(|one| one.evidence.service.class() == ServiceClass::Rare);
        match self.behaviour {
            _ if multiple < 1.0 => Severity::Low,
            Behaviour::Change if multiple >= HIGH => Severity::High,
            Behaviour::Change if multiple >= MEDIUM => Severity::Medium,
            Behaviour::Change => Severity::Low,
            Behaviour::Scan if is_from_outside && !was_answered => Severity::Low,
            Behaviour::Scan | Behaviour::Guessing | Behaviour::Listed if is_from_outside => {
                Severity::Medium
            }
            Behaviour::Flood if is_from_outside && multiple < MEDIUM => Severity::Medium,
            Behaviour::Beacon if has_only_failed => Severity::Medium,
            Behaviour::Beacon if is_on_rare_port => Severity::High,
            Behaviour::Beacon | Behaviour::Upload if multiple < BEYOND_DOUBT => Severity::Medium,
            _ => Severity::High,
        }
    }
}
