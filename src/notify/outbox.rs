//! The queue between the monitor and one receiver, so that no receiver can stall detection.
//!
//! A line waits here until the state that produced it has been saved, and is saved with that
//! state. A crash before the save publishes nothing that the next run would say again; after a
//! crash past it, the next run writes what is still missing.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::receiver::{Line, Receiver, Subscription};
use crate::model::{OutboxStats, lock};

/// The most bytes that wait. Only alerts may use the second half.
const MAX_WAITING: usize = 32 << 20;

/// Lines that have not been written yet.
#[derive(Debug, Clone, Default)]
pub(crate) struct Unwritten {
    /// The serial number of the first.
    pub(crate) first: u64,
    pub(crate) lines: VecDeque<Arc<str>>,
}

impl Unwritten {
    pub(crate) fn end(&self) -> u64 {
        self.first + self.lines.len() as u64
    }

    pub(super) fn discard_before(&mut self, serial: u64) -> usize {
        let count = serial.clamp(self.first, self.end()) - self.first;
        self.first += count;
        self.lines.drain(..count as usize).map(|line| line.len()).sum()
    }
}

struct Queue {
    unwritten: Unwritten,
    bytes: usize,
    /// Lines before this one may be sent.
    released: u64,
    /// Where to send from now on.
    replacement: Option<Box<dyn Receiver>>,
    stats: OutboxStats,
    /// For a receiver of the status: how often it has looked, and the alerts it has yet to take.
    syncs: u64,
    behind: usize,
}

impl Queue {
    fn waiting(&self) -> usize {
        self.unwritten.lines.len() + self.behind
    }
}

struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
    subscription: Subscription,
}

#[derive(Clone)]
pub(crate) struct Outbox(Arc<Shared>);

/// What the worker has to do next.
pub(super) struct Work {
    pub(super) replacement: Option<Box<dyn Receiver>>,
    /// The serial number of `line`.
    pub(super) serial: u64,
    pub(super) line: Option<Line>,
}

/// The monitor's side.
impl Outbox {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        lock(&self.0.queue)
    }

    fn change(&self, change: impl FnOnce(&mut Queue)) {
        change(&mut self.lock());
        self.0.changed.notify_all();
    }

    /// Waits while `condition` holds, but no longer than `limit`.
    fn wait_while(
        &self,
        limit: Duration,
        condition: impl FnMut(&mut Queue) -> bool,
    ) -> MutexGuard<'_, Queue> {
        let waited = self.0.changed.wait_timeout_while(self.lock(), limit, condition);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    pub(super) fn subscription(&self) -> Subscription {
        self.0.subscription
    }

    /// Takes one line, with its line end.
    pub(crate) fn push(&self, line: &str, is_alert: bool) {
        let mut queue = self.lock();
        if queue.bytes + line.len() > MAX_WAITING / if is_alert { 1 } else { 2 } {
            queue.stats.dropped += 1;
        } else {
            queue.bytes += line.len();
            queue.unwritten.lines.push_back(line.into());
        }
    }

    pub(crate) fn unwritten(&self) -> Unwritten {
        self.lock().unwritten.clone()
    }

    /// The serial number of the next line.
    pub(crate) fn end(&self) -> u64 {
        self.lock().unwritten.end()
    }

    /// Lets the lines before `end` be sent.
    pub(crate) fn release(&self, end: u64) {
        self.change(|queue| queue.released = queue.released.max(end));
    }

    pub(crate) fn release_all(&self) {
        self.release(self.end());
    }

    /// Sends to `receiver` from now on, beginning with what waits.
    pub(crate) fn replace(&self, receiver: Box<dyn Receiver>) {
        self.change(|queue| queue.replacement = Some(receiver));
    }

    pub(crate) fn stats(&self) -> OutboxStats {
        let queue = self.lock();
        OutboxStats { waiting: queue.waiting(), ..queue.stats }
    }

    /// Waits until all is sent, or for `patience`. Returns the number of events left.
    pub(crate) fn drain(&self, patience: Duration) -> usize {
        // A look at the status that is under way may have missed the latest, so two must end.
        let looks = if self.subscription() == Subscription::Status { 2 } else { 0 };
        let enough = self.lock().syncs + looks;
        self.wait_while(patience, |queue| queue.waiting() > 0 || queue.syncs < enough).waiting()
    }
}

/// The worker's side.
impl Outbox {
    pub(super) fn new(saved: Unwritten, subscription: Subscription) -> Self {
        let queue = Queue {
            bytes: saved.lines.iter().map(|line| line.len()).sum(),
            released: saved.end(),
            unwritten: saved,
            replacement: None,
            stats: OutboxStats::default(),
            syncs: 0,
            behind: 0,
        };
        Self(Arc::new(Shared { queue: Mutex::new(queue), changed: Condvar::new(), subscription }))
    }

    pub(super) fn wait_for_work(&self) -> Work {
        let mut queue = self.wait_while(Duration::MAX, |queue| {
            queue.released <= queue.unwritten.first && queue.replacement.is_none()
        });
        let serial = queue.unwritten.first;
        let line = queue.unwritten.lines.front().filter(|_| serial < queue.released).cloned();
        Work { replacement: queue.replacement.take(), serial, line }
    }

    /// Waits for `pause`, or until the receiver is replaced.
    pub(super) fn rest(&self, pause: Duration) {
        drop(self.wait_while(pause, |queue| queue.replacement.is_none()));
    }

    pub(super) fn discard_before(&self, serial: u64) {
        self.change(|queue| queue.bytes -= queue.unwritten.discard_before(serial));
    }

    pub(super) fn note_sync(&self, behind: usize) {
        self.change(|queue| {
            queue.syncs += 1;
            queue.behind = behind;
        });
    }

    pub(super) fn count(&self, count: impl FnOnce(&mut OutboxStats)) {
        count(&mut self.lock().stats);
    }
}
