//! The daemon's event log, as a receiver: a file or standard output.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::receiver::{Failure, Line, Receiver, Subscription};

/// How every event begins.
const OPENING: &[u8] = b"{\"event\":\"";
/// How much of the file's end is searched for the start of a line, or may be lines about faults.
const SLACK: usize = 1 << 20;

/// Where the event log is written.
#[derive(Clone, PartialEq)]
pub(crate) enum Destination {
    Nowhere,
    StandardOutput,
    File(PathBuf),
}

impl Destination {
    pub(crate) fn receiver(self) -> Box<dyn Receiver> {
        Box::new(EventLog { destination: self, file: None })
    }
}

struct EventLog {
    destination: Destination,
    /// `None` after a failure, so that the next write opens the path anew.
    file: Option<File>,
}

impl Receiver for EventLog {
    fn describe(&self) -> String {
        match &self.destination {
            Destination::File(path) => path.display().to_string(),
            _ => "standard output".to_owned(),
        }
    }

    fn subscription(&self) -> Subscription {
        Subscription::Log
    }

    fn open(&mut self) -> io::Result<()> {
        if let (Destination::File(path), None) = (&self.destination, &self.file) {
            let mut file = OpenOptions::new().append(true).create(true).open(path)?;
            mend_last_line(&mut file, path);
            self.file = Some(file);
        }
        Ok(())
    }

    fn already_has(&self, lines: &[Line]) -> usize {
        let Destination::File(path) = &self.destination else { return 0 };
        let logged = tail(path, lines.iter().map(|line| line.len()).sum::<usize>() + SLACK);
        let is_logged = |line: &&Line| memchr::memmem::find(&logged, line.as_bytes()).is_some();
        lines.iter().take_while(is_logged).count()
    }

    fn send(&mut self, line: &str) -> Result<String, Failure> {
        self.open()?;
        if let Some(mut file) = self.file.take() {
            write_whole(&mut file, line.as_bytes())?;
            self.file = Some(file);
        } else if self.destination == Destination::StandardOutput {
            io::stdout().write_all(line.as_bytes())?;
            io::stdout().flush()?;
        }
        Ok(String::new())
    }
}

/// Adds all of `lines` to the end of a file, or none: what a full disk cuts short is taken back.
pub(crate) fn write_whole(file: &mut File, lines: &[u8]) -> io::Result<()> {
    let mut rest = lines;
    while !rest.is_empty() {
        let error = match file.write(rest) {
            Ok(0) => io::ErrorKind::WriteZero.into(),
            Ok(count) => {
                rest = &rest[count..];
                continue;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => error,
        };
        // This fails on a pipe, where nothing can be taken back.
        let _ = cut_off(file, lines.len() - rest.len());
        return Err(error);
    }
    Ok(())
}

fn cut_off(file: &File, count: usize) -> io::Result<()> {
    file.set_len(file.metadata()?.len().saturating_sub(count as u64))
}

/// Removes half an event that a crash has left. Any other unfinished line is ended and kept.
fn mend_last_line(file: &mut File, path: &Path) {
    let end = tail(path, SLACK);
    let last = end.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    if last.is_empty() {
        return;
    }
    let is_half_event = (last.starts_with(OPENING) || OPENING.starts_with(last))
        && serde_json::from_slice::<serde::de::IgnoredAny>(last).is_err();
    if !is_half_event || cut_off(file, last.len()).is_err() {
        let _ = file.write_all(b"\n");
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
