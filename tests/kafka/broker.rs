//! Brokers, and clients of the tests' own.

use std::net::TcpStream;
use std::process::{Command, Stdio};
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::mocking::MockCluster;
use rdkafka::producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};

use crate::common::{Background, eventually, free_address};

pub(crate) struct Tansu {
    pub(crate) address: String,
    process: Background,
}

impl Tansu {
    pub(crate) fn start() -> Self {
        let (address, program) =
            (free_address(), std::env::var("TANSU").expect("TANSU is not set"));
        let url = format!("tcp://{address}");
        let mut command = Command::new(program);
        command.args([
            "broker",
            "--listener-url",
            &url,
            "--advertised-listener-url",
            &url,
            "--silent",
        ]);
        let process = Background(command.stdout(Stdio::null()).spawn().unwrap());
        eventually(|| TcpStream::connect(&address).ok());
        Self { address, process }
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.0.id() as i32), signal).unwrap();
    }
}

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

/// Each message with its partition.
pub(crate) fn produce(
    broker: &str,
    topic: &str,
    messages: impl IntoIterator<Item = (i32, impl AsRef<[u8]>)>,
) {
    let producer: BaseProducer = ClientConfig::new()
        .set("bootstrap.servers", broker)
        .set("max.in.flight", "1")
        .create()
        .unwrap();
    for (partition, payload) in messages {
        producer
            .send(BaseRecord::<(), _>::to(topic).partition(partition).payload(payload.as_ref()))
            .map_err(|(error, _)| error)
            .unwrap();
    }
    producer.flush(Duration::from_secs(60)).unwrap();
}

/// All that partition 0 holds now.
pub(crate) fn consume(broker: &str, topic: &str) -> Vec<Vec<u8>> {
    let mut settings = ClientConfig::new();
    let consumer: BaseConsumer = settings
        .set("bootstrap.servers", broker)
        .set("group.id", "test")
        .set("enable.partition.eof", "true")
        .create()
        .unwrap();
    let mut place = TopicPartitionList::new();
    place.add_partition_offset(topic, 0, Offset::Beginning).unwrap();
    consumer.assign(&place).unwrap();
    std::iter::from_fn(|| Some(consumer.poll(Duration::from_secs(60))?.ok()?.payload()?.to_vec()))
        .collect()
}
