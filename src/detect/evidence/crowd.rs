//! A crowd at one host: more attempts than it answers, at a rate that can exhaust it.
//!
//! A popular server has a crowd too, but answers it. The harmless crowds that go unanswered are
//! the peers of a file sharer that has left, and their rates have a steep tail. The host's nats
//! are shared among the links that failed, whether they come from one source or from thousands.

use foldhash::HashMap;

use super::counters::{Counters, MINUTE, seconds};
use super::key::Key;
use super::kind::{ALERT_NATS, Contact, EvidenceKind, Observation};
use crate::model::protocol::TCP;
use crate::model::{Behaviour, Evidence, Facts, Link, ScoredLink, ServiceClass};

const NAME: &str = "crowd";
/// Failed attempts on one service in a minute, beyond the answered ones. Below the first there is
/// no evidence, and the second is an alert: with retries that fills the default backlog of a
/// listening socket. No harmless crowd in the field sets reaches the first.
const ORDINARY: f32 = 400.0;
const ALERTING: f32 = 1200.0;

/// The most packets of one honest attempt. Linux sends a SYN seven times.
const RETRIES: f32 = 7.0;
/// Other protocols carry harmless one-way streams, such as television at 700 packets a second. So
/// it takes this many of their packets to count as an attempt, and only while it is `YOUNG`.
const STREAM: f32 = 40.0;
const YOUNG: f32 = 10.0 * MINUTE;

pub(super) struct Crowd {
    /// By destination and service: failed attempts less answered ones.
    backlog: Counters,
}

impl Crowd {
    pub(super) fn new() -> Self {
        Self { backlog: Counters::new("crowd/backlog", MINUTE) }
    }
}

#[derive(Default)]
struct Attempts {
    failed: f32,
    answered: f32,
    nats: Option<f32>,
}

/// What bears the attempt: a service, or for reflected replies, which come to any port, the host.
fn target(contact: &Contact) -> Key {
    let host = Key::destination(contact.key.dst);
    if contact.looks_like_reply { host } else { host.on(contact.service()) }
}

/// A flood that keeps its ports comes as one connection of many packets, so those count too.
fn failed_attempts(contact: &Contact, link: &Link) -> f32 {
    let is_young = seconds(contact.relationship.since, contact.relationship.last) < YOUNG;
    let per_attempt = match contact.service().protocol {
        _ if f64::from(link.outcomes.failed()) < link.flows => f32::MAX,
        Some(TCP) => RETRIES,
        _ if is_young && contact.service().class() != ServiceClass::Housekeeping => STREAM,
        _ => f32::MAX,
    };
    contact.failures.max(link.packets as f32 / per_attempt)
}

impl EvidenceKind for Crowd {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        // A link with many ports is a scan, and no one service bears it.
        let failed = || seen.contacts.iter().filter(|one| one.failures > 0.0 && one.breadth <= 1.0);
        let mut targets = HashMap::<Key, Attempts>::default();
        for contact in failed() {
            targets.entry(target(contact)).or_default().failed +=
                failed_attempts(contact, &links[contact.link].link);
        }
        // A few failures cannot come to matter, however short the slice.
        targets.retain(|_, attempts| attempts.failed >= 5.0);
        if targets.is_empty() {
            return;
        }
        for contact in seen.contacts.iter().filter(|contact| contact.successes > 0.0) {
            targets.entry(target(contact)).and_modify(|all| all.answered += contact.successes);
        }
        for contact in failed() {
            let key = target(contact);
            let Some(attempts) = targets.get_mut(&key) else { continue };
            let nats = *attempts.nats.get_or_insert_with(|| {
                let grow = |backlog: f32| (backlog + attempts.failed - attempts.answered).max(0.0);
                let backlog = self.backlog.update(key, seen.now, grow);
                ALERT_NATS * (backlog / ORDINARY).ln() / (ALERTING / ORDINARY).ln()
            });
            let link = &mut links[contact.link];
            if nats > 0.0 {
                let evidence = contact.evidence(
                    NAME,
                    Behaviour::Flood,
                    nats * failed_attempts(contact, &link.link) / attempts.failed,
                );
                link.add_evidence(Evidence {
                    since: link.start,
                    facts: Facts::default(),
                    ..evidence
                });
            }
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.backlog]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.backlog]
    }
}
