//! One link of one slice, with the baselines' verdict on it.

use super::link::Link;
use super::scale::{SCALES, Scale};
use super::time::Time;

/// The nats added to the score of a claimed link.
const IN_AN_INCIDENT: f32 = 10.0;

/// Bytes are counted in full packets, so that a small count means the same for every measure.
pub(crate) const BYTE_UNIT: f32 = 1500.0;

/// Counts much below this are mostly noise, and move the level little.
const SMALL_COUNT: f32 = 4.0;

/// The level of a running sum: its logarithm, damped for small counts.
pub(crate) fn level_of(sum: f32) -> f32 {
    (1.0 + sum / SMALL_COUNT).ln()
}

/// The running sum that has this level.
pub(crate) fn sum_of(level: f32) -> f32 {
    level.exp_m1() * SMALL_COUNT
}

/// What a baseline measures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Measure {
    #[default]
    Flows,
    /// Slices in which the pair talked at all.
    Presence,
    Ports,
    Packets,
    Bytes,
    /// Peers not heard from lately.
    Strangers,
    /// Peers never heard from before.
    Newcomers,
    /// The flows of a host with all its peers.
    Volume,
}

/// The most surprising measure of a pair or a host.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cause {
    pub(crate) nats: f32,
    pub(crate) measure: Measure,
    pub(crate) scale: Scale,
    /// The measure's level, and its usual level.
    pub(crate) levels: [f32; 2],
}

impl Measure {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Flows | Self::Volume => "flows",
            Self::Presence => "active slices",
            Self::Ports => "ports",
            Self::Packets => "packets",
            Self::Bytes => "bytes",
            Self::Strangers => "unfamiliar peers",
            Self::Newcomers => "new peers",
        }
    }
}

impl Cause {
    /// What was observed, and the top of the usual range, over the scale's length.
    pub(crate) fn amounts(&self) -> [f64; 2] {
        let unit = if self.measure == Measure::Bytes { BYTE_UNIT } else { 1.0 };
        self.levels.map(|level| f64::from(unit * sum_of(level)).max(1.0))
    }

    pub(crate) fn keep_stronger(&mut self, other: Self) {
        if other.nats > self.nats {
            *self = other;
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct ScoredLink {
    pub(crate) link: Link,
    pub(crate) start: Time,
    /// This link's share of the evidence at each scale, in nats beyond what chance gives.
    pub(crate) energy: [f32; SCALES],
    pub(crate) pair: Cause,
    /// The source's fan-out and the destination's fan-in, as far as this link adds to them.
    pub(crate) fan_out: Cause,
    pub(crate) fan_in: Cause,
    /// Whether the source is one of surprisingly many at the destination.
    pub(crate) in_crowd: bool,
    /// Whether the link is part of an incident.
    pub(crate) claimed: bool,
}

impl ScoredLink {
    pub(crate) fn nats(&self) -> f32 {
        self.pair.nats.max(self.fan_out.nats).max(self.fan_in.nats)
    }

    pub(crate) fn peak_energy(&self) -> f32 {
        self.energy.iter().copied().fold(0.0, f32::max)
    }

    /// A link of an incident stays suspect after it has stopped being news.
    pub(crate) fn score(&self) -> f64 {
        let nats = self.nats() + if self.claimed { IN_AN_INCIDENT } else { 0.0 };
        (f64::from(nats) * 1e4).round() / 1e4
    }
}
