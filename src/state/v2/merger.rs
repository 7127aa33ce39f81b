//! Stored format: a segment's sensors, and the slices that wait for the slowest of them.

use std::collections::BTreeMap;

use super::links::{Link, Sample};
use super::names::Sighting;
use crate::cluster;
use crate::kafka::Name;
use crate::state::Rows;
use crate::state::declare::records;

records! {
    struct Merger<'a> for cluster::Merger {
        width: i64,
        clock: i64,
        sensors: BTreeMap<Name, Sender>,
        analysers: Reading,
        next: Option<i64>,
        renumbering: i64,
        /// By slice, then by sensor and the number of the part.
        waiting: BTreeMap<i64, BTreeMap<(Name, u32), Part<'a>>>,
        links: usize,
        samples: usize,
    } with { stats: Default::default() }

    struct Part<'a> for cluster::Part {
        links: Rows<'a, Link>,
        samples: Rows<'a, Sample>,
        #[serde(default)]
        names: Rows<'a, Sighting>,
    }

    struct Sender for cluster::Sender {
        epoch: i64,
        reached: Option<i64>,
        moved: i64,
        last: Reading,
    }

    struct Reading for cluster::Reading {
        sent: i64,
        clock: i64,
    }
}
