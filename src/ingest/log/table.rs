//! Logs with one flow in each delimited row or JSON object.
//!
//! [`Table`] does what they all need: it splits rows, settles the style of times, and passes over
//! headers, comments and empty rows. A [`Dialect`] says what one product's rows mean.

use super::format::{LogFormat, Refusal};
use super::head::Head;
use super::output::{Fault, Output};
use super::row::Row;
use super::row_parser::RowParser;
use super::samples::TimeSamples;
use crate::ingest::names::in_other_row;
use crate::ingest::text::DateOrder;
use crate::ingest::text::columns::{Columns, Field, Naming, OwnTitles, Titles};
use crate::ingest::text::fields::trim;
use crate::ingest::text::layout::{Layout, RowSplitter, header_text};
use crate::ingest::text::lines::Lines;
use crate::model::{Reason, Record, Zone};

/// Longer lines hold ports or counts, and do not repeat.
const LONGEST_REPEATED: usize = 64;
/// The lines that one quoted field may run over.
const LONGEST_QUOTE: usize = 32;

/// One product's kind of table. Register it as `Table<ItsDialect>`.
pub(in crate::ingest) trait Dialect: Default + Send + 'static {
    const NAME: &'static str;
    /// Its titles or JSON keys, where the usual ones would miss or mislead.
    const TITLES: OwnTitles = &[];
    /// The order of day and month, if it is always the same.
    const DATE_ORDER: Option<DateOrder> = None;
    /// Whether rows are written when flows end. If not, the first rows show their order.
    const IS_UNORDERED: bool = true;

    /// Whether people make such tables by hand, so that times may be a spreadsheet's numbers.
    const IS_HAND_MADE: bool = false;

    /// The layout, if the log is of this dialect. `head.layouts()` has the ways to find it.
    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal>;

    /// The reader of one log that has been recognised.
    fn new(_head: &Head<'_>) -> Self {
        Self::default()
    }

    /// Is shown the rows of the head before any is read, for as long as it returns true.
    fn preview(&mut self, _row: &mut Row<'_>) -> bool {
        false
    }

    /// Whether the preview has shown that connections are reported more than once. What a later
    /// report adds is dated after its row, so such a log must be sorted.
    fn has_reports(&self) -> bool {
        false
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault>;

    /// Is shown each line that gave no flow, and says if it is a title or summary.
    fn is_remark(&mut self, _line: &[u8]) -> bool {
        false
    }

    /// Whether an equal line always gives an equal flow, which then need not be parsed again.
    fn is_stateless(&self) -> bool {
        false
    }
}

pub(in crate::ingest) struct Table<D> {
    dialect: D,
    splitter: RowSplitter,
    parser: RowParser,
    naming: Naming,
    keeps_labels: bool,
    /// If names are to be read from rows that are no flows, the zone of their times.
    zone_of_names: Option<Zone>,
    is_unordered: bool,
    /// The line of the header, or 0, and its number of fields.
    header_line: u64,
    width: Option<usize>,
    /// The header's fields, to know it again in files that were joined.
    header: Option<Vec<Vec<u8>>>,
    /// The last line and its flow. Logs with coarse times repeat whole lines.
    last_line: Vec<u8>,
    last_record: Option<Record>,
}

impl<D: Dialect> LogFormat for Table<D> {
    const NAME: &'static str = D::NAME;

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let Some(layout) = D::recognise(head)? else { return Ok(None) };
        let naming = Naming { given: head.config.columns.clone(), own: D::TITLES };
        let mut splitter = RowSplitter::new(layout.syntax, &naming);
        let may_be_serial = D::IS_HAND_MADE && !head.has_names;
        let times =
            TimeSamples::settle(head, &layout, &mut splitter, D::DATE_ORDER, may_be_serial)?;
        let mut table = Self {
            dialect: D::new(head),
            splitter,
            parser: RowParser::new(times.parser, head.has_names),
            naming,
            keeps_labels: head.keeps_labels,
            zone_of_names: head.config.reads_names.then(|| head.config.timezone.clone()),
            is_unordered: D::IS_UNORDERED || times.is_unordered,
            header_line: layout.header_line(),
            width: layout.header.map(|header| header.width),
            header: None,
            last_line: Vec::new(),
            last_record: None,
        };
        table.parser.is_written_at_end = table.is_unordered;
        table.use_columns(layout.columns);
        for &line in head.lines[table.header_line as usize..].iter().chain(&head.tail) {
            if let Some(fields) = table.splitter.split(line).filter(|_| !line.starts_with(b"#"))
                && !table.dialect.preview(&mut Row { line, fields, parser: &mut table.parser })
            {
                break;
            }
        }
        table.parser.remarks.clear();
        table.is_unordered |= table.dialect.has_reports();
        Ok(Some(table))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        // A name may begin with #, so among names only a row that fails can be a comment.
        let is_comment = line.trim_ascii_start().starts_with(b"#");
        let mut fault = None;
        if out.line > self.header_line && (!is_comment || self.parser.has_names) {
            match self.read_row(line, out) {
                Ok(()) => return,
                Err(found) => fault = Some(found),
            }
        }
        if self.is_blank(line) {
            return;
        }
        let is_remark = self.is_header(out.line, line) | self.dialect.is_remark(line) | is_comment;
        if out.line != self.header_line {
            let remark = || Fault::new(Reason::Comment, "row", line);
            out.skip(fault.filter(|_| !is_remark).unwrap_or_else(remark));
        }
        if let Some(zone) = &self.zone_of_names {
            out.items.extend(in_other_row(line, &zone.0).into_iter().map(Ok));
        }
    }

    /// Beyond what a line at a time allows, this joins quoted fields and skips repeated lines.
    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        while !out.is_full() {
            if let Some(record) = &self.last_record
                && input.skip_if(&self.last_line)
            {
                out.push(record.clone());
                continue;
            }
            let Some((number, line)) = input.next() else { return false };
            let Some(line) = out.begin_line(number, line) else { continue };
            self.last_record = None;
            if self.has_open_quote(line) {
                let row = self.join_quoted(line.to_vec(), input);
                self.read_line(&row, out);
                continue;
            }
            let before = out.items.len();
            self.read_line(line, out);
            if line.len() <= LONGEST_REPEATED
                && self.dialect.is_stateless()
                && !self.parser.has_names
                && let Some(Ok(record)) = out.items.get(before)
            {
                line.clone_into(&mut self.last_line);
                self.last_record = Some(record.clone());
            }
        }
        true
    }

    fn is_unordered(&self) -> bool {
        self.is_unordered
    }
}

impl<D: Dialect> Table<D> {
    #[inline]
    fn read_row(&mut self, line: &[u8], out: &mut Output) -> Result<(), Fault> {
        let Some(fields) = self.splitter.split(line) else {
            return Err(Fault::new(Reason::BadJson, "row", line));
        };
        let mut beyond_header = self.width.unwrap_or(usize::MAX)..fields.len();
        if beyond_header.any(|position| !fields.get(position).is_empty()) {
            return Err(Fault::new(Reason::ExtraField, "row", line));
        }
        let mut row = Row { line, fields, parser: &mut self.parser };
        row.parser.remarks.clear();
        let record = self.dialect.read(&mut row)?;
        if !row.parser.remarks.is_empty() {
            row.parser.remarks.drain(..).for_each(|remark| out.skip(remark));
        }
        out.push(record);
        if row.parser.has_names {
            out.names.push_back(row.names());
        }
        Ok(())
    }

    fn use_columns(&mut self, columns: Columns) {
        let label = columns.get(Field::Label).filter(|_| self.keeps_labels);
        self.parser.use_columns(columns.with(Field::Label, label));
    }

    fn has_open_quote(&self, line: &[u8]) -> bool {
        let first = self.width.and_then(|_| memchr::memchr(b'"', line));
        first.is_some_and(|first| memchr::memchr_iter(b'"', &line[first..]).count() % 2 == 1)
    }

    /// Whether `line` has as many fields as the header.
    fn is_full_width(&mut self, line: &[u8]) -> bool {
        self.splitter.split(line).map(|fields| fields.len()) == self.width
    }

    /// Joins the lines of a quoted field. A stray quote must spoil only its own row, so this is done
    /// only if the result fits the header and swallows no line that does so by itself.
    fn join_quoted(&mut self, first: Vec<u8>, input: &mut Lines) -> Vec<u8> {
        let mut row = first.clone();
        let mut taken = None;
        for (count, line) in (1..).zip(input.peek(LONGEST_QUOTE)) {
            if self.is_full_width(line) {
                break;
            }
            row.push(b' ');
            row.extend_from_slice(line);
            if !self.has_open_quote(&row) {
                taken = self.is_full_width(&row).then_some(count);
                break;
            }
        }
        let Some(count) = taken else { return first };
        (0..count).for_each(|_| _ = input.next());
        row
    }

    fn is_blank(&mut self, line: &[u8]) -> bool {
        match &mut self.splitter {
            // 0x1a is the end-of-file mark of DOS.
            RowSplitter::Delimited(splitter) => {
                splitter.split(line).iter().all(|text| matches!(text, b"" | b"\x1a"))
            }
            RowSplitter::Json(_) => matches!(trim(line), b"" | b"[" | b"]" | b"\x1a"),
        }
    }

    /// Files that were joined repeat their header, and not always with the same columns.
    fn is_header(&mut self, number: u64, line: &[u8]) -> bool {
        let RowSplitter::Delimited(splitter) = &mut self.splitter else { return false };
        let fields = splitter.split(header_text(line));
        if number == self.header_line {
            self.header = Some(fields.iter().map(<[u8]>::to_vec).collect());
        }
        if number <= self.header_line {
            return true;
        }
        let is_repeat = self.header.as_ref().is_some_and(|header| fields.iter().eq(header));
        let begins_with_word = fields.get(0).first().is_none_or(|first| !first.is_ascii_digit());
        let columns = (begins_with_word && self.naming.positions().is_none())
            .then(|| self.naming.columns(&Titles::of(fields.iter())))
            .flatten()
            .filter(Columns::is_complete);
        let Some(columns) = columns else { return is_repeat };
        self.width = Some(fields.len());
        self.use_columns(columns);
        true
    }
}
