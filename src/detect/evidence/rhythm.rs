//! Rhythm: a program that calls one outside host at one pace, or with one size, for hours.
//!
//! Regularity only shows that a program is calling, and most programs are harmless. The evidence
//! is in how long it keeps on and on what service (`persistence`), and in who else calls there.

use super::counters::{Counters, HOUR};
use super::kind::{EvidenceKind, Observation};
use super::persistence;
use crate::model::{Behaviour, Evidence, Pooling, ScoredLink};

const NAME: &str = "rhythm";
/// Fewer minutes with a call show no rhythm.
const LEAST_MINUTES: f32 = 4.0;
/// The rhythms that an ordinary small network has at a time, as the field sets' desktops do.
const USUAL_PAIRS: f32 = 8.0;
/// A control channel is mostly regular in both pace and size. One alone costs so many nats.
const ONE_SIGN: f32 = 2.5;
/// The nats for a relationship that began while its source was up and watched, and the weight of the
/// logarithm of its calls a minute. Both are small, since a page left open is new and busy too.
const NEW: f32 = 0.75;
const BUSY: f32 = 0.5;
/// The nats lost for each factor e of other callers. `weak_rhythms` judges them together.
const POPULAR: f32 = 1.5;

pub(super) struct Rhythm {
    /// The seconds that rhythms have covered: in the network, and of each source.
    running: Counters,
}

impl Rhythm {
    pub(super) fn new() -> Self {
        Self { running: Counters::new("rhythm/running", HOUR) }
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
            let Some(lasting) =
                persistence::nats(contact, minutes, USUAL_PAIRS, &mut self.running, seen)
            else {
                continue;
            };
            let rate = (relationship.recent / 10.0).max(1.0);
            let signs = NEW * f32::from(relationship.began_midway()) + BUSY * rate.ln()
                - ONE_SIGN * (1.0 - pace.min(size));
            let popularity = POPULAR * contact.other_callers.ln_1p();
            links[contact.link].add_evidence(Evidence {
                pooling: Pooling::NONE,
                ..contact.evidence(
                    NAME,
                    Behaviour::Beacon,
                    regularity * (lasting + signs - popularity),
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
