//! Slices between machines. Sensors send them through Kafka, and analysers merge them by segment.

mod group;
mod merger;
mod message;
mod sensor;
mod spool;
#[cfg(test)]
mod tests;

pub(crate) use group::Group;
pub(crate) use merger::{Merger, Part, Reading, Sender};
pub(crate) use message::SensorMessage;
pub(crate) use sensor::Sensor;
