//! Upload: a host sends far more than it receives, to an outside host that few others use, in one
//! connection or over a day.
//!
//! The *surplus* is what was sent beyond a few times what came back, so a download or a call has
//! none. Up to the size of an alert the nats are in proportion to it, so an upload that is split
//! among hosts sums to the same. The input must give the bytes in each direction.

use super::counters::{Counters, DAY};
use super::key::Key;
use super::kind::{ALERT_NATS, Contact, EvidenceKind, Observation};
use crate::model::{Behaviour, Evidence, Facts, Link, Pooling, ScoredLink};

const NAME: &str = "upload";
/// Calls and interactive sessions send up to this many times what they receive. The
/// acknowledgements of an upload are about a fiftieth of it.
const BALANCED: f32 = 4.0;
/// In bytes. Requests and telemetry stay below the first, from which a pair is followed. Mail and
/// photos stay below the second, from which it is evidence. The third is an alert.
const FOLLOWED: f32 = 20e3;
const ORDINARY: f32 = 10e6;
const ALERTING: f32 = 110e6;
/// The nats for each factor e beyond the alert's size, and for each factor e of callers.
const TAIL: f32 = 4.0;
const POPULAR: f32 = 3.0;

pub(super) struct Upload {
    /// By pair, in bytes.
    surplus: Counters,
    /// The hosts that have made an upload of the alert's size: 1 for each, and their sum.
    uploaders: Counters,
}

impl Upload {
    pub(super) fn new() -> Self {
        Self {
            surplus: Counters::new("upload/surplus", DAY),
            uploaders: Counters::new("upload/uploaders", 7.0 * DAY),
        }
    }

    /// Counts the source if it is an uploader, and returns how many others there are.
    fn other_uploaders(&mut self, contact: &Contact, surplus: f32, seen: &Observation<'_>) -> f32 {
        let source = Key::source(contact.key.src);
        let own = self.uploaders.get(source, seen.now);
        let others = (self.uploaders.get(Key::NETWORK, seen.now) - own).max(0.0);
        if surplus >= ALERTING {
            self.uploaders.update(source, seen.now, |_| 1.0);
            self.uploaders.update(Key::NETWORK, seen.now, |_| others + 1.0);
        }
        others
    }
}

/// `None` unless both directions are known. What nobody answers is a flood, and no upload.
fn surplus_of(link: &Link) -> Option<f32> {
    let (sent, received) = (link.sent.bytes.get()?, link.received.bytes.get()?);
    (received > 0).then_some(sent as f32 - BALANCED * received as f32)
}

impl EvidenceKind for Upload {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        for of_link in seen.contacts.chunk_by(|a, b| a.link == b.link) {
            let bytes = |contact: &&Contact| (contact.size.unwrap_or(0.0) * contact.starts) as u64;
            let Some(contact) = of_link.iter().max_by_key(bytes) else { continue };
            let (link, key) =
                (&mut links[contact.link], Key::pair(contact.key.src, contact.key.dst));
            let Some(added) = surplus_of(&link.link).filter(|_| contact.may_be_outbound()) else {
                continue;
            };
            if (-ORDINARY..FOLLOWED).contains(&added) && self.surplus.get(key, seen.now) == 0.0 {
                continue;
            }
            // A download just before, as in a speed test, counts against it, but only so far.
            let surplus = self.surplus.update(key, seen.now, |sum| (sum + added).max(-ALERTING));
            if added < FOLLOWED {
                continue;
            }
            // Where many hosts upload, it takes more to stand out.
            let alerting = ALERTING * (1.0 + self.other_uploaders(contact, surplus, seen)).sqrt();
            let nats = match (surplus - ORDINARY) / (alerting - ORDINARY) {
                share @ ..1.0 => ALERT_NATS * share,
                share => ALERT_NATS + TAIL * share.ln(),
            };
            let nats = nats - POPULAR * contact.other_callers.ln_1p();
            let other_callers = Some(contact.other_callers.round() as u32);
            link.add_evidence(Evidence {
                since: link.start,
                // A service that many upload to is one habit of the network.
                pooling: Pooling { at_source: true, at_destination: false },
                facts: Facts { other_callers, ..Facts::default() },
                ..contact.evidence(NAME, Behaviour::Upload, nats)
            });
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.surplus, &self.uploaders]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.surplus, &mut self.uploaders]
    }
}
