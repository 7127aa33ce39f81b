//! Reads given offsets of a topic, rather than following it.

use std::ops::{ControlFlow, Range};
use std::time::Instant;

use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, KafkaResult, RDKafkaErrorCode};
use rdkafka::{Message as _, Offset, TopicPartitionList};

use super::client::{Cluster, Consumer, PATIENCE, denial};
use super::options::Name;

pub(crate) struct RangeReader {
    cluster: Cluster,
    topic: Name,
    /// librdkafka wants the name of a group, although none is joined.
    group: Name,
    /// `None` after a failure, so that the next try finds the topic and its leaders anew.
    consumer: Option<Consumer>,
}

impl RangeReader {
    pub(crate) fn new(cluster: &Cluster, topic: &Name, group: &Name) -> Self {
        let cluster = cluster.clone();
        Self { cluster, topic: topic.clone(), group: group.clone(), consumer: None }
    }

    /// The offsets that a partition holds.
    pub(crate) fn offsets(&mut self, partition: i32) -> Result<Range<i64>, String> {
        self.with_consumer(|consumer, topic| {
            consumer.fetch_watermarks(topic, partition, PATIENCE).map(|(first, end)| first..end)
        })
    }

    /// Gives `take` the payload of each message at `offsets` whose key begins with `prefix`.
    pub(crate) fn read(
        &mut self,
        partition: i32,
        offsets: Range<i64>,
        prefix: &str,
        mut take: impl FnMut(&[u8]) -> ControlFlow<()>,
    ) -> Result<(), String> {
        self.with_consumer(|consumer, topic| {
            let mut place = TopicPartitionList::new();
            place.add_partition_offset(topic, partition, Offset::Offset(offsets.start))?;
            consumer.assign(&place)?;
            let mut heard = Instant::now();
            while heard.elapsed() < PATIENCE {
                let is_done = match consumer.poll(PATIENCE / 100) {
                    Some(Ok(message)) => {
                        let is_wanted = offsets.contains(&message.offset())
                            && message.key().is_some_and(|key| key.starts_with(prefix.as_bytes()));
                        let taken = message.payload().filter(|_| is_wanted).map(&mut take);
                        heard = Instant::now();
                        taken.is_some_and(|flow| flow.is_break())
                            || message.offset() + 1 >= offsets.end
                    }
                    Some(Err(KafkaError::PartitionEOF(_))) => true,
                    Some(Err(error)) if is_denial(&error) => return Err(error),
                    _ => false,
                };
                if is_done {
                    return consumer.unassign();
                }
            }
            Err(KafkaError::MessageConsumption(RDKafkaErrorCode::OperationTimedOut))
        })
    }

    fn with_consumer<T>(
        &mut self,
        work: impl FnOnce(&Consumer, &str) -> KafkaResult<T>,
    ) -> Result<T, String> {
        let consumer =
            self.consumer.take().map_or_else(|| self.cluster.consumer(&self.group), Ok)?;
        let topic = &self.topic;
        match work(&consumer, topic) {
            Ok(result) => {
                self.consumer = Some(consumer);
                Ok(result)
            }
            Err(error) if is_denial(&error) => Err(denial("Read", "topic", topic)),
            Err(error) => {
                let cause = consumer.context().with_cause(&error);
                Err(format!("cannot read the topic {topic}: {cause}"))
            }
        }
    }
}

fn is_denial(error: &KafkaError) -> bool {
    error.rdkafka_error_code() == Some(RDKafkaErrorCode::TopicAuthorizationFailed)
}
