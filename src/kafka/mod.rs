//! Clients of a Kafka cluster. The settings are known to every build, so that one configuration
//! file serves all; the rest needs the `kafka` feature.
//!
//! `client` makes clients from the operator's properties, `topics` finds, creates and checks topics,
//! and `producer` sends. Whatever follows a topic keeps a `cursor` in each partition and a `watch` on
//! the whole, and `range_reader` looks up messages that were stored.

#[cfg(feature = "kafka")]
mod client;
#[cfg(feature = "kafka")]
mod cursor;
mod options;
#[cfg(feature = "kafka")]
mod producer;
#[cfg(feature = "kafka")]
mod range_reader;
#[cfg(feature = "kafka")]
mod topics;
#[cfg(feature = "kafka")]
mod watch;

#[cfg(feature = "kafka")]
pub(crate) use client::{Cluster, Consumer, PATIENCE, PartitionQueue, denial};
#[cfg(feature = "kafka")]
pub(crate) use cursor::{Cursor, DeletionCheck, Gap, Step};
pub(crate) use options::{AnalyserConfig, KafkaConfig, Name, SensorConfig};
#[cfg(feature = "kafka")]
pub(crate) use producer::{Message, Producer};
#[cfg(feature = "kafka")]
pub(crate) use range_reader::RangeReader;
#[cfg(feature = "kafka")]
pub(crate) use topics::{Cleanup, Compaction};
#[cfg(feature = "kafka")]
pub(crate) use watch::TopicWatch;
