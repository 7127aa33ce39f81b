//! From flows to time slices, and from slices to tensors.

mod clock;
mod collection;
mod crowd;
mod hosts;
mod index;
mod open;
mod options;
mod slicer;
#[cfg(test)]
mod tests;
mod window;

pub(crate) use collection::{Collected, Collection, Form};
pub(crate) use crowd::fair_share;
pub(crate) use hosts::Hosts;
pub(crate) use index::Index;
pub(crate) use open::{ChainedSample, FETCHED_AHEAD, OpenSlice};
pub(crate) use options::{SliceConfig, Weight};
pub(crate) use slicer::{Pending, Slicer};
pub(crate) use window::{Snapshot, Window, WindowSlice, WindowTensor};
