//! Flow records as JSON on a Kafka topic. One engine needs all of them, so this joins no group: it
//! reads every partition, the one furthest behind first, and its offsets are saved with the state.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, TopicPartitionList};

use super::follow::all_of;
use super::position::Position;
use super::queue::{BATCH, QueueWriter};
use super::shared::{Shared, SourceError};
use super::watermarks::{SourceWatermarks, Timing};
use super::written::{PAUSE, Span, Written};
use crate::ingest::flow_table::FlowTable;
use crate::ingest::log_messages::Messages;
use crate::ingest::options::InputConfig;
use crate::kafka::{
    Cluster, Consumer, Cursor, DeletionCheck, Gap, PartitionQueue, Step, TopicWatch,
};
use crate::model::{Record, SourceState};

const POLL: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(1);
/// librdkafka wants the name of a group, although none is joined.
const GROUP: &str = "salient-flows";

#[derive(Default)]
struct Partition {
    cursor: Cursor,
    deletions: DeletionCheck,
    written: Written,
    /// When its last message came, or it was first read.
    heard: Option<Instant>,
    /// When it was last found to have no more.
    idle: Option<Instant>,
}

/// A consumer, and its queue for each partition.
struct Connection {
    queues: Vec<PartitionQueue>,
    consumer: Arc<Consumer>,
}

pub(super) struct Topic {
    cluster: Cluster,
    watch: TopicWatch,
    /// Whether the partitions that have no saved offset are still to be placed at their ends.
    skips_to_the_end: bool,
    writer: QueueWriter,
    /// By their numbers.
    partitions: Vec<Partition>,
    position: Position,
    messages: Messages,
    table: FlowTable,
    /// Records of names, which pass the table by.
    names: Vec<Record>,
    timing: Timing,
}

/// The consumer does not read on from where it should, and must be replaced.
struct Misplaced;

impl Partition {
    fn is_recent(&self) -> bool {
        self.heard.is_some_and(|at| at.elapsed() < PAUSE)
    }

    /// Moves the cursor past a message, and reports a gap before it.
    fn step(
        &mut self,
        message: &BorrowedMessage<'_>,
        consumer: &Consumer,
        source: &SourceState,
    ) -> Step {
        let checksum = crc32fast::hash(message.payload().unwrap_or_default());
        let step = self.cursor.step(message.offset(), checksum);
        let gap = match step {
            Step::Take(Some(Gap::Lost(missing))) => {
                let deleted = self.deletions.count(consumer, message, missing);
                source.missed.fetch_add(deleted, Relaxed);
                (deleted > 0).then_some(Gap::Lost(deleted))
            }
            Step::Take(gap) => gap,
            Step::Rewind => Some(Gap::Restarted),
            Step::Skip => None,
        };
        if let Some(gap) = gap {
            tracing::warn!("topic {}, partition {}: {gap}", source.name, message.partition());
        }
        step
    }
}

impl Topic {
    pub(super) fn new(
        cluster: &Cluster,
        input: &InputConfig,
        (table, timing): (FlowTable, Timing),
        saved: Option<Position>,
        writer: QueueWriter,
    ) -> Result<Self, SourceError> {
        // Some faults in the properties show only when a client is made.
        cluster.consumer(GROUP).map_err(SourceError::Setting)?;
        let watch = TopicWatch::start(cluster, &writer.state.name);
        let reset = cluster.property("auto.offset.reset");
        tracing::info!("consuming the topic {}", writer.state.name);
        Ok(Self {
            cluster: cluster.clone(),
            watch: watch.map_err(|error| SourceError::Setting(error.to_string()))?,
            skips_to_the_end: matches!(reset, Some("latest" | "largest" | "end")),
            writer,
            partitions: Vec::new(),
            position: saved.unwrap_or_default(),
            messages: Messages::new(input),
            table,
            names: Vec::new(),
            timing,
        })
    }

    pub(super) fn run(mut self, shared: &Shared) {
        while !shared.is_stopping() {
            self.check_topic();
            let ends = self.watch.ends();
            if ends.is_empty() || (self.skips_to_the_end && ends.contains(&None)) {
                self.wait_for_the_topic();
                continue;
            }
            match self.connect() {
                Ok(connection) => _ = self.read(&connection, shared),
                Err(cause) => {
                    self.writer.state.set_fault(Some(cause));
                    self.wait_for_the_topic();
                    std::thread::sleep(RETRY);
                }
            }
        }
    }

    /// Returns whether the topic needs a new consumer.
    fn check_topic(&mut self) -> bool {
        let has_changed = self.watch.update();
        self.writer.state.set_fault(self.watch.fault());
        has_changed
    }

    /// A topic that is away must not hold up the other sources for long.
    fn wait_for_the_topic(&mut self) {
        for partition in self.partitions.iter_mut().filter(|one| !one.is_recent()) {
            partition.idle = Some(Instant::now());
        }
        self.pause();
    }

    fn pause(&mut self) {
        self.report(false);
        std::thread::sleep(POLL / 2);
    }

    /// Makes a consumer that reads each of the topic's partitions from its cursor.
    fn connect(&mut self) -> Result<Connection, String> {
        let ends = self.watch.ends();
        self.partitions.truncate(ends.len());
        for (number, &end) in (0..).zip(ends).skip(self.partitions.len()) {
            let first = end.filter(|_| self.skips_to_the_end).unwrap_or(0);
            let cursor = Cursor {
                offset: *self.position.offsets.entry(number).or_insert(first),
                last_message: self.position.last_messages.get(&number).copied(),
                ..Cursor::default()
            };
            let heard = Some(Instant::now());
            self.partitions.push(Partition { cursor, heard, ..Partition::default() });
        }
        self.skips_to_the_end = false;
        self.watch.follow((0..).zip(self.partitions.iter().map(|one| one.cursor.offset)));

        let name = &self.writer.state.name;
        let consumer = Arc::new(self.cluster.consumer(GROUP)?);
        let explain = |error| self.cluster.explain(&error);
        let mut places = TopicPartitionList::new();
        let mut queues = Vec::new();
        for (number, partition) in (0..).zip(&self.partitions) {
            let queue = consumer.split_partition_queue(name, number);
            queues.push(queue.ok_or("a partition has gone")?);
            places
                .add_partition_offset(name, number, partition.cursor.resume_at())
                .map_err(explain)?;
        }
        consumer.incremental_assign(&places).map_err(explain)?;
        Ok(Connection { queues, consumer })
    }

    /// Reads until the daemon stops, or the consumer is of no more use.
    fn read(&mut self, connection: &Connection, shared: &Shared) -> Result<(), Misplaced> {
        while !shared.is_stopping() {
            if self.check_topic() {
                return Err(Misplaced);
            }
            // The partitions have queues of their own, so this brings only news of the brokers.
            if let Some(Err(error)) = connection.consumer.poll(Duration::ZERO) {
                self.watch.note_error(&error);
            }
            let is_due = |&number: &usize| {
                self.partitions[number].idle.is_none_or(|at| at.elapsed() >= POLL)
            };
            let rank = |&number: &usize| {
                (self.partitions[number].idle.is_none(), self.partitions[number].written.median())
            };
            match (0..self.partitions.len()).filter(is_due).min_by_key(rank) {
                Some(number) if self.writer.has_room() => {
                    self.read_batch(number, connection, shared)?;
                }
                Some(_) => std::thread::sleep(POLL / 50),
                None => self.pause(),
            }
        }
        Ok(())
    }

    fn read_batch(
        &mut self,
        number: usize,
        Connection { queues, consumer }: &Connection,
        shared: &Shared,
    ) -> Result<(), Misplaced> {
        let mut span = Span::default();
        let mut count = 0;
        let mut is_misplaced = false;
        while count < BATCH && !span.is_full() && !is_misplaced {
            let partition = &mut self.partitions[number];
            let is_busy = partition.idle.is_none();
            match queues[number].poll(if is_busy && count == 0 { POLL } else { Duration::ZERO }) {
                Some(Ok(message)) => {
                    partition.heard = Some(Instant::now());
                    partition.idle = None;
                    match partition.step(&message, consumer, &self.writer.state) {
                        Step::Take(_) => {
                            self.take(&message, &mut span, shared);
                            count += 1;
                        }
                        Step::Skip => {}
                        Step::Rewind => is_misplaced = true,
                    }
                }
                // One whose broker is away must not hold up the others for long.
                None if is_busy && partition.is_recent() => break,
                None => {
                    partition.idle = Some(Instant::now());
                    is_misplaced = count == 0 && self.watch.is_stalled(number as i32);
                    break;
                }
                Some(Err(error)) => {
                    self.watch.note_error(&error);
                    if matches!(error, KafkaError::PartitionEOF(_)) {
                        partition.idle = Some(Instant::now());
                    }
                    break;
                }
            }
        }
        let Cursor { offset, last_message, .. } = self.partitions[number].cursor;
        if let Some(checksum) = last_message.filter(|_| count > 0) {
            self.position.offsets.insert(number as i32, offset);
            self.position.last_messages.insert(number as i32, checksum);
            self.watch.note_read(number as i32, offset);
        }
        self.writer.state.receive(count);
        self.report(count > 0);
        if is_misplaced { Err(Misplaced) } else { Ok(()) }
    }

    fn take(&mut self, message: &BorrowedMessage<'_>, span: &mut Span, shared: &Shared) {
        let (source, number) = (&self.writer.state, message.partition());
        let payload = message.payload().unwrap_or_default();
        let place =
            || format!("topic {}, partition {number}, offset {}", source.name, message.offset());
        for item in self.messages.read(place, payload) {
            match item {
                Ok(record) if record.is_name() => self.names.push(record),
                Ok(record) => {
                    let end = record.end();
                    self.partitions[number as usize].written.note(end, span, self.timing.width);
                    self.table.push(record, end);
                }
                Err(error) => shared.tally.note_of(source, &error),
            }
        }
        shared.tally.bytes.fetch_add(payload.len() as u64, Relaxed);
    }

    fn report(&mut self, has_moved: bool) {
        let mut all = SourceWatermarks::new(self.partitions.len());
        for (number, Partition { written, heard, idle, .. }) in self.partitions.iter().enumerate() {
            // Until a partition has shown a record or its end, nothing is known of its time.
            if idle.is_some() || written.median().is_some() {
                all.note(number, Some(written.progress(idle.and(*heard), self.timing)));
            }
        }
        let mut records = all_of(&mut self.table);
        records.append(&mut self.names);
        self.writer.send(records, all.as_one(), has_moved.then(|| self.position.clone()));
    }
}
