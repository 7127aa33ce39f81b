//! Clients of a Kafka cluster. The settings are known to every build, so that one configuration
//! file serves all; the rest needs the `kafka` feature: `client` makes clients from
//! the operator's properties, `producer` sends, and `topics` creates and checks topics.

#[cfg(feature = "kafka")]
mod client;
mod options;
#[cfg(feature = "kafka")]
mod producer;
#[cfg(feature = "kafka")]
mod topics;

#[cfg(feature = "kafka")]
pub(crate) use client::{Cluster, Consumer, PATIENCE, PartitionQueue};
pub(crate) use options::{AnalyserConfig, KafkaConfig, Name, SensorConfig};
#[cfg(feature = "kafka")]
pub(crate) use producer::{Message, Producer, TopicWriter};
#[cfg(feature = "kafka")]
pub(crate) use topics::{Compaction, Gap, GapWatch};
