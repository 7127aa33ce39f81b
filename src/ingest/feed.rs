//! The records of an input from first to last, with its bad rows and files counted.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::error::InputError;
use super::reader::Reader;
use super::running_at_start;
use super::stage::{Chunk, Items, in_chunks};
use super::vertex::Vertex;
use crate::model::{Period, Record, Tally};

/// The fewest records in which the beginning of a log is sought.
const FIRST_RECORDS: usize = 2048;

/// An input that has not been read yet.
pub(crate) struct Feed<H> {
    open: Box<dyn FnOnce() -> Items<Record<H>> + Send>,
    /// Whether the first bad row or file ends it.
    is_strict: bool,
    /// With a length of slice, the connections that began before the log are moved to its first one.
    first_slice: Option<Period>,
    pub(crate) tally: Arc<Tally>,
}

impl<H: Vertex> Feed<H> {
    pub(crate) fn from_files(reader: Reader, is_strict: bool) -> Self {
        let tally = Arc::clone(&reader.tally);
        let first_slice = reader.options.slice.filter(|_| reader.options.needs_order);
        Self { open: Box::new(|| H::read(reader)), is_strict, first_slice, tally }
    }

    /// Feeds records that cannot be bad.
    pub(crate) fn from_records(records: impl Iterator<Item = Record<H>> + Send + 'static) -> Self {
        let open = Box::new(|| in_chunks(records.map(Ok)));
        Self { open, is_strict: false, first_slice: None, tally: Arc::default() }
    }

    /// Hands each chunk to `take`, until that breaks off. The errors in a chunk have been counted
    /// already. Returns the error that ended a strict feed.
    pub(crate) fn read(
        self,
        mut take: impl FnMut(&mut Chunk<Record<H>>) -> ControlFlow<()>,
    ) -> Result<(), InputError> {
        let (mut items, mut chunk) = ((self.open)(), Chunk::new());
        let mut outcome = Ok(());
        // Fills the chunk anew, and says whether there was anything left.
        let mut read_on = |chunk: &mut Chunk<Record<H>>| {
            chunk.clear();
            if outcome.is_ok() {
                items.fill(chunk);
                outcome = count_errors(chunk, &self.tally, self.is_strict);
            }
            !chunk.is_empty()
        };
        let mut goes_on = true;
        if let Some(width) = self.first_slice {
            let (mut first, mut wanted) = (Vec::new(), FIRST_RECORDS);
            while read_on(&mut chunk) {
                first.extend(chunk.drain(..).flatten());
                if first.len() >= wanted {
                    if running_at_start::is_enough(&first) {
                        break;
                    }
                    wanted *= 2;
                }
            }
            running_at_start::move_to_first_slice(&mut first, width);
            goes_on = take(&mut first.into_iter().map(Ok).collect()).is_continue();
        }
        while goes_on && read_on(&mut chunk) {
            goes_on = take(&mut chunk).is_continue();
        }
        outcome
    }
}

/// If `is_strict`, it cuts the chunk off at its first error, and returns that.
fn count_errors<T>(chunk: &mut Chunk<T>, tally: &Tally, is_strict: bool) -> Result<(), InputError> {
    for (position, item) in chunk.iter().enumerate() {
        match item {
            Ok(_) => {}
            Err(error) if is_strict && error.is_error() => {
                let error = error.clone();
                chunk.truncate(position);
                return Err(error);
            }
            Err(error) => tally.note(error),
        }
    }
    Ok(())
}
