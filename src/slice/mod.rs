//! From flows to time slices, and from slices to tensors.

mod clock;
mod collection;
mod hosts;
mod open;
mod options;
mod slicer;
#[cfg(test)]
mod tests;
mod window;

use std::net::IpAddr;

pub(crate) use collection::Collection;
pub(crate) use options::{SliceConfig, Weight};
pub(crate) use slicer::{Slicer, SlicerStats};
pub(crate) use window::{Window, WindowStats, WindowTensor};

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

/// The flows from one host to another within a slice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Link {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) flows: f64,
}
