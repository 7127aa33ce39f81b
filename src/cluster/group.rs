//! An analyser's place in its consumer group, and the reading of the partitions that it is given.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::{CommitMode, Consumer as _};
use rdkafka::error::KafkaError;
use rdkafka::{Message as _, Offset, TopicPartitionList};

use super::message::SensorMessage;
use crate::kafka::{self, Cluster, Consumer, Name, Producer};
use crate::model::SourceState;

/// How often a broker that is away is asked again.
const PROBE: Duration = Duration::from_secs(1);

pub(crate) struct Group {
    topic: Name,
    /// Takes part in the group, and reads nothing.
    member: Consumer,
    reader: Consumer,
    producer: Producer,
    pub(crate) broker: Arc<SourceState>,
    probed: Instant,
}

/// A message as it came from the topic.
pub(crate) struct Delivery {
    pub(crate) partition: i32,
    pub(crate) offset: i64,
    /// The CRC-32 of its bytes, by which it is known again.
    pub(crate) checksum: u32,
    pub(crate) message: Result<SensorMessage, String>,
}

impl Group {
    pub(crate) fn join(
        cluster: &Cluster,
        group: &Name,
        broker: Arc<SourceState>,
    ) -> io::Result<Self> {
        let member = cluster.consumer(group).map_err(io::Error::other)?;
        let topic = cluster.config.slices_topic.clone();
        member.subscribe(&[&topic]).map_err(|error| io::Error::other(cluster.explain(&error)))?;
        Ok(Self {
            topic,
            member,
            reader: cluster.consumer(group).map_err(io::Error::other)?,
            producer: Producer::new(cluster)?,
            broker,
            probed: Instant::now(),
        })
    }

    /// The partitions that are this member's from now on, if that has been settled anew.
    pub(crate) fn reassigned(&mut self) -> Option<BTreeSet<i32>> {
        // The member gets no messages, so this only serves its callbacks.
        (0..4).for_each(|_| drop(self.member.poll(Duration::ZERO)));
        let outage = [&self.member, &self.reader]
            .map(|client| client.context().take(|heard| &mut heard.outage));
        if let (Some(outage), None) = (outage.into_iter().flatten().next(), self.broker.fault()) {
            self.broker.set_fault(Some(outage));
        }
        if self.broker.fault().is_some() && self.probed.elapsed() >= PROBE {
            if self.member.fetch_metadata(Some(&self.topic), PROBE).is_ok() {
                self.broker.set_fault(None);
            }
            self.probed = Instant::now();
        }
        self.member.context().take(|heard| &mut heard.assignment)
    }

    fn list(
        &self,
        offsets: impl IntoIterator<Item = (i32, i64)>,
    ) -> Result<TopicPartitionList, KafkaError> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in offsets {
            list.add_partition_offset(
                &self.topic,
                partition,
                if offset > 0 { Offset::Offset(offset) } else { Offset::Beginning },
            )?;
        }
        Ok(list)
    }

    /// Reads these partitions and no others, each from its offset.
    pub(crate) fn read_from(
        &self,
        offsets: impl IntoIterator<Item = (i32, i64)>,
    ) -> io::Result<()> {
        self.list(offsets).and_then(|list| self.reader.assign(&list)).map_err(io::Error::other)
    }

    pub(crate) fn next(&self, patience: Duration) -> Option<Delivery> {
        loop {
            match self.reader.poll(patience)? {
                Ok(received) => {
                    self.broker.receive(1);
                    let payload = received.payload().unwrap_or_default();
                    return Some(Delivery {
                        partition: received.partition(),
                        offset: received.offset(),
                        checksum: crc32fast::hash(payload),
                        message: SensorMessage::decode(payload),
                    });
                }
                Err(KafkaError::PartitionEOF(_)) => {}
                Err(_) => return None,
            }
        }
    }

    /// For tools that show a group's lag. What counts is the offset in the checkpoint.
    pub(crate) fn commit(&self, partition: i32, offset: i64) {
        let _ = self
            .list([(partition, offset)])
            .and_then(|list| self.member.commit(&list, CommitMode::Async));
    }

    /// Puts on record that time has passed, for a segment whose sensors all say nothing.
    pub(crate) fn tick(&self, partition: i32, message: &SensorMessage) -> io::Result<()> {
        self.producer.send(
            &self.topic,
            kafka::Message {
                key: &message.segment,
                partition: Some(partition),
                payload: Some(&message.encode()?),
            },
        )
    }
}
