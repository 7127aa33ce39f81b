//! Packets: from a capture file or an interface, through their headers, to one record each.
//!
//! [`file`] cuts a capture into frames. [`layers`] finds the IP packet in a [`frame`], with the
//! help of [`wireless`], and the [`dissector`] describes it. [`fragments`] gives each fragment the
//! ports of its packet.

mod dissector;
mod file;
mod fragments;
mod frame;
mod layers;
mod wireless;

pub(super) use dissector::Dissector;
pub(super) use file::{CaptureFile, is_capture};
pub(super) use fragments::Reassembly;
pub(super) use frame::Frame;
pub(super) use layers::LinkType;
