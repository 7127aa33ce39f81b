//! Copies the event log to a Kafka topic. Its setting is `kafka.events_topic`.

use std::io::Write;

use crate::kafka::{Cluster, Name, TopicWriter};
use crate::notify::receiver::{Failure, Receiver, Subscription};

pub(crate) struct Topic {
    cluster: Cluster,
    name: Name,
    /// `None` after a failure, so that the next event finds the topic and the brokers anew.
    writer: Option<TopicWriter>,
}

impl Topic {
    pub(crate) fn receiver(cluster: Cluster, name: Name) -> Box<dyn Receiver> {
        Box::new(Self { cluster, name, writer: None })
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
        let connect = || TopicWriter::new(self.cluster.clone(), self.name.clone());
        let mut writer = self.writer.take().unwrap_or_else(connect);
        writer.write_all(line.as_bytes())?;
        self.writer = Some(writer);
        Ok("the brokers have it".to_owned())
    }
}
