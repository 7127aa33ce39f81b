//! A sensor's sending thread: the spool's messages in order, and heartbeats while it is empty.
//!
//! A message that is too large for the broker is halved until it passes, so no slice is lost to a
//! limit that is set too low.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use super::message::{SensorMessage, stamp};
use super::spool::Spool;
use crate::kafka::{Cleanup, Cluster, Message, Producer};
use crate::model::{SourceState, lock};

const HEARTBEAT: Duration = Duration::from_secs(2);
pub(super) const IDLE: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(1);
/// A message that was too large stays a fault for this long.
const REFUSAL_HELD: Duration = Duration::from_secs(600);

/// What the monitor's thread and the sending thread share.
pub(super) struct Shared {
    outgoing: Mutex<Outgoing>,
    pub(super) broker: SourceState,
    /// It has a fault while the broker refuses messages for their size.
    pub(super) topic: SourceState,
    pub(super) sent_bytes: AtomicU64,
}

pub(super) struct Outgoing {
    pub(super) spool: Spool,
    /// An empty message that says how far the spool's messages reach.
    pub(super) heartbeat: SensorMessage,
}

impl Shared {
    pub(super) fn lock(&self) -> MutexGuard<'_, Outgoing> {
        lock(&self.outgoing)
    }
}

struct Shipper {
    shared: Arc<Shared>,
    producer: Producer,
    max_message_bytes: usize,
    /// What is still to be sent of the spool's oldest file, last first.
    unsent: Vec<Vec<u8>>,
    /// The number of that file.
    file: Option<u64>,
    /// When the last heartbeat was sent, and how far it reached.
    last_heartbeat: Option<(Instant, Option<i64>)>,
    /// When the broker last refused a message for its size.
    refused: Option<Instant>,
}

/// Starts the thread, which runs for as long as the process.
pub(super) fn start(cluster: &Cluster, outgoing: Outgoing) -> io::Result<Arc<Shared>> {
    let config = &cluster.config;
    let shared = Arc::new(Shared {
        outgoing: Mutex::new(outgoing),
        broker: SourceState::new("broker", config.brokers.join(",")),
        topic: SourceState::new("topic", config.slices_topic.to_string()),
        sent_bytes: AtomicU64::new(0),
    });
    let shipper = Shipper {
        shared: Arc::clone(&shared),
        producer: Producer::new(cluster, &config.slices_topic, Cleanup::Default)?,
        max_message_bytes: config.max_message_bytes,
        unsent: Vec::new(),
        file: None,
        last_heartbeat: None,
        refused: None,
    };
    std::thread::Builder::new().name("sensor".to_owned()).spawn(move || shipper.run())?;
    Ok(shared)
}

impl Shipper {
    fn run(mut self) {
        loop {
            if self.refused.take_if(|at| at.elapsed() >= REFUSAL_HELD).is_some() {
                self.shared.topic.set_fault(None);
            }
            // Under one lock, so that no heartbeat speaks of slices that are still to be sent.
            let outgoing = self.shared.lock();
            let oldest = outgoing.spool.oldest();
            let heartbeat = outgoing.heartbeat.clone();
            drop(outgoing);
            let is_heartbeat_due = self.last_heartbeat.is_none_or(|(at, reached)| {
                at.elapsed() >= HEARTBEAT || reached != heartbeat.reached
            });
            let outcome = match oldest {
                Some((number, path)) => self.ship_file(number, &path),
                None if is_heartbeat_due => {
                    self.last_heartbeat = Some((Instant::now(), heartbeat.reached));
                    heartbeat.encode().and_then(|mut bytes| self.send(&heartbeat, &mut bytes))
                }
                None => {
                    std::thread::sleep(IDLE);
                    continue;
                }
            };
            let fault = outcome.err().map(|error| format!("{error}; slices wait in the spool"));
            let pause = if fault.is_some() { RETRY } else { Duration::ZERO };
            self.shared.broker.set_fault(fault);
            std::thread::sleep(pause);
        }
    }

    /// `bytes` is `message`, encoded.
    fn send(&mut self, message: &SensorMessage, bytes: &mut [u8]) -> io::Result<()> {
        // Connecting may take a while, which must come before the stamp.
        self.producer.partitions()?;
        stamp(bytes);
        self.producer.send(Message { key: &message.segment, partition: None, payload: Some(bytes) })
    }

    /// Sends one file of the spool, and drops what can never be sent. An error is worth another try.
    fn ship_file(&mut self, number: u64, path: &Path) -> io::Result<()> {
        let mut loss = None;
        if self.file.replace(number) != Some(number) {
            let read = std::fs::read(path).map_err(|error| loss = Some(error.to_string()));
            self.unsent = read.into_iter().collect();
        }
        while let Some(mut bytes) = self.unsent.pop() {
            match self.ship_or_halve(&mut bytes) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    loss = Some(error.to_string());
                }
                Err(error) => {
                    self.unsent.push(bytes);
                    return Err(error);
                }
            }
        }
        if let Some(cause) = &loss {
            tracing::error!("{}: {cause}; its slices are dropped", path.display());
        }
        let spool = &mut self.shared.lock().spool;
        // If it has gone already, it made room for others and has been counted.
        if spool.remove(number) && loss.is_some() {
            spool.dropped += 1;
        }
        Ok(())
    }

    /// Sends a message, or puts its halves in its place. `InvalidData` means that neither can be done.
    fn ship_or_halve(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        let hopeless = |cause: String| io::Error::new(ErrorKind::InvalidData, cause);
        let message = SensorMessage::decode(bytes).map_err(hopeless)?;
        // It can be larger if the setting has been lowered since it was spooled.
        if bytes.len() <= self.max_message_bytes {
            match self.send(&message, bytes) {
                Ok(()) => {
                    self.shared.sent_bytes.fetch_add(bytes.len() as u64, Relaxed);
                    return Ok(());
                }
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    self.refused = Some(Instant::now());
                    self.shared.topic.set_fault(Some(error.to_string()));
                }
                Err(error) => return Err(error),
            }
        }
        let too_large = || hopeless("it is too large for the broker, however it is cut".to_owned());
        let [first, second] = message.halve().ok_or_else(too_large)?;
        self.unsent.extend([second.encode()?, first.encode()?]);
        Ok(())
    }
}
