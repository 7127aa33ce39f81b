//! Stored format: what the salient view has learned, and the evidence that it still weighs.

use super::links::Link;
use crate::detect::{self, learned};
use crate::model;
use crate::state::declare::{choices, records};
use crate::state::{Rows, frozen};

records! {
    struct SalientView<'a> for detect::SalientView {
        clock: i64,
        last_number: Option<i64>,
        baselines: frozen::Baselines<'a>,
        evidence: Evidence<'a>,
        calibration: frozen::Calibration,
        expanded: [i64; 3],
    } onto Self::new();

    struct Evidence<'a> for learned::Evidence {
        /// Each with the clock of its slice.
        cells: Rows<'a, (i64, ScoredLink)>,
    } onto Self::default();

    struct ScoredLink for model::ScoredLink {
        link: Link,
        start: i64,
        energy: [f32; 3],
        pair: Cause,
        fan_out: Cause,
        fan_in: Cause,
        in_crowd: bool,
        claimed: bool,
    }

    struct Cause for model::Cause {
        nats: f32,
        measure: Measure,
        scale: u8,
        levels: [f32; 2],
    }
}

choices! {
    enum Measure for model::Measure {
        Flows, Presence, Ports, Packets, Bytes, Strangers, Newcomers, Volume,
    }
}
