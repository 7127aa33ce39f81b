//! The thread that empties one outbox into its receiver, and tries again after a failure.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::time::Duration;

use super::outbox::{Outbox, Unwritten};
use super::receiver::{Attempt, Failure, Receiver, Subscription};
use crate::present::StatusRegistry;

/// The pause after a failure doubles from the first of these to the second.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(16);
/// How often a receiver of the status looks at it: as a rule, and after a failure.
const SYNC_EVERY: Duration = Duration::from_millis(200);
const SYNC_RETRY: Duration = Duration::from_secs(2);

/// Starts to deliver to `receiver`. `saved` is what the last run had not sent when it saved, and
/// `mark` is a file that says how far it got after that.
pub(crate) fn start_outbox(
    mut receiver: Box<dyn Receiver>,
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
    let outbox = Outbox::new(saved, receiver.subscription());
    let worker =
        Worker { receiver, outbox: outbox.clone(), registry: registry.clone(), mark, pause: None };
    worker.set_mark(first);
    std::thread::Builder::new().name("events".to_owned()).spawn(move || worker.run())?;
    Ok(outbox)
}

struct Worker {
    receiver: Box<dyn Receiver>,
    outbox: Outbox,
    registry: StatusRegistry,
    mark: Option<File>,
    /// The last pause, while deliveries fail.
    pause: Option<Duration>,
}

impl Worker {
    fn run(mut self) {
        loop {
            match self.receiver.subscription() {
                Subscription::Status => self.sync(),
                Subscription::Log | Subscription::Alerts => self.send_next(),
            }
        }
    }

    fn sync(&mut self) {
        self.outbox.rest(if self.pause.is_some() { SYNC_RETRY } else { SYNC_EVERY });
        let attempt = self.receiver.sync(&self.registry);
        let behind = if self.account_for(&attempt) { 0 } else { attempt.items };
        self.outbox.note_sync(behind);
    }

    fn send_next(&mut self) {
        let work = self.outbox.wait_for_work();
        if let Some(receiver) = work.replacement {
            self.receiver = receiver;
        }
        let outcome = match &work.line {
            Some(line) => self.receiver.send(line),
            None => self.receiver.open().map_err(Failure::from),
        };
        let items = usize::from(work.line.is_some());
        if self.account_for(&Attempt { items, given_up: 0, outcome }) {
            self.set_mark(work.serial + items as u64);
            self.outbox.discard_before(work.serial + items as u64);
        } else {
            self.outbox.rest(self.pause.unwrap_or(FIRST_PAUSE));
        }
    }

    /// Counts and logs an attempt. Returns false if it has to be made again.
    fn account_for(&mut self, attempt: &Attempt) -> bool {
        let name = self.receiver.describe();
        self.outbox.count(|stats| stats.dropped += attempt.given_up);
        match &attempt.outcome {
            Ok(()) => self.outbox.count(|stats| stats.written += attempt.items as u64),
            Err(Failure::Rejected(cause)) => {
                tracing::error!("{name} refused an event, which is dropped: {cause}");
                self.outbox.count(|stats| stats.dropped += attempt.items as u64);
            }
            Err(Failure::Unavailable(cause)) => {
                self.outbox.count(|stats| stats.failures += 1);
                match (self.pause, self.receiver.subscription()) {
                    (Some(_), _) => {}
                    (None, Subscription::Status) => {
                        tracing::error!("cannot deliver to {name}: {cause}; monitoring goes on")
                    }
                    (None, _) => tracing::error!(
                        "cannot write to {name}: {cause}; events wait, and monitoring goes on"
                    ),
                }
                let doubled = self.pause.map(|last| (2 * last).min(LONGEST_PAUSE));
                self.pause = Some(doubled.unwrap_or(FIRST_PAUSE));
                return false;
            }
        }
        if self.pause.take().is_some() {
            tracing::info!("events are written to {name} again");
        }
        true
    }

    /// The number has a fixed width, so that it is overwritten in place and needs no new room.
    fn set_mark(&self, serial: u64) {
        if let Some(mark) = &self.mark {
            // Without the mark, the end of the log still shows what was written.
            let _ = mark.write_all_at(format!("{serial:020}\n").as_bytes(), 0);
        }
    }
}
