//! Stored format: version 1, which release 0.1.0 wrote. It is only read, and never changes.
//!
//! A record is a MessagePack map from the names of its fields, and an enum is its variant's name.
//! Only `migrate`, which turns these records into those of version 2, follows later changes.

mod incidents;
mod links;
mod migrate;
#[cfg(feature = "kafka")]
mod partition;
mod sources;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use serde::Deserialize;

use super::frozen;
use links::{Cause, Link, Measure, Ports};
#[cfg(feature = "kafka")]
pub(super) use partition::Partition;

#[derive(Deserialize)]
pub(crate) struct Daemon<'a> {
    slice: i64,
    monitor: Monitor<'a>,
    sources: sources::Bookmarks,
    events: Unwritten,
    deliveries: BTreeMap<String, Unwritten>,
    epoch: i64,
}

#[derive(Deserialize)]
struct Unwritten {
    first: u64,
    lines: Vec<Arc<str>>,
}

#[derive(Deserialize)]
struct Monitor<'a> {
    slicer: Slicer,
    detector: Detector<'a>,
    dominant: Option<Box<frozen::Dominant>>,
    history: incidents::History,
}

#[derive(Deserialize)]
struct Detector<'a> {
    dominant: frozen::DominantView<'a>,
    salient: SalientView<'a>,
}

#[derive(Deserialize)]
struct SalientView<'a> {
    clock: i64,
    last_number: Option<i64>,
    baselines: frozen::Baselines<'a>,
    evidence: Evidence,
    calibration: frozen::Calibration,
    expanded: [i64; 3],
    tracker: incidents::Tracker,
}

#[derive(Deserialize)]
struct Evidence {
    cells: Vec<(i64, ScoredLink)>,
}

#[derive(Deserialize)]
struct ScoredLink {
    link: Link,
    start: i64,
    energy: [f32; 3],
    pair: Cause,
    fan_out: Cause,
    fan_in: Cause,
    in_crowd: bool,
}

#[derive(Deserialize)]
struct Slicer {
    watermark: i64,
    open: BTreeMap<i64, Pending>,
    open_pairs: usize,
    renumbering: i64,
    last_number: Option<i64>,
}

#[derive(Deserialize)]
struct Pending {
    slice: OpenSlice,
    first: i64,
    last: i64,
}

#[derive(Deserialize)]
struct OpenSlice {
    links: Vec<Link>,
    further_ports: Vec<(u32, u16)>,
    records: u64,
    crowded: [Vec<IpAddr>; 2],
    is_saturated: bool,
}
