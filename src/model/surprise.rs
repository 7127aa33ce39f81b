//! How a pair or a host compares with its own past.

use super::scale::Scale;

/// Bytes are counted in full Ethernet packets, so that a small count means the same for every
/// measure.
pub(crate) const BYTE_UNIT: f32 = 1500.0;
/// Counts much below this are mostly noise, and move the level little. Fitted to DARPA weeks 1–5.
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

/// A measure over the length of its scale.
pub(crate) struct Amounts {
    pub(crate) observed: f64,
    /// The top of the usual range.
    pub(crate) usual: f64,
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
    pub(crate) fn amounts(&self) -> Amounts {
        let unit = if self.measure == Measure::Bytes { BYTE_UNIT } else { 1.0 };
        let [observed, usual] = self.levels.map(|level| f64::from(unit * sum_of(level)).max(1.0));
        Amounts { observed, usual }
    }

    pub(crate) fn keep_stronger(&mut self, other: Self) {
        if other.nats > self.nats {
            *self = other;
        }
    }
}
