//! Reading on a thread of its own: batches through a bounded queue, and bad input counted.

use std::sync::Arc;
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use super::error::InputError;
use super::merge::Items;
use super::reader::Reader;
use super::running_at_start;
use super::vertex::Vertex;
use crate::model::{Period, Record, Tally};

const BATCH: usize = 2048;
const QUEUED_BATCHES: usize = 8;

/// Batches of records, in input order.
pub(crate) struct Feed<H> {
    batches: Receiver<Vec<Record<H>>>,
    thread: JoinHandle<Result<(), InputError>>,
    pub(crate) tally: Arc<Tally>,
}

impl<H: Vertex> Feed<H> {
    /// Starts reading. With `strict`, the first bad row or file ends the feed.
    pub(crate) fn from_files(reader: Reader, strict: bool) -> std::io::Result<Self> {
        let tally = Arc::clone(&reader.tally);
        let slice = reader.options.slice.filter(|_| reader.options.needs_order);
        Self::start(|| H::read(reader), tally, strict, slice)
    }

    /// Feeds records that cannot be bad.
    pub(crate) fn from_records(
        records: impl Iterator<Item = Record<H>> + Send + 'static,
    ) -> std::io::Result<Self> {
        Self::start(|| Box::new(records.map(Ok)), Arc::default(), false, None)
    }

    fn start(
        open: impl FnOnce() -> Items<Record<H>> + Send + 'static,
        tally: Arc<Tally>,
        strict: bool,
        slice: Option<Period>,
    ) -> std::io::Result<Self> {
        let (sender, batches) = crossbeam_channel::bounded(QUEUED_BATCHES);
        let counted = Arc::clone(&tally);
        let thread = std::thread::Builder::new().name("input".to_owned());
        let thread =
            thread.spawn(move || send_batches(open(), &sender, &counted, strict, slice))?;
        Ok(Self { batches, thread, tally })
    }

    pub(crate) fn next_batch(&self) -> Option<Vec<Record<H>>> {
        self.batches.recv().ok()
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.batches.is_empty()
    }

    /// Call after the last batch. Returns the error that ended a strict feed.
    pub(crate) fn finish(self) -> Result<(), InputError> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

/// With the length of the `first_slice`, the connections that began before the log are moved to it.
fn send_batches<H>(
    records: impl Iterator<Item = Result<Record<H>, InputError>>,
    sender: &Sender<Vec<Record<H>>>,
    tally: &Tally,
    strict: bool,
    mut first_slice: Option<Period>,
) -> Result<(), InputError> {
    let mut batch = Vec::with_capacity(BATCH);
    let mut limit = BATCH;
    let mut outcome = Ok(());
    for record in records {
        match record {
            Ok(record) => batch.push(record),
            Err(error) if strict && error.is_error() => {
                outcome = Err(error);
                break;
            }
            Err(error) => tally.note(&error),
        }
        if batch.len() >= limit {
            if first_slice.is_some() && !running_at_start::is_enough(&batch) {
                limit *= 2;
                continue;
            } else if let Some(width) = first_slice.take() {
                running_at_start::move_to_first_slice(&mut batch, width);
                limit = BATCH;
            }
            let full = std::mem::replace(&mut batch, Vec::with_capacity(BATCH));
            if sender.send(full).is_err() {
                return Ok(());
            }
        }
    }
    if let Some(width) = first_slice {
        running_at_start::move_to_first_slice(&mut batch, width);
    }
    // A receiver that has gone wants nothing more.
    let _ = sender.send(batch);
    outcome
}
