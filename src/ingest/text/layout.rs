//! Finds the syntax, the header and the columns of a table from its first lines.
//!
//! [`Layouts`] first reads them in the usual way: by a header with known titles, by the user's list,
//! or by the values of a row. A product's dialect then asks whether the lines up to there have its
//! own titles, or the shape of its rows.

use super::columns::{ColumnSpec, Columns, Field, Naming, OwnTitles, Titles};
use super::fields::{DELIMITERS, Fields, Splitter, trim};
use super::guess::{confirm, describe, fits, infer};
use super::json::{self, JsonSplitter};
use super::lines::LONGEST_LINE;
pub(in crate::ingest) use super::syntax::{RowSplitter, Syntax};
use crate::ingest::error::quote;

/// Lines that are searched for a header or a first sound row.
const SEARCHED: usize = 50;

#[derive(Debug, Clone)]
pub(in crate::ingest) struct Layout {
    pub(in crate::ingest) syntax: Syntax,
    pub(in crate::ingest) columns: Columns,
    pub(in crate::ingest) header: Option<Header>,
    /// The titles that gave the columns. Empty if positions or values did.
    pub(in crate::ingest) titles: Titles,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::ingest) struct Header {
    /// Its line, counted from 1. What stands above it is a title.
    pub(in crate::ingest) line: u64,
    pub(in crate::ingest) width: usize,
}

impl Layout {
    /// Zero without a header.
    pub(in crate::ingest) fn header_line(&self) -> u64 {
        self.header.map_or(0, |header| header.line)
    }
}

/// A line without the mark that sets a header apart from rows.
pub(in crate::ingest) fn header_text(line: &[u8]) -> &[u8] {
    let marked = trim(line);
    let zeek = marked.strip_prefix(b"#fields").and_then(|titles| titles.get(1..));
    zeek.or(marked.strip_prefix(b"# ")).unwrap_or(line)
}

#[derive(Clone, Copy)]
struct NumberedLine<'a> {
    number: u64,
    text: &'a [u8],
}

/// One line, cut in one way. It may be a header, or a row.
struct Candidate<'a> {
    line: NumberedLine<'a>,
    syntax: Syntax,
    titles: Titles,
}

pub(in crate::ingest) struct Layouts<'a> {
    /// The layout by the usual titles, the user's list or the values. If there is none, what was
    /// seen and what to pass.
    pub(in crate::ingest) usual: Result<Layout, String>,
    /// What to tell the user, if the usual layout is a guess.
    pub(in crate::ingest) guess: Option<String>,
    /// The first lines that are neither blank nor too long.
    lines: Vec<NumberedLine<'a>>,
    /// Up to the one that gave the usual layout, or else all.
    candidates: Vec<Candidate<'a>>,
    naming: Naming,
}

impl<'a> Layouts<'a> {
    /// With `addresses`, the ends of a flow must be addresses.
    pub(in crate::ingest) fn new(
        lines: &[&'a [u8]],
        given: Option<&ColumnSpec>,
        addresses: bool,
    ) -> Self {
        let numbered = (1..).zip(lines).map(|(number, &text)| NumberedLine { number, text });
        let first = numbered.filter(|line| !trim(line.text).is_empty()).take(SEARCHED);
        let (long, lines): (Vec<_>, Vec<_>) =
            first.partition(|line| line.text.len() > LONGEST_LINE);
        let naming = Naming { given: given.cloned(), own: &[] };
        let mut layouts =
            Self { usual: Err(String::new()), guess: None, lines, candidates: Vec::new(), naming };
        layouts.usual = match long.first().filter(|_| layouts.lines.is_empty()) {
            Some(NumberedLine { number, text }) => {
                Err(format!("line {number} is longer than 1 MiB; it begins {}", quote(text)))
            }
            None if layouts.is_json() => layouts.find_in_json(),
            None => layouts.find_in_delimited(addresses),
        };
        layouts
    }

    /// The first lines that are neither blank nor too long.
    pub(in crate::ingest) fn lines(&self) -> impl Iterator<Item = &'a [u8]> {
        self.lines.iter().map(|line| line.text)
    }

    /// The first of them that is no comment.
    pub(in crate::ingest) fn first_line(&self) -> &'a [u8] {
        self.lines().find(|line| !line.starts_with(b"#")).unwrap_or_default()
    }

    /// The layout of a table whose header, or whose first flow's keys, pass `test`. A key is tested
    /// only at the top of its object.
    pub(in crate::ingest) fn by_titles(
        &self,
        own: OwnTitles,
        test: impl Fn(&Titles) -> bool,
    ) -> Option<Layout> {
        let naming = Naming { own, ..self.naming.clone() };
        self.titled(&naming, |candidate| {
            test(&candidate.titles)
                && (candidate.syntax != Syntax::Json
                    || missing_key(&mut JsonSplitter::new(&naming), candidate.line.text).is_none())
        })
    }

    /// The same for a log of many kinds of event, whose first objects need not be flows.
    pub(in crate::ingest) fn by_titles_of_any_event(
        &self,
        own: OwnTitles,
        test: impl Fn(&Titles) -> bool,
    ) -> Option<Layout> {
        self.titled(&Naming { own, ..self.naming.clone() }, |candidate| test(&candidate.titles))
    }

    fn titled(&self, naming: &Naming, test: impl Fn(&Candidate<'_>) -> bool) -> Option<Layout> {
        self.candidates.iter().filter(|candidate| test(candidate)).find_map(|candidate| {
            let is_by_position = candidate.syntax != Syntax::Json && naming.positions().is_some();
            candidate
                .layout(naming)
                .filter(|layout| layout.columns.is_complete() && !is_by_position)
        })
    }

    /// The layout of a table without a header, if `titles_of` knows one of its first rows. The user's
    /// list goes before this.
    pub(in crate::ingest) fn by_shape(
        &self,
        own: OwnTitles,
        titles_of: impl Fn(Fields<'_>) -> Option<Titles>,
    ) -> Option<Layout> {
        self.candidates.iter().filter(|_| self.naming.given.is_none()).find_map(|candidate| {
            let syntax = candidate.syntax;
            let Syntax::Delimited(delimiter) = syntax else { return None };
            let titles = titles_of(Splitter::new(delimiter).split(candidate.line.text))?;
            let columns = Naming { given: None, own }.columns(&titles)?;
            Some(Layout { syntax, columns, header: None, titles })
        })
    }

    /// Whether the search for the usual layout ended at a row, not at titles, and a field of that row
    /// passes `test`.
    pub(in crate::ingest) fn first_row_has(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        let is_titled = self.usual.as_ref().is_ok_and(|layout| layout.titles != Titles::default());
        self.candidates.last().is_some_and(|row| match row.syntax {
            Syntax::Delimited(delimiter) if !is_titled => {
                Splitter::new(delimiter).split(row.line.text).iter().any(test)
            }
            _ => false,
        })
    }

    pub(in crate::ingest) fn ask_for_columns(&self) -> String {
        format!(
            "cannot tell which columns hold the source, destination and time in {}; \
             name them with --columns, as in --columns src,dst,time",
            quote(self.first_line())
        )
    }

    fn is_json(&self) -> bool {
        let first = trim(self.lines().next().unwrap_or_default());
        matches!(first, [b'{', ..] | b"[" | [b'[', b'{' | b'[', ..])
            || 2 * self.lines().filter_map(json::object).count() > self.lines.len()
    }

    fn find_in_json(&mut self) -> Result<Layout, String> {
        let mut splitter = JsonSplitter::new(&self.naming);
        let mut nearest = None;
        for &line in &self.lines {
            let Some(object) = json::object(line.text) else { continue };
            let Some(titles) = splitter.split(object).and(json::keys(object)) else { continue };
            let candidate = Candidate { line, syntax: Syntax::Json, titles };
            let layout = candidate.layout(&self.naming);
            self.candidates.push(candidate);
            match (missing_key(&mut splitter, object), layout) {
                (None, Some(layout)) => return Ok(layout),
                (missing, _) => nearest = nearest.or(missing.zip(Some(object))),
            }
        }
        Err(match nearest {
            Some((field, object)) => format!(
                "no {field} key in the object {}; name it with --columns {field}=KEY",
                quote(object)
            ),
            None => format!(
                "not one JSON object a line, at most 32 levels deep; it begins {}; \
                 `jq -c '.[]'` rewrites an array so",
                quote(trim(self.first_line()))
            ),
        })
    }

    fn find_in_delimited(&mut self, addresses: bool) -> Result<Layout, String> {
        let mut splitters = DELIMITERS.map(|delimiter| (delimiter, Splitter::new(delimiter)));
        let positions = self.naming.positions();
        // The first header that lacks only one field, and that field.
        let mut nearest: Option<(&str, &[u8])> = None;
        for (index, &line) in self.lines.iter().enumerate() {
            for (delimiter, splitter) in &mut splitters {
                let fields = splitter.split(header_text(line.text));
                if fields.len() < 2 {
                    continue;
                }
                let syntax = Syntax::Delimited(*delimiter);
                let candidate = Candidate { line, syntax, titles: Titles::of(fields.iter()) };
                let titled = candidate.layout(&self.naming);
                self.candidates.push(candidate);
                let missing = titled.as_ref().map(|layout| layout.columns.missing());
                let is_row = !line.text.starts_with(b"#");
                let untitled =
                    |columns, header| Layout { syntax, columns, header, titles: Titles::default() };
                let layout = match (&positions, missing.as_deref()) {
                    (Some(columns), _) => (is_row && fits(fields, columns, addresses))
                        .then(|| untitled(columns.clone(), self.words_above(index, fields.len()))),
                    (None, Some([])) => titled,
                    (None, Some(&[field])) => {
                        nearest.get_or_insert((field, line.text));
                        None
                    }
                    _ if self.naming.given.is_some() || nearest.is_some() || !is_row => None,
                    // Free text splits into three words easily, so a header comes first.
                    _ if !addresses && *delimiter == b' ' && self.has_header_from(index) => None,
                    _ => match infer(fields, addresses) {
                        Some(columns) if addresses => {
                            let width = fields.len();
                            self.guess = Some(self.check_guess(&columns, *delimiter, width)?);
                            Some(untitled(columns, None))
                        }
                        columns => columns.map(|columns| untitled(columns, None)),
                    },
                };
                if let Some(layout) = layout {
                    return Ok(layout);
                }
            }
        }
        Err(match nearest {
            Some((field, header)) => format!(
                "no {field} column in the header {}; name it with --columns {field}=TITLE",
                quote(header)
            ),
            None if self.naming.given.is_some() => {
                format!("--columns does not fit; the file begins {}", quote(self.first_line()))
            }
            None => self.ask_for_columns(),
        })
    }

    /// What to tell the user of a guess, whether it holds or not.
    fn check_guess(
        &self,
        columns: &Columns,
        delimiter: u8,
        width: usize,
    ) -> Result<String, String> {
        let lines = Vec::from_iter(self.lines().filter(|line| !line.starts_with(b"#")));
        let list = describe(columns, width);
        match confirm(columns, &mut Splitter::new(delimiter), &lines) {
            Ok(()) => Ok(format!(
                "it has no known header, so its columns are guessed to be {list}; --columns can say otherwise"
            )),
            Err(doubt) => Err(format!(
                "cannot tell which columns hold the source, destination and time in {}, since {doubt}; \
                 name them with --columns, as in --columns {list}",
                quote(self.first_line())
            )),
        }
    }

    /// With positions given, a line of words above the first row is its header.
    fn words_above(&self, row: usize, width: usize) -> Option<Header> {
        let above = self.lines[row.checked_sub(1)?];
        (!above.text.iter().any(u8::is_ascii_digit)).then_some(Header { line: above.number, width })
    }

    fn has_header_from(&self, index: usize) -> bool {
        DELIMITERS.map(Splitter::new).iter_mut().any(|splitter| {
            let titles =
                self.lines().skip(index).map(|line| Titles::of(splitter.split(line).iter()));
            titles
                .filter_map(|titles| self.naming.columns(&titles))
                .any(|found| found.is_complete())
        })
    }
}

impl Candidate<'_> {
    /// The layout if this is the header, or an object. It may lack required columns.
    fn layout(&self, naming: &Naming) -> Option<Layout> {
        let header = Header { line: self.line.number, width: self.titles.iter().count() };
        let (columns, header) = match self.syntax {
            Syntax::Json => (Columns::in_own_order(), None),
            Syntax::Delimited(_) => (naming.columns(&self.titles)?, Some(header)),
        };
        Some(Layout { syntax: self.syntax, columns, header, titles: self.titles.clone() })
    }
}

/// The first required field that an object lacks.
fn missing_key(splitter: &mut JsonSplitter, object: &[u8]) -> Option<&'static str> {
    let fields = splitter.split(object);
    let is_missing =
        |field: &Field| fields.is_none_or(|fields| fields.get(field.index()).is_empty());
    [Field::Src, Field::Dst, Field::Time].into_iter().find(is_missing).map(Field::name)
}
