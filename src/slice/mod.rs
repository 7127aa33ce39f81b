//! From flows to time slices, and from slices to tensors.

mod clock;
mod collection;
mod crowd;
mod hosts;
mod index;
mod link;
mod open;
mod options;
mod slicer;
#[cfg(test)]
mod tests;
mod window;

pub(crate) use collection::{Collected, Collection, Form};
pub(crate) use crowd::fair_share;
pub(crate) use index::Index;
pub(crate) use link::Link;
#[cfg(feature = "kafka")]
pub(crate) use link::{Ports, sort_links};
pub(crate) use open::FETCHED_AHEAD;
pub(crate) use options::{SliceConfig, Weight};
pub(crate) use slicer::{Slicer, SlicerStats};
pub(crate) use window::{Snapshot, Window, WindowStats, WindowTensor};

use crate::ingest::Time;

/// Who talked to whom in one stretch of time. It refers to nothing outside itself.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Slice {
    /// Always rising. Numbers that are passed over stand for slices without traffic.
    pub(crate) number: i64,
    pub(crate) start: Time,
    pub(crate) end: Time,
    /// Sorted by source, then destination. Never empty.
    pub(crate) links: Vec<Link>,
}
