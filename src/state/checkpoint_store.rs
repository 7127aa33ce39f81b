//! Checkpoints on a compacted topic, in chunks.
//!
//! A partition's checkpoints use two sets of keys, its *slots*, in turn. So compaction never gives
//! up the last whole checkpoint for one that is half written.

use std::collections::BTreeMap;
use std::io;
use std::time::Instant;

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::{Message as _, Offset, TopicPartitionList};
use serde::{Deserialize, Serialize};

use super::envelope::VERSION;
use crate::kafka::{self, AnalyserConfig, Cluster, Consumer, Name, PATIENCE, Producer};
use crate::model::Time;

/// Messages at the end of the topic that are searched first. Each further try takes eight times as many.
const FIRST_LOOK: i64 = 8;
/// Room for a chunk's key and heading.
const OVERHEAD: usize = 500;
/// The most left-over chunks that are deleted, whatever a damaged heading says.
const MOST_CHUNKS: u32 = 100_000;

/// Stored format: what each chunk begins with, in postcard's encoding, followed by its number.
/// Every version keeps it. It sorts the checkpoint that has got furthest last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Heading {
    /// The messages of slices that the checkpoint accounts for.
    progress: i64,
    /// In microseconds since 1970.
    written: i64,
    /// Which of the two sets of keys it uses.
    slot: bool,
    chunks: u32,
}

/// The chunks that have been read, by their checkpoint and their number.
type Found = BTreeMap<Heading, BTreeMap<u32, Vec<u8>>>;

/// What the topic holds for one partition of slices.
#[derive(Default)]
struct Slots {
    /// The slot of the last whole checkpoint.
    newest: bool,
    /// How many keys of each slot are in use.
    chunks: [u32; 2],
}

pub(crate) struct CheckpointStore {
    topic: Name,
    group: Name,
    partitions: i32,
    chunk: usize,
    producer: Producer,
    consumer: Consumer,
    slots: BTreeMap<i32, Slots>,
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

    /// Stores the state of a partition of slices, which accounts for `progress` messages. Returns
    /// the bytes sent.
    pub(crate) fn store(
        &mut self,
        partition: i32,
        progress: i64,
        state: &[u8],
    ) -> io::Result<usize> {
        let packed = zstd::encode_all(state, 1)?;
        let chunks = packed.len().div_ceil(self.chunk) as u32;
        let slots = self.slots.entry(partition).or_default();
        let slot = !slots.newest;
        let in_use = chunks.max(slots.chunks[usize::from(slot)]);
        // Noted first, since a try that fails can leave chunks behind too.
        slots.chunks[usize::from(slot)] = in_use;
        self.send(&self.group, partition, (slot, progress), &packed, in_use)?;
        let slots = self.slots.entry(partition).or_default();
        slots.newest = slot;
        slots.chunks[usize::from(slot)] = chunks;
        Ok(packed.len())
    }

    /// An earlier release cannot read what this one stores, so its checkpoint is copied to a group
    /// of another name for going back.
    pub(crate) fn keep_older(&self, partition: i32, version: u32, state: &[u8]) -> io::Result<()> {
        let group = format!("{}.v{version}", self.group);
        // Of two copies the later is to win, so they all claim the same progress.
        self.send(&group, partition, (false, 0), &zstd::encode_all(state, 1)?, 0)?;
        tracing::info!(
            "the checkpoint of partition {partition} moves from format version {version} to \
             {VERSION}. To go back, run the earlier release with --group {group}"
        );
        Ok(())
    }

    /// Sends the chunks of one checkpoint, and deletes the slot's further keys up to `in_use`.
    fn send(
        &self,
        group: &str,
        partition: i32,
        (slot, progress): (bool, i64),
        packed: &[u8],
        in_use: u32,
    ) -> io::Result<()> {
        let send = |number: u32, payload: Option<&[u8]>| {
            let key = &format!("{group}/{partition}/{}/{number}", u8::from(slot));
            let partition = Some(partition % self.partitions);
            self.producer.send(&self.topic, kafka::Message { key, partition, payload })
        };
        let chunks = packed.len().div_ceil(self.chunk) as u32;
        let heading = Heading { progress, written: Time::now().unix_micros(), slot, chunks };
        for (number, chunk) in (0_u32..).zip(packed.chunks(self.chunk)) {
            let mut payload = postcard::to_stdvec(&(heading, number)).map_err(io::Error::other)?;
            payload.extend(chunk);
            send(number, Some(&payload))?;
        }
        (chunks..in_use).try_for_each(|number| send(number, None))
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
        let prefix = format!("{}/{partition}/", self.group);
        let mut found = Found::new();
        let mut slots = Slots::default();
        let mut opened = None;
        let mut end = high;
        let mut look = FIRST_LOOK;
        // Once the checkpoint is there, one more look may show how large the one before it was.
        while end > low && (opened.is_none() || slots.chunks.contains(&0)) {
            let start = low.max(end - look);
            self.read(own, start..end, &prefix, &mut found)?;
            for heading in found.keys() {
                let in_use = &mut slots.chunks[usize::from(heading.slot)];
                *in_use = heading.chunks.min(MOST_CHUNKS).max(*in_use);
            }
            if opened.is_some() {
                break;
            }
            while opened.is_none()
                && let Some((heading, packed)) = take_newest_whole(&mut found)
            {
                opened = open(zstd::decode_all(&packed[..]));
                slots.newest = heading.slot;
            }
            end = start;
            if opened.is_none() {
                look = look.saturating_mul(8);
            }
        }
        self.slots.insert(partition, slots);
        Ok(opened)
    }

    fn explain(&self, error: &KafkaError) -> String {
        format!("cannot read {}: {}", self.topic, self.consumer.context().with_cause(error))
    }

    fn read(
        &self,
        partition: i32,
        offsets: std::ops::Range<i64>,
        prefix: &str,
        found: &mut Found,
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

fn take_newest_whole(found: &mut Found) -> Option<(Heading, Vec<u8>)> {
    let (&heading, _) =
        found.iter().rev().find(|(heading, chunks)| chunks.len() == heading.chunks as usize)?;
    Some((heading, found.remove(&heading)?.into_values().flatten().collect()))
}
