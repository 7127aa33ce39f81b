//! A link, with what detection holds against it.

use super::behaviour::Behaviour;
use super::evidence::Evidence;
use super::link::Link;
use super::networks::Direction;
use super::scale::SCALES;
use super::slice::{SAMPLES_PER_LINK, Sample, Slice};
use super::surprise::Cause;
use super::time::Time;

/// The nats added to the pair score of a claimed link. Fitted to DARPA weeks 1–5.
const IN_AN_INCIDENT: f32 = 10.0;
/// The most that evidence adds outside an incident: odds of 20 to 1. Evidence stands for hours,
/// and must not outrank what is happening in the slice.
const OUTSIDE_AN_INCIDENT: f32 = 3.0;

#[derive(Debug, Clone)]
pub(crate) struct ScoredLink {
    pub(crate) link: Link,
    pub(crate) direction: Direction,
    /// The starts of the first and the last slice that it sums.
    pub(crate) start: Time,
    pub(crate) last: Time,
    /// The slices since the pair last talked. `None` if it never has.
    pub(crate) idle: Option<u32>,
    /// Its share of the surprise at each time scale, in nats beyond what chance gives.
    pub(crate) energy: [f32; SCALES],
    pub(crate) pair: Cause,
    /// The source's fan-out and the destination's fan-in, as far as this link adds to them.
    pub(crate) fan_out: Cause,
    pub(crate) fan_in: Cause,
    /// Whether the source is one of surprisingly many at the destination.
    pub(crate) in_crowd: bool,
    /// What its conduct suggests. Each kind of evidence has at most one entry.
    pub(crate) evidence: Vec<Evidence>,
    /// Whether it came from outside, and all that its source has tried there has failed.
    pub(crate) is_probe: bool,
    pub(crate) claim: Claim,
    /// Its first flows. Empty while its slice is at hand to give them.
    pub(crate) samples: Vec<Sample>,
}

/// What sort of incident a link is part of.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Claim {
    #[default]
    None,
    /// Something new, which becomes usual if it lasts.
    Change,
    /// An attack, which does not.
    Attack,
}

impl ScoredLink {
    /// A link of the slice that begins at `start`, with nothing against it.
    pub(crate) fn new(link: Link, start: Time) -> Self {
        Self {
            link,
            direction: Direction::default(),
            start,
            last: start,
            idle: None,
            energy: [0.0; SCALES],
            pair: Cause::default(),
            fan_out: Cause::default(),
            fan_in: Cause::default(),
            in_crowd: false,
            evidence: Vec::new(),
            is_probe: false,
            claim: Claim::None,
            samples: Vec::new(),
        }
    }

    /// The nats of its most surprising measure, chance included.
    pub(crate) fn surprise_nats(&self) -> f32 {
        self.pair.nats.max(self.fan_out.nats).max(self.fan_in.nats)
    }

    pub(crate) fn peak_energy(&self) -> f32 {
        self.energy.iter().copied().fold(0.0, f32::max)
    }

    pub(crate) fn is_surprising(&self) -> bool {
        self.peak_energy() > 0.0
    }

    /// Keeps it out of the tensors of surprise. Its pair score stays.
    pub(crate) fn forget_surprise(&mut self) {
        self.energy = [0.0; SCALES];
        self.in_crowd = false;
    }

    /// A copy that outlasts `slice`, so with its samples. It has no evidence.
    pub(crate) fn bare_copy(&self, slice: &Slice) -> Self {
        Self { evidence: Vec::new(), samples: slice.samples_of(&self.link).to_vec(), ..*self }
    }

    pub(crate) fn conduct_nats(&self) -> f32 {
        self.evidence.iter().map(|evidence| evidence.nats).sum()
    }

    /// The evidence that says best what the pair did: the strongest that names a behaviour.
    pub(crate) fn leading(&self) -> Option<&Evidence> {
        let rank =
            |one: &Evidence| (one.nats > 0.0 && one.behaviour != Behaviour::Change, one.nats);
        self.evidence.iter().reduce(|best, one| if rank(one) > rank(best) { one } else { best })
    }

    /// Adds evidence from the same slice. A link can have some on each of its services.
    pub(crate) fn add_evidence(&mut self, new: Evidence) {
        match self.evidence.iter_mut().find(|known| known.kind == new.kind) {
            Some(known) if new.is_additive || new.nats > known.nats => known.update(&new),
            Some(_) => {}
            None => self.evidence.push(new),
        }
    }

    /// Adds the same pair's link from a later slice, and forgets evidence from before `oldest`.
    pub(crate) fn absorb(&mut self, later: Self, oldest: Time) {
        self.evidence.retain(|evidence| evidence.last >= oldest);
        if self.start < oldest && self.conduct_nats() == 0.0 {
            *self = later;
            return;
        }
        self.link.absorb(&later.link);
        self.start = self.start.min(later.start);
        self.last = self.last.max(later.last);
        let room = SAMPLES_PER_LINK.saturating_sub(self.samples.len());
        self.samples.extend(later.samples.into_iter().take(room));
        for new in later.evidence {
            match self.evidence.iter_mut().find(|known| known.kind == new.kind) {
                Some(known) if known.service == new.service => known.update(&new),
                _ => self.add_evidence(new),
            }
        }
    }

    /// Its pair score. A link of an incident stays suspect after it has stopped being news.
    pub(crate) fn score(&self) -> f64 {
        let standing = match self.claim {
            Claim::None => self.conduct_nats().min(OUTSIDE_AN_INCIDENT),
            Claim::Change | Claim::Attack => IN_AN_INCIDENT,
        };
        (f64::from(self.surprise_nats() + standing) * 1e4).round() / 1e4
    }
}
