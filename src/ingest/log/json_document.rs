//! JSON that is not one object a line: an array of any length, or objects spread over lines.
//!
//! A [`JsonDocument`] streams the text through a [`Cutter`], and hands each row that is cut out to a
//! format of lines. Rows are usually the outermost objects. [`ObjectCutter`] only looks for where
//! one ends, and the format's parser checks the rest.

use std::io::{ErrorKind, Read};

use super::format::{LogFormat, Refusal};
use super::head::Head;
use super::output::{Fault, Output};
use crate::ingest::text::lines::{LONGEST_LINE, Lines};
use crate::model::Reason;

/// The keys under which the APIs of Tailscale and Google put their array of records.
const WRAPPERS: [&[u8]; 2] = [b"{\"logs\":", b"{\"entries\":"];
const CHUNK: usize = 1 << 13;
/// The bytes of a document whose objects are shown to the format, for it to recognise.
const SHOWN: usize = 1 << 18;

/// Finds the rows of a document.
pub(in crate::ingest) trait Cutter: Default + Send + 'static {
    /// Asks `F` whether the document is in its format.
    fn recognise<F: LogFormat>(head: &Head<'_>) -> Result<Option<F>, Refusal> {
        F::recognise(head)
    }

    /// Takes the next bytes, which may end anywhere, and gives `take` each row that they complete.
    fn feed(&mut self, bytes: &[u8], take: impl FnMut(Result<&[u8], Fault>));

    /// The last text, if the document cannot end here.
    fn unfinished(&self) -> Option<&[u8]>;
}

pub(in crate::ingest) struct JsonDocument<F, C = ObjectCutter> {
    cutter: C,
    format: F,
}

impl<F: LogFormat, C: Cutter> LogFormat for JsonDocument<F, C> {
    const NAME: &'static str = F::NAME;

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        Ok(C::recognise(head)?.map(|format| Self { cutter: C::default(), format }))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        self.read_piece(line, out);
        self.read_piece(b"\n", out);
    }

    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        let mut chunk = [0; CHUNK];
        out.line = out.line.max(1);
        while !out.is_full() {
            let length = match input.read(&mut chunk) {
                Ok(0) => return false,
                Ok(length) => length,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => {
                    out.fail(&error);
                    return false;
                }
            };
            for piece in chunk[..length].split_inclusive(|&byte| byte == b'\n') {
                self.read_piece(piece, out);
                out.line += u64::from(piece.ends_with(b"\n"));
            }
        }
        true
    }

    fn finish(&mut self, out: &mut Output) {
        if let Some(text) = self.cutter.unfinished() {
            out.skip(Fault::new(Reason::BadJson, "the end", text));
        }
        self.format.finish(out);
    }
}

impl<F: LogFormat, C: Cutter> JsonDocument<F, C> {
    /// A piece lies within the line that `out` names.
    fn read_piece(&mut self, piece: &[u8], out: &mut Output) {
        self.cutter.feed(piece, |row| match row {
            Ok(row) => self.format.read_line(row, out),
            Err(fault) => out.skip(fault),
        });
    }
}

/// Follows JSON byte by byte, to tell what is inside a string.
#[derive(Default)]
pub(in crate::ingest) struct Quoting {
    is_open: bool,
    is_escaped: bool,
}

impl Quoting {
    /// Returns whether `byte` belongs to a string, as its quotes do. A string that lacks its last
    /// quote ends with its line.
    pub(in crate::ingest) fn takes(&mut self, byte: u8) -> bool {
        let is_escaped = std::mem::take(&mut self.is_escaped);
        match byte {
            b'\n' => self.is_open = false,
            b'"' if !is_escaped => self.is_open ^= true,
            b'\\' if self.is_open && !is_escaped => self.is_escaped = true,
            _ => {}
        }
        self.is_open || byte == b'"'
    }
}

/// Cuts out the outermost objects, or those in a wrapper's array.
#[derive(Default)]
pub(in crate::ingest) struct ObjectCutter {
    quoting: Quoting,
    depth: usize,
    /// The depth outside the object that is being cut, and its text so far without blanks.
    outside: Option<usize>,
    object: Vec<u8>,
    /// Text on this line that is no part of the document.
    stray: Vec<u8>,
    is_past_line_start: bool,
}

impl Cutter for ObjectCutter {
    fn recognise<F: LogFormat>(head: &Head<'_>) -> Result<Option<F>, Refusal> {
        let first = head.layouts().first_line().trim_ascii();
        let is_wrapped = || {
            WRAPPERS.iter().any(|wrapper| {
                let start = head.bytes.iter().filter(|byte| !byte.is_ascii_whitespace());
                start.take(wrapper.len()).eq(*wrapper)
            })
        };
        let is_document = match head.bytes.trim_ascii_start().first() {
            Some(b'[') => true,
            Some(b'{') => !first.ends_with(b"}") || is_wrapped(),
            _ => false,
        };
        if !is_document {
            return Ok(None);
        }
        let mut objects = Vec::new();
        Self::default().feed(&head.bytes[..head.bytes.len().min(SHOWN + LONGEST_LINE)], |object| {
            if let Ok(object) = object
                && objects.len() < SHOWN
            {
                objects.extend_from_slice(object);
                objects.push(b'\n');
            }
        });
        if objects.is_empty() {
            return Ok(None);
        }
        head.as_rewritten(&objects, F::recognise)
    }

    fn feed(&mut self, bytes: &[u8], mut take: impl FnMut(Result<&[u8], Fault>)) {
        for &byte in bytes {
            let is_line_start = !std::mem::replace(&mut self.is_past_line_start, byte != b'\n');
            if self.quoting.takes(byte) {
                self.keep(byte);
                continue;
            }
            match byte {
                b'\n' if !self.stray.is_empty() => {
                    take(Err(Fault::new(Reason::BadJson, "row", &std::mem::take(&mut self.stray))));
                }
                _ if byte.is_ascii_whitespace() => {}
                b'{' => {
                    // Inner objects are indented, so the one before this was cut short.
                    if let Some(depth) = self.outside.take_if(|_| is_line_start) {
                        take(Err(Fault::new(Reason::BadJson, "row", &self.object)));
                        self.depth = depth;
                    }
                    if self.outside.is_none() {
                        self.outside = Some(self.depth);
                        self.object.clear();
                    }
                    self.depth += 1;
                    self.keep(byte);
                }
                b'[' => {
                    self.outside.take_if(|_| WRAPPERS.contains(&&*self.object));
                    self.depth += 1;
                    self.keep(byte);
                }
                b'}' | b']' => {
                    self.keep(byte);
                    self.depth = self.depth.saturating_sub(1);
                    if self.outside.take_if(|outside| *outside == self.depth).is_some() {
                        take(match self.object.len() > LONGEST_LINE {
                            true => Err(Fault::new(Reason::LineTooLong, "row", &self.object)),
                            false => Ok(&self.object),
                        });
                        self.object.clear();
                    }
                }
                _ => self.keep(byte),
            }
        }
    }

    fn unfinished(&self) -> Option<&[u8]> {
        (self.depth > 0).then_some(&self.object)
    }
}

impl ObjectCutter {
    fn keep(&mut self, byte: u8) {
        let text = match self.outside {
            Some(_) => &mut self.object,
            None if self.depth == 0 && byte != b',' => &mut self.stray,
            None => return,
        };
        if text.len() <= LONGEST_LINE {
            text.push(byte);
        }
    }
}
