//! Argus flows as `ra` prints them for a terminal: in padded columns, with each port joined to its
//! address by a dot. Each line is rewritten with tabs, and read as [`Argus`].

use std::ops::Range;

use super::argus::{Argus, DEFAULT_FIELDS, has_titles, is_arrow};
use crate::ingest::log::{Head, LogFormat, Output, Refusal, Table};
use crate::ingest::text::columns::Titles;
use crate::ingest::text::values::parse_endpoint;

pub(super) struct ArgusText {
    columns: PaddedColumns,
    table: Table<Argus>,
    row: Vec<u8>,
}

impl LogFormat for ArgusText {
    const NAME: &'static str = "Argus";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let first = head.layouts().first_line();
        if first.iter().any(|byte| b",\t;{".contains(byte)) {
            return Ok(None);
        }
        let is_header = has_titles(&Titles::of(words(first).map(|word| &first[word])));
        let header = if is_header { first } else { DEFAULT_FIELDS.as_bytes() };
        let Some(columns) = PaddedColumns::of(header) else { return Ok(None) };
        let mut rewritten = Vec::new();
        let is_row = columns.rewrite(first, &mut rewritten);
        if !is_header && !is_row {
            return Ok(None);
        }
        rewritten.clear();
        for line in &head.lines {
            columns.rewrite(line, &mut rewritten);
            rewritten.push(b'\n');
        }
        let table = head.as_rewritten(&rewritten, Table::recognise)?;
        Ok(table.map(|table| Self { columns, table, row: Vec::new() }))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        self.row.clear();
        self.columns.rewrite(line, &mut self.row);
        self.table.read_line(&self.row, out);
    }
}

/// Where each run of other characters than blanks is.
fn words(line: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    line.split(u8::is_ascii_whitespace).filter_map(move |word| {
        let range = start..start + word.len();
        start = range.end + 1;
        (!word.is_empty()).then_some(range)
    })
}

/// The columns on either side of the source, the arrow and the destination.
struct PaddedColumns {
    /// How many stand before the source, and which of them is `Flgs`, whose cells hold blanks.
    before: usize,
    indicators: Option<usize>,
    has_src_port: bool,
    has_dst_port: bool,
    /// Where each column after the destination ends. Their cells are aligned to the right.
    ends: Vec<usize>,
}

impl PaddedColumns {
    fn of(header: &[u8]) -> Option<Self> {
        let titles = Vec::from_iter(words(header));
        let find = |title: &[u8]| {
            titles.iter().position(|word| header[word.clone()].eq_ignore_ascii_case(title))
        };
        let (src, arrow, dst) = (find(b"SrcAddr")?, find(b"Dir")?, find(b"DstAddr")?);
        let has_src_port = find(b"Sport") == Some(src + 1);
        let has_dst_port = find(b"Dport") == Some(dst + 1);
        let after = &titles[dst + 1 + usize::from(has_dst_port)..];
        (arrow == src + 1 + usize::from(has_src_port) && dst == arrow + 1).then(|| Self {
            before: src,
            indicators: find(b"Flgs").filter(|&position| position < src),
            has_src_port,
            has_dst_port,
            ends: after.iter().map(|title| title.end).collect(),
        })
    }

    /// Appends the line with a tab between its fields. False if it is not a row with an arrow; its
    /// words are then the fields.
    fn rewrite(&self, line: &[u8], out: &mut Vec<u8>) -> bool {
        let words = Vec::from_iter(words(line));
        let text = |word: &Range<usize>| &line[word.clone()];
        let is_middle = |word| is_arrow(text(word)) || text(word).starts_with(b"who");
        let arrow = words.iter().position(is_middle).filter(|&at| at >= 2 && at + 1 < words.len());
        let fields = match arrow {
            Some(arrow) => {
                let mut fields = self.first_fields(line, &words[..arrow - 1]);
                push_endpoint(&mut fields, text(&words[arrow - 1]), self.has_src_port);
                fields.push(text(&words[arrow]));
                push_endpoint(&mut fields, text(&words[arrow + 1]), self.has_dst_port);
                fields.extend(self.last_fields(line, &words[arrow + 2..]));
                fields
            }
            // The records in which Argus reports on itself have no arrow.
            None if words.iter().any(|word| text(word) == b"man") => vec![&b"#"[..], line],
            None => words.iter().map(text).collect(),
        };
        out.extend(fields.join(&b'\t'));
        arrow.is_some()
    }

    fn first_fields<'a>(&self, line: &'a [u8], words: &[Range<usize>]) -> Vec<&'a [u8]> {
        let mut fields = Vec::from_iter(words.iter().map(|word| &line[word.clone()]));
        // A date and a time of day are one field.
        let is_clock = |word: &&[u8]| word.get(2) == Some(&b':');
        if let Some(clock @ 1..) = fields.iter().position(is_clock) {
            fields.splice(..=clock, [&line[words[0].start..words[clock].end]]);
        }
        if let Some(first) = self.indicators.filter(|_| fields.len() + 1 >= self.before) {
            let count = fields.len() + 1 - self.before;
            fields.splice(first..first + count, [&b""[..]]);
        }
        fields
    }

    fn last_fields<'a>(&self, line: &'a [u8], words: &[Range<usize>]) -> Vec<&'a [u8]> {
        if words.len() >= self.ends.len() {
            return words.iter().map(|word| &line[word.clone()]).collect();
        }
        // Some cells are blank, so the others are told by where they end.
        let cell = |end: &usize| words.iter().find(|word| word.end == *end);
        self.ends.iter().map(|end| cell(end).map_or(&b""[..], |word| &line[word.clone()])).collect()
    }
}

/// Adds an address, and its port if that has a column.
fn push_endpoint<'a>(fields: &mut Vec<&'a [u8]>, text: &'a [u8], has_port: bool) {
    let dot = memchr::memrchr(b'.', text).filter(|_| has_port && parse_endpoint(text).is_none());
    fields.push(dot.map_or(text, |dot| &text[..dot]));
    if has_port {
        fields.push(dot.map_or(&[], |dot| &text[dot + 1..]));
    }
}
