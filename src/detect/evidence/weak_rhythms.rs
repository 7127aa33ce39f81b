//! Many weak rhythms: a peer-to-peer bot calls each of its peers on a port of its own, too seldom
//! for any one of them to matter.
//!
//! So each slow, punctual relationship on a rare port gets a little, and the expansion sums the
//! star. File sharers have as many peers, but do not call them by the clock.

use super::counters::{Counters, HOUR, MINUTE};
use super::kind::{EvidenceKind, Observation};
use super::table::Key;
use crate::model::{Behaviour, ScoredLink, ServiceClass};

const NAME: &str = "weak-rhythms";
/// The log ratio of such a relationship among a bot's peers to one among a harmless host's. Eight
/// make an alert.
const EACH: f32 = 1.5;
/// In seconds. Faster calls are `rhythm`'s to judge, and are how calls and games keep in touch.
const SLOW: f32 = 5.0 * MINUTE;
/// Fewer calls can be punctual by chance.
const LEAST_CALLS: f32 = 6.0;
/// Where other hosts have this many such relationships at a time, each counts half.
const COMMON: f32 = 50.0;

pub(super) struct WeakRhythms {
    /// The seconds that such relationships have covered: in the network, and of each source.
    running: Counters,
}

impl WeakRhythms {
    pub(super) fn new() -> Self {
        Self { running: Counters::new("weak-rhythms/running", 6.0 * HOUR) }
    }
}

impl EvidenceKind for WeakRhythms {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        for contact in seen.contacts.iter().filter(|one| one.may_be_outbound() && one.starts > 0.0)
        {
            let relationship = &contact.relationship;
            if relationship.live_minutes + relationship.failed_minutes < LEAST_CALLS
                || relationship.period().is_none_or(|period| period < SLOW)
                || contact.service().class() != ServiceClass::Rare
            {
                continue;
            }
            let [all, own] = [Key::NETWORK, Key::source(contact.key.src)]
                .map(|key| self.running.add_running(key, seen.now, contact.pause, seen.watched));
            let nats =
                EACH * relationship.pace_regularity() / (1.0 + (all - own).max(0.0) / COMMON);
            links[contact.link].add_evidence(contact.evidence(NAME, Behaviour::Beacon, nats));
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.running]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.running]
    }
}
