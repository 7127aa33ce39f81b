//! Copies the event log to a Kafka topic. Its setting is `kafka.events_topic`.

use std::io;

use crate::kafka::{Cleanup, Cluster, Message, Name, Producer};
use crate::notify::receiver::{Failure, Receiver, Subscription};

pub(crate) struct Topic {
    cluster: Cluster,
    name: Name,
    /// Made for the first event.
    producer: Option<Producer>,
}

/// An event's key is its segment, so that those of one segment keep their order.
#[derive(serde::Deserialize)]
struct Keyed<'a> {
    segment: Option<&'a str>,
}

impl Topic {
    pub(crate) fn receiver(cluster: Cluster, name: Name) -> Box<dyn Receiver> {
        Box::new(Self { cluster, name, producer: None })
    }
}

impl Receiver for Topic {
    fn describe(&self) -> String {
        format!("the topic {}", self.name)
    }

    fn subscription(&self) -> Subscription {
        Subscription::Log
    }

    fn send(&mut self, line: &str) -> Result<String, Failure> {
        let producer = match &mut self.producer {
            Some(producer) => producer,
            none => none.insert(Producer::new(&self.cluster, &self.name, Cleanup::Default)?),
        };
        let event: Keyed<'_> = serde_json::from_str(line).map_err(io::Error::from)?;
        let key = event.segment.unwrap_or("salient");
        let payload = Some(line.trim_ascii_end().as_bytes());
        producer.send(Message { key, partition: None, payload })?;
        Ok("the brokers have it".to_owned())
    }
}
