//! Checkpoints on a compacted topic, in chunks.
//!
//! A partition's checkpoints use two sets of keys, its *slots*, in turn. So compaction never gives
//! up the last whole checkpoint for one that is half written.
//!
//! A checkpoint with fewer chunks than the last in its slot deletes the further keys. Those that an
//! earlier owner left behind are found by a *sweep* over the beginning of the topic.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::envelope::VERSION;
use crate::kafka::{self, AnalyserConfig, Cleanup, Cluster, Name, Producer, RangeReader};
use crate::model::Time;

/// Messages at the end of the topic that are searched first. Each further try takes eight times as many.
const FIRST_LOOK: i64 = 8;
/// Room for a chunk's key and heading.
const OVERHEAD: usize = 500;
/// The most left-over chunks that are deleted, whatever a damaged heading says.
const MOST_CHUNKS: u32 = 100_000;
const SWEEP_EVERY: Duration = Duration::from_secs(6 * 3600);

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
    /// How many keys of each slot may be in use.
    chunks: [u32; 2],
    /// When left-over keys were last looked for.
    swept: Option<Instant>,
}

impl Slots {
    /// Notes that a slot has at least so many keys, and returns how many it may have.
    fn widen(&mut self, slot: bool, chunks: u32) -> u32 {
        let in_use = &mut self.chunks[usize::from(slot)];
        *in_use = chunks.max(*in_use);
        *in_use
    }
}

/// Where a checkpoint goes: its chunks have the keys `group/partition/slot/number`.
#[derive(Clone, Copy)]
struct Keys<'a> {
    group: &'a str,
    partition: i32,
    slot: bool,
}

pub(crate) struct CheckpointStore {
    group: Name,
    /// The most bytes of a checkpoint in one message.
    chunk: usize,
    producer: Producer,
    reader: RangeReader,
    slots: BTreeMap<i32, Slots>,
}

impl CheckpointStore {
    pub(crate) fn new(cluster: &Cluster, config: &AnalyserConfig) -> io::Result<Self> {
        Ok(Self {
            group: config.group.clone(),
            chunk: cluster.config.max_message_bytes - OVERHEAD,
            producer: Producer::new(cluster, &config.state_topic, Cleanup::Compact)?,
            reader: RangeReader::new(cluster, &config.state_topic, &config.group),
            slots: BTreeMap::new(),
        })
    }

    /// Creates the topic if it is missing.
    pub(crate) fn ensure_topic(&mut self) -> io::Result<()> {
        self.producer.partitions().map(drop)
    }

    /// The partition of the state topic that serves a partition of slices.
    fn home_of(&mut self, partition: i32) -> io::Result<i32> {
        Ok(partition % self.producer.partitions()?)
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
        self.sweep_if_due(partition)?;
        let slots = self.slots.entry(partition).or_default();
        let slot = !slots.newest;
        // Noted first, since a try that fails can leave chunks behind too.
        let in_use = slots.widen(slot, chunks);
        let group = self.group.clone();
        self.send(Keys { group: &group, partition, slot }, progress, &packed, in_use)?;
        let slots = self.slots.entry(partition).or_default();
        slots.newest = slot;
        slots.chunks[usize::from(slot)] = chunks;
        Ok(packed.len())
    }

    /// An earlier release cannot read what this one stores, so its checkpoint is copied to a group
    /// of another name for going back.
    pub(crate) fn keep_older(
        &mut self,
        partition: i32,
        version: u32,
        state: &[u8],
    ) -> io::Result<()> {
        let group = format!("{}.v{version}", self.group);
        let keys = Keys { group: &group, partition, slot: false };
        // Of two copies the later is to win, so they all claim the same progress.
        self.send(keys, 0, &zstd::encode_all(state, 1)?, 0)?;
        tracing::info!(
            "the checkpoint of partition {partition} moves from format version {version} to \
             {VERSION}. To go back, run the earlier release with --group {group}"
        );
        Ok(())
    }

    /// Sends the chunks of one checkpoint, and deletes the slot's further keys up to `in_use`.
    fn send(
        &mut self,
        Keys { group, partition, slot }: Keys<'_>,
        progress: i64,
        packed: &[u8],
        in_use: u32,
    ) -> io::Result<()> {
        let home = Some(self.home_of(partition)?);
        let mut send = |number: u32, payload: Option<&[u8]>| {
            let key = &format!("{group}/{partition}/{}/{number}", u8::from(slot));
            self.producer.send(kafka::Message { key, partition: home, payload })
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

    /// Finds the keys that are in use, so that the next checkpoint in each slot deletes those that
    /// it does not need.
    ///
    /// It reads only the compacted part of the topic, which ends where a key comes again. What lies
    /// beyond takes no more room than its neighbours yet, and a later sweep finds it.
    fn sweep_if_due(&mut self, partition: i32) -> io::Result<()> {
        let home = self.home_of(partition)?;
        let slots = self.slots.entry(partition).or_default();
        if slots.swept.is_some_and(|at| at.elapsed() < SWEEP_EVERY) {
            return Ok(());
        }
        slots.swept = Some(Instant::now());
        let prefix = format!("{}/{partition}/", self.group);
        let mut seen = BTreeSet::new();
        let outcome = self.reader.offsets(home).and_then(|offsets| {
            self.reader.read(home, offsets, &prefix, |payload| {
                let Some((heading, number, _)) = parse_chunk(payload) else {
                    return ControlFlow::Continue(());
                };
                slots.widen(heading.slot, heading.chunks.min(MOST_CHUNKS));
                if seen.insert((heading.slot, number)) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })
        });
        // The checkpoint matters more.
        if let Err(cause) = outcome {
            tracing::warn!("cannot look for left-over chunks of checkpoints: {cause}");
        }
        Ok(())
    }

    /// The newest whole checkpoint that `open` accepts. An error is no proof that there is none.
    pub(crate) fn fetch<T>(
        &mut self,
        partition: i32,
        mut open: impl FnMut(io::Result<Vec<u8>>) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let home = self.home_of(partition).map_err(|error| error.to_string())?;
        let mut unread = self.reader.offsets(home).inspect_err(|_| {
            // The topic may have been deleted, so the next try makes sure of it.
            let _ = self.producer.reconnect();
        })?;
        let prefix = format!("{}/{partition}/", self.group);
        let mut found = Found::new();
        let mut slots = Slots { swept: unread.is_empty().then(Instant::now), ..Slots::default() };
        let mut opened = None;
        let mut look = FIRST_LOOK;
        while opened.is_none() && !unread.is_empty() {
            let start = unread.start.max(unread.end - look);
            self.reader.read(home, start..unread.end, &prefix, |payload| {
                if let Some((heading, number, chunk)) = parse_chunk(payload) {
                    slots.widen(heading.slot, heading.chunks.min(MOST_CHUNKS));
                    found.entry(heading).or_default().insert(number, chunk.to_vec());
                }
                ControlFlow::Continue(())
            })?;
            while opened.is_none()
                && let Some((heading, packed)) = take_newest_whole(&mut found)
            {
                opened = open(zstd::decode_all(&packed[..]));
                slots.newest = heading.slot;
            }
            unread.end = start;
            look = look.saturating_mul(8);
        }
        self.slots.insert(partition, slots);
        Ok(opened)
    }
}

/// The heading, the number and the bytes of a chunk.
fn parse_chunk(payload: &[u8]) -> Option<(Heading, u32, &[u8])> {
    let ((heading, number), bytes) = postcard::take_from_bytes(payload).ok()?;
    Some((heading, number, bytes))
}

fn take_newest_whole(found: &mut Found) -> Option<(Heading, Vec<u8>)> {
    let (&heading, _) =
        found.iter().rev().find(|(heading, chunks)| chunks.len() == heading.chunks as usize)?;
    Some((heading, found.remove(&heading)?.into_values().flatten().collect()))
}
