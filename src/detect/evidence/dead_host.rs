//! Retrying a dead host: a bot whose controller is gone keeps calling it for good.
//!
//! A person gives up, and most programs back off. The model is `persistence`, on the minutes with
//! a failed call. A client of a retired server looks the same, and is worth one alert too.

use super::counters::{Counters, HOUR};
use super::kind::{EvidenceKind, Observation};
use super::persistence;
use crate::model::{Behaviour, Direction, Evidence, Pooling, ScoredLink};

const NAME: &str = "dead-host";
/// Fewer minutes of failures are an outage.
const LEAST_MINUTES: f32 = 10.0;
/// An ordinary small network retries about so many dead hosts at a time.
const USUAL_PAIRS: f32 = 1.0;
/// A host is dead if it fails in this many times more minutes than it answers.
const DEAD: f32 = 2.0;
/// A dead host inside the network is so many nats less likely to be a controller.
const INSIDE: f32 = 4.5;

pub(super) struct DeadHost {
    /// The seconds that such retries have covered: in the network, and of each source.
    running: Counters,
}

impl DeadHost {
    pub(super) fn new() -> Self {
        Self { running: Counters::new("dead-host/running", HOUR) }
    }
}

impl EvidenceKind for DeadHost {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        for contact in seen.contacts.iter().filter(|contact| contact.failures > 0.0) {
            let relationship = &contact.relationship;
            let minutes = relationship.failed_minutes;
            if contact.direction == Direction::Inbound
                || minutes < LEAST_MINUTES.max(DEAD * relationship.live_minutes)
            {
                continue;
            }
            let Some(nats) =
                persistence::nats(contact, minutes, USUAL_PAIRS, &mut self.running, seen)
            else {
                continue;
            };
            let inside = if contact.direction == Direction::Internal { INSIDE } else { 0.0 };
            // When a link or a server is down, all that is behind it fails for the one reason.
            links[contact.link].add_evidence(Evidence {
                pooling: Pooling::NONE,
                ..contact.evidence(
                    NAME,
                    Behaviour::Beacon,
                    nats - inside - contact.other_callers.ln_1p(),
                )
            });
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.running]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.running]
    }
}
