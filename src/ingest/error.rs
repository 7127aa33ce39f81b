//! What can go wrong with input, and where.

use std::fmt;

/// The most characters of input that a message repeats.
const QUOTED: usize = 80;

/// Declares [`Reason`], each with its name in metrics, what it skips, and its meaning.
macro_rules! reasons {
    ($($reason:ident: $name:literal, $skipped:literal, $meaning:literal;)*) => {
        /// Why a row, packet or exported record gave no flow.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Reason { $($reason),* }

        impl Reason {
            pub(crate) const ALL: [Self; [$($name),*].len()] = [$(Self::$reason),*];
            const TEXTS: [[&str; 3]; Self::ALL.len()] = [$([$name, $skipped, $meaning]),*];
        }
    };
}

reasons! {
    BadTime: "bad_time", "row", "not a valid date and time";
    BadAddress: "bad_address", "row", "not an IP address";
    BadName: "bad_name", "row", "not UTF-8 text of at most 1024 bytes (save the file as UTF-8)";
    BadNumber: "bad_number", "row", "not a plain number in range";
    BadJson: "bad_json", "row", "not one JSON object, at most 32 levels deep";
    MissingField: "missing_field", "row", "missing from the row";
    ExtraField: "extra_field", "row", "more fields than the header has";
    LineTooLong: "line_too_long", "row", "longer than 1 MiB";
    BadPacket: "bad_packet", "packet", "its headers are damaged, or cut off by the snap length";
    CutShort: "cut_short", "packet", "the file ends in the middle of it";
    UnsupportedLink: "unsupported_link", "packet", "its link type is not supported";
    BadDatagram: "bad_datagram", "data", "not readable as flow export";
    NoTemplate: "no_template", "data", "its template has not come";
    TemplateLimit: "template_limit", "data",
        "no room for another template or sampling rate; raise export.max_templates, or restrict export.exporters";
    ExporterRefused: "exporter_refused", "datagram", "from an exporter that is not allowed";
    NotIp: "not_ip", "row", "not an IP flow";
    Comment: "comment", "row", "a comment, title or summary";
}

impl Reason {
    /// The name in metrics and summaries.
    pub(crate) fn name(self) -> &'static str {
        Self::TEXTS[self as usize][0]
    }

    pub(super) fn skipped(self) -> &'static str {
        Self::TEXTS[self as usize][1]
    }

    pub(super) fn meaning(self) -> &'static str {
        Self::TEXTS[self as usize][2]
    }

    /// Sound input about something else, such as ARP, is counted but is no error.
    pub(crate) fn is_error(self) -> bool {
        !matches!(self, Self::NotIp | Self::Comment)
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
    #[cfg(feature = "kafka")]
    pub(super) fn at(self, place: &str) -> Self {
        Self::new(self.0.kind, place, None, self.0.cause)
    }

    pub(super) fn is_error(&self) -> bool {
        !matches!(self.kind(), Kind::Row(reason) if !reason.is_error())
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
