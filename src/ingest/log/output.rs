//! Where a format puts the flows that it reads, and the rows that give none.

use std::collections::VecDeque;

use crate::ingest::error::{InputError, Kind, quote};
use crate::ingest::stage::{CHUNK, Chunk};
use crate::ingest::text::lines::Line;
use crate::model::{Reason, Record};

/// Why a row gave no flow, or what else there is to say of it.
pub(in crate::ingest) struct Fault {
    kind: Kind,
    cause: String,
}

impl Fault {
    /// `field` is the part of the row at fault, or "row", and `text` is what stood there.
    #[cold]
    pub(in crate::ingest) fn new(reason: Reason, field: &str, text: &[u8]) -> Self {
        let cause = format!("{field}: {}: {}", reason.meaning(), quote(text));
        Self { kind: Kind::Row(reason), cause }
    }

    /// An optional cell that cannot be read. Its row is kept.
    pub(in crate::ingest) fn of_cell(field: &str, text: &[u8]) -> Self {
        Self { kind: Kind::Cell, cause: format!("{field}: cannot be read: {}", quote(text)) }
    }

    /// Something that was guessed about the log.
    pub(in crate::ingest) fn notice(text: &str) -> Self {
        Self { kind: Kind::Notice, cause: text.to_owned() }
    }
}

pub(in crate::ingest) struct Output {
    /// The name of the log, and the line being read, counted from 1. Errors give both.
    pub(in crate::ingest) file: String,
    pub(in crate::ingest) line: u64,
    pub(in crate::ingest) items: Chunk<Record>,
    /// With `--labels`, the source and destination of each flow of a table, which stand in for its
    /// addresses.
    pub(in crate::ingest) names: VecDeque<[Box<str>; 2]>,
}

impl Output {
    pub(in crate::ingest) fn new(file: &str) -> Self {
        Self { file: file.to_owned(), line: 0, items: VecDeque::new(), names: VecDeque::new() }
    }

    #[inline]
    pub(in crate::ingest) fn push(&mut self, record: Record) {
        self.items.push_back(Ok(record));
    }

    /// Counts the fault. Unless its reason is no error, the first few are also shown.
    pub(in crate::ingest) fn skip(&mut self, Fault { kind, cause }: Fault) {
        let line = (kind != Kind::Notice).then_some(self.line);
        let error = InputError::new(kind, &self.file, line, cause);
        self.items.push_back(Err(error));
    }

    /// Says that the file cannot be read on.
    pub(in crate::ingest) fn fail(&mut self, failure: &std::io::Error) {
        self.items.push_back(Err(InputError::broken_off(&self.file, self.line, failure)));
    }

    #[inline]
    pub(in crate::ingest) fn is_full(&self) -> bool {
        self.items.len() >= CHUNK
    }

    /// Moves on to line `number`. Returns its text, or else records why it has none.
    #[inline]
    pub(in crate::ingest) fn begin_line<'a>(
        &mut self,
        number: u64,
        line: Line<'a>,
    ) -> Option<&'a [u8]> {
        self.line = number;
        match line {
            Line::Text(text) => return Some(text),
            Line::TooLong(start) => self.skip(Fault::new(Reason::LineTooLong, "row", start)),
            Line::Failed(failure) => self.fail(&failure),
        }
        None
    }
}
