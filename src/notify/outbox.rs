//! Events on their way to a log, a webhook or a topic. Each has a thread of its own, so that it cannot
//! stall detection.
//!
//! A line waits here until the state that produced it has been saved, and is saved with that
//! state. A crash before the save publishes nothing that the next run would say again; after a
//! crash past it, the next run writes what is still missing.

use std::collections::VecDeque;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::endpoint::Endpoint;
use crate::model::{OutboxStats, Url, lock};

/// The most bytes that wait. Only alerts may use the second half.
const MAX_WAITING: usize = 32 << 20;
/// The pause after a failure doubles from the first of these to the second.
const RETRY: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(16)];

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

    fn discard_before(&mut self, serial: u64) -> usize {
        let count = serial.clamp(self.first, self.end()) - self.first;
        self.first += count;
        self.lines.drain(..count as usize).map(|line| line.len()).sum()
    }
}

#[derive(Clone)]
pub(crate) enum Destination {
    Nowhere,
    StandardOutput,
    File(PathBuf),
    Webhook(Url),
    #[cfg(feature = "kafka")]
    Topic(crate::kafka::Cluster, crate::kafka::Name),
}

impl Destination {
    fn open(&self) -> io::Result<Box<dyn Write + Send>> {
        let path = match self {
            Self::Nowhere => return Ok(Box::new(io::sink())),
            Self::StandardOutput => return Ok(Box::new(io::stdout())),
            Self::Webhook(url) => return Ok(Box::new(Endpoint::new(url, ""))),
            #[cfg(feature = "kafka")]
            Self::Topic(cluster, topic) => {
                return Ok(Box::new(crate::kafka::TopicWriter::new(
                    cluster.clone(),
                    topic.clone(),
                )));
            }
            Self::File(path) => path,
        };
        let mut file = OpenOptions::new().append(true).create(true).open(path)?;
        // A full disk may have left half a line.
        if tail(path, 1).first().is_some_and(|&last| last != b'\n') {
            let _ = file.write_all(b"\n");
        }
        Ok(Box::new(file))
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Webhook(url) => format!("the webhook at {}", url.origin()),
            #[cfg(feature = "kafka")]
            Self::Topic(_, topic) => format!("the topic {topic}"),
            _ => "standard output".to_owned(),
        }
    }
}

/// The last `count` bytes of a regular file.
fn tail(path: &Path, count: usize) -> Vec<u8> {
    let read = || {
        let length = fs::metadata(path).ok().filter(fs::Metadata::is_file)?.len();
        let mut bytes = vec![0; count.min(length as usize)];
        let start = length - bytes.len() as u64;
        File::open(path).ok()?.read_exact_at(&mut bytes, start).ok()?;
        Some(bytes)
    };
    read().unwrap_or_default()
}

struct Queue {
    unwritten: Unwritten,
    bytes: usize,
    /// Lines before this one may be written.
    released: u64,
    /// Where to write from now on.
    reopen: Option<Destination>,
    stats: OutboxStats,
}

#[derive(Clone)]
pub(crate) struct Outbox(Arc<(Mutex<Queue>, Condvar)>);

impl Outbox {
    /// `saved` is what the last run had not written when it saved. `mark` is a file that says how
    /// far it got after that.
    pub(crate) fn start(
        destination: Destination,
        mut saved: Unwritten,
        mark: Option<PathBuf>,
    ) -> io::Result<Self> {
        let mark = mark.and_then(|path| {
            let marked = fs::read_to_string(&path).ok().and_then(|text| text.trim().parse().ok());
            // A mark beyond the state belongs to another state, such as one that was set aside.
            saved.discard_before(marked.filter(|&marked| marked <= saved.end()).unwrap_or(0));
            OpenOptions::new().write(true).create(true).truncate(false).open(path).ok()
        });
        let bytes = |lines: &Unwritten| lines.lines.iter().map(|line| line.len()).sum();
        if let Destination::File(path) = &destination {
            let logged = tail(path, bytes(&saved));
            let is_logged =
                |line: &Arc<str>| memchr::memmem::find(&logged, line.as_bytes()).is_some();
            let count = saved.lines.iter().take_while(|line| is_logged(line)).count();
            saved.discard_before(saved.first + count as u64);
        }
        let writer = Writer { out: Some(destination.open()?), destination, mark, pause: None };
        writer.set_mark(saved.first);
        let (bytes, released) = (bytes(&saved), saved.end());
        let queue = Queue {
            unwritten: saved,
            bytes,
            released,
            reopen: None,
            stats: OutboxStats::default(),
        };
        let outbox = Self(Arc::new((Mutex::new(queue), Condvar::new())));
        let shared = outbox.clone();
        std::thread::Builder::new().name("events".to_owned()).spawn(move || writer.run(&shared))?;
        Ok(outbox)
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        lock(&self.0.0)
    }

    fn change(&self, change: impl FnOnce(&mut Queue)) {
        change(&mut self.lock());
        self.0.1.notify_all();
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

    /// Lets the lines before `end` be written.
    pub(crate) fn release(&self, end: u64) {
        self.change(|queue| queue.released = queue.released.max(end));
    }

    pub(crate) fn release_all(&self) {
        self.release(self.end());
    }

    pub(crate) fn reopen(&self, destination: Destination) {
        self.change(|queue| queue.reopen = Some(destination));
    }

    pub(crate) fn stats(&self) -> OutboxStats {
        let queue = self.lock();
        OutboxStats { waiting: queue.unwritten.lines.len(), ..queue.stats }
    }

    /// Waits until all is written, or for `patience`. Returns the number of lines left.
    pub(crate) fn drain(&self, patience: Duration) -> usize {
        let is_busy = |queue: &mut Queue| !queue.unwritten.lines.is_empty();
        let waited = self.0.1.wait_timeout_while(self.lock(), patience, is_busy);
        waited.unwrap_or_else(PoisonError::into_inner).0.unwritten.lines.len()
    }
}

struct Writer {
    destination: Destination,
    /// `None` after a failure.
    out: Option<Box<dyn Write + Send>>,
    mark: Option<File>,
    /// The last pause, while writes fail.
    pause: Option<Duration>,
}

impl Writer {
    fn run(mut self, outbox: &Outbox) {
        loop {
            let is_idle = |queue: &mut Queue| {
                queue.released <= queue.unwritten.first && queue.reopen.is_none()
            };
            let mut queue = outbox
                .0
                .1
                .wait_while(outbox.lock(), is_idle)
                .unwrap_or_else(PoisonError::into_inner);
            if let Some(destination) = queue.reopen.take() {
                (self.destination, self.out) = (destination, None);
            }
            let serial = queue.unwritten.first;
            let line = queue.unwritten.lines.front().filter(|_| serial < queue.released).cloned();
            drop(queue);

            let (outcome, name) =
                (self.write(line.as_deref().unwrap_or_default()), self.destination.name());
            match outcome {
                Ok(()) if line.is_none() => continue,
                Ok(()) => outbox.lock().stats.written += 1,
                // It would be refused again, and hold up the lines behind it.
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    tracing::error!("{name} refused an event, which is dropped: {error}");
                    outbox.lock().stats.dropped += 1;
                }
                Err(error) => {
                    outbox.lock().stats.failures += 1;
                    if self.pause.is_none() {
                        tracing::error!(
                            "cannot write to {name}: {error}; events wait, and monitoring goes on"
                        );
                    }
                    let pause = *self
                        .pause
                        .insert(self.pause.map_or(RETRY[0], |last| (2 * last).min(RETRY[1])));
                    drop(
                        outbox.0.1.wait_timeout_while(outbox.lock(), pause, |queue| {
                            queue.reopen.is_none()
                        }),
                    );
                    continue;
                }
            }
            self.set_mark(serial + 1);
            outbox.change(|queue| queue.bytes -= queue.unwritten.discard_before(serial + 1));
            if self.pause.take().is_some() {
                tracing::info!("events are written to {name} again");
            }
        }
    }

    fn write(&mut self, line: &str) -> io::Result<()> {
        let mut out = self.out.take().map_or_else(|| self.destination.open(), Ok)?;
        out.write_all(line.as_bytes())?;
        out.flush()?;
        self.out = Some(out);
        Ok(())
    }

    /// Of one width, so that it is overwritten in place and needs no new room.
    fn set_mark(&self, serial: u64) {
        if let Some(mark) = &self.mark {
            // Without the mark, the end of the log still shows what was written.
            let _ = mark.write_all_at(format!("{serial:020}\n").as_bytes(), 0);
        }
    }
}
