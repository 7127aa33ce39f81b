//! Sends messages, and waits until the cluster has them.

use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _};

use super::client::{Cluster, Context, PATIENCE};
use super::options::Name;

pub(crate) struct Producer(BaseProducer<Context>);

pub(crate) struct Message<'a> {
    pub(crate) key: &'a str,
    /// `None` leaves it to the key.
    pub(crate) partition: Option<i32>,
    /// `None` deletes the key from a compacted topic.
    pub(crate) payload: Option<&'a [u8]>,
}

impl Producer {
    pub(crate) fn new(cluster: &Cluster) -> io::Result<Self> {
        let timeout = PATIENCE.as_millis().to_string();
        let largest = (cluster.config.max_message_bytes + 1000).to_string();
        let defaults = [
            ("message.timeout.ms", timeout.as_str()),
            ("message.max.bytes", &largest),
            ("linger.ms", "0"),
        ];
        // Keys go to the partitions that Java's clients would choose.
        let fixed = [("acks", "all"), ("max.in.flight", "1"), ("partitioner", "murmur2_random")];
        cluster.client(&defaults, &fixed).map(Self).map_err(io::Error::other)
    }

    /// After an error the message may have arrived, or not. `InvalidData` means that it never will.
    pub(crate) fn send(
        &self,
        topic: &str,
        Message { key, partition, payload }: Message<'_>,
    ) -> io::Result<()> {
        let record = BaseRecord { partition, payload, ..BaseRecord::to(topic).key(key) };
        let failure = self.0.send(record).err().map(|(error, _)| error).or_else(|| {
            while self.0.in_flight_count() > 0 {
                self.0.poll(Duration::from_millis(1));
            }
            self.0.context().take(|heard| &mut heard.failed_delivery)
        });
        match failure {
            None => Ok(()),
            Some(KafkaError::MessageProduction(RDKafkaErrorCode::MessageSizeTooLarge)) => {
                Err(io::Error::new(
                    ErrorKind::InvalidData,
                    "it is too large for the broker; see kafka.max_message_bytes",
                ))
            }
            Some(error) => Err(io::Error::other(self.0.context().with_cause(&error))),
        }
    }
}

/// Takes one event for each write. Those of one segment keep their order.
pub(crate) struct TopicWriter {
    cluster: Cluster,
    topic: Name,
    /// Made at the first write, so that a broker that is away does not hold up the start.
    producer: Option<Producer>,
}

#[derive(serde::Deserialize)]
struct Keyed<'a> {
    segment: Option<&'a str>,
}

impl TopicWriter {
    pub(crate) fn new(cluster: Cluster, topic: Name) -> Self {
        Self { cluster, topic, producer: None }
    }
}

impl Write for TopicWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let producer = match &self.producer {
            Some(producer) => producer,
            None => {
                self.cluster.ensure_topic(&self.topic, false).map_err(io::Error::other)?;
                self.producer.insert(Producer::new(&self.cluster)?)
            }
        };
        let key = serde_json::from_slice::<Keyed<'_>>(line)?.segment.unwrap_or("salient");
        producer.send(
            &self.topic,
            Message { key, partition: None, payload: Some(line.trim_ascii_end()) },
        )?;
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
