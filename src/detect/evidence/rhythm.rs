//! Rhythm: a program that calls one outside host at one pace, or with one size, for hours.
//!
//! Regularity only shows that a program is calling, and most programs are harmless. The evidence
//! is in how long it keeps on and on what service (`persistence`), and in who else calls there.

use super::counters::{Counters, HOUR, seconds};
use super::kind::{Contact, EvidenceKind, Observation};
use super::persistence;
use super::table::Key;
use crate::model::{Behaviour, ScoredLink, ServiceClass};

const NAME: &str = "rhythm";
/// Fewer minutes with a call show no rhythm.
const LEAST_MINUTES: f32 = 4.0;
/// A control channel is mostly regular in both pace and size. One alone costs so many nats.
const ONE_SIGN: f32 = 2.5;
/// What a relationship that began under watch gains, and the weight of the logarithm of its calls
/// a minute. Both are small, since a page left open is new and busy too.
const NEW: f32 = 0.5;
const BUSY: f32 = 0.5;
/// The callers of one host add up only if nearly all of them call in rhythm.
const IN_CONCERT: f32 = 0.75;

pub(super) struct Rhythm {
    /// The seconds that rhythms have covered: in the network, and at each destination.
    running: Counters,
    /// By source, the nats of its strongest rhythm on a common service.
    strongest: Counters,
}

impl Rhythm {
    pub(super) fn new() -> Self {
        Self {
            running: Counters::new("rhythm/running", HOUR),
            strongest: Counters::new("rhythm/strongest", HOUR),
        }
    }

    /// Many callers are a botnet if they all began under watch and all call in rhythm. If not,
    /// the host is a service that this network uses, and its callers share one pair's nats.
    fn among_callers(&mut self, contact: &Contact, nats: f32, seen: &Observation<'_>) -> f32 {
        let (key, callers) = (Key::destination(contact.key.dst), 1.0 + contact.other_callers);
        let is_rare = contact.service().class() == ServiceClass::Rare;
        if (contact.relationship.is_new || is_rare) && callers > 1.5 {
            let age = seconds(contact.relationship.since, seen.now);
            let in_rhythm = self.running.add_running(key, seen.now, contact.pause, age);
            if in_rhythm >= IN_CONCERT * callers {
                return nats - 0.5 * callers.ln();
            }
        }
        (nats - callers.ln()) / callers
    }

    /// A host's pollers on the web are no independent witnesses: one that has any has several.
    /// So only the strongest counts in full.
    fn among_own(&mut self, contact: &Contact, nats: f32, seen: &Observation<'_>) -> f32 {
        if contact.service().class() == ServiceClass::Rare || nats <= 0.0 {
            return nats;
        }
        let best =
            self.strongest.update(Key::source(contact.key.src), seen.now, |best| best.max(nats));
        if nats >= best { nats } else { nats * (nats / best).powi(8) / 2.0 }
    }
}

impl EvidenceKind for Rhythm {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        for contact in seen.contacts.iter().filter(|one| one.may_be_outbound() && one.starts > 0.0)
        {
            let relationship = &contact.relationship;
            let minutes = relationship.live_minutes;
            let pace = relationship.pace_regularity();
            // Where the input has no sizes, the pace counts for one and a half signs.
            let size = relationship.size_regularity().unwrap_or(pace / 2.0);
            let regularity = pace.max(size);
            if minutes < LEAST_MINUTES.max(relationship.failed_minutes / 4.0) || regularity == 0.0 {
                continue;
            }
            let covered = contact.pause * regularity;
            let steady_pairs =
                self.running.add_running(Key::NETWORK, seen.now, covered, seen.watched);
            let Some(lasting) = persistence::nats(contact, minutes, steady_pairs, seen) else {
                continue;
            };
            let rate = (relationship.recent / 10.0).max(1.0);
            let signs = NEW * f32::from(relationship.is_new) + BUSY * rate.ln()
                - ONE_SIGN * (1.0 - pace.min(size));
            let nats = self.among_callers(contact, regularity * (lasting + signs), seen);
            let nats = self.among_own(contact, nats, seen);
            links[contact.link].add_evidence(contact.evidence(NAME, Behaviour::Beacon, nats));
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.running, &self.strongest]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.running, &mut self.strongest]
    }
}
