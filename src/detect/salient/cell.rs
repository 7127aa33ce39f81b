//! One link of one slice, with the baselines' verdict on it.

use serde::{Deserialize, Serialize};

use super::baseline::{BYTE_UNIT, sum_of};
use super::scale::{SCALES, Scale};
use crate::ingest::Time;
use crate::slice::Link;

/// The nats added to the score of a claimed link.
const IN_AN_INCIDENT: f32 = 10.0;

/// What a baseline measures.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Measure {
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
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Cause {
    pub(super) nats: f32,
    pub(super) measure: Measure,
    pub(super) scale: Scale,
    /// The measure's level, and its usual level.
    pub(super) levels: [f32; 2],
}

impl Measure {
    pub(super) fn name(self) -> &'static str {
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
    pub(super) fn amounts(&self) -> [f64; 2] {
        let unit = if self.measure == Measure::Bytes { BYTE_UNIT } else { 1.0 };
        self.levels.map(|level| f64::from(unit * sum_of(level)).max(1.0))
    }

    pub(super) fn keep_stronger(&mut self, other: Self) {
        if other.nats > self.nats {
            *self = other;
        }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Cell {
    pub(super) link: Link,
    #[serde(with = "crate::ingest::as_micros")]
    pub(super) start: Time,
    /// This link's share of the evidence at each scale, in nats beyond what chance gives.
    pub(super) energy: [f32; SCALES],
    pub(super) pair: Cause,
    /// The source's fan-out and the destination's fan-in, as far as this link adds to them.
    pub(super) fan_out: Cause,
    pub(super) fan_in: Cause,
    /// Whether the source is one of surprisingly many at the destination.
    pub(super) in_crowd: bool,
    /// Whether the link is part of an incident.
    pub(super) claimed: bool,
}

impl Cell {
    pub(super) fn nats(&self) -> f32 {
        self.pair.nats.max(self.fan_out.nats).max(self.fan_in.nats)
    }

    pub(super) fn peak_energy(&self) -> f32 {
        self.energy.iter().copied().fold(0.0, f32::max)
    }

    /// A link of an incident stays suspect after it has stopped being news.
    pub(super) fn score(&self) -> f64 {
        let nats = self.nats() + if self.claimed { IN_AN_INCIDENT } else { 0.0 };
        (f64::from(nats) * 1e4).round() / 1e4
    }
}
