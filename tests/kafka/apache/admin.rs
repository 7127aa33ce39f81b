//! What an operator does with Kafka's own tools.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use rdkafka::ClientConfig;
use rdkafka::admin::{
    AdminClient, AdminOptions, AlterConfig, NewTopic, ResourceSpecifier, TopicReplication,
};
use rdkafka::client::DefaultClientContext;

use crate::common::eventually;

pub(crate) struct Admin {
    broker: String,
    client: AdminClient<DefaultClientContext>,
}

pub(crate) struct Partition {
    pub(crate) leader: i32,
    pub(crate) replicas_in_sync: usize,
}

/// With its number in Kafka's protocol.
#[derive(Clone, Copy)]
pub(crate) enum Resource {
    Topic = 2,
    Group = 3,
}

/// With its number in Kafka's protocol.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Operation {
    Read = 3,
    Write = 4,
    Create = 5,
    Describe = 8,
    DescribeConfigs = 10,
}

fn wait_for<T>(answer: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(answer)
}

impl Admin {
    pub(crate) fn of(broker: &str) -> Self {
        let mut settings = ClientConfig::new();
        settings.set("bootstrap.servers", broker).set("allow.auto.create.topics", "false");
        Self { broker: broker.to_owned(), client: settings.create().unwrap() }
    }

    pub(crate) fn create(&self, topic: &str, partitions: i32, settings: &[(&str, &str)]) {
        let new = NewTopic::new(topic, partitions, TopicReplication::Fixed(-1));
        let new = settings.iter().fold(new, |new, (name, value)| new.set(name, value));
        let creation = self.client.create_topics([&new], &AdminOptions::new());
        wait_for(creation).unwrap().remove(0).unwrap();
        eventually(|| self.partitions(topic).pop());
    }

    pub(crate) fn delete(&self, topic: &str) {
        let deletion = self.client.delete_topics(&[topic], &AdminOptions::new());
        wait_for(deletion).unwrap().remove(0).unwrap();
    }

    /// The topic's other settings go back to their defaults.
    pub(crate) fn set(&self, topic: &str, settings: &[(&str, &str)]) {
        let change = AlterConfig::new(ResourceSpecifier::Topic(topic));
        let change = settings.iter().fold(change, |change, (name, value)| change.set(name, value));
        let answer = self.client.alter_configs([&change], &AdminOptions::new());
        wait_for(answer).unwrap().remove(0).unwrap();
    }

    pub(crate) fn setting(&self, topic: &str, name: &str) -> Option<String> {
        let resource = ResourceSpecifier::Topic(topic);
        let answer = self.client.describe_configs([&resource], &AdminOptions::new());
        wait_for(answer).unwrap().remove(0).ok()?.get(name)?.value.clone()
    }

    /// None if the topic is missing, or no broker answers.
    pub(crate) fn partitions(&self, topic: &str) -> Vec<Partition> {
        let metadata = self.client.inner().fetch_metadata(Some(topic), Duration::from_secs(5));
        let partitions = metadata.iter().flat_map(|metadata| metadata.topics()[0].partitions());
        partitions
            .map(|one| Partition { leader: one.leader(), replicas_in_sync: one.isr().len() })
            .collect()
    }

    /// Adds an ACL. The `rdkafka` crate cannot, so this sends version 1 of the request `CreateAcls`.
    pub(crate) fn allow(&self, user: &str, operation: Operation, resource: Resource, name: &str) {
        const CREATE_ACLS: i16 = 30;
        const LITERAL_NAME: u8 = 3;
        const ALLOW: u8 = 3;
        let text = |text: &str| [&(text.len() as i16).to_be_bytes(), text.as_bytes()].concat();
        let (version, request_id, count) = (1_i16, 1_i32, 1_i32);
        let request = [
            &CREATE_ACLS.to_be_bytes()[..],
            &version.to_be_bytes(),
            &request_id.to_be_bytes(),
            &text("test"),
            &count.to_be_bytes(),
            &[resource as u8],
            &text(name),
            &[LITERAL_NAME],
            &text(&format!("User:{user}")),
            &text("*"),
            &[operation as u8, ALLOW],
        ]
        .concat();
        let mut stream = TcpStream::connect(&self.broker).unwrap();
        stream.write_all(&[&(request.len() as i32).to_be_bytes(), &request[..]].concat()).unwrap();
        // The length, the request's id, a throttle time and a count come before the error code.
        let mut answer = [0; 18];
        stream.read_exact(&mut answer).unwrap();
        assert_eq!(answer[16..], [0, 0]);
    }
}
