//! Flow records as JSON on a Kafka topic. One engine needs all of them, so this joins no group: it
//! reads every partition, the one furthest behind first, and its offsets are saved with the state.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rdkafka::consumer::Consumer as _;
use rdkafka::error::KafkaError;
use rdkafka::message::BorrowedMessage;
use rdkafka::{Message, Offset, TopicPartitionList};

use super::follow::all_of;
use super::position::Position;
use super::queue::{BATCH, QueueWriter};
use super::shared::{Shared, SourceError};
use super::watermarks::{SourceWatermarks, Timing};
use super::written::{PAUSE, Span, Written};
use crate::ingest::flow_table::FlowTable;
use crate::ingest::log_messages::Messages;
use crate::ingest::options::InputConfig;
use crate::kafka::{Cluster, Consumer, GapWatch, PartitionQueue};
use crate::model::Record;

const POLL: Duration = Duration::from_millis(50);
/// How often partitions are looked for: while all is well, and while it is not.
const LOOK_EVERY: Duration = Duration::from_secs(30);
const RETRY_EVERY: Duration = Duration::from_secs(2);

struct Partition {
    queue: PartitionQueue,
    gaps: GapWatch,
    written: Written,
    heard: Instant,
    /// When it was last found to have no more.
    idle: Option<Instant>,
}

pub(super) struct Topic {
    consumer: Arc<Consumer>,
    /// Where a partition is begun that has no saved offset.
    first: Offset,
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

impl Topic {
    pub(super) fn new(
        cluster: &Cluster,
        input: &InputConfig,
        (table, timing): (FlowTable, Timing),
        saved: Option<Position>,
        writer: QueueWriter,
    ) -> Result<Self, SourceError> {
        let is_from_the_end =
            matches!(cluster.property("auto.offset.reset"), Some("latest" | "largest" | "end"));
        tracing::info!("consuming the topic {}", writer.state.name);
        Ok(Self {
            consumer: Arc::new(cluster.consumer("salient-flows").map_err(SourceError::Setting)?),
            first: if is_from_the_end { Offset::End } else { Offset::Beginning },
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
        let mut looked: Option<Instant> = None;
        while !shared.is_stopping() {
            let is_faulty = self.writer.state.fault().is_some();
            let pause = if is_faulty { RETRY_EVERY } else { LOOK_EVERY };
            if looked.is_none_or(|at| at.elapsed() >= pause) {
                let outcome = self.look();
                self.writer.state.set_fault(outcome.err());
                looked = Some(Instant::now());
            }
            // The partitions have queues of their own, so this brings only news of the brokers.
            drop(self.consumer.poll(Duration::ZERO));
            if let (Some(outage), false) =
                (self.consumer.context().take(|heard| &mut heard.outage), is_faulty)
            {
                self.writer.state.set_fault(Some(outage));
            }
            let is_due = |&number: &usize| {
                self.partitions[number].idle.is_none_or(|at| at.elapsed() >= POLL)
            };
            let rank = |&number: &usize| {
                (self.partitions[number].idle.is_none(), self.partitions[number].written.median())
            };
            match (0..self.partitions.len()).filter(is_due).min_by_key(rank) {
                Some(number) if self.writer.has_room() => self.step(number, shared),
                Some(_) => std::thread::sleep(POLL / 50),
                None => {
                    self.report(false);
                    std::thread::sleep(POLL / 2);
                }
            }
        }
    }

    /// Begins to read the partitions that are new.
    fn look(&mut self) -> Result<(), String> {
        let name = &self.writer.state.name;
        let explain = |error| self.consumer.context().with_cause(&error);
        let metadata = self.consumer.fetch_metadata(Some(name), RETRY_EVERY).map_err(explain)?;
        let count = metadata.topics().first().map_or(0, |topic| topic.partitions().len());
        for number in self.partitions.len() as i32..count as i32 {
            let queue =
                self.consumer.split_partition_queue(name, number).ok_or("a partition has gone")?;
            let offset = self
                .position
                .offsets
                .get(&number)
                .map_or(self.first, |&saved| Offset::Offset(saved));
            let mut place = TopicPartitionList::new();
            place
                .add_partition_offset(name, number, offset)
                .and_then(|()| self.consumer.incremental_assign(&place))
                .map_err(explain)?;
            self.partitions.push(Partition {
                queue,
                gaps: GapWatch::from(self.position.offsets.get(&number).copied().unwrap_or(0)),
                written: Written::default(),
                heard: Instant::now(),
                idle: None,
            });
        }
        if count == 0 { Err("it does not exist, or may not be read".to_owned()) } else { Ok(()) }
    }

    /// Reads one batch of a partition.
    fn step(&mut self, number: usize, shared: &Shared) {
        let partition = &mut self.partitions[number];
        let name = &self.writer.state.name;
        let mut span = Span::default();
        let mut count = 0;
        let mut take = |message: BorrowedMessage<'_>, span: &mut Span| {
            let payload = message.payload().unwrap_or_default();
            let place = || format!("topic {name}, partition {number}, offset {}", message.offset());
            for item in self.messages.read(place, payload) {
                match item {
                    Ok(record) if record.is_name() => self.names.push(record),
                    Ok(record) => {
                        let end = record.end();
                        partition.written.note(end, span, self.timing.width);
                        self.table.push(record, end);
                    }
                    Err(error) => shared.tally.note_of(&self.writer.state, &error),
                }
            }
            shared
                .tally
                .bytes
                .fetch_add(payload.len() as u64, std::sync::atomic::Ordering::Relaxed);
            self.position.offsets.insert(message.partition(), message.offset() + 1);
        };
        while count < BATCH && !span.is_full() {
            match partition.queue.poll(if partition.idle.is_none() && count == 0 {
                POLL
            } else {
                Duration::ZERO
            }) {
                Some(Ok(message)) => {
                    partition.gaps.check(&self.consumer, &message, &self.writer.state);
                    take(message, &mut span);
                    count += 1;
                    partition.heard = Instant::now();
                    partition.idle = None;
                }
                // One whose broker is away must not hold up the others for long.
                None if partition.idle.is_none() && partition.heard.elapsed() < PAUSE => break,
                Some(Err(KafkaError::PartitionEOF(_))) | None => {
                    partition.idle = Some(Instant::now());
                    break;
                }
                Some(Err(_)) => break,
            }
        }
        self.writer.state.receive(count);
        self.report(count > 0);
    }

    fn report(&mut self, has_moved: bool) {
        let mut all = SourceWatermarks::new(self.partitions.len());
        for (number, Partition { written, heard, idle, .. }) in self.partitions.iter().enumerate() {
            // Until a partition has shown a record or its end, nothing is known of its time.
            if idle.is_some() || written.median().is_some() {
                all.note(number, Some(written.progress(idle.map(|_| *heard), self.timing)));
            }
        }
        let mut records = all_of(&mut self.table);
        records.append(&mut self.names);
        self.writer.send(records, all.as_one(), has_moved.then(|| self.position.clone()));
    }
}
