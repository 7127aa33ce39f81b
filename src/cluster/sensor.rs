//! The sending side. Slices go to the spool first, and a thread of its own takes them from there,
//! so neither a broker that is away nor a crash loses any.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::message::{Piece, SensorMessage, cut, room_for_pieces, stamp};
use super::spool::Spool;
use crate::kafka::{Cluster, Message, PATIENCE, Producer};
use crate::model::{Figure, Slice, SourceState, Time, lock};

/// Slices that close within this time of each other share a message.
const GATHER: Duration = Duration::from_millis(200);
const HEARTBEAT: Duration = Duration::from_secs(2);
const IDLE: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(1);

/// What the monitor's thread and the sending thread share.
struct Shared {
    outgoing: Mutex<Outgoing>,
    broker: SourceState,
    sent_bytes: AtomicU64,
}

struct Outgoing {
    spool: Spool,
    /// An empty message that says how far the spool's messages reach.
    heartbeat: SensorMessage,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Outgoing> {
        lock(&self.outgoing)
    }
}

pub(crate) struct Sensor {
    shared: Arc<Shared>,
    message: SensorMessage,
    /// The bytes that the message's pieces take, and the most that they may.
    load: usize,
    capacity: usize,
    spooled: Instant,
    disk: SourceState,
}

impl Sensor {
    /// `heading` names the segment and the sensor. `epoch` is the saved one, or zero.
    pub(crate) fn start(
        cluster: Cluster,
        heading: SensorMessage,
        epoch: i64,
        dir: &Path,
        max_spool: u64,
    ) -> io::Result<Self> {
        let message = SensorMessage {
            epoch: if epoch == 0 { Time::now().unix_micros() } else { epoch },
            ..heading
        };
        let shared = Arc::new(Shared {
            outgoing: Mutex::new(Outgoing {
                spool: Spool::open(dir, max_spool)?,
                heartbeat: message.clone(),
            }),
            broker: SourceState::new("broker", cluster.config.brokers.join(",")),
            sent_bytes: AtomicU64::new(0),
        });
        let capacity = room_for_pieces(cluster.config.max_message_bytes);
        let own = Arc::clone(&shared);
        let producer = Producer::new(&cluster)?;
        std::thread::Builder::new()
            .name("sensor".to_owned())
            .spawn(move || ship(&own, &cluster, &producer))?;
        let disk = SourceState::new("spool", dir.display().to_string());
        Ok(Self { shared, message, load: 0, capacity, spooled: Instant::now(), disk })
    }

    pub(crate) fn epoch(&self) -> i64 {
        self.message.epoch
    }

    pub(crate) fn push(&mut self, slice: &Slice) {
        let number = slice.start.unix_micros().div_euclid(self.message.width);
        self.note_progress(number);
        for (part_number, (part, bytes)) in (0..).zip(cut(slice, self.capacity)) {
            if self.load + bytes > self.capacity {
                self.spool();
            }
            self.message.pieces.push(Piece { slice: number, number: part_number, part });
            self.load += bytes;
        }
        self.message.reached = Some(number + 1);
    }

    /// Takes the news that no slice before `time` is still to come. With `at_once`, all that has been
    /// pushed is on disk afterwards.
    pub(crate) fn advance(&mut self, time: Option<Time>, at_once: bool) {
        time.into_iter()
            .for_each(|time| self.note_progress(time.unix_micros().div_euclid(self.message.width)));
        if at_once || self.spooled.elapsed() >= GATHER {
            self.spool();
        }
    }

    fn note_progress(&mut self, slice: i64) {
        // The clock has been set back.
        if Some(slice) < self.message.reached {
            self.spool();
            self.message.epoch = Time::now().unix_micros().max(self.message.epoch + 1);
        }
        self.message.reached = Some(slice);
    }

    fn spool(&mut self) {
        let encoded = (!self.message.pieces.is_empty()).then(|| self.message.encode());
        self.message.pieces.clear();
        self.load = 0;
        self.spooled = Instant::now();
        let Outgoing { spool, heartbeat } = &mut *self.shared.lock();
        heartbeat.clone_from(&self.message);
        let Some(encoded) = encoded else { return };
        let dropped = spool.dropped;
        self.disk.set_fault(match encoded.and_then(|encoded| spool.push(&encoded)) {
            Err(error) => Some(format!("{error}; slices are dropped and counted")),
            Ok(()) if spool.dropped > dropped => {
                Some("it is full, so the oldest slices are dropped and counted".to_owned())
            }
            Ok(()) if spool.len() > 1 => self.disk.fault(),
            Ok(()) => None,
        });
    }

    /// How the broker and the spool are doing.
    pub(crate) fn outputs(&self) -> [&SourceState; 2] {
        [&self.shared.broker, &self.disk]
    }

    pub(crate) fn figures(&self) -> Vec<Figure> {
        let spool = &self.shared.lock().spool;
        vec![
            Figure::gauge(
                "broker_up",
                "1 if the last message reached a broker.",
                self.shared.broker.fault().is_none().into(),
            ),
            Figure::gauge(
                "spool_bytes",
                "The room taken by slices that wait for the broker.",
                spool.bytes as f64,
            ),
            Figure::counter(
                "spool_dropped_total",
                "Messages of slices that were given up.",
                spool.dropped,
            ),
            Figure::counter(
                "sensor_sent_bytes_total",
                "Bytes of slices sent.",
                self.shared.sent_bytes.load(Relaxed),
            ),
        ]
    }

    /// Waits a while for the spool to empty. What is left is sent by the next run.
    pub(crate) fn close(&self) {
        let started = Instant::now();
        while self.shared.lock().spool.len() > 0
            && self.shared.broker.fault().is_none()
            && started.elapsed() < PATIENCE
        {
            std::thread::sleep(IDLE);
        }
        let spool = &self.shared.lock().spool;
        if spool.len() > 0 || spool.dropped > 0 {
            tracing::warn!(
                "messages of slices that wait in the spool: {}; dropped: {}",
                spool.len(),
                spool.dropped
            );
        }
    }
}

/// The sending thread: the spool's messages in order, and heartbeats while it is empty.
fn ship(shared: &Shared, cluster: &Cluster, producer: &Producer) {
    let topic = &cluster.config.slices_topic;
    let send = |segment: &str, mut bytes: Vec<u8>| {
        stamp(&mut bytes);
        let message = Message { key: segment, partition: None, payload: Some(&bytes) };
        producer.send(topic, message).map(|()| bytes.len())
    };
    let mut last_heartbeat: Option<(Instant, Option<i64>)> = None;
    let mut has_topic = false;
    loop {
        // Under one lock, so that no heartbeat speaks of slices that are still to be sent.
        let outgoing = shared.lock();
        let oldest = outgoing.spool.oldest();
        let heartbeat = outgoing.heartbeat.clone();
        drop(outgoing);
        let is_heartbeat_due = last_heartbeat
            .is_none_or(|(at, reached)| at.elapsed() >= HEARTBEAT || reached != heartbeat.reached);
        let outcome = match oldest {
            _ if !has_topic => {
                cluster.ensure_topic(topic, false).map(drop).map_err(io::Error::other)
            }
            Some((number, path)) => ship_file(shared, number, &path, send),
            None if is_heartbeat_due => {
                last_heartbeat = Some((Instant::now(), heartbeat.reached));
                heartbeat.encode().and_then(|bytes| send(&heartbeat.segment, bytes)).map(drop)
            }
            None => {
                std::thread::sleep(IDLE);
                continue;
            }
        };
        // After a failure the topic is looked for again, since it may have been deleted.
        let has_sent = std::mem::replace(&mut has_topic, outcome.is_ok());
        match outcome {
            Ok(()) if has_sent => shared.broker.set_fault(None),
            Ok(()) => {}
            Err(error) => {
                shared.broker.set_fault(Some(format!("{error}; slices wait in the spool")));
                std::thread::sleep(RETRY);
            }
        }
    }
}

/// Sends one file of the spool, or drops it if it can never be sent. An error is worth another try.
fn ship_file(
    shared: &Shared,
    number: u64,
    path: &Path,
    send: impl Fn(&str, Vec<u8>) -> io::Result<usize>,
) -> io::Result<()> {
    let damaged = |cause| io::Error::new(ErrorKind::InvalidData, cause);
    let read = std::fs::read(path).map_err(|error| damaged(error.to_string()));
    match read
        .and_then(|bytes| send(&SensorMessage::decode(&bytes).map_err(damaged)?.segment, bytes))
    {
        Ok(length) => {
            shared.sent_bytes.fetch_add(length as u64, Relaxed);
            shared.lock().spool.remove(number);
        }
        Err(error) if error.kind() == ErrorKind::InvalidData => {
            tracing::error!("{}: {error}; its slices are dropped", path.display());
            let spool = &mut shared.lock().spool;
            spool.dropped += u64::from(spool.oldest().is_some_and(|(oldest, _)| oldest == number));
            spool.remove(number);
        }
        Err(error) => return Err(error),
    }
    Ok(())
}
