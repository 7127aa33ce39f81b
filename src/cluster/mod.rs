//! Slices between machines. Sensors send them through Kafka, and analysers merge them by segment.

mod group;
mod merger;
mod parcel;
mod sensor;
mod spool;
#[cfg(test)]
mod tests;
mod vault;

pub(crate) use group::Group;
pub(crate) use merger::Merger;
pub(crate) use parcel::Parcel;
pub(crate) use sensor::Sensor;
pub(crate) use vault::Vault;
