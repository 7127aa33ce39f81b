//! The steps between a file and its reader. A record is large, so they pass records on in chunks,
//! and mostly without moving them.

use std::collections::VecDeque;

use super::error::InputError;

/// The items in a chunk: few enough to stay in the processor's first cache. A stage may add a few more.
pub(super) const CHUNK: usize = 64;

pub(crate) type Chunk<T> = VecDeque<Result<T, InputError>>;
pub(super) type Items<T> = Box<dyn Stage<T>>;

pub(crate) trait Stage<T>: Send {
    /// Adds the next items to a chunk that is not full. It adds none only once they have ended.
    fn fill(&mut self, chunk: &mut Chunk<T>);
}

struct InChunks<I>(std::iter::Fuse<I>);

impl<T, I: Iterator<Item = Result<T, InputError>> + Send> Stage<T> for InChunks<I> {
    fn fill(&mut self, chunk: &mut Chunk<T>) {
        chunk.extend(self.0.by_ref().take(CHUNK));
    }
}

pub(super) fn in_chunks<T>(
    items: impl Iterator<Item = Result<T, InputError>> + Send + 'static,
) -> Items<T> {
    Box::new(InChunks(items.fuse()))
}

pub(super) fn one_by_one<T>(mut items: Items<T>) -> impl Iterator<Item = Result<T, InputError>> {
    let mut chunk = Chunk::new();
    std::iter::from_fn(move || {
        if chunk.is_empty() {
            items.fill(&mut chunk);
        }
        chunk.pop_front()
    })
}

/// Moves all of `from` to the end of `to`.
#[inline]
pub(super) fn pass_on<T>(from: &mut Chunk<T>, to: &mut Chunk<T>) {
    if to.is_empty() { std::mem::swap(from, to) } else { to.append(from) }
}
