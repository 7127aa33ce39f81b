//! Guessing: many short connections of about one size to a service that asks for a password.
//!
//! People log in a few times an hour. Programs that poll do so up to once or twice a minute, and
//! have done so from the start. So two things are evidence: a pace beyond any poller's, and a
//! poller's pace on a person's service between hosts that had never talked. Both counts have a
//! power-law tail in ordinary life, so the nats rise with their logarithm.

use super::counters::{Counters, HOUR, MINUTE};
use super::kind::{ALERT_NATS, Contact, EvidenceKind, Observation};
use crate::model::{Behaviour, Direction, Evidence, ScoredLink, ServiceClass};

const NAME: &str = "guessing";
/// A session that is longer, in seconds, or larger, in bytes, has got past the password. A remote
/// desktop draws its login screen first, which takes up to 200 kB.
const SHORT: f32 = 60.0;
const SMALL: f32 = 20_000.0;
const SMALL_DESKTOP: f32 = 250_000.0;

/// A count of attempts that fades over `memory` seconds. It is evidence above `ordinary`, and an
/// alert at `alerting`.
struct Pace {
    memory: f32,
    ordinary: f32,
    alerting: f32,
}

/// A poller at two a minute stays at 20, and the alert takes three and a half.
const FAST: Pace = Pace { memory: 10.0 * MINUTE, ordinary: 20.0, alerting: 35.0 };
/// The alert takes one attempt a minute for an hour, or one in five minutes for most of a day.
const SLOW: Pace = Pace { memory: 6.0 * HOUR, ordinary: 15.0, alerting: 55.0 };
/// Programs open this many times more connections to a file share or database than to a shell.
const PROGRAMS: f32 = 8.0;
/// Sizes that differ make guessing so many nats less likely. Tools vary little but the password.
const UNLIKE_SIZES: f32 = 12.0;

impl Pace {
    fn nats(&self, attempts: f32) -> f32 {
        ALERT_NATS * (attempts / self.ordinary).ln() / (self.alerting / self.ordinary).ln()
    }
}

pub(super) struct Guessing {
    /// By pair and service.
    fast: Counters,
    slow: Counters,
}

impl Guessing {
    pub(super) fn new() -> Self {
        Self {
            fast: Counters::new("guessing/fast", FAST.memory),
            slow: Counters::new("guessing/slow", SLOW.memory),
        }
    }
}

fn could_be_attempts(contact: &Contact) -> bool {
    let is_desktop = matches!(contact.service().port, Some(3389 | 5900));
    let small = if is_desktop { SMALL_DESKTOP } else { SMALL };
    contact.starts > contact.failures
        && contact.duration.is_none_or(|seconds| seconds <= SHORT)
        && contact.size.is_none_or(|bytes| bytes <= small)
}

impl EvidenceKind for Guessing {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        for contact in seen.contacts {
            let (class, relationship) = (contact.service().class(), &contact.relationship);
            let is_stranger = relationship.is_new || contact.direction == Direction::Inbound;
            let per_attempt = match class {
                ServiceClass::RemoteLogin | ServiceClass::Mailbox => 1.0,
                ServiceClass::WindowsSharing | ServiceClass::Database if is_stranger => PROGRAMS,
                _ => continue,
            };
            // An FTP login that worked is followed by connections for data, on other ports.
            let has_transfers =
                contact.service().port == Some(21) && links[contact.link].link.ports.count() > 2;
            if has_transfers || !could_be_attempts(contact) {
                continue;
            }
            let attempts = (contact.starts - contact.failures) / per_attempt;
            let key = contact.key;
            let mut nats = FAST.nats(self.fast.add(key, seen.now, attempts));
            if class == ServiceClass::RemoteLogin && relationship.is_new {
                nats = nats.max(SLOW.nats(self.slow.add(key, seen.now, attempts)));
            }
            nats -= UNLIKE_SIZES * (1.0 - relationship.size_regularity().unwrap_or(1.0));
            let link = &mut links[contact.link];
            let evidence = contact.evidence(NAME, Behaviour::Guessing, nats);
            let since =
                if relationship.is_new { relationship.since } else { relationship.run.since };
            link.add_evidence(Evidence { since, ..evidence });
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.fast, &self.slow]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.fast, &mut self.slow]
    }
}
