//! Reading on a thread of its own: batches through a bounded queue, and bad input counted.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use super::error::{InputError, Kind, Reason};
use super::flow::{Record, Vertex};
use super::merge::Reader;

const BATCH: usize = 2048;
const QUEUED_BATCHES: usize = 8;
/// Bad rows shown for each reason, and bad files shown. The rest are only counted.
const SHOWN: u64 = 10;

/// What reading has met so far.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    skipped: [AtomicU64; Reason::ALL.len()],
    failed_files: AtomicU64,
    ignored_files: AtomicU64,
    bytes: Arc<AtomicU64>,
    /// The size of the input on disk, if known.
    pub(crate) total_bytes: Option<u64>,
}

impl Tally {
    pub(crate) fn skipped(&self, reason: Reason) -> u64 {
        self.skipped[reason as usize].load(Relaxed)
    }

    /// Files that could not be read to their end.
    pub(crate) fn failed_files(&self) -> u64 {
        self.failed_files.load(Relaxed)
    }

    /// Files of a folder or archive that are in no known format.
    pub(crate) fn ignored_files(&self) -> u64 {
        self.ignored_files.load(Relaxed)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    fn note(&self, error: &InputError) {
        let count = |counter: &AtomicU64| counter.fetch_add(1, Relaxed);
        match error.kind() {
            Kind::Row(reason) => match count(&self.skipped[reason as usize]) {
                _ if reason == Reason::NotIp => {}
                ..SHOWN => tracing::warn!("{error}; row skipped"),
                SHOWN => tracing::warn!("further {} rows are counted, not shown", reason.name()),
                _ => {}
            },
            Kind::Stranger if count(&self.ignored_files) < SHOWN => {
                tracing::warn!("{error}; file ignored")
            }
            Kind::Stranger => {}
            Kind::Unreadable | Kind::Unrecognised => {
                count(&self.failed_files);
                tracing::error!("{error}");
            }
        }
    }
}

/// Batches of records, in input order.
pub(crate) struct Feed<H> {
    batches: Receiver<Vec<Record<H>>>,
    thread: JoinHandle<Result<(), InputError>>,
    pub(crate) tally: Arc<Tally>,
}

impl<H: Vertex> Feed<H> {
    /// Starts reading. With `strict`, the first bad row or file ends the feed.
    pub(crate) fn from_files(reader: Reader<H>, strict: bool) -> Self {
        let (bytes, total_bytes) = reader.progress();
        let tally = Tally { bytes, total_bytes, ..Tally::default() };
        Self::start(reader, tally, strict)
    }

    /// Feeds records that cannot be bad.
    pub(crate) fn from_records(records: impl Iterator<Item = Record<H>> + Send + 'static) -> Self {
        Self::start(records.map(Ok), Tally::default(), false)
    }

    fn start(
        records: impl Iterator<Item = Result<Record<H>, InputError>> + Send + 'static,
        tally: Tally,
        strict: bool,
    ) -> Self {
        let (sender, batches) = crossbeam_channel::bounded(QUEUED_BATCHES);
        let tally = Arc::new(tally);
        let counted = Arc::clone(&tally);
        Self {
            batches,
            thread: std::thread::spawn(move || pump(records, &sender, &counted, strict)),
            tally,
        }
    }

    pub(crate) fn next_batch(&self) -> Option<Vec<Record<H>>> {
        self.batches.recv().ok()
    }

    /// Call after the last batch. Returns the error that ended a strict feed.
    pub(crate) fn finish(self) -> Result<(), InputError> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

fn pump<H>(
    records: impl Iterator<Item = Result<Record<H>, InputError>>,
    sender: &Sender<Vec<Record<H>>>,
    tally: &Tally,
    strict: bool,
) -> Result<(), InputError> {
    let mut batch = Vec::with_capacity(BATCH);
    let mut outcome = Ok(());
    for record in records {
        match record {
            Ok(record) => batch.push(record),
            Err(error) if strict && error.kind() != Kind::Row(Reason::NotIp) => {
                outcome = Err(error);
                break;
            }
            Err(error) => tally.note(&error),
        }
        if batch.len() == BATCH {
            let full = std::mem::replace(&mut batch, Vec::with_capacity(BATCH));
            if sender.send(full).is_err() {
                return Ok(());
            }
        }
    }
    // A receiver that has gone wants nothing more.
    let _ = sender.send(batch);
    outcome
}
