//! Many weak rhythms: relationships that are each too slow or too young to matter, but form a star.
//!
//! A peer-to-peer bot calls each of its peers on a port of its own. File sharers have as many
//! peers, but do not call them by the clock. And the bots of one network all call one controller,
//! which nobody else uses. So do the agents of a product, but those start when their hosts do.
//! Each such relationship gets a little, and the expansion sums the star.

use super::counters::{Counters, HOUR, MINUTE, seconds};
use super::key::Key;
use super::kind::{Contact, EvidenceKind, Observation};
use crate::model::{Behaviour, Evidence, Pooling, ScoredLink, ServiceClass};

const NAME: &str = "weak-rhythms";
/// The log ratio of such a relationship among bots to one among harmless hosts. Eight on rare
/// ports make an alert, and twelve on the web.
const ON_RARE_PORT: f32 = 1.5;
const ON_THE_WEB: f32 = 1.0;
/// In seconds. Calls, games and downloads keep in touch with their peers too, but faster than
/// `SLOW`, and then seldom for as long as `LASTING`.
const SLOW: f32 = 5.0 * MINUTE;
const LASTING: f32 = 4.0 * HOUR;
/// Fewer calls can be punctual by chance, and a shorter time in seconds can be a meeting.
const LEAST_CALLS: f32 = 6.0;
const LEAST_LASTING: f32 = 1.0 * HOUR;
/// A destination's callers are in concert if this share of them call in rhythm.
const IN_CONCERT: f32 = 0.5;
/// Where the rest of the network has this many such relationships at a time, each counts half.
const COMMON: f32 = 50.0;

pub(super) struct WeakRhythms {
    /// The seconds that such relationships have covered: in the network, and at each end.
    running: Counters,
}

impl WeakRhythms {
    pub(super) fn new() -> Self {
        Self { running: Counters::new("weak-rhythms/running", HOUR) }
    }

    fn evidence(&mut self, contact: &Contact, seen: &Observation<'_>) -> Option<Evidence> {
        let (relationship, class) = (&contact.relationship, contact.service().class());
        let period = relationship.period().filter(|_| relationship.live_minutes >= LEAST_CALLS)?;
        let lasted = seconds(relationship.since, relationship.last);
        let (each, is_peer) = match class {
            ServiceClass::Rare => (ON_RARE_PORT, period >= SLOW || lasted >= LASTING),
            ServiceClass::Web | ServiceClass::AlternativeWeb | ServiceClass::Unknown
                if relationship.began_midway() =>
            {
                (ON_THE_WEB, false)
            }
            _ => return None,
        };
        let ends = [Key::NETWORK, Key::source(contact.key.src), Key::destination(contact.key.dst)];
        let [in_network, at_source, at_destination] =
            ends.map(|key| self.running.add_running(key, seen.now, contact.elapsed, seen.watched));
        let is_in_concert =
            lasted >= LEAST_LASTING && at_destination >= IN_CONCERT * (1.0 + contact.other_callers);
        let elsewhere = (in_network - at_source.max(at_destination)).max(0.0);
        let nats = each * relationship.pace_regularity() / (1.0 + elsewhere / COMMON);
        (is_peer || is_in_concert).then(|| Evidence {
            pooling: Pooling { at_source: is_peer, at_destination: is_in_concert },
            ..contact.evidence(NAME, Behaviour::Beacon, nats)
        })
    }
}

impl EvidenceKind for WeakRhythms {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        for contact in seen.contacts.iter().filter(|one| one.may_be_outbound() && one.starts > 0.0)
        {
            if let Some(evidence) = self.evidence(contact, seen) {
                links[contact.link].add_evidence(evidence);
            }
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.running]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.running]
    }
}
