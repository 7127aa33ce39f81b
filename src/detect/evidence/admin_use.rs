//! First use of an administrative service between two inside hosts: an intruder moving on.
//!
//! One such use is only a lead. It counts for less at a server that many call, from a host that
//! often makes first uses, as an administrator's does, and in a network where they are frequent.
//! It counts for more from a host that was just reached in the same way, and the expansion sums
//! the hops of such a chain.

use super::counters::{Counters, DAY, HOUR};
use super::key::Key;
use super::kind::{Contact, EvidenceKind, Observation};
use super::relationships::OPENING;
use crate::model::{Behaviour, Direction, Evidence, Facts, ScoredLink};

const NAME: &str = "admin-use";
/// The nats for a target that no other host calls, such as a workstation.
const WORKSTATION: f32 = 2.0;
/// The nats for a source that was itself reached within about `HOP` seconds.
const REACHED: f32 = 7.0;
const HOP: f32 = 2.0 * HOUR;
/// The nats lost for each factor e of other callers.
const POPULAR: f32 = 2.0;
/// The first uses in a day that the prior allows a network.
const USUAL_USES: f32 = 10.0;

/// The log ratio of a first use under an intrusion to one in ordinary life. Windows hosts share
/// files unasked, people use shells and desktops, and little but tooling uses WinRM.
fn prior_nats(contact: &Contact) -> Option<f32> {
    match contact.service().port? {
        135 | 445 => Some(2.0),
        22 | 23 | 3389 | 5900 => Some(4.0),
        5985 | 5986 => Some(6.0),
        _ => None,
    }
}

pub(super) struct AdminUse {
    /// By pair and service, 1 at each use. A relationship lapses in a day, and this in weeks.
    known: Counters,
    /// First uses: in the network, by each source on each service, and by each pair.
    first_uses: Counters,
    /// By host: the share of `REACHED` that its own first uses get, and from whom that came.
    reached: Counters,
}

impl AdminUse {
    pub(super) fn new() -> Self {
        Self {
            known: Counters::new("admin-use/known", 14.0 * DAY),
            first_uses: Counters::new("admin-use/first-uses", DAY),
            reached: Counters::new("admin-use/reached", HOP),
        }
    }
}

impl EvidenceKind for AdminUse {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        let is_use =
            |one: &&Contact| one.direction == Direction::Internal && one.starts > one.failures;
        for contact in seen.contacts.iter().filter(is_use) {
            let (Some(prior), Key { src, dst, service }) = (prior_nats(contact), contact.key)
            else {
                continue;
            };
            let mut was_known = false;
            self.known.update(contact.key, seen.now, |known| {
                was_known = known > 0.1;
                1.0
            });
            if was_known || contact.breadth > 1.0 {
                continue;
            }
            let in_network = self.first_uses.add(Key::NETWORK, seen.now, 1.0);
            let by_source = self.first_uses.add(Key::source(src).on(service), seen.now, 1.0);
            // Calling back the host that it was reached from is no further hop.
            let reached = self.reached.get(Key::destination(src), seen.now)
                - self.reached.get(Key::pair(dst, src), seen.now);
            let is_workstation = contact.other_callers < 0.5 && seen.watched > OPENING;
            let nats = prior + WORKSTATION * f32::from(is_workstation)
                - POPULAR * contact.other_callers.ln_1p()
                - (in_network / USUAL_USES).ln_1p();
            let nats =
                (nats + REACHED * reached.clamp(0.0, 1.0) * f32::from(nats > 0.0)) / by_source;
            if nats <= 0.0 {
                continue;
            }
            if seen.watched > OPENING {
                let share = (nats / prior).min(1.0);
                for key in [Key::destination(dst), Key::pair(src, dst)] {
                    self.reached.update(key, seen.now, |earlier| earlier.max(share));
                }
            }
            let remark = (reached > 0.25)
                .then(|| format!("{src} had just been reached in that way itself").into());
            links[contact.link].add_evidence(Evidence {
                is_additive: true,
                facts: Facts { remark, ..Facts::default() },
                ..contact.evidence(NAME, Behaviour::Lateral, nats)
            });
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.known, &self.first_uses, &self.reached]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.known, &mut self.first_uses, &mut self.reached]
    }
}
