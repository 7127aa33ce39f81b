//! One line to its fields, unquoted and trimmed.
//!
//! Lines are split before fields are, so a stray quote spoils one row and not the rest of the
//! file.

use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

/// The delimiters tried, in order. A space stands for any run of blanks.
pub(in crate::ingest) const DELIMITERS: [u8; 5] = [b',', b'\t', b';', b'|', b' '];

pub(in crate::ingest) struct Splitter {
    delimiter: u8,
    quoted: csv_core::Reader,
    unquoted: Vec<u8>,
    ranges: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
pub(in crate::ingest) struct Fields<'a> {
    text: &'a [u8],
    ranges: &'a [Range<usize>],
}

impl Splitter {
    pub(in crate::ingest) fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            quoted: ReaderBuilder::new().delimiter(delimiter).build(),
            unquoted: Vec::new(),
            ranges: Vec::new(),
        }
    }

    pub(in crate::ingest) fn split<'a>(&'a mut self, line: &'a [u8]) -> Fields<'a> {
        self.ranges.clear();
        let mut text = line;
        if !self.split_plain(line) {
            self.ranges.clear();
            self.unquote(line);
            text = &self.unquoted;
        }
        if self.delimiter == b' ' {
            self.ranges.retain(|range| !range.is_empty());
        }
        Fields { text, ranges: &self.ranges }
    }

    /// Fields are too short for `memchr` to pay, so this looks at eight bytes at a time. False if
    /// the line has a quote.
    fn split_plain(&mut self, line: &[u8]) -> bool {
        const LOW: u64 = u64::from_ne_bytes([0x7f; 8]);
        let matches = |word: u64, byte: u8| {
            let differences = word ^ u64::from_ne_bytes([byte; 8]);
            !(((differences & LOW) + LOW) | differences | LOW)
        };
        let other = if self.delimiter == b' ' { b'\t' } else { self.delimiter };
        let (words, rest) = line.as_chunks::<8>();
        let last = rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let mut start = 0;
        let mut quotes = 0;
        for (index, word) in
            words.iter().map(|&word| u64::from_le_bytes(word)).chain([last]).enumerate()
        {
            quotes |= matches(word, b'"');
            let mut found = matches(word, self.delimiter) | matches(word, other);
            while found != 0 {
                let at = 8 * index + found.trailing_zeros() as usize / 8;
                self.ranges.push(start..at);
                start = at + 1;
                found &= found - 1;
            }
        }
        self.ranges.push(start..line.len());
        quotes == 0
    }

    fn unquote(&mut self, mut line: &[u8]) {
        self.quoted.reset();
        self.unquoted.resize(line.len() + 1, 0);
        let mut start = 0;
        let mut end = 0;
        loop {
            if start == end {
                // A quote opens a field only as its first byte, so padding must go first.
                line = &line[line.iter().take_while(|&&byte| byte == b' ').count()..];
            }
            let (result, read, written) = self.quoted.read_field(line, &mut self.unquoted[end..]);
            line = &line[read..];
            end += written;
            match result {
                ReadFieldResult::InputEmpty => {}
                ReadFieldResult::Field { .. } => {
                    self.ranges.push(start..end);
                    start = end;
                }
                ReadFieldResult::End | ReadFieldResult::OutputFull => return,
            }
        }
    }
}

impl<'a> Fields<'a> {
    pub(in crate::ingest) fn new(text: &'a [u8], ranges: &'a [Range<usize>]) -> Self {
        Self { text, ranges }
    }

    pub(in crate::ingest) fn len(&self) -> usize {
        self.ranges.len()
    }

    /// Empty if the line has no such field.
    #[inline(always)]
    pub(in crate::ingest) fn get(&self, index: usize) -> &'a [u8] {
        self.ranges.get(index).map_or(&[], |range| trim(&self.text[range.clone()]))
    }

    pub(in crate::ingest) fn iter(self) -> impl Iterator<Item = &'a [u8]> {
        (0..self.len()).map(move |index| self.get(index))
    }
}

/// Drops blanks, and the no-break spaces and byte-order marks that pasting and joining leave.
#[inline(always)]
pub(in crate::ingest) fn trim(text: &[u8]) -> &[u8] {
    let is_kept = |end: Option<&u8>| end.is_none_or(u8::is_ascii_graphic);
    if is_kept(text.first()) && is_kept(text.last()) { text } else { trim_padded(text) }
}

fn trim_padded(text: &[u8]) -> &[u8] {
    let text = text.trim_ascii();
    if text.first().is_none_or(u8::is_ascii) && text.last().is_none_or(u8::is_ascii) {
        return text;
    }
    let blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    std::str::from_utf8(text).map_or(text, |text| text.trim_matches(blank).as_bytes())
}
