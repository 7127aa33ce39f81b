//! Bytes to numbered lines of UTF-8, in bounded memory, whatever the encoding and line ends.

use std::io::{self, Read};

use crate::model::Stream;

pub(in crate::ingest) const LONGEST_LINE: usize = 1 << 20;
const CHUNK: usize = 1 << 16;

pub(in crate::ingest) enum Line<'a> {
    Text(&'a [u8]),
    /// The start of a line that is over the limit.
    TooLong(&'a [u8]),
    /// The stream broke off. What it left of its last line is dropped.
    Failed(io::Error),
}

pub(in crate::ingest) struct Lines {
    stream: Stream,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that are read but not yet returned.
    start: usize,
    end: usize,
    ended: bool,
    failure: Option<io::Error>,
    after_carriage_return: bool,
    /// Whether the rest of an overlong line is still to be passed over.
    discarding: bool,
    number: u64,
}

impl Lines {
    pub(in crate::ingest) fn new(stream: Stream) -> Self {
        Self {
            stream,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            ended: false,
            failure: None,
            after_carriage_return: false,
            discarding: false,
            number: 0,
        }
    }

    /// The whole lines within about the next `bytes`, which are not used up by this.
    pub(in crate::ingest) fn preview(&mut self, bytes: usize) -> impl Iterator<Item = &[u8]> {
        self.look_ahead(bytes);
        split_lines(self.unread(), self.ended)
    }

    /// The same for up to `count` short lines.
    pub(in crate::ingest) fn peek(&mut self, count: usize) -> impl Iterator<Item = &[u8]> {
        self.preview(CHUNK / 4).take(count)
    }

    /// The next `bytes` or more, which are not used up by this.
    pub(in crate::ingest) fn look_ahead(&mut self, bytes: usize) -> &[u8] {
        while self.end - self.start < bytes && !self.ended {
            self.fill();
        }
        // One long first line must not hide the format of those after it.
        while self.number == 0
            && !self.ended
            && self.end - self.start <= 4 * LONGEST_LINE
            && self.is_in_first_lines()
        {
            self.fill();
        }
        self.unread()
    }

    /// Whether all that is left of the stream has been looked at.
    pub(in crate::ingest) fn has_ended(&self) -> bool {
        self.ended
    }

    #[inline]
    fn unread(&self) -> &[u8] {
        let unread = &self.buffer[self.start..self.end];
        unread.strip_prefix(b"\n").filter(|_| self.after_carriage_return).unwrap_or(unread)
    }

    fn is_in_first_lines(&self) -> bool {
        memchr::memchr2_iter(b'\n', b'\r', &self.buffer[self.start..self.end]).nth(3).is_none()
    }

    /// The error that cut a preview short.
    pub(in crate::ingest) fn take_failure(&mut self) -> Option<io::Error> {
        self.failure.take()
    }

    /// Passes over the next line if it is `expected`, and whole in the buffer.
    pub(in crate::ingest) fn skip_if(&mut self, expected: &[u8]) -> bool {
        let rest = self.unread();
        let Some(&[end @ (b'\n' | b'\r'), ref rest @ ..]) = rest.strip_prefix(expected) else {
            return false;
        };
        self.start = self.end - rest.len();
        self.after_carriage_return = end == b'\r';
        self.number += 1;
        true
    }

    /// The next line and its number, counted from 1.
    pub(in crate::ingest) fn next(&mut self) -> Option<(u64, Line<'_>)> {
        let mut searched = 0;
        loop {
            if self.after_carriage_return && self.start < self.end {
                self.start += usize::from(self.buffer[self.start] == b'\n');
                self.after_carriage_return = false;
            }
            let first = self.start;
            let found = memchr::memchr2(b'\n', b'\r', &self.buffer[first + searched..self.end]);
            let last = found.map_or(self.end, |at| first + searched + at);
            if found.is_some() {
                self.after_carriage_return = self.buffer[last] == b'\r';
                self.start = last + 1;
                searched = 0;
                if std::mem::take(&mut self.discarding) {
                    continue;
                }
            } else if !self.discarding && last - first > LONGEST_LINE {
                self.start = last;
                self.discarding = true;
            } else if !self.ended {
                self.start = if self.discarding { last } else { first };
                searched = last - self.start;
                self.fill();
                continue;
            } else {
                self.start = last;
                if let Some(failure) = self.failure.take() {
                    return Some((self.number + 1, Line::Failed(failure)));
                } else if first == last || self.discarding {
                    return None;
                }
            }
            self.number += 1;
            let text = &self.buffer[first..last];
            let line =
                if text.len() > LONGEST_LINE { Line::TooLong(text) } else { Line::Text(text) };
            return Some((self.number, line));
        }
    }

    fn fill(&mut self) {
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        if self.buffer.len() < self.end + CHUNK {
            self.buffer.resize(self.end + CHUNK, 0);
        }
        match self.stream.read(&mut self.buffer[self.end..self.end + CHUNK]) {
            Ok(0) => self.ended = true,
            Ok(count) => self.end += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                self.ended = true;
                self.failure = Some(error);
            }
        }
    }
}

/// For formats that are not made of lines.
impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.start < self.end {
            let count = (&self.buffer[self.start..self.end]).read(buffer)?;
            self.start += count;
            return Ok(count);
        }
        match self.failure.take() {
            Some(failure) => Err(failure),
            None if self.ended => Ok(0),
            None => self.stream.read(buffer),
        }
    }
}

/// The lines of `bytes`. Unless they are `whole`, a last one without a line end is left out, if
/// there is any other.
pub(in crate::ingest) fn split_lines(bytes: &[u8], is_whole: bool) -> impl Iterator<Item = &[u8]> {
    let mut rest = bytes;
    std::iter::from_fn(move || {
        let Some(at) = memchr::memchr2(b'\n', b'\r', rest) else {
            let is_shown = !rest.is_empty() && (is_whole || rest.len() == bytes.len());
            return is_shown.then(|| std::mem::take(&mut rest));
        };
        let line = &rest[..at];
        rest = &rest[at + if rest[at..].starts_with(b"\r\n") { 2 } else { 1 }..];
        Some(line)
    })
}
