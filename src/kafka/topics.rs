//! Creates topics, checks their settings, and notices when one has lost messages.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, ResourceSpecifier, TopicReplication};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaResult, RDKafkaErrorCode};
use rdkafka::message::{BorrowedMessage, Message as _};
use rdkafka::producer::{BaseProducer, Producer as _};

use super::client::{Cluster, Consumer, Context, PATIENCE};
use crate::model::SourceState;

/// Transactions leave gaps in the offsets all the time, of one for each. A broker is asked about a
/// gap that is this small only so often.
const SMALL_GAP: u64 = 100;
const ASK_EVERY: Duration = Duration::from_secs(1);

/// Whether a topic keeps the last message of each key for good.
pub(crate) enum Compaction {
    Only,
    /// The topic has this `cleanup.policy`, which deletes messages by age or size.
    WithDeletion(String),
    /// The broker did not say, for this reason.
    Unknown(String),
}

impl Cluster {
    /// Creates the topic if it is missing, since one that a broker made unasked would have a single
    /// partition. Returns how many it has.
    pub(crate) fn ensure_topic(&self, topic: &str, is_compacted: bool) -> Result<i32, String> {
        // An admin client cannot be polled for what the brokers complained of.
        let scout: BaseProducer<Context> = self.client(&[], &[])?;
        let metadata = scout.client().fetch_metadata(None, PATIENCE).map_err(|error| {
            scout.poll(Duration::from_millis(50));
            let outage = scout.context().take(|heard| &mut heard.outage);
            outage.unwrap_or_else(|| scout.context().with_cause(&error))
        })?;
        if let Some(known) = metadata
            .topics()
            .iter()
            .find(|known| known.name() == topic && !known.partitions().is_empty())
        {
            return Ok(known.partitions().len() as i32);
        }
        let partitions = self.config.partitions.into();
        let new = NewTopic::new(topic, partitions, TopicReplication::Fixed(-1));
        let new = if is_compacted { new.set("cleanup.policy", "compact") } else { new };
        let admin: AdminClient<Context> = self.client(&[], &[])?;
        let creation =
            admin.create_topics([&new], &AdminOptions::new().request_timeout(Some(PATIENCE)));
        match self.wait_for(creation)?.pop() {
            Some(Err((_, code))) if code != RDKafkaErrorCode::TopicAlreadyExists => {
                Err(format!("cannot create the topic {topic}: {code}"))
            }
            _ => Ok(partitions),
        }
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
            policy.ok_or_else(|| "the broker does not tell its cleanup.policy".to_owned())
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

/// A partition did not go on at the offset that was due.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Gap {
    /// The broker deleted so many messages before they were read.
    Lost(u64),
    /// The partition has begun again.
    Restarted,
}

impl Gap {
    /// `due` is zero if nothing has been read yet, and then nothing is missed.
    pub(crate) fn between(due: i64, received: i64) -> Option<Self> {
        match received - due {
            ..=-1 => Some(Self::Restarted),
            lost @ 1.. if due > 0 => Some(Self::Lost(lost as u64)),
            _ => None,
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost(count) => write!(
                formatter,
                "messages were deleted before they were read: {count}. Raise the topic's retention"
            ),
            Self::Restarted => formatter.write_str(
                "the topic has been deleted and made again, or cut back. It is read from its beginning",
            ),
        }
    }
}

/// Reports the gaps in a partition that other programs write to.
pub(crate) struct GapWatch {
    due: i64,
    asked: Option<Instant>,
}

impl From<i64> for GapWatch {
    fn from(due: i64) -> Self {
        Self { due, asked: None }
    }
}

impl GapWatch {
    pub(crate) fn check(
        &mut self,
        consumer: &Consumer,
        message: &BorrowedMessage<'_>,
        source: &SourceState,
    ) {
        let due = std::mem::replace(&mut self.due, message.offset() + 1);
        let gap = match Gap::between(due, message.offset()) {
            Some(Gap::Lost(count))
                if count < SMALL_GAP && self.asked.is_some_and(|at| at.elapsed() < ASK_EVERY) =>
            {
                None
            }
            // Only what lies before the partition's first offset has been deleted.
            Some(Gap::Lost(_)) => {
                self.asked = Some(Instant::now());
                let marks =
                    consumer.fetch_watermarks(message.topic(), message.partition(), PATIENCE);
                let first = marks.map_or(message.offset(), |(first, _)| first);
                Gap::between(due, first.clamp(due, message.offset()))
            }
            other => other,
        };
        let Some(gap) = gap else { return };
        tracing::warn!("topic {}, partition {}: {gap}", source.name, message.partition());
        if let Gap::Lost(count) = gap {
            source.missed.fetch_add(count, Relaxed);
        }
    }
}
