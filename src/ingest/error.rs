//! What can go wrong with input, and where.

use std::fmt;

/// The most characters of input that a message repeats.
const QUOTED: usize = 80;

/// Why a row gave no flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reason {
    BadTime,
    BadAddress,
    BadName,
    BadNumber,
    MissingField,
    ExtraField,
    LineTooLong,
    /// A sound row about something else, such as ARP. It is counted, but is no error.
    NotIp,
}

impl Reason {
    pub(crate) const ALL: [Self; 8] = [
        Self::BadTime,
        Self::BadAddress,
        Self::BadName,
        Self::BadNumber,
        Self::MissingField,
        Self::ExtraField,
        Self::LineTooLong,
        Self::NotIp,
    ];

    /// The name in metrics and summaries.
    pub(crate) fn name(self) -> &'static str {
        self.texts().0
    }

    fn texts(self) -> (&'static str, &'static str) {
        match self {
            Self::BadTime => ("bad_time", "not a valid date and time"),
            Self::BadAddress => ("bad_address", "not an IP address"),
            Self::BadName => {
                ("bad_name", "not UTF-8 text of at most 1024 bytes (save the file as UTF-8)")
            }
            Self::BadNumber => ("bad_number", "not a plain number in range"),
            Self::MissingField => ("missing_field", "missing from the row"),
            Self::ExtraField => ("extra_field", "more fields than the header has"),
            Self::LineTooLong => ("line_too_long", "longer than 1 MiB"),
            Self::NotIp => ("not_ip", "not an IP flow"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Row(Reason),
    /// A file that cannot be read, or read to its end.
    Unreadable,
    /// A file in no known format.
    Unrecognised,
    /// The same, but found in a folder or archive, where other files are to be expected.
    Stranger,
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

    pub(super) fn row(file: &str, line: u64, reason: Reason, field: &str, text: &[u8]) -> Self {
        let cause = format!("{field}: {}: {}", reason.texts().1, quote(text));
        Self::new(Kind::Row(reason), file, Some(line), cause)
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
