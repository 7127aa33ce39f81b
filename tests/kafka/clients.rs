//! The mock cluster, and clients of the tests' own.

use std::time::Duration;

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

/// With one broker, numbered 1. It cannot create topics on request.
pub(crate) fn mock() -> MockCluster<'static, DefaultProducerContext> {
    let cluster = MockCluster::new(1).unwrap();
    for (topic, partitions) in
        [("salient.slices", 1), ("salient.state", 1), ("flows", 3), ("events", 1)]
    {
        cluster.create_topic(topic, partitions, 1).unwrap();
    }
    cluster
}

/// A message with its key. Without a value it deletes the key.
#[derive(Clone, Default)]
pub(crate) struct Keyed {
    pub(crate) key: Vec<u8>,
    pub(crate) value: Option<Vec<u8>>,
}

/// Each message with its partition.
pub(crate) fn produce(
    broker: &str,
    topic: &str,
    messages: impl IntoIterator<Item = (i32, impl AsRef<[u8]>)>,
) {
    let keyed = |value: &[u8]| Keyed { key: b"key".to_vec(), value: Some(value.to_vec()) };
    produce_keyed(
        broker,
        topic,
        messages.into_iter().map(|(partition, value)| (partition, keyed(value.as_ref()))),
    );
}

pub(crate) fn produce_keyed(
    broker: &str,
    topic: &str,
    messages: impl IntoIterator<Item = (i32, Keyed)>,
) {
    let producer: BaseProducer = ClientConfig::new()
        .set("bootstrap.servers", broker)
        .set("max.in.flight", "1")
        .create()
        .unwrap();
    for (partition, Keyed { key, value }) in messages {
        let record = BaseRecord::to(topic).partition(partition).key(&key);
        producer
            .send(BaseRecord { payload: value.as_ref(), ..record })
            .map_err(|(error, _)| error)
            .unwrap();
    }
    producer.flush(Duration::from_secs(60)).unwrap();
}

fn consumer(broker: &str) -> BaseConsumer {
    ClientConfig::new()
        .set("bootstrap.servers", broker)
        .set("group.id", "test")
        .set("enable.partition.eof", "true")
        .create()
        .unwrap()
}

/// The values that partition 0 holds now.
pub(crate) fn consume(broker: &str, topic: &str) -> Vec<Vec<u8>> {
    consume_keyed(broker, topic).into_iter().filter_map(|message| message.value).collect()
}

pub(crate) fn consume_keyed(broker: &str, topic: &str) -> Vec<Keyed> {
    let consumer = consumer(broker);
    let mut place = TopicPartitionList::new();
    place.add_partition_offset(topic, 0, Offset::Beginning).unwrap();
    consumer.assign(&place).unwrap();
    let next = || {
        let message = consumer.poll(Duration::from_secs(60))?.ok()?;
        let key = message.key().unwrap_or_default().to_vec();
        Some(Keyed { key, value: message.payload().map(<[u8]>::to_vec) })
    };
    std::iter::from_fn(next).collect()
}

/// The first offset that partition 0 still holds.
pub(crate) fn first_offset(broker: &str, topic: &str) -> i64 {
    consumer(broker).fetch_watermarks(topic, 0, Duration::from_secs(60)).unwrap().0
}
