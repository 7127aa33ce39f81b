//! A source's end of the queue, and what it tells of itself.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam_channel::{Sender, TrySendError};

use super::position::Position;
use super::watermarks::Progress;
use crate::model::{Record, SourceState};

pub(super) const MAX_MESSAGES: usize = 1 << 14;
/// The most records in one message.
pub(super) const BATCH: usize = 4096;

pub(super) struct Message {
    pub(super) source: usize,
    pub(super) records: Vec<Record>,
    pub(super) progress: Option<Progress>,
    /// How far a log has been read, with these records.
    pub(super) position: Option<Position>,
}

/// The number of records between the sources and the engine.
pub(super) struct Queue {
    records: AtomicUsize,
    limit: usize,
}

impl Queue {
    pub(super) fn new(limit: usize) -> Self {
        Self { records: AtomicUsize::new(0), limit }
    }

    pub(super) fn len(&self) -> usize {
        self.records.load(Relaxed)
    }

    /// Beyond what sources that can wait put in it.
    pub(super) fn is_filling(&self) -> bool {
        self.len() > (self.limit / 2).max(5 * BATCH).min(self.limit.saturating_sub(1))
    }

    pub(super) fn take(&self, count: usize) {
        self.records.fetch_sub(count, Relaxed);
    }

    /// Reserves room for up to `count` records, and returns how many that is.
    fn reserve(&self, count: usize) -> usize {
        let granted = |held: usize| count.min(self.limit.saturating_sub(held));
        let before = self.records.fetch_update(Relaxed, Relaxed, |held| Some(held + granted(held)));
        before.map_or(0, granted)
    }
}

pub(super) struct QueueWriter {
    source: usize,
    pub(super) state: Arc<SourceState>,
    sender: Sender<Message>,
    queue: Arc<Queue>,
}

impl QueueWriter {
    pub(super) fn new(
        source: usize,
        state: SourceState,
        sender: &Sender<Message>,
        queue: &Arc<Queue>,
    ) -> Self {
        Self { source, state: Arc::new(state), sender: sender.clone(), queue: Arc::clone(queue) }
    }

    /// For sources that cannot wait: what finds no room is shed and counted.
    pub(super) fn offer(&self, mut records: Vec<Record>, progress: Progress) {
        let mut shed = records.len();
        self.state.records.fetch_add(shed as u64, Relaxed);
        records.truncate(self.queue.reserve(records.len()));
        records.shrink_to(2 * records.len());
        let (source, count) = (self.source, records.len());
        match self.sender.try_send(Message {
            source,
            records,
            progress: Some(progress),
            position: None,
        }) {
            Ok(()) => shed -= count,
            Err(TrySendError::Full(_) | TrySendError::Disconnected(_)) => self.queue.take(count),
        }
        if shed > 0 && self.state.shed.fetch_add(shed as u64, Relaxed) == 0 {
            let SourceState { kind, name, .. } = &*self.state;
            tracing::warn!("{kind} {name}: the engine is behind, so records are shed and counted");
        }
    }

    /// Whether a source that can wait should read on. It leaves most of the queue to the others.
    pub(super) fn has_room(&self) -> bool {
        self.queue.len() < (4 * BATCH).min(self.queue.limit.div_ceil(2))
    }

    pub(super) fn send(
        &self,
        records: Vec<Record>,
        progress: Progress,
        position: Option<Position>,
    ) {
        self.queue.records.fetch_add(records.len(), Relaxed);
        self.state.records.fetch_add(records.len() as u64, Relaxed);
        // An engine that has gone wants nothing more.
        let _ = self.sender.send(Message {
            source: self.source,
            records,
            progress: Some(progress),
            position,
        });
    }
}

impl Drop for QueueWriter {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.state
                .set_fault(Some("stopped by an internal error; restart the daemon".to_owned()));
            let source = self.source;
            let _ = self.sender.send(Message {
                source,
                records: Vec::new(),
                progress: None,
                position: None,
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ingest::Flow;
    use crate::model::Time;

    #[test]
    fn full_queue_sheds_and_counts_until_there_is_room_again() {
        let (queue, (sender, messages)) = (Arc::new(Queue::new(10)), crossbeam_channel::bounded(3));
        let writer = QueueWriter::new(0, SourceState::default(), &sender, &queue);
        let flow = Flow::new(Time::at(0), [10, 0, 0, 1].into(), [10, 0, 0, 2].into());
        let offer =
            |count| writer.offer(vec![flow.clone().into(); count], Progress::Live(flow.time));
        [7, 7, 7].into_iter().for_each(offer);
        assert_eq!((queue.len(), writer.state.shed.load(Relaxed)), (10, 11));
        assert!(!writer.has_room());

        messages.try_iter().for_each(|message| queue.take(message.records.len()));
        [1, 1, 1, 1].into_iter().for_each(offer);
        assert_eq!((queue.len(), writer.state.shed.load(Relaxed)), (3, 12));
    }
}
