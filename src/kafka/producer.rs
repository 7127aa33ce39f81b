//! Sends messages to one topic, which it creates if need be.
//!
//! After a failure it connects afresh and looks for the topic again. The topic may have been
//! deleted, and a client that knew the old one does not accept the leaders of a new one.

use std::io::{self, ErrorKind};
use std::time::Duration;

use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _};

use super::client::{Cluster, Context, PATIENCE, denial};
use super::options::Name;
use super::topics::{Cleanup, count_partitions};

/// The bytes that a request may take besides a message's payload.
const FRAMING: usize = 1000;
const POLL: Duration = Duration::from_millis(1);

pub(crate) struct Producer {
    cluster: Cluster,
    topic: Name,
    cleanup: Cleanup,
    client: BaseProducer<Context>,
    /// `None` until this client has found the topic.
    partitions: Option<i32>,
}

pub(crate) struct Message<'a> {
    pub(crate) key: &'a str,
    /// `None` leaves it to the key.
    pub(crate) partition: Option<i32>,
    /// `None` deletes the key from a compacted topic.
    pub(crate) payload: Option<&'a [u8]>,
}

fn connect(cluster: &Cluster) -> io::Result<BaseProducer<Context>> {
    let timeout = PATIENCE.as_millis().to_string();
    let largest = (cluster.config.max_message_bytes + FRAMING).to_string();
    let defaults = [
        ("message.timeout.ms", timeout.as_str()),
        ("message.max.bytes", &largest),
        ("linger.ms", "0"),
    ];
    let fixed = [
        ("acks", "all"),
        ("max.in.flight", "1"),
        ("allow.auto.create.topics", "false"),
        // Keys go to the partitions that Java's clients would choose.
        ("partitioner", "murmur2_random"),
    ];
    cluster.client(&defaults, &fixed).map_err(io::Error::other)
}

impl Producer {
    /// It does not wait for a broker.
    pub(crate) fn new(cluster: &Cluster, topic: &Name, cleanup: Cleanup) -> io::Result<Self> {
        let client = connect(cluster)?;
        let cluster = cluster.clone();
        Ok(Self { cluster, topic: topic.clone(), cleanup, client, partitions: None })
    }

    /// Makes sure of the topic, and returns how many partitions it has.
    pub(crate) fn partitions(&mut self) -> io::Result<i32> {
        if let Some(count) = self.partitions {
            return Ok(count);
        }
        let poll = || self.client.poll(10 * POLL);
        let count = || count_partitions(self.client.client(), poll, &self.topic);
        match self.cluster.ensure_topic(&self.topic, self.cleanup, count) {
            Ok(count) => Ok(*self.partitions.insert(count)),
            Err(cause) => self.reconnect().and(Err(io::Error::other(cause))),
        }
    }

    pub(crate) fn reconnect(&mut self) -> io::Result<()> {
        self.partitions = None;
        self.client = connect(&self.cluster)?;
        Ok(())
    }

    /// Waits until the cluster has the message. After an error it may have arrived, or not.
    /// `InvalidData` means that it is too large, and never will.
    pub(crate) fn send(&mut self, message: Message<'_>) -> io::Result<()> {
        self.partitions()?;
        self.enqueue(message);
        while self.client.in_flight_count() > 0 {
            self.client.poll(POLL);
        }
        self.check()
    }

    /// Sends without waiting. [`Self::check`] tells of a failure.
    pub(crate) fn enqueue(&self, Message { key, partition, payload }: Message<'_>) {
        let record = BaseRecord { partition, payload, ..BaseRecord::to(&self.topic).key(key) };
        if let Err((error, _)) = self.client.send(record) {
            self.client.context().note(|heard| heard.failed_delivery = Some(error));
        }
    }

    /// Whether a message has failed since the last look.
    pub(crate) fn check(&mut self) -> io::Result<()> {
        self.client.poll(if self.client.in_flight_count() > 0 { POLL } else { Duration::ZERO });
        let context = self.client.context();
        let Some(error) = context.take(|heard| &mut heard.failed_delivery) else { return Ok(()) };
        let failure = self.explain(&error);
        if failure.kind() != ErrorKind::InvalidData {
            self.reconnect()?;
        }
        Err(failure)
    }

    fn explain(&self, error: &KafkaError) -> io::Error {
        use RDKafkaErrorCode::{
            MessageBatchTooLarge, MessageSizeTooLarge, TopicAuthorizationFailed,
        };
        let topic = &self.topic;
        match error.rdkafka_error_code() {
            Some(MessageSizeTooLarge | MessageBatchTooLarge) => io::Error::new(
                ErrorKind::InvalidData,
                format!(
                    "a message is too large for the broker: max.message.bytes of the topic {topic} must be above kafka.max_message_bytes, which is {}",
                    self.cluster.config.max_message_bytes
                ),
            ),
            Some(TopicAuthorizationFailed) => {
                io::Error::new(ErrorKind::PermissionDenied, denial("Write", "topic", topic))
            }
            _ => io::Error::other(format!(
                "cannot write to the topic {topic}: {}",
                self.client.context().with_cause(error)
            )),
        }
    }
}
