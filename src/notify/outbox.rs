//! The queue between the monitor and one receiver, so that no receiver can stall detection.
//!
//! A line waits here until the state that produced it has been saved, and is saved with that
//! state. A crash before the save publishes nothing that the next run would say again; after a
//! crash past it, the next run writes what is still missing. Lines about faults are
//! neither held back nor saved, since the fault may be that nothing can be saved.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::receiver::{Filter, Line, Receiver, Subscription};
use crate::model::{OutboxStats, lock};

/// The most bytes that wait. Only alerts may use the second half.
const MAX_WAITING: usize = 32 << 20;
const MAX_FAULT_LINES: usize = 1000;
/// A write to a log that has not returned after this long counts as failing.
const HUNG: Duration = Duration::from_secs(5);
/// A failure is forgotten if nothing has been tried for this long.
const FAILURE_KEPT_FOR: Duration = Duration::from_secs(3600);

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
    fault_lines: VecDeque<Line>,
    filter: Filter,
    /// Where to send from now on.
    replacement: Option<Box<dyn Receiver>>,
    /// The process is about to end, so no digest is waited for.
    is_closing: bool,
    /// The receiver is no longer configured.
    is_retired: bool,
    stats: OutboxStats,
    /// When the last delivery failed, and why. `None` once one has succeeded.
    failure: Option<(Instant, String)>,
    /// When the delivery that is under way began.
    sending_since: Option<Instant>,
    /// For a receiver of the status: how often it has looked, and the alerts it has yet to take.
    syncs: u64,
    behind: usize,
}

impl Queue {
    fn waiting(&self) -> usize {
        self.unwritten.lines.len() + self.fault_lines.len() + self.behind
    }

    /// Whether the worker has something to do besides sending.
    fn has_orders(&self) -> bool {
        self.replacement.is_some() || self.is_retired
    }
}

struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
    subscription: Subscription,
}

#[derive(Clone)]
pub(crate) struct Outbox(Arc<Shared>);

/// The lines of one delivery. They stay in the queue until it is settled.
pub(super) struct Batch {
    pub(super) lines: Vec<Line>,
    /// How many of them are about faults.
    faults: usize,
    /// The serial number of the first line that is left.
    pub(super) end: u64,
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

    pub(super) fn filter(&self) -> Filter {
        self.lock().filter
    }

    pub(super) fn set_filter(&self, filter: Filter) {
        self.lock().filter = filter;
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

    /// Takes a line about a fault, which needs no release.
    pub(crate) fn push_fault(&self, line: &str) {
        self.change(|queue| match queue.fault_lines.len() {
            MAX_FAULT_LINES.. => queue.stats.dropped += 1,
            _ => queue.fault_lines.push_back(line.into()),
        });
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
        self.change(|queue| {
            queue.replacement = Some(receiver);
            if queue.waiting() == 0 {
                queue.failure = None;
            }
        });
    }

    /// Lets all that waits go as soon as the receiver allows.
    pub(super) fn close(&self) {
        self.release_all();
        self.change(|queue| queue.is_closing = true);
    }

    /// Ends the worker. What waits is not sent.
    pub(super) fn retire(&self) {
        self.change(|queue| queue.is_retired = true);
    }

    pub(crate) fn stats(&self) -> OutboxStats {
        let queue = self.lock();
        OutboxStats { waiting: queue.waiting(), ..queue.stats }
    }

    /// Why the last delivery failed, if it did.
    pub(crate) fn failure(&self) -> Option<String> {
        let queue = self.lock();
        let failed = queue.failure.as_ref().filter(|(at, _)| at.elapsed() < FAILURE_KEPT_FOR);
        // The other receivers have time limits of their own.
        let hangs = self.subscription() == Subscription::Log
            && queue.sending_since.is_some_and(|since| since.elapsed() > HUNG);
        let hung = hangs.then(|| "a write does not return".to_owned());
        failed.map(|(_, cause)| cause.clone()).or(hung)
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
    pub(super) fn new(saved: Unwritten, subscription: Subscription, filter: Filter) -> Self {
        let queue = Queue {
            bytes: saved.lines.iter().map(|line| line.len()).sum(),
            released: saved.end(),
            unwritten: saved,
            fault_lines: VecDeque::new(),
            filter,
            replacement: None,
            is_closing: false,
            is_retired: false,
            stats: OutboxStats::default(),
            failure: None,
            sending_since: None,
            syncs: 0,
            behind: 0,
        };
        Self(Arc::new(Shared { queue: Mutex::new(queue), changed: Condvar::new(), subscription }))
    }

    pub(super) fn is_retired(&self) -> bool {
        self.lock().is_retired
    }

    pub(super) fn take_replacement(&self) -> Option<Box<dyn Receiver>> {
        self.lock().replacement.take()
    }

    /// Waits until there is a line to send, and then until `digest`, unless the process is
    /// ending. Returns up to `most` lines, or `None` if the receiver has been replaced or retired.
    pub(super) fn next_batch(&self, digest: Instant, most: usize) -> Option<Batch> {
        drop(self.wait_while(Duration::MAX, |queue| {
            let has_line = queue.released > queue.unwritten.first || !queue.fault_lines.is_empty();
            !has_line && !queue.has_orders()
        }));
        let pause = digest.saturating_duration_since(Instant::now());
        let mut queue = self.wait_while(pause, |queue| !queue.is_closing && !queue.has_orders());
        if queue.has_orders() {
            return None;
        }
        queue.sending_since = Some(Instant::now());
        let Unwritten { first, lines } = &queue.unwritten;
        let released = lines.iter().take(queue.released.saturating_sub(*first) as usize);
        let lines: Vec<Line> =
            queue.fault_lines.iter().chain(released).take(most).cloned().collect();
        let faults = queue.fault_lines.len().min(most);
        Some(Batch { end: first + (lines.len() - faults) as u64, lines, faults })
    }

    /// Takes a batch out of the queue.
    pub(super) fn settle(&self, batch: &Batch) {
        self.change(|queue| {
            queue.fault_lines.drain(..batch.faults);
            queue.bytes -= queue.unwritten.discard_before(batch.end);
        });
    }

    /// Ends a delivery, and waits for `pause` or until the receiver is replaced or retired.
    pub(super) fn rest(&self, pause: Duration) {
        self.lock().sending_since = None;
        drop(self.wait_while(pause, |queue| !queue.has_orders()));
    }

    pub(super) fn note_sync(&self, behind: usize) {
        self.change(|queue| {
            queue.syncs += 1;
            queue.behind = behind;
        });
    }

    pub(super) fn set_failure(&self, cause: Option<String>) {
        self.lock().failure = cause.map(|cause| (Instant::now(), cause));
    }

    pub(super) fn count(&self, count: impl FnOnce(&mut OutboxStats)) {
        count(&mut self.lock().stats);
    }
}
