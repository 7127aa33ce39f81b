//! Several sources as one stream in time order.
//!
//! Each file is first opened only to see when it begins, and again when the merge gets there, so
//! a folder of rotated logs needs few open files. The order within a file is kept.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::container::{Opened, Source};
use super::error::InputError;
use super::stage::{CHUNK, Chunk, Items, Stage, in_chunks, one_by_one, pass_on};
use crate::model::Time;

/// A file's place in the merge is the earliest of its next few rows, so that one wild timestamp
/// cannot hold it back.
const LOOKAHEAD: usize = 5;
/// The comments and bad rows that may stand before a file's first records.
const PREAMBLE: usize = 50;
/// Errors sort first, and are reported as soon as they are met.
pub(super) const AT_ONCE: Time = Time::at(i64::MIN);

/// What one source holds.
pub(super) struct Contents<T> {
    pub(super) items: Items<T>,
    /// Whether it needs sorting.
    pub(super) is_unordered: bool,
}

type Read<T> = Box<dyn Fn(&Source, Opened) -> Result<Contents<T>, InputError> + Send>;

pub(super) struct Merge<T> {
    sources: Vec<Source>,
    read: Read<T>,
    time: fn(&T) -> Time,
    progress: Arc<AtomicU64>,
    /// For each source, its cursor while it is open.
    cursors: Vec<Option<Box<Cursor<T>>>>,
    /// When each unfinished source is next due.
    due: BinaryHeap<Reverse<(Time, usize)>>,
    pub(super) is_unordered: bool,
    /// Whether the caller sorts. Unordered files are then read one after another, not side by side.
    pub(super) is_sorted_later: bool,
}

struct Cursor<T> {
    contents: Contents<T>,
    ahead: Chunk<T>,
}

impl<T: Send + 'static> Merge<T> {
    /// Bytes taken from disk are added to `progress`.
    pub(super) fn new(
        sources: Vec<Source>,
        progress: Arc<AtomicU64>,
        time: fn(&T) -> Time,
        read: impl Fn(&Source, Opened) -> Result<Contents<T>, InputError> + Send + 'static,
    ) -> Self {
        let sources: Vec<Source> = sources.into_iter().flat_map(Source::unpack_pipe).collect();
        let mut merge = Self {
            cursors: sources.iter().map(|_| None).collect(),
            sources,
            read: Box::new(read),
            time,
            progress,
            due: BinaryHeap::new(),
            is_unordered: false,
            is_sorted_later: false,
        };
        for index in 0..merge.sources.len() {
            let is_opened_once = merge.sources.len() == 1 || merge.sources[index].is_pipe();
            let progress =
                if is_opened_once { Arc::clone(&merge.progress) } else { Arc::default() };
            let cursor = merge.open(index, &progress);
            merge.is_unordered |= cursor.contents.is_unordered;
            let mut begins = None;
            if is_opened_once {
                merge.cursors[index] = Some(cursor);
            } else {
                let first =
                    one_by_one(cursor.contents.items).take(PREAMBLE).flatten().take(LOOKAHEAD);
                begins = first.map(|item| time(&item)).min();
            }
            merge.due.push(Reverse((begins.unwrap_or(AT_ONCE), index)));
        }
        merge
    }

    fn open(&self, index: usize, progress: &Arc<AtomicU64>) -> Box<Cursor<T>> {
        let source = &self.sources[index];
        let opened =
            source.open(progress).map_err(|error| InputError::unreadable(&source.name, error));
        let contents =
            opened.and_then(|opened| (self.read)(source, opened)).unwrap_or_else(|error| {
                Contents { items: in_chunks(std::iter::once(Err(error))), is_unordered: false }
            });
        Box::new(Cursor { contents, ahead: Chunk::new() })
    }
}

impl<T> Cursor<T> {
    /// When its next item is due. `None` once it has ended.
    fn due(&mut self, time: fn(&T) -> Time, is_sorted_later: bool) -> Option<Time> {
        while let before @ ..LOOKAHEAD = self.ahead.len() {
            self.contents.items.fill(&mut self.ahead);
            if self.ahead.len() == before {
                break;
            }
        }
        if self.ahead.front()?.is_err() || (is_sorted_later && self.contents.is_unordered) {
            return Some(AT_ONCE);
        }
        self.ahead.iter().take(LOOKAHEAD).flatten().map(time).min()
    }
}

impl<T: Send + 'static> Stage<T> for Merge<T> {
    fn fill(&mut self, chunk: &mut Chunk<T>) {
        let before = chunk.len();
        while chunk.len() < CHUNK
            && let Some(&Reverse((_, index))) = self.due.peek()
        {
            match &mut self.cursors[index] {
                // The last source left needs no merging.
                Some(cursor) if self.due.len() == 1 && cursor.ahead.is_empty() => {
                    return cursor.contents.items.fill(chunk);
                }
                Some(cursor) if self.due.len() == 1 => return pass_on(&mut cursor.ahead, chunk),
                Some(cursor) => chunk.extend(cursor.ahead.pop_front()),
                // An item can be a whole file, so a chunk does not gather those of many.
                None if chunk.len() > before => return,
                None => self.cursors[index] = Some(self.open(index, &self.progress)),
            }
            self.due.pop();
            let cursor = self.cursors[index].as_mut();
            match cursor.and_then(|cursor| cursor.due(self.time, self.is_sorted_later)) {
                Some(time) => self.due.push(Reverse((time, index))),
                None => self.cursors[index] = None,
            }
        }
    }
}
