//! Slices between machines. Sensors send them through Kafka, and analysers merge them by segment.
//!
//! A `sensor` cuts each closed slice into `part`s and packs them into a `message`, whose bytes
//! `format` lays out. Messages wait in the `spool` until the `shipper` has got them to the broker.
//! An analyser reads them as a member of a consumer `group`, and a `merger` for each segment makes
//! whole slices again.

mod format;
mod group;
mod merger;
mod message;
mod part;
mod sensor;
mod shipper;
mod spool;
#[cfg(test)]
mod tests;

pub(crate) use group::{Delivery, Group};
pub(crate) use merger::{Merger, Reading, Sender};
pub(crate) use message::SensorMessage;
pub(crate) use part::Part;
pub(crate) use sensor::Sensor;
