//! An analyser's place in its consumer group, and the reading of the partitions that it is given.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use rdkafka::consumer::{CommitMode, Consumer as _};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{Message as _, Offset, TopicPartitionList};

use super::message::SensorMessage;
use crate::kafka::{self, Cluster, Consumer, Cursor, Name, Producer, TopicWatch, denial};

/// The callbacks of the member that are served at a time.
const CALLBACKS: usize = 16;
/// A tick that the broker has denied stays a fault for this long, which is longer than the pause
/// before the next.
const DENIAL_HELD: Duration = Duration::from_secs(30);

pub(crate) struct Group {
    cluster: Cluster,
    name: Name,
    /// Takes part in the group, and reads nothing.
    member: Consumer,
    /// Why the group does not let the member in.
    refusal: Option<String>,
    /// `None` without partitions, and while the topic is out of sight.
    reader: Option<Consumer>,
    /// Whether the reader had nothing to give when it was last asked.
    is_drained: bool,
    watch: TopicWatch,
    /// How many partitions the topic had when it was last seen.
    partitions: Option<usize>,
    ticks: Producer,
    denied_tick: Option<(Instant, String)>,
}

/// A message as it came from the topic.
pub(crate) struct Delivery {
    pub(crate) partition: i32,
    pub(crate) offset: i64,
    /// The CRC-32 of its bytes, by which it is known again.
    pub(crate) checksum: u32,
    pub(crate) message: Result<SensorMessage, String>,
}

impl Group {
    /// `ticks` writes to the topic of slices.
    pub(crate) fn join(cluster: &Cluster, name: &Name, ticks: Producer) -> io::Result<Self> {
        let member = cluster.consumer(name).map_err(io::Error::other)?;
        let topic = &cluster.config.slices_topic;
        member.subscribe(&[topic]).map_err(|error| io::Error::other(cluster.explain(&error)))?;
        Ok(Self {
            cluster: cluster.clone(),
            name: name.clone(),
            member,
            refusal: None,
            reader: None,
            is_drained: false,
            watch: TopicWatch::start(cluster, topic)?,
            partitions: None,
            ticks,
            denied_tick: None,
        })
    }

    /// The partitions that are this member's from now on, if that has been settled anew.
    pub(crate) fn reassigned(&mut self) -> Option<BTreeSet<i32>> {
        // The member gets no messages, so this brings only errors, and serves its callbacks.
        for _ in 0..CALLBACKS {
            if let Some(Err(error)) = self.member.poll(Duration::ZERO) {
                self.refusal = self.explain_refusal(&error).or(self.refusal.take());
            }
        }
        let assignment = self.member.context().take(|heard| &mut heard.assignment)?;
        self.refusal = None;
        Some(assignment)
    }

    /// `None` for an error that passes by itself, or that is not about the group.
    fn explain_refusal(&self, error: &KafkaError) -> Option<String> {
        match error.rdkafka_error_code()? {
            RDKafkaErrorCode::GroupAuthorizationFailed => Some(denial("Read", "group", &self.name)),
            code @ (RDKafkaErrorCode::InconsistentGroupProtocol
            | RDKafkaErrorCode::InvalidSessionTimeout
            | RDKafkaErrorCode::GroupMaxSizeReached
            | RDKafkaErrorCode::FencedInstanceId
            | RDKafkaErrorCode::Fatal) => {
                Some(format!("cannot join the group {}: {code}", self.name))
            }
            _ => None,
        }
    }

    /// Looks at how the topic is doing. Returns whether it must be read anew, with [`Self::read_from`].
    pub(crate) fn check_topic(&mut self) -> bool {
        if let Err(error) = self.ticks.check()
            && error.kind() == ErrorKind::PermissionDenied
        {
            self.denied_tick = Some((Instant::now(), error.to_string()));
        }
        let has_changed = self.watch.update();
        let now = self.watch.ends().len();
        if now > 0
            && let Some(before) = self.partitions.replace(now)
            && before != now
        {
            tracing::warn!(
                "the topic {} had {before} partitions and now has {now}, so segments move to other partitions and learn afresh",
                self.cluster.config.slices_topic
            );
        }
        has_changed || (self.is_drained && self.watch.is_any_stalled())
    }

    /// What keeps this member from its work.
    pub(crate) fn fault(&self) -> Option<String> {
        let denied = self.denied_tick.as_ref().filter(|(at, _)| at.elapsed() < DENIAL_HELD);
        let denied = denied.map(|(_, cause)| cause);
        self.watch.fault().or_else(|| self.refusal.as_ref().or(denied).cloned())
    }

    /// Whether no broker answers.
    pub(crate) fn is_cut_off(&self) -> bool {
        self.watch.is_cut_off()
    }

    fn list(
        &self,
        offsets: impl IntoIterator<Item = (i32, Offset)>,
    ) -> Result<TopicPartitionList, KafkaError> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in offsets {
            list.add_partition_offset(&self.cluster.config.slices_topic, partition, offset)?;
        }
        Ok(list)
    }

    /// Reads these partitions and no others, each from its cursor, with a new consumer.
    pub(crate) fn read_from(&mut self, cursors: &[(i32, Cursor)]) -> io::Result<()> {
        self.watch.follow(cursors.iter().map(|(partition, cursor)| (*partition, cursor.offset)));
        self.reader = None;
        if !cursors.is_empty() && !self.watch.ends().is_empty() {
            let reader = self.cluster.consumer(&self.name).map_err(io::Error::other)?;
            let places = cursors.iter().map(|(partition, cursor)| (*partition, cursor.resume_at()));
            self.list(places).and_then(|list| reader.assign(&list)).map_err(io::Error::other)?;
            self.reader = Some(reader);
        }
        Ok(())
    }

    pub(crate) fn next(&mut self, patience: Duration) -> Option<Delivery> {
        let Some(reader) = &self.reader else {
            std::thread::sleep(patience);
            return None;
        };
        loop {
            let polled = reader.poll(patience);
            self.is_drained = polled.is_none();
            match polled? {
                Ok(received) => {
                    self.watch.note_read(received.partition(), received.offset() + 1);
                    let payload = received.payload().unwrap_or_default();
                    return Some(Delivery {
                        partition: received.partition(),
                        offset: received.offset(),
                        checksum: crc32fast::hash(payload),
                        message: SensorMessage::decode(payload),
                    });
                }
                Err(error) => {
                    self.watch.note_error(&error);
                    if !matches!(error, KafkaError::PartitionEOF(_)) {
                        return None;
                    }
                }
            }
        }
    }

    /// For tools that show a group's lag. What counts is the offset in the checkpoint.
    pub(crate) fn commit(&self, partition: i32, offset: i64) {
        let _ = self
            .list([(partition, Offset::Offset(offset))])
            .and_then(|list| self.member.commit(&list, CommitMode::Async));
    }

    /// Puts on record that time has passed, for a segment whose sensors all say nothing. A tick that
    /// is lost does no harm, since they come for as long as they are needed.
    pub(crate) fn tick(&self, partition: i32, message: &SensorMessage) {
        // Sensors are not silent if it is the topic that fails.
        if let (None, Ok(payload)) = (self.watch.fault(), message.encode()) {
            self.ticks.enqueue(kafka::Message {
                key: &message.segment,
                partition: Some(partition),
                payload: Some(&payload),
            });
        }
    }
}
