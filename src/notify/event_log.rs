//! The daemon's event log, as a receiver: a file or standard output.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::receiver::{Failure, Line, Receiver, Subscription};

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
            // A full disk may have left half a line.
            if tail(path, 1).first().is_some_and(|&last| last != b'\n') {
                let _ = file.write_all(b"\n");
            }
            self.file = Some(file);
        }
        Ok(())
    }

    fn already_has(&self, lines: &[Line]) -> usize {
        let Destination::File(path) = &self.destination else { return 0 };
        let logged = tail(path, lines.iter().map(|line| line.len()).sum());
        let is_logged = |line: &&Line| memchr::memmem::find(&logged, line.as_bytes()).is_some();
        lines.iter().take_while(is_logged).count()
    }

    fn send(&mut self, line: &str) -> Result<(), Failure> {
        self.open()?;
        if let Some(mut file) = self.file.take() {
            file.write_all(line.as_bytes())?;
            self.file = Some(file);
        } else if self.destination == Destination::StandardOutput {
            io::stdout().write_all(line.as_bytes())?;
            io::stdout().flush()?;
        }
        Ok(())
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
