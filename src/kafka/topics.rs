//! Finds topics, creates them, and checks their settings.

use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::client::Client;
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};
use rdkafka::metadata::Metadata;

use super::client::{Cluster, Context, PATIENCE, denial};

/// How long each try to reach the brokers waits. The first are short, so that a refused connection
/// or a wrong password is told at once.
const TRIES: [Duration; 3] =
    [Duration::from_secs(1), Duration::from_secs(3), Duration::from_secs(6)];
/// How often a topic that has just been created is looked for.
const LOOK_EVERY: Duration = Duration::from_millis(100);

/// Which messages a topic that Salient creates gives up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cleanup {
    /// Those that the broker's own settings say.
    Default,
    /// Those whose key has a later message.
    Compact,
}

/// Whether a topic keeps the last message of each key for good.
pub(crate) enum Compaction {
    Only,
    /// The topic has this `cleanup.policy`, which deletes messages by age or size.
    WithDeletion(String),
    /// The broker did not say, for this reason.
    Unknown(String),
}

/// Why a topic cannot be used.
#[derive(Debug, thiserror::Error)]
pub(super) enum Trouble {
    /// No broker answers.
    #[error("{0}")]
    Outage(String),
    #[error("the topic {0} does not exist")]
    Missing(String),
    #[error("{0}")]
    Other(String),
}

/// How many partitions a topic has. `poll` must serve the client's callbacks, which bring the
/// brokers' complaints.
pub(super) fn count_partitions(
    client: &Client<Context>,
    poll: impl Fn(),
    topic: &str,
) -> Result<i32, Trouble> {
    let metadata = fetch_metadata(client, poll, topic).map_err(Trouble::Outage)?;
    let known = metadata.topics().iter().find(|known| known.name() == topic);
    let error = known.and_then(|known| known.error()).map(RDKafkaErrorCode::from);
    match (known.map_or(0, |known| known.partitions().len()), error) {
        (count @ 1.., _) => Ok(count as i32),
        (_, None | Some(RDKafkaErrorCode::UnknownTopicOrPartition)) => {
            Err(Trouble::Missing(topic.to_owned()))
        }
        (_, Some(RDKafkaErrorCode::TopicAuthorizationFailed)) => {
            Err(Trouble::Other(denial("Describe", "topic", topic)))
        }
        (_, Some(code)) => Err(Trouble::Other(format!("cannot use the topic {topic}: {code}"))),
    }
}

fn fetch_metadata(
    client: &Client<Context>,
    poll: impl Fn(),
    topic: &str,
) -> Result<Metadata, String> {
    let take_outage = || {
        poll();
        client.context().take(|heard| &mut heard.outage)
    };
    // One that was heard of earlier may be over.
    let mut cause = take_outage();
    for patience in TRIES {
        match client.fetch_metadata(Some(topic), patience) {
            Ok(metadata) => return Ok(metadata),
            Err(_) => match take_outage() {
                Some(outage) => return Err(outage),
                None => cause = cause.or_else(|| client.context().outage_by_complaint()),
            },
        }
    }
    Err(cause.unwrap_or_else(|| "no broker answers".to_owned()))
}

impl Cluster {
    /// Returns how many partitions the topic has, as `count` tells. A missing one is created here,
    /// since one that a broker made unasked would have a single partition and no compaction.
    pub(super) fn ensure_topic(
        &self,
        topic: &str,
        cleanup: Cleanup,
        count: impl Fn() -> Result<i32, Trouble>,
    ) -> Result<i32, String> {
        let mut outcome = count();
        if matches!(outcome, Err(Trouble::Missing(_))) {
            self.create_topic(topic, cleanup)?;
            // The brokers learn of it one by one, and another program may have been first.
            let created = Instant::now();
            while matches!(outcome, Err(Trouble::Missing(_))) && created.elapsed() < PATIENCE {
                std::thread::sleep(LOOK_EVERY);
                outcome = count();
            }
        }
        outcome.map_err(|trouble| trouble.to_string())
    }

    fn create_topic(&self, topic: &str, cleanup: Cleanup) -> Result<(), String> {
        let partitions = self.config.partitions.into();
        let mut new = NewTopic::new(topic, partitions, TopicReplication::Fixed(-1));
        if cleanup == Cleanup::Compact {
            new = new.set("cleanup.policy", "compact");
        }
        let admin: AdminClient<Context> = self.client(&[], &[])?;
        let creation =
            admin.create_topics([&new], &AdminOptions::new().request_timeout(Some(PATIENCE)));
        let cause = match self.wait_for(creation).map(|mut outcomes| outcomes.pop()) {
            Ok(None | Some(Ok(_))) => {
                tracing::info!("created the topic {topic}, with {partitions} partitions");
                return Ok(());
            }
            Ok(Some(Err((_, RDKafkaErrorCode::TopicAlreadyExists)))) => return Ok(()),
            Ok(Some(Err((_, RDKafkaErrorCode::TopicAuthorizationFailed)))) => {
                denial("Create", "topic", topic)
            }
            Ok(Some(Err((_, code)))) => code.to_string(),
            Err(cause) => cause,
        };
        Err(format!("the topic {topic} does not exist, and cannot be created: {cause}"))
    }

    pub(crate) fn compaction(&self, topic: &str) -> Compaction {
        let policy = || -> Result<String, String> {
            let admin: AdminClient<Context> = self.client(&[], &[])?;
            let options = AdminOptions::new().request_timeout(Some(PATIENCE));
            let resource = ResourceSpecifier::Topic(topic);
            let described = admin.describe_configs([&resource], &options);
            let settings =
                self.wait_for(described)?.pop().transpose().map_err(|code| code.to_string())?;
            let policy =
                settings.and_then(|settings| settings.get("cleanup.policy")?.value.clone());
            policy.ok_or_else(|| {
                "the broker does not tell its cleanup.policy, which takes the ACL DescribeConfigs"
                    .to_owned()
            })
        };
        match policy() {
            Ok(policy) if policy == "compact" => Compaction::Only,
            Ok(policy) => Compaction::WithDeletion(policy),
            Err(cause) => Compaction::Unknown(cause),
        }
    }

    /// Waits for the answer to an admin client's request.
    fn wait_for<T>(&self, answer: impl Future<Output = KafkaResult<T>>) -> Result<T, String> {
        let runtime = tokio::runtime::Builder::new_current_thread().build();
        let runtime = runtime.map_err(|error| error.to_string())?;
        runtime.block_on(answer).map_err(|error| self.explain(&error))
    }
}
