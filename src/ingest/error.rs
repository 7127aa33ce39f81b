//! What can go wrong with input, and where.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::model::{Reason, SourceState, Tally};

/// The most characters of input that a message repeats.
const QUOTED: usize = 80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Row(Reason),
    /// An optional cell that cannot be read. Its row is kept.
    Cell,
    /// Something that was guessed about a file.
    Notice,
    /// A file that cannot be read, or read to its end.
    Unreadable,
    /// A file in no known format.
    Unrecognised,
    /// The same, but found in a folder or archive, where other files are to be expected.
    Ignored,
}

/// A bad row or file. The message names the file, the line and the cause.
#[derive(Debug, Clone)]
pub struct InputError(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: Kind,
    file: String,
    line: Option<u64>,
    cause: String,
}

impl InputError {
    /// The line of the file, counted from 1, if the error is tied to one.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    pub(super) fn new(kind: Kind, file: &str, line: Option<u64>, cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { kind, file: file.to_owned(), line, cause: cause.to_string() }))
    }

    pub(super) fn unreadable(file: &str, cause: impl fmt::Display) -> Self {
        Self::new(Kind::Unreadable, file, None, cause)
    }

    pub(super) fn broken_off(file: &str, line: u64, failure: &std::io::Error) -> Self {
        Self::new(
            Kind::Unreadable,
            file,
            Some(line),
            format!("the file is damaged or cut short here ({failure})"),
        )
    }

    pub(super) fn row(file: &str, line: u64, reason: Reason, field: &str, text: &[u8]) -> Self {
        let cause = format!("{field}: {}: {}", reason.meaning(), quote(text));
        Self::new(Kind::Row(reason), file, Some(line), cause)
    }

    /// The same, in a place that has no lines.
    pub(super) fn at(self, place: &str) -> Self {
        Self::new(self.0.kind, place, None, self.0.cause)
    }

    pub(super) fn is_error(&self) -> bool {
        match self.kind() {
            Kind::Row(reason) => reason.is_error(),
            kind => kind != Kind::Notice,
        }
    }

    pub(super) fn kind(&self) -> Kind {
        self.0.kind
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // File names come from folders and archives, so they are input too.
        for character in self.0.file.chars() {
            if character.is_control() {
                write!(formatter, "{}", character.escape_debug())?;
            } else {
                write!(formatter, "{character}")?;
            }
        }
        if let Some(line) = self.0.line {
            write!(formatter, ", line {line}")?;
        }
        write!(formatter, ": {}", self.0.cause)
    }
}

impl std::error::Error for InputError {}

/// Input text made short and safe for a terminal or a log.
pub(super) fn quote(text: &[u8]) -> String {
    let text = String::from_utf8_lossy(&text[..text.len().min(4 * QUOTED + 4)]);
    let short: String = text.chars().take(QUOTED).collect();
    format!("{short:?}{}", if short.len() < text.len() { "…" } else { "" })
}

impl Tally {
    /// Counts a bad row of a live source, both here and at that source.
    pub(super) fn note_of(&self, source: &SourceState, error: &InputError) {
        if let Kind::Row(reason) = error.kind() {
            source.refuse(reason);
        }
        self.note(error);
    }

    /// Counts a bad row or file, and logs the first few.
    pub(super) fn note(&self, error: &InputError) {
        let count = |counter: &AtomicU64| counter.fetch_add(1, Relaxed);
        match error.kind() {
            Kind::Row(reason) => self.skip(reason, || error),
            Kind::Cell if count(&self.unreadable_cells) < Self::SHOWN => {
                tracing::warn!("{error}; taken as unknown")
            }
            Kind::Notice => self.notice(&error.0.cause, || error.to_string()),
            Kind::Cell => {}
            Kind::Ignored if count(&self.ignored_files) < Self::SHOWN => {
                tracing::warn!("{error}; file ignored")
            }
            Kind::Ignored => {}
            Kind::Unreadable | Kind::Unrecognised => {
                count(&self.failed_files);
                tracing::error!("{error}");
            }
        }
    }
}
