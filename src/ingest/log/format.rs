//! The trait that every log format implements.

use super::head::Head;
use super::output::Output;
use crate::ingest::text::lines::Lines;

/// One format of log: how to recognise it, and how to read it. A value reads one file, and may
/// keep state from line to line.
///
/// A format made of lines implements [`Self::read_line`], and then works in files, folders and
/// archives, followed, and on a topic. A binary format or a single large document implements
/// [`Self::read_batch`] and [`Self::has_lines`] instead. A format that is only ever refused needs
/// neither.
pub(in crate::ingest) trait LogFormat: Sized + Send + 'static {
    /// What messages call it.
    const NAME: &'static str;

    /// `Ok(None)` leaves the log to the next format. An `Err` ends the search.
    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal>;

    /// Reads one line, which may give any number of flows. In a log that is followed after a
    /// restart, the first line given may be far below the head.
    fn read_line(&mut self, _line: &[u8], _out: &mut Output) {}

    /// Reads on until `out` is full, and returns whether there may be more. `input` begins at the
    /// first byte of the decompressed file, and is also an `io::Read`.
    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        while !out.is_full() {
            let Some((number, line)) = input.next() else { return false };
            if let Some(text) = out.begin_line(number, line) {
                self.read_line(text, out);
            }
        }
        true
    }

    /// Gives up whatever is still held at the end of a file.
    fn finish(&mut self, _out: &mut Output) {}

    /// Whether it can be read a line at a time, and so be followed.
    fn has_lines(&self) -> bool {
        true
    }

    /// Whether flows are written in another order than that of their starts.
    fn is_unordered(&self) -> bool {
        true
    }
}

/// Why a log is not read. The text names the cause and the remedy.
#[derive(Debug)]
pub(in crate::ingest) enum Refusal {
    /// It is no log that can be read. In a folder, that is only a warning.
    Unsupported(String),
    /// It holds flows, but could be read in more than one way.
    Ambiguous(String),
    /// It is still being written, and has no row yet.
    TooEarly,
}

/// A [`LogFormat`] of any type. Each call covers a batch of a file, so that the loop over its rows
/// is compiled for the format.
pub(in crate::ingest) trait AnyFormat: Send {
    fn name(&self) -> &'static str;
    fn read_line(&mut self, line: &[u8], out: &mut Output);
    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool;
    fn finish(&mut self, out: &mut Output);
    fn has_lines(&self) -> bool;
    fn is_unordered(&self) -> bool;
}

impl<F: LogFormat> AnyFormat for F {
    fn name(&self) -> &'static str {
        F::NAME
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        LogFormat::read_line(self, line, out);
    }

    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        LogFormat::read_batch(self, input, out)
    }

    fn finish(&mut self, out: &mut Output) {
        LogFormat::finish(self, out);
    }

    fn has_lines(&self) -> bool {
        LogFormat::has_lines(self)
    }

    fn is_unordered(&self) -> bool {
        LogFormat::is_unordered(self)
    }
}

pub(in crate::ingest) type Recogniser =
    fn(&Head<'_>) -> Result<Option<Box<dyn AnyFormat>>, Refusal>;

/// The entry of a format in the list of all.
pub(in crate::ingest) const fn recogniser<F: LogFormat>() -> Recogniser {
    |head| Ok(F::recognise(head)?.map(|format| Box::new(format) as Box<dyn AnyFormat>))
}
