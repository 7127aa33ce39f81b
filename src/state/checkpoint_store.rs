//! Checkpoints on a compacted topic, in chunks.
//!
//! A partition's checkpoints use two sets of keys in turn, so compaction never gives up the last
//! whole one for one that is half written.

use std::collections::BTreeMap;
use std::io;
use std::time::Instant;

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::{Message, Offset, TopicPartitionList};
use serde::{Deserialize, Serialize};

use crate::kafka::{AnalyserConfig, Cluster, Consumer, Letter, Name, PATIENCE, Producer};
use crate::model::Time;

/// Messages at the end of the topic that are searched first. Each further try takes eight times as many.
const FIRST_LOOK: i64 = 8;
/// Room for a chunk's key and heading.
const OVERHEAD: usize = 500;

/// Sorts the checkpoint that has got furthest last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Heading {
    offset: i64,
    written: i64,
    slot: bool,
    chunks: u32,
}

pub(crate) struct CheckpointStore {
    topic: Name,
    group: Name,
    partitions: i32,
    chunk: usize,
    producer: Producer,
    consumer: Consumer,
    /// The keys that each partition's last whole checkpoint has.
    slots: BTreeMap<i32, bool>,
}

impl CheckpointStore {
    /// The topic must exist, with so many `partitions`.
    pub(crate) fn new(
        cluster: &Cluster,
        config: &AnalyserConfig,
        partitions: i32,
    ) -> io::Result<Self> {
        Ok(Self {
            topic: config.state_topic.clone(),
            group: config.group.clone(),
            partitions,
            chunk: cluster.config.max_message_bytes - OVERHEAD,
            producer: Producer::new(cluster)?,
            consumer: cluster.consumer(&config.group).map_err(io::Error::other)?,
            slots: BTreeMap::new(),
        })
    }

    /// `state` is that of a partition of slices, read up to `offset`. Returns the bytes sent.
    pub(crate) fn store(&mut self, partition: i32, offset: i64, state: &[u8]) -> io::Result<usize> {
        let packed = zstd::encode_all(state, 1)?;
        let (slot, chunks) =
            (self.slots.get(&partition) != Some(&true), packed.len().div_ceil(self.chunk) as u32);
        let heading = Heading { offset, written: Time::now().unix_micros(), slot, chunks };
        for (number, chunk) in (0_u32..).zip(packed.chunks(self.chunk)) {
            let payload =
                [&postcard::to_stdvec(&(heading, number)).map_err(io::Error::other)?, chunk]
                    .concat();
            let key = format!("{}/{partition}/{}/{number}", self.group, u8::from(slot));
            self.producer.send(
                &self.topic,
                Letter {
                    key: &key,
                    partition: Some(partition % self.partitions),
                    payload: &payload,
                },
            )?;
        }
        self.slots.insert(partition, slot);
        Ok(packed.len())
    }

    /// The newest whole checkpoint that `open` accepts. An error is no proof that there is none.
    pub(crate) fn fetch<T>(
        &mut self,
        partition: i32,
        mut open: impl FnMut(io::Result<Vec<u8>>) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let own = partition % self.partitions;
        let (low, high) = self
            .consumer
            .fetch_watermarks(&self.topic, own, PATIENCE)
            .map_err(|error| self.explain(&error))?;
        let (mut found, mut end, mut look) =
            (BTreeMap::<Heading, BTreeMap<u32, Vec<u8>>>::new(), high, FIRST_LOOK);
        while end > low {
            let start = low.max(end - look);
            self.read(own, start..end, &format!("{}/{partition}/", self.group), &mut found)?;
            (end, look) = (start, look.saturating_mul(8));
            while let Some(&heading) = found
                .iter()
                .rev()
                .find(|(heading, chunks)| chunks.len() == heading.chunks as usize)
                .map(|(heading, _)| heading)
            {
                let packed: Vec<u8> = found
                    .remove(&heading)
                    .into_iter()
                    .flat_map(BTreeMap::into_values)
                    .flatten()
                    .collect();
                if let Some(opened) = open(zstd::decode_all(&packed[..])) {
                    self.slots.insert(partition, heading.slot);
                    return Ok(Some(opened));
                }
            }
        }
        Ok(None)
    }

    fn explain(&self, error: &KafkaError) -> String {
        format!("cannot read {}: {}", self.topic, self.consumer.context().with_cause(error))
    }

    fn read(
        &self,
        partition: i32,
        offsets: std::ops::Range<i64>,
        prefix: &str,
        found: &mut BTreeMap<Heading, BTreeMap<u32, Vec<u8>>>,
    ) -> Result<(), String> {
        let mut place = TopicPartitionList::new();
        let placed =
            place.add_partition_offset(&self.topic, partition, Offset::Offset(offsets.start));
        placed.and_then(|()| self.consumer.assign(&place)).map_err(|error| self.explain(&error))?;
        let mut heard = Instant::now();
        let outcome = loop {
            match self.consumer.poll(PATIENCE / 100) {
                Some(Ok(received)) => {
                    heard = Instant::now();
                    let is_own = offsets.contains(&received.offset())
                        && received.key().is_some_and(|key| key.starts_with(prefix.as_bytes()));
                    let payload = received.payload().filter(|_| is_own);
                    if let Some(((heading, number), chunk)) = payload.and_then(|payload| {
                        postcard::take_from_bytes::<(Heading, u32)>(payload).ok()
                    }) {
                        found.entry(heading).or_default().insert(number, chunk.to_vec());
                    }
                    if received.offset() + 1 >= offsets.end {
                        break Ok(());
                    }
                }
                Some(Err(KafkaError::PartitionEOF(_))) => break Ok(()),
                _ if heard.elapsed() < PATIENCE => {}
                _ => break Err(format!("cannot read {}: the broker does not answer", self.topic)),
            }
        };
        let _ = self.consumer.unassign();
        outcome
    }
}
