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
pub(crate) use index::Index;
pub(crate) use open::FETCHED_AHEAD;
pub(crate) use options::{SliceConfig, Weight};
pub(crate) use slicer::Slicer;
pub(crate) use window::{Snapshot, Window, WindowTensor};
