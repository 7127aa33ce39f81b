//! Stored format: what the salient view has learned, and the evidence that it still weighs.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::decisions::ExpectedRules;
use super::evidence::{Evidence, Kinds};
use super::links::{Direction, Link, Sample};
use crate::detect::{self, learned};
use crate::model;
use crate::state::declare::{choices, records};
use crate::state::{Rows, frozen};

records! {
    struct SalientView<'a> for detect::SalientView {
        clock: i64,
        last_number: Option<i64>,
        baselines: frozen::Baselines<'a>,
        surprises: Surprises<'a>,
        calibration: frozen::Calibration,
        expanded: [i64; 3],
        kinds: Kinds<'a>,
        conduct: Conduct<'a>,
        expected: ExpectedRules,
        cohorts: Cohorts<'a>,
        late_links: LateLinks<'a>,
        kinds_since: i64,
    } onto Self::new();

    struct Surprises<'a> for learned::Surprises {
        /// Each with the clock of its slice.
        links: Rows<'a, (i64, ScoredLink)>,
    } onto Self::default();

    struct ScoredLink for model::ScoredLink {
        link: Link,
        start: i64,
        energy: [f32; 3],
        pair: Cause,
        fan_out: Cause,
        fan_in: Cause,
        in_crowd: bool,
        direction: Direction,
        last: i64,
        evidence: Vec<Evidence>,
        samples: Vec<Sample>,
        idle: Option<u32>,
    } with { is_probe: false, claim: model::Claim::None }

    #[derive(Default)]
    struct Conduct<'a> for learned::Conduct {
        pairs: Rows<'a, ([IpAddr; 2], Suspect)>,
    } onto Self::default();

    struct Suspect for learned::Suspect {
        link: ScoredLink,
        expanded_nats: f32,
        expanded_at: i64,
    }

    #[derive(Default)]
    struct Cohorts<'a> for learned::Cohorts {
        slices: BTreeMap<i64, Rows<'a, (Subject, Cohort)>>,
    } onto Self::default();

    struct Subject for learned::Subject {
        src: Option<IpAddr>,
        dst: Option<IpAddr>,
    }

    struct Cohort for learned::Cohort {
        counts: [f32; 5],
        taught: [f32; 5],
    }

    #[derive(Default)]
    struct LateLinks<'a> for learned::LateLinks {
        waiting: Rows<'a, (i64, ScoredLink)>,
    } onto Self::default();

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
