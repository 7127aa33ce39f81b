//! The sending side. Slices go to the spool first, and the shipper's thread takes them from there,
//! so neither a broker that is away nor a crash loses any.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::message::{Piece, SensorMessage, cut, room_for_pieces};
use super::shipper::{self, IDLE, Outgoing, Shared};
use super::spool::Spool;
use crate::kafka::{Cluster, PATIENCE};
use crate::model::{Figure, Slice, SourceState, Time};

/// Slices that close within this time of each other share a message.
const GATHER: Duration = Duration::from_millis(200);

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
        cluster: &Cluster,
        heading: SensorMessage,
        epoch: i64,
        dir: &Path,
        max_spool: u64,
    ) -> io::Result<Self> {
        let message = SensorMessage {
            epoch: if epoch == 0 { Time::now().unix_micros() } else { epoch },
            ..heading
        };
        let outgoing = Outgoing { spool: Spool::open(dir, max_spool)?, heartbeat: message.clone() };
        let shared = shipper::start(cluster, outgoing)?;
        let capacity = room_for_pieces(cluster.config.max_message_bytes);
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

    /// It has a fault while messages must be cut smaller for the broker to take them.
    pub(crate) fn topic(&self) -> &SourceState {
        &self.shared.topic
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
