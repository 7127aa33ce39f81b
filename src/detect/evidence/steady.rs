//! A new steady relationship: a host starts to call another without pause, however slowly, as it
//! never has before. It needs only addresses and times.
//!
//! People work in fits, so the length of an unbroken *run* has a steep tail. What is steady from
//! the start of the watch is taken for monitoring. Calls to the outside are left to `rhythm`.

use super::counters::{Counters, DAY, HOUR, MINUTE, seconds};
use super::key::Key;
use super::kind::{ALERT_NATS, Contact, EvidenceKind, Observation};
use crate::model::{
    Behaviour, Direction, Evidence, Facts, PREFETCHED, Pooling, ScoredLink, ServiceClass,
};

const NAME: &str = "steady";
/// In seconds: a shorter run is one sitting, and the longer is an alert. The second and the
/// tail's exponent were fitted to weeks 1 to 5 of DARPA 1998.
const SITTING: f32 = 10.0 * MINUTE;
const ALERTING: f32 = 60.0 * MINUTE;
const TAIL: f32 = 5.0;
/// Fewer connections can follow each other closely by chance.
const LEAST_CONNECTIONS: f32 = 20.0;
/// After their first day, a run between two hosts is new only if it is this many times the pair's longest before.
const LONGER: f32 = 3.0;
/// The weight of the logarithm of its calls a minute.
const BUSY: f32 = 2.0;
/// Hosts inside use each other all day, so a run between two is worth so many nats less.
const INSIDE: f32 = 3.0;
/// In seconds: the time that it takes the hosts of a network to meet those that they use.
const ACQUAINTING: f32 = 12.0 * HOUR;
/// A run between hosts that had talked before is worth so many nats less.
const ACQUAINTED: f32 = 6.0;
/// The nats lost for each factor e of other runs at the same host, and in the network.
const AT_HOST: f32 = 5.0;
const IN_NETWORK: f32 = 1.5;

pub(super) struct Steady {
    /// The seconds that long runs have covered: in the network, at each destination, and of each
    /// pair. Runs from outside are compared with each other, and so are the rest.
    inbound: Counters,
    others: Counters,
}

impl Steady {
    pub(super) fn new() -> Self {
        Self {
            inbound: Counters::new("steady/inbound", 6.0 * HOUR),
            others: Counters::new("steady/others", 6.0 * HOUR),
        }
    }
}

/// Whether anything but its steadiness explains it: a probe that nobody answers, or a host inside
/// that uses what all hosts do.
fn is_explained(contact: &Contact) -> bool {
    let is_known = contact.service().class() != ServiceClass::Unknown;
    let relationship = &contact.relationship;
    relationship.failures > relationship.connections / 2.0
        || match contact.direction {
            Direction::Inbound => contact.service().class() == ServiceClass::Housekeeping,
            Direction::Internal => is_known || contact.service().protocol.is_some(),
            Direction::Outbound => true,
            Direction::External => is_known,
        }
}

impl EvidenceKind for Steady {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        let is_steady = |Contact { starts, relationship, .. }: &&Contact| {
            *starts > 0.0
                && relationship.run.connections >= LEAST_CONNECTIONS
                && relationship.run_length() >= SITTING
        };
        let steady =
            Vec::from_iter(seen.contacts.iter().filter(|one| is_steady(one) && !is_explained(one)));
        for (position, contact) in steady.iter().enumerate() {
            if position % PREFETCHED == 0 {
                let next = steady[position..].iter().map(|one| Key::pair(one.key.src, one.key.dst));
                self.inbound.table.prefetch(next.clone());
                self.others.table.prefetch(next);
            }
            let (relationship, Key { src, dst, .. }) = (&contact.relationship, contact.key);
            let (run, length) = (relationship.run, relationship.run_length());
            let is_inbound = contact.direction == Direction::Inbound;
            let running = if is_inbound { &mut self.inbound } else { &mut self.others };
            let [in_network, at_host, own] =
                [Key::NETWORK, Key::destination(dst), Key::pair(src, dst)]
                    .map(|key| running.add_running(key, seen.now, contact.elapsed, seen.watched));
            let was_there = seconds(run.since, seen.now) + SITTING > seen.watched;
            let is_stranger = relationship.is_new && seconds(relationship.since, run.since) < DAY;
            let is_routine = !is_inbound || length < LONGER * relationship.longest_run;
            // Early in the watch, two hosts inside may only not have met yet.
            let is_too_early = !is_inbound
                && relationship.source_uptime > 0.0
                && seen.watched - length < ACQUAINTING;
            if was_there || is_too_early || (is_routine && !is_stranger) {
                continue;
            }
            let others = |running: f32| (running - own).max(0.0).ln_1p();
            let inside = if is_inbound { 0.0 } else { INSIDE };
            let nats = ALERT_NATS
                + TAIL * (length / ALERTING).ln()
                + BUSY * (run.connections / (length / MINUTE)).ln()
                - AT_HOST * others(at_host)
                - IN_NETWORK * others(in_network)
                - inside
                - ACQUAINTED * f32::from(!is_stranger);
            links[contact.link].add_evidence(Evidence {
                since: run.since,
                pooling: Pooling { at_source: is_inbound, at_destination: false },
                facts: Facts { connections: run.connections as u32, ..Facts::default() },
                ..contact.evidence(NAME, Behaviour::Change, nats)
            });
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.inbound, &self.others]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.inbound, &mut self.others]
    }
}
