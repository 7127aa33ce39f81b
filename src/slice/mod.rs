//! From flows to time slices, and from slices to tensors.
//!
//! The `slicer` puts each flow into an `open` slice, which sums it into a link and keeps a few
//! `samples`. It closes slices when the `clock` of the input has passed them. The `window` holds the
//! newest closed slices, with small numbers for their `hosts`, and makes a tensor of them. A
//! `collection` does the same for a whole file at once. `crowd` shares out room that runs short.

mod clock;
mod collection;
mod crowd;
mod hosts;
mod names;
mod open;
mod options;
mod samples;
mod slicer;
#[cfg(test)]
mod tests;
mod window;
mod window_links;

pub(crate) use collection::{Collected, Collection, Form, TooLarge};
pub(crate) use crowd::fair_share;
pub(crate) use hosts::Hosts;
pub(crate) use names::WaitingNames;
pub(crate) use open::OpenSlice;
pub(crate) use options::{SliceConfig, Weight};
pub(crate) use samples::ChainedSample;
pub(crate) use slicer::{Pending, Slicer};
pub(crate) use window::{Snapshot, Window, WindowSlice, WindowTensor};
pub(crate) use window_links::WindowLinks;
