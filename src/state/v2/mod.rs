//! Stored format: version 2, which this release writes. Each part of the state has a file.
//!
//! A record is a MessagePack array of its fields in order, and an enum is its variant's name. Times
//! are microseconds since 1970.
//!
//! This version is frozen, and `fixtures/state-v2` holds files of it. To store one more field, add
//! it at the end of its record with `#[serde(default)]`, and give its value for version 1 in
//! `v1/migrate.rs`. Any other change to a record needs version 3.

pub(super) mod baselines;
pub(super) mod decisions;
pub(super) mod evidence;
pub(super) mod incidents;
pub(super) mod links;
#[cfg(feature = "kafka")]
pub(super) mod merger;
pub(super) mod names;
pub(super) mod outboxes;
pub(super) mod slices;
pub(super) mod sources;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::frozen;

/// The body of a daemon's state file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Daemon<'a> {
    /// Everything that has been learned counts in slices of this many microseconds.
    pub(crate) slice: i64,
    pub(crate) monitor: Monitor<'a>,
    pub(crate) sources: sources::Bookmarks,
    /// What the event log has not been given yet.
    pub(crate) events: outboxes::Unwritten<'a>,
    /// The same for each receiver.
    pub(crate) deliveries: BTreeMap<String, outboxes::Unwritten<'a>>,
    /// A sensor's epoch, or zero.
    pub(crate) epoch: i64,
}

/// The body of an analyser's checkpoint of one partition.
#[cfg(feature = "kafka")]
#[derive(Serialize, Deserialize)]
pub(crate) struct Partition<'a> {
    /// The length of a slice, in microseconds.
    pub(crate) slice: i64,
    /// Of the first message that has not been taken.
    pub(crate) offset: i64,
    /// The CRC-32 of the message before it.
    pub(crate) last_message: Option<u32>,
    /// The offsets that were read in topics of the same name that have since been deleted.
    pub(crate) earlier_offsets: i64,
    pub(crate) segments: BTreeMap<crate::kafka::Name, (merger::Merger<'a>, Monitor<'a>)>,
}

/// All that one monitor has gathered and learned.
#[derive(Serialize, Deserialize)]
pub(crate) struct Monitor<'a> {
    pub(crate) slicer: slices::Slicer<'a>,
    pub(crate) dominant_view: frozen::DominantView<'a>,
    pub(crate) dominant: Option<Box<frozen::Dominant>>,
    pub(crate) salient_view: baselines::SalientView<'a>,
    pub(crate) tracker: incidents::Tracker<'a>,
    pub(crate) history: incidents::History<'a>,
    #[serde(default)]
    pub(crate) headlines: Vec<outboxes::Headline>,
    #[serde(default)]
    pub(crate) names: names::LearnedNames<'a>,
}
