//! The sending side. Slices go to the spool first, and a thread of its own takes them from there,
//! so neither a broker that is away nor a crash loses any.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::message::{LARGEST_HEADING, LARGEST_LINK, Packed, Piece, SensorMessage, stamp};
use super::spool::Spool;
use crate::kafka::{Cluster, Letter, PATIENCE, Producer};
use crate::model::{Figure, Slice, SourceState, Time, lock};

/// Slices that close within this time of each other share a message.
const GATHER: Duration = Duration::from_millis(200);
const HEARTBEAT: Duration = Duration::from_secs(2);
const IDLE: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(1);

struct Shared {
    spool: Mutex<(Spool, SensorMessage)>,
    broker: SourceState,
    sent_bytes: AtomicU64,
}

impl Shared {
    /// The spool, and an empty message that says how far the spool's messages reach.
    fn lock(&self) -> MutexGuard<'_, (Spool, SensorMessage)> {
        lock(&self.spool)
    }
}

pub(crate) struct Sensor {
    shared: Arc<Shared>,
    message: SensorMessage,
    /// The links that the message holds, with one more for each piece; and the most that it may.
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
            spool: Mutex::new((Spool::open(dir, max_spool)?, message.clone())),
            broker: SourceState::new("broker", cluster.config.brokers.join(",")),
            sent_bytes: AtomicU64::new(0),
        });
        let capacity = (cluster.config.max_message_bytes - LARGEST_HEADING) / LARGEST_LINK;
        let (own, producer) = (Arc::clone(&shared), Producer::new(&cluster)?);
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
        for (part, links) in (0..).zip(slice.links.chunks(self.capacity - 1)) {
            if self.load + links.len() >= self.capacity {
                self.spool();
            }
            self.message.pieces.push(Piece {
                slice: number,
                part,
                links: links.iter().map(Packed::from).collect(),
            });
            self.load += 1 + links.len();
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
        (self.load, self.spooled) = (0, Instant::now());
        let (spool, heartbeat) = &mut *self.shared.lock();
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

    pub(crate) fn figures(&self) -> Vec<Figure> {
        let (spool, _) = &*self.shared.lock();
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
        while self.shared.lock().0.len() > 0
            && self.shared.broker.fault().is_none()
            && started.elapsed() < PATIENCE
        {
            std::thread::sleep(IDLE);
        }
        let (spool, _) = &*self.shared.lock();
        if spool.len() > 0 || spool.dropped > 0 {
            tracing::warn!(
                "messages of slices that wait in the spool: {}; dropped: {}",
                spool.len(),
                spool.dropped
            );
        }
    }
}

fn ship(shared: &Shared, cluster: &Cluster, producer: &Producer) {
    let topic = &cluster.config.slices_topic;
    while let Err(cause) = cluster.ensure_topic(topic, false) {
        shared.broker.set_fault(Some(format!("{cause}; slices wait in the spool")));
        std::thread::sleep(RETRY);
    }
    let send = |segment: &str, mut bytes: Vec<u8>| {
        stamp(&mut bytes);
        producer
            .send(topic, Letter { key: segment, partition: None, payload: &bytes })
            .map(|()| bytes.len())
    };
    let mut told: Option<(Instant, Option<i64>)> = None;
    loop {
        // Under one lock, so that no heartbeat speaks of slices that are still to be sent.
        let (oldest, heartbeat) = {
            let (spool, heartbeat) = &*shared.lock();
            (spool.oldest(), heartbeat.clone())
        };
        let outcome = match oldest {
            Some((number, path)) => {
                let damaged = |cause| io::Error::new(ErrorKind::InvalidData, cause);
                let read = std::fs::read(&path).map_err(|error| damaged(error.to_string()));
                match read.and_then(|bytes| {
                    send(&SensorMessage::decode(&bytes).map_err(damaged)?.segment, bytes)
                }) {
                    Ok(length) => {
                        shared.sent_bytes.fetch_add(length as u64, Relaxed);
                        shared.lock().0.remove(number);
                        Ok(())
                    }
                    Err(error) if error.kind() == ErrorKind::InvalidData => {
                        tracing::error!("{}: {error}; its slices are dropped", path.display());
                        let (spool, _) = &mut *shared.lock();
                        spool.dropped +=
                            u64::from(spool.oldest().is_some_and(|(oldest, _)| oldest == number));
                        spool.remove(number);
                        continue;
                    }
                    Err(error) => Err(error),
                }
            }
            None if told.is_some_and(|(at, reached)| {
                at.elapsed() < HEARTBEAT && reached == heartbeat.reached
            }) =>
            {
                std::thread::sleep(IDLE);
                continue;
            }
            None => {
                told = Some((Instant::now(), heartbeat.reached));
                heartbeat.encode().and_then(|bytes| send(&heartbeat.segment, bytes)).map(drop)
            }
        };
        if outcome.is_err() {
            std::thread::sleep(RETRY);
        }
        shared
            .broker
            .set_fault(outcome.err().map(|error| format!("{error}; slices wait in the spool")));
    }
}
