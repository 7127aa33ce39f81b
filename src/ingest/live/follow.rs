//! Follows logs as they grow. One thread reads them all, the one furthest behind first, so that a
//! backlog is replayed in order.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::growing::{CHUNK, format_of, without_ends};
use super::position::Position;
use super::queue::{BATCH, QueueWriter};
use super::rotation::{Open, Rotation};
use super::shared::{Shared, SourceError};
use super::watermarks::{Progress, Timing};
use super::written::Span;
use crate::ingest::error::InputError;
use crate::ingest::flow_table::FlowTable;
use crate::ingest::log::{AnyFormat, Fault, Output};
use crate::ingest::options::InputConfig;
use crate::ingest::text::lines::LONGEST_LINE;
use crate::model::{Period, Reason, Record, Time};

const POLL: Duration = Duration::from_millis(100);
/// A renamed file is left once it has been quiet for this long and its successor has begun.
const ROTATION_WAIT: Duration = Duration::from_secs(1);
/// At a stop, logs are read on for no longer than this.
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// The path under which a log's position is saved.
pub(super) fn resolve(path: &Path) -> Result<PathBuf, SourceError> {
    let refuse =
        |cause: &str| SourceError::Setting(format!("cannot follow {}: {cause}", path.display()));
    if path == Path::new("-") || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(refuse(
            "name the file that is being written; for folders and pipes use `salient replay`",
        ));
    }
    std::path::absolute(path).map_err(|error| refuse(&error.to_string()))
}

pub(super) struct Follower {
    logs: Vec<Log>,
    settings: Settings,
    table: FlowTable,
}

struct Settings {
    input: InputConfig,
    width: Period,
    lateness: Period,
    has_interim_rows: Arc<AtomicBool>,
}

struct Log {
    writer: QueueWriter,
    rotation: Rotation,
    /// Of the file being read, once it has shown a row.
    format: Option<Box<dyn AnyFormat>>,
    /// The length at which that file could not be made sense of, and why.
    refusal: Option<(u64, String)>,
    position: Position,
    /// The time of the last name that it gave.
    last_name: Option<Time>,
    /// When it last had a line or a new file, and when it was last found to have no more.
    heard: Instant,
    idle: Option<Instant>,
}

impl Follower {
    pub(super) fn new(
        input: &InputConfig,
        table: FlowTable,
        Timing { width, lateness }: Timing,
    ) -> Self {
        Self {
            logs: Vec::new(),
            settings: Settings {
                input: input.clone(),
                width,
                lateness,
                has_interim_rows: Arc::default(),
            },
            table,
        }
    }

    pub(super) fn add(&mut self, path: PathBuf, saved: Option<Position>, writer: QueueWriter) {
        let name = &writer.state.name;
        tracing::info!(
            "following {name}{}",
            if path.exists() { "" } else { ", which does not exist yet" }
        );
        let mut rotation = Rotation::new(path);
        if let Some(saved) = &saved
            && !rotation.resume(&saved.place, saved.passed.clone())
        {
            tracing::warn!(
                "log {name}: the file that was being read has been moved away, compressed or \
                 truncated; anything written to it after line {} is missed",
                saved.place.line
            );
            writer.state.reopened.fetch_add(1, Relaxed);
        }
        let position = saved.unwrap_or_default();
        let heard = Instant::now();
        self.logs.push(Log {
            writer,
            rotation,
            format: None,
            refusal: None,
            position,
            last_name: None,
            heard,
            idle: None,
        });
    }

    pub(super) fn run(mut self, shared: &Shared) {
        let mut stopping: Option<Instant> = None;
        loop {
            if shared.is_stopping() && stopping.is_none() {
                stopping = Some(Instant::now());
                self.logs.iter_mut().for_each(|log| log.idle = None);
            }
            let is_due = |log: &&mut Log| {
                log.idle.is_none_or(|at| stopping.is_none() && at.elapsed() >= POLL)
            };
            // An idle log is looked at first, since it may turn out to be the one behind.
            let next = self
                .logs
                .iter_mut()
                .filter(is_due)
                .min_by_key(|log| (log.idle.is_none(), log.reached()));
            match next {
                _ if stopping.is_some_and(|since| since.elapsed() > STOP_TIMEOUT) => return,
                None if stopping.is_some() => return,
                Some(log) if log.writer.has_room() => {
                    log.step(&self.settings, &mut self.table, shared)
                }
                Some(_) => std::thread::sleep(POLL / 100),
                None => std::thread::sleep(POLL / 4),
            }
        }
    }
}

impl Log {
    /// The time of its flows, or of its names if it has no flows.
    fn reached(&self) -> Option<Time> {
        self.position.recent.median().map(Time::at).or(self.last_name)
    }

    /// Reads one batch, and sends it with the position after it.
    fn step(&mut self, settings: &Settings, table: &mut FlowTable, shared: &Shared) {
        let mut names = Vec::new();
        let outcome = self.read(settings, shared, &mut |record| {
            if record.is_name() {
                return names.push(record);
            }
            let end = record.end();
            table.push(record, end);
        });
        self.idle = (!matches!(outcome, Ok(true))).then(Instant::now);
        self.writer
            .state
            .is_missing
            .store(self.idle.is_some() && self.rotation.is_missing(), Relaxed);
        let refusal = self.refusal.as_ref().map(|(_, cause)| cause.clone());
        self.writer.state.set_fault(outcome.err().map(|error| error.to_string()).or(refusal));

        self.last_name = names.last().map(|name| name.flow.time).or(self.last_name);
        let mut records = all_of(table);
        records.append(&mut names);
        let place = self.rotation.files.front().map(|open| &open.place);
        let position = place.filter(|&place| *place != self.position.place).cloned().map(|place| {
            self.position.place = place;
            self.position.passed = self.rotation.passed();
            self.position.clone()
        });
        let progress = self.position.recent.progress(
            self.idle.map(|_| self.heard),
            Timing { width: settings.width, lateness: settings.lateness },
        );
        let progress = match (progress, self.last_name) {
            (Progress::Idle(None), Some(time)) if self.idle.is_none() => Progress::Names(time),
            _ => progress,
        };
        self.writer.send(records, progress, position);
    }

    /// Returns whether there may be more to read at once.
    fn read(
        &mut self,
        settings: &Settings,
        shared: &Shared,
        take: &mut impl FnMut(Record),
    ) -> io::Result<bool> {
        // A new file that cannot be opened must not keep the old one from being finished.
        let looked = self.rotation.look();
        if looked.as_ref().is_ok_and(|&is_new| is_new) {
            self.heard = Instant::now();
        }
        let has_successor = self.rotation.files.iter().skip(1).any(|next| next.len() > 0);
        let is_complete = has_successor && self.heard.elapsed() >= ROTATION_WAIT;
        let Some(open) = self.rotation.files.front() else { return looked };
        let mut bytes = open.read(open.place.offset, CHUNK)?;
        if bytes.len() == CHUNK && !bytes.contains(&b'\n') {
            bytes = open.read(open.place.offset, LONGEST_LINE + 1)?;
        }
        // Checked after the read, so that the bytes cannot be from a file refilled in between.
        let Some(before) = open.before(&open.place) else {
            self.rotation.recover_from_truncation();
            return Ok(self.begin_file("was truncated"));
        };
        let whole = match memchr::memrchr(b'\n', &bytes) {
            Some(last) => last + 1,
            None if is_complete || bytes.len() > LONGEST_LINE => bytes.len(),
            // The last line is still being written.
            None => 0,
        };
        if whole > 0 && self.format.is_none() {
            self.detect(settings, shared, is_complete)?;
        }
        if whole > 0 && self.format.is_some() {
            let taken = self.take_lines(&bytes[..whole], settings, shared, take);
            self.rotation.files[0].advance(&before, &bytes[..taken]);
            shared.tally.bytes.fetch_add(taken as u64, Relaxed);
            self.heard = Instant::now();
            let open = &self.rotation.files[0];
            return Ok(has_successor || open.len() > open.place.offset);
        } else if is_complete {
            if let Some((_, cause)) = &self.refusal {
                shared.tally.note(&InputError::unreadable(&self.writer.state.name, cause));
            }
            if let Some(format) = &mut self.format {
                let mut out = Output::new(&self.writer.state.name);
                format.finish(&mut out);
                for item in out.items {
                    item.map_or_else(|error| shared.tally.note(&error), &mut *take);
                }
            }
            self.rotation.finish_first();
            return Ok(self.begin_file("was rotated"));
        }
        looked.map(|_| false)
    }

    fn begin_file(&mut self, why: &str) -> bool {
        tracing::info!("log {} {why}", self.writer.state.name);
        self.writer.state.reopened.fetch_add(1, Relaxed);
        self.format = None;
        self.refusal = None;
        true
    }

    /// Finds the format from the head of the file, unless that holds no row yet.
    fn detect(
        &mut self,
        settings: &Settings,
        shared: &Shared,
        is_complete: bool,
    ) -> io::Result<()> {
        let open = &self.rotation.files[0];
        let length = open.len();
        if self.refusal.as_ref().is_none_or(|(refused, _)| *refused != length || is_complete) {
            let mut notices = Output::new(&self.writer.state.name);
            let order = &mut self.position.date_order;
            let found = format_of(
                open,
                &settings.input,
                &settings.has_interim_rows,
                is_complete,
                order,
                &mut notices,
            )?;
            notices
                .items
                .into_iter()
                .filter_map(Result::err)
                .for_each(|notice| shared.tally.note(&notice));
            self.refusal = found.as_ref().err().map(|cause| (length, cause.clone()));
            self.format = found.ok().flatten();
        }
        Ok(())
    }

    /// Returns how many of the bytes it has used.
    fn take_lines(
        &mut self,
        bytes: &[u8],
        settings: &Settings,
        shared: &Shared,
        take: &mut impl FnMut(Record),
    ) -> usize {
        let (Some(format), Some(Open { place, .. })) =
            (&mut self.format, self.rotation.files.front_mut())
        else {
            return 0;
        };
        let name = &self.writer.state.name;
        let recent = &mut self.position.recent;
        let mut taken = 0;
        let mut lines = 0;
        let mut span = Span::default();
        let mut out = Output::new(name);
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            taken += line.len();
            let is_unfinished = line.len() > LONGEST_LINE && !line.ends_with(b"\n");
            if std::mem::replace(&mut place.is_in_long_line, is_unfinished) {
                continue;
            }
            place.line += 1;
            lines += 1;
            out.line = place.line;
            match line.len() > LONGEST_LINE + usize::from(!is_unfinished) {
                true => out.skip(Fault::new(Reason::LineTooLong, "row", line)),
                false => format.read_line(without_ends(line), &mut out),
            }
            for item in out.items.drain(..) {
                match item {
                    // A name is written at once, and a flow when it ends, so only flows tell the time.
                    Ok(record) if record.is_name() => take(record),
                    Ok(record) => {
                        recent.note(record.end(), &mut span, settings.width);
                        take(record);
                    }
                    Err(error) => shared.tally.note_of(&self.writer.state, &error),
                }
            }
            if lines == BATCH || span.is_full() {
                break;
            }
        }
        self.writer.state.receive(lines);
        taken
    }
}

/// Nothing may stay behind in the table, or the position would be ahead of the records.
pub(super) fn all_of(table: &mut FlowTable) -> Vec<Record> {
    std::iter::from_fn(|| table.pop(None)).map(|record| Record { lasted: 0, ..record }).collect()
}
