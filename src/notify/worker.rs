//! The thread that empties one outbox into its receiver, and tries again after a failure.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::outbox::{Outbox, Unwritten};
use super::receiver::{Attempt, Failure, Filter, Receiver, Subscription};
use crate::present::StatusRegistry;

/// The pause after a failure doubles from the first of these to the second.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(16);
/// How often a receiver of the status looks at it: as a rule, and after a failure.
const SYNC_EVERY: Duration = Duration::from_millis(200);
const SYNC_RETRY: Duration = Duration::from_secs(2);
/// People get this many messages as they come, and then one digest in each such time. That stays
/// within the tightest quota, which is Teams' 150 messages in two hours.
const BURST: u32 = 5;
const DIGEST_EVERY: Duration = Duration::from_secs(60);
const LARGEST_DIGEST: usize = 1000;

/// Starts to deliver to `receiver`. `saved` is what the last run had not sent when it saved, and
/// `mark` is a file that says how far it got after that.
pub(crate) fn start_outbox(
    mut receiver: Box<dyn Receiver>,
    filter: Filter,
    registry: &StatusRegistry,
    mut saved: Unwritten,
    mark: Option<PathBuf>,
) -> io::Result<Outbox> {
    let mark = mark.and_then(|path| {
        let marked = fs::read_to_string(&path).ok().and_then(|text| text.trim().parse().ok());
        // A mark beyond the state belongs to another state, such as one that was set aside.
        saved.discard_before(marked.filter(|&marked| marked <= saved.end()).unwrap_or(0));
        OpenOptions::new().write(true).create(true).truncate(false).open(path).ok()
    });
    let arrived = receiver.already_has(saved.lines.make_contiguous());
    saved.discard_before(saved.first + arrived as u64);
    receiver.open()?;

    let first = saved.first;
    let outbox = Outbox::new(saved, receiver.subscription(), filter);
    let worker = Worker {
        receiver,
        outbox: outbox.clone(),
        registry: registry.clone(),
        mark,
        pause: None,
        rested: Instant::now(),
    };
    worker.set_mark(first);
    std::thread::Builder::new().name("events".to_owned()).spawn(move || worker.run())?;
    Ok(outbox)
}

struct Worker {
    receiver: Box<dyn Receiver>,
    outbox: Outbox,
    registry: StatusRegistry,
    mark: Option<File>,
    /// The pause before the next try, while deliveries fail.
    pause: Option<Duration>,
    /// When a reader of digests could take a whole burst again. Each message puts that off.
    rested: Instant,
}

impl Worker {
    fn run(mut self) {
        while !self.outbox.is_retired() {
            if let Some(receiver) = self.outbox.take_replacement() {
                self.receiver = receiver;
                let outcome = self.receiver.open().map_err(Failure::from);
                self.account_for(&Attempt { outcome, ..Attempt::NONE });
            }
            match self.receiver.subscription() {
                Subscription::Status => self.sync(),
                Subscription::Log | Subscription::Alerts => self.send_next(),
            }
        }
    }

    fn sync(&mut self) {
        let attempt = self.receiver.sync(&self.registry, self.outbox.filter());
        let retry = self.account_for(&attempt);
        self.outbox.note_sync(if retry.is_some() { attempt.items } else { 0 });
        self.outbox.rest(retry.unwrap_or(SYNC_EVERY));
    }

    fn send_next(&mut self) {
        let pace = self.receiver.pace();
        let now = Instant::now();
        let strain = self.rested.saturating_duration_since(now);
        let due = now + strain.saturating_sub((BURST - 1) * DIGEST_EVERY);
        let most = if pace.takes_digests { LARGEST_DIGEST } else { 1 };
        let Some(batch) = self.outbox.next_batch(due, most) else { return };

        let outcome = self.receiver.send(&batch.lines.concat()).map(drop);
        let retry = self.account_for(&Attempt { items: batch.lines.len(), given_up: 0, outcome });
        if retry.is_none() {
            self.set_mark(batch.end);
            self.outbox.settle(&batch);
            if pace.takes_digests {
                self.rested = self.rested.max(Instant::now()) + DIGEST_EVERY;
            }
        }
        self.outbox.rest(retry.unwrap_or_default().max(pace.gap));
    }

    /// Counts and logs an attempt. If it has to be made again, returns how long to wait first.
    fn account_for(&mut self, attempt: &Attempt) -> Option<Duration> {
        let items = attempt.items as u64;
        self.outbox.count(|stats| stats.dropped += attempt.given_up);
        let Err(failure) = &attempt.outcome else {
            if items > 0 {
                self.outbox.count(|stats| stats.written += items);
                self.outbox.set_failure(None);
                if self.pause.take().is_some() {
                    tracing::info!("events are written to {} again", self.receiver.describe());
                }
            }
            return None;
        };
        let name = self.receiver.describe();
        self.outbox.set_failure(Some(format!("cannot write to {name}: {failure}")));
        if !failure.is_temporary() {
            tracing::error!("{name} refused an event, which is dropped: {failure}");
            self.outbox.count(|stats| stats.dropped += items);
            self.pause = None;
            return None;
        }
        self.outbox.count(|stats| stats.failures += 1);
        let is_sync = self.receiver.subscription() == Subscription::Status;
        match self.pause {
            Some(_) => {}
            None if is_sync => {
                tracing::error!("cannot deliver to {name}: {failure}; monitoring goes on")
            }
            None => tracing::error!(
                "cannot write to {name}: {failure}; events wait, and monitoring goes on"
            ),
        }
        let doubled = self.pause.map_or(FIRST_PAUSE, |last| (2 * last).min(LONGEST_PAUSE));
        let pause = *self.pause.insert(if is_sync { SYNC_RETRY } else { doubled });
        match failure {
            Failure::Throttled { wait, .. } => Some(pause.max(*wait)),
            _ => Some(pause),
        }
    }

    /// The number has a fixed width, so that it is overwritten in place and needs no new room.
    fn set_mark(&self, serial: u64) {
        if let Some(mark) = &self.mark {
            // Without the mark, the end of the log still shows what was written.
            let _ = mark.write_all_at(format!("{serial:020}\n").as_bytes(), 0);
        }
    }
}
