//! Several sources as one stream in time order.
//!
//! Each file is first opened only to see when it begins, and again when the merge gets there, so
//! a folder of rotated logs needs few open files. The order within a file is kept.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::container::{self, Source};
use super::error::InputError;
use super::flow::{Record, Vertex};
use super::options::InputConfig;
use super::text::TextReader;
use super::time::Time;

/// A file's place in the merge is the earliest of its next few rows, so that one wild timestamp
/// cannot hold it back.
const LOOKAHEAD: usize = 5;
/// Errors sort first, and are reported as soon as they are met.
const AT_ONCE: Time = Time::at(i64::MIN);

type Item<H> = Result<Record<H>, InputError>;

pub(crate) struct Reader<H> {
    sources: Vec<Source>,
    config: InputConfig,
    keep_labels: bool,
    progress: Arc<AtomicU64>,
    /// For each source, its cursor while it is open.
    cursors: Vec<Option<Box<Cursor<H>>>>,
    /// When each unfinished source is next due.
    due: BinaryHeap<Reverse<(Time, usize)>>,
}

struct Cursor<H> {
    reader: TextReader<H>,
    ahead: VecDeque<Item<H>>,
}

impl<H: Vertex> Cursor<H> {
    fn due(&mut self) -> Option<Time> {
        let missing = LOOKAHEAD - self.ahead.len();
        self.ahead.extend(self.reader.by_ref().take(missing));
        if self.ahead.front()?.is_err() {
            return Some(AT_ONCE);
        }
        self.ahead.iter().flatten().map(|record| record.flow.time).min()
    }
}

impl<H: Vertex> Reader<H> {
    pub(crate) fn open(
        paths: &[impl AsRef<Path>],
        config: &InputConfig,
        keep_labels: bool,
    ) -> Result<Self, InputError> {
        let sources = container::list(paths)?;
        let begins = |source: &Source| -> Option<Time> {
            source.size.filter(|_| sources.len() > 1)?;
            let reader = TextReader::<H>::open(source, config, false, &Arc::default()).ok()?;
            reader.take(LOOKAHEAD).flatten().map(|record| record.flow.time).min()
        };
        let due = sources.iter().enumerate();
        Ok(Self {
            due: due.map(|(i, source)| Reverse((begins(source).unwrap_or(AT_ONCE), i))).collect(),
            cursors: sources.iter().map(|_| None).collect(),
            sources,
            config: config.clone(),
            keep_labels,
            progress: Arc::default(),
        })
    }

    /// The count of bytes read from disk so far, and their total unless a source is a pipe.
    pub(super) fn progress(&self) -> (Arc<AtomicU64>, Option<u64>) {
        let sizes = self.sources.iter().map(|source| source.size);
        let total = sizes.into_iter().try_fold(0_u64, |sum, size| Some(sum.saturating_add(size?)));
        (Arc::clone(&self.progress), total)
    }
}

impl<H: Vertex> Iterator for Reader<H> {
    type Item = Item<H>;

    fn next(&mut self) -> Option<Item<H>> {
        loop {
            let &Reverse((_, index)) = self.due.peek()?;
            let slot = &mut self.cursors[index];
            let item = match slot {
                // The last source left needs no merging.
                Some(cursor) if self.due.len() == 1 => {
                    return cursor.ahead.pop_front().or_else(|| cursor.reader.next());
                }
                Some(cursor) => cursor.ahead.pop_front(),
                None => {
                    let source = &self.sources[index];
                    match TextReader::open(source, &self.config, self.keep_labels, &self.progress) {
                        Ok(reader) => {
                            let ahead = VecDeque::new();
                            *slot = Some(Box::new(Cursor { reader, ahead }));
                            None
                        }
                        Err(error) => Some(Err(error)),
                    }
                }
            };
            self.due.pop();
            match slot.as_mut().and_then(|cursor| cursor.due()) {
                Some(time) => self.due.push(Reverse((time, index))),
                None => *slot = None,
            }
            if item.is_some() {
                return item;
            }
        }
    }
}
