//! How the lines of one log are read: what its first lines showed, and what later ones change.

use super::columns::{ColumnSpec, Columns, Field};
use super::dialect::Dialect;
use super::fields::{Fields, Splitter, trim};
use super::json::JsonSplitter;
use super::layout;
use super::layout::{Layout, Syntax, header_text};
use super::row::{RowParser, time_text};
use super::timestamps::{Ambiguous, DateOrder, TimeParser};
use crate::ingest::error::InputError;
use crate::ingest::options::InputConfig;
use crate::ingest::vertex::Vertex;
use crate::model::{Reason, Record};

/// The lines of nfdump's summary, after its title.
const SUMMARY_LINES: u8 = 2;

enum Cutter {
    Delimited(Box<Splitter>),
    Json(Box<JsonSplitter>),
}

impl Cutter {
    fn split<'a>(&'a mut self, line: &'a [u8]) -> Option<Fields<'a>> {
        match self {
            Self::Delimited(splitter) => Some(splitter.split(line)),
            Self::Json(splitter) => splitter.split(line),
        }
    }
}

/// A log whose layout is known, and whose style of times is not yet.
pub(in crate::ingest) struct Unsettled {
    layout: Layout,
    cutter: Cutter,
    /// The times of its rows, without repeats in a row.
    samples: Vec<Vec<u8>>,
    has_flow_events: bool,
}

impl Unsettled {
    /// Takes lines from below the header. With `decisive`, only dates that show their order.
    pub(in crate::ingest) fn sample(&mut self, line: &[u8], decisive: bool) {
        let Some(fields) = self.cutter.split(line).filter(|_| !line.starts_with(b"#")) else {
            return;
        };
        let (columns, mut joined) = (&self.layout.columns, Vec::new());
        self.has_flow_events |=
            columns.get(Field::Kind).is_some_and(|at| fields.get(at) == b"flow");
        let time = time_text(fields, columns, &mut joined);
        if time.iter().any(u8::is_ascii_digit)
            && self.samples.last().is_none_or(|last| last != time)
            && (!decisive || DateOrder::shown_by(time).is_some())
        {
            self.samples.push(time.to_vec());
        }
    }

    pub(in crate::ingest) fn samples(&self) -> &[Vec<u8>] {
        &self.samples
    }

    /// `otherwise` is the order of day and month to take if the samples do not show it.
    pub(in crate::ingest) fn times(
        &self,
        config: &InputConfig,
        otherwise: Option<DateOrder>,
    ) -> Result<TimeParser, Ambiguous> {
        let known = (self.layout.dialect == Dialect::Lincoln).then_some(DateOrder::MonthFirst);
        TimeParser::settle(
            &self.samples,
            config.time_format.as_ref(),
            &config.timezone.0,
            known.or(otherwise),
        )
    }

    pub(in crate::ingest) fn settle(
        self,
        times: TimeParser,
        config: &InputConfig,
        keep_labels: bool,
    ) -> Format {
        let Layout { dialect, columns, header, .. } = self.layout;
        let width = header.as_ref().map(|header| header.width);
        let mut format = Format {
            cutter: self.cutter,
            parser: RowParser::new(dialect, Columns::default(), width, times),
            header_line: header.map_or(0, |header| header.line),
            header: None,
            spec: config.columns.clone(),
            keep_labels,
            summary_left: 0,
        };
        format.parser.has_flow_events = self.has_flow_events;
        format.use_columns(columns);
        format
    }
}

pub(in crate::ingest) struct Format {
    cutter: Cutter,
    parser: RowParser,
    header_line: u64,
    /// The header's fields, to know it again in files that were joined.
    header: Option<Vec<Vec<u8>>>,
    spec: Option<ColumnSpec>,
    keep_labels: bool,
    summary_left: u8,
}

impl Format {
    /// Looks at the first lines of a log. On failure, says what was seen and what to pass.
    pub(in crate::ingest) fn detect(
        lines: &[&[u8]],
        config: &InputConfig,
        addresses: bool,
    ) -> Result<Unsettled, String> {
        let layout = layout::detect(lines, config.columns.as_ref(), addresses)?;
        let cutter = match layout.syntax {
            Syntax::Delimited(delimiter) => Cutter::Delimited(Box::new(Splitter::new(delimiter))),
            Syntax::Json => Cutter::Json(Box::new(JsonSplitter::new(config.columns.as_ref()))),
        };
        let above = layout.header.as_ref().map_or(0, |header| header.line as usize);
        let mut unsettled =
            Unsettled { layout, cutter, samples: Vec::new(), has_flow_events: false };
        lines[above..].iter().for_each(|line| unsettled.sample(line, false));
        Ok(unsettled)
    }

    pub(in crate::ingest) fn is_unordered(&self) -> bool {
        self.parser.dialect.is_unordered()
    }

    fn use_columns(&mut self, columns: Columns) {
        let label = columns.get(Field::Label).filter(|_| self.keep_labels);
        self.parser.columns =
            self.parser.dialect.protocol_column(columns.with(Field::Label, label));
    }

    /// Whether `line` opens a quote that it does not close.
    pub(super) fn is_unfinished(&self, line: &[u8]) -> bool {
        self.parser.width.is_some() && memchr::memchr_iter(b'"', line).count() % 2 == 1
    }

    /// Whether `line` has as many fields as the header.
    pub(super) fn is_full_width(&mut self, line: &[u8]) -> bool {
        self.cutter.split(line).map(|fields| fields.len()) == self.parser.width
    }

    /// What line `number` of the file `name` holds. `None` for the header and for empty rows.
    pub(in crate::ingest) fn read<H: Vertex>(
        &mut self,
        name: &str,
        number: u64,
        line: &[u8],
    ) -> Option<Result<Record<H>, InputError>> {
        // A name may begin with #, so among names only a row that fails can be a comment.
        let is_comment = line.trim_ascii_start().starts_with(b"#");
        let mut error = None;
        if number > self.header_line && !(is_comment && H::IS_ADDRESS) {
            let parsed = match self.cutter.split(line) {
                Some(fields) => self.parser.parse(fields, line),
                None => Err((Reason::BadJson, "row", line)),
            };
            match parsed {
                Ok(record) => return Some(Ok(record)),
                Err((reason, field, text)) => {
                    error = Some(InputError::row(name, number, reason, field, text));
                }
            }
        }
        if self.is_blank(line) {
            return None;
        }
        let is_remark = self.is_header(number, line) | self.is_summary(line) | is_comment;
        let remark = || InputError::row(name, number, Reason::Comment, "row", line);
        (number != self.header_line)
            .then(|| Err(error.filter(|_| !is_remark).unwrap_or_else(remark)))
    }

    fn is_blank(&mut self, line: &[u8]) -> bool {
        match &mut self.cutter {
            // 0x1a is the end-of-file mark of DOS.
            Cutter::Delimited(splitter) => {
                splitter.split(line).iter().all(|text| matches!(text, b"" | b"\x1a"))
            }
            Cutter::Json(_) => matches!(trim(line), b"" | b"[" | b"]" | b"\x1a"),
        }
    }

    /// Files that were joined repeat their header, and not always with the same columns.
    fn is_header(&mut self, number: u64, line: &[u8]) -> bool {
        let Cutter::Delimited(splitter) = &mut self.cutter else { return false };
        let fields = splitter.split(header_text(line));
        if number == self.header_line {
            self.header = Some(fields.iter().map(<[u8]>::to_vec).collect());
        }
        if number <= self.header_line {
            return true;
        }
        let is_repeat = self.header.as_ref().is_some_and(|header| fields.iter().eq(header));
        let begins_with_word = fields.get(0).first().is_none_or(|first| !first.is_ascii_digit());
        let by_position = self.spec.as_ref().and_then(ColumnSpec::by_position).is_some();
        let columns = (begins_with_word && !by_position)
            .then(|| Columns::from_header(fields, self.spec.as_ref()))
            .flatten()
            .filter(|columns| columns.missing().is_empty());
        let Some(columns) = columns else { return is_repeat };
        self.parser.width = Some(fields.len());
        self.use_columns(columns);
        true
    }

    fn is_summary(&mut self, line: &[u8]) -> bool {
        let begins = |words: &str| trim(line).starts_with(words.as_bytes());
        if self.parser.dialect != Dialect::Nfdump {
            return false;
        } else if trim(line) == b"Summary" {
            self.summary_left = SUMMARY_LINES + 1;
        }
        let is_inside = self.summary_left > 0;
        self.summary_left = self.summary_left.saturating_sub(1);
        is_inside
            || ["Summary:", "Time window", "Total flows", "Sys:", "No match"]
                .into_iter()
                .any(begins)
    }
}
