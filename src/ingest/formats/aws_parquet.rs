//! AWS VPC flow logs as Parquet. Each row is rewritten as text, and then read like AWS's text.
//!
//! Parquet has its index at the end, so the input is first copied to a temporary file.

use std::fmt::Write;
use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::reader::RowIter;
use parquet::record::{Field, Row};

use super::aws_vpc::AwsVpc;
use crate::ingest::error::InputError;
use crate::ingest::log::{Head, LogFormat, Output, Refusal, Table};
use crate::ingest::options::InputConfig;
use crate::ingest::text::lines::{LONGEST_LINE, Line, Lines};

const MAGIC: &[u8] = b"PAR1";
/// In bytes. AWS begins a new file at 75 MB.
const LARGEST_FILE: u64 = 4 << 30;
/// In bytes, unpacked. A group of rows is the most that is in memory at once.
const LARGEST_GROUP: i64 = 1 << 30;
/// A flow takes several bytes, however well it is packed.
const ROWS_PER_BYTE: u64 = 16;
const MAX_COLUMNS: usize = 256;
/// The rows by which the columns are recognised.
const FIRST_ROWS: usize = 2000;

pub(super) struct AwsParquet {
    config: InputConfig,
    /// `None` until the input has been copied.
    open: Option<Open>,
}

struct Open {
    /// The header and the first rows, which were read ahead.
    first: std::vec::IntoIter<String>,
    rest: RowIter<'static>,
    rows_allowed: u64,
    table: Table<AwsVpc>,
}

impl LogFormat for AwsParquet {
    const NAME: &'static str = "AWS VPC flow log as Parquet";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        // What follows the mark is binary, which a title that begins with it is not.
        let is_parquet = head.bytes.starts_with(MAGIC)
            && head.bytes.get(MAGIC.len()).is_some_and(|next| *next < b' ');
        Ok(is_parquet.then(|| Self { config: head.config.clone(), open: None }))
    }

    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        // The Parquet crate panics at some kinds of damage.
        let read = catch_unwind(AssertUnwindSafe(|| self.read_rows(input, out)));
        read.unwrap_or_else(|_| Err(io::Error::other("it is damaged"))).unwrap_or_else(|error| {
            let cause = format!("cannot be read as Parquet: {}", error.to_string().escape_debug());
            out.items.push_back(Err(InputError::unreadable(&out.file, cause)));
            false
        })
    }

    fn has_lines(&self) -> bool {
        false
    }
}

impl AwsParquet {
    fn read_rows(&mut self, input: &mut Lines, out: &mut Output) -> io::Result<bool> {
        let open = match &mut self.open {
            Some(open) => open,
            None => self.open.insert(Open::new(input, &self.config)?),
        };
        while !out.is_full() {
            let next = open
                .first
                .next()
                .map(Ok)
                .or_else(|| Some(open.rest.next()?.map(|row| as_text(&row))));
            let Some(text) = next.transpose()? else { return Ok(false) };
            if out.line > open.rows_allowed {
                return Err(io::Error::other(format!(
                    "it has more than {ROWS_PER_BYTE} rows for each byte"
                )));
            }
            let text = text.as_bytes();
            let line =
                if text.len() > LONGEST_LINE { Line::TooLong(text) } else { Line::Text(text) };
            if let Some(text) = out.begin_line(out.line + 1, line) {
                open.table.read_line(text, out);
            }
        }
        Ok(true)
    }
}

impl Open {
    fn new(input: &mut Lines, config: &InputConfig) -> io::Result<Self> {
        let mut file = tempfile::tempfile()?;
        let size = io::copy(&mut input.take(LARGEST_FILE + 1), &mut file)?;
        if size > LARGEST_FILE {
            return Err(io::Error::other("it is larger than 4 GiB"));
        }
        let reader = SerializedFileReader::new(file)?;
        if reader
            .metadata()
            .row_groups()
            .iter()
            .any(|group| group.total_byte_size() > LARGEST_GROUP)
        {
            return Err(io::Error::other("a group of rows is larger than 1 GiB"));
        }
        let columns = reader.metadata().file_metadata().schema().get_fields();
        if columns.len() > MAX_COLUMNS || columns.iter().any(|column| column.is_group()) {
            return Err(io::Error::other(format!(
                "it has nested columns, or more than {MAX_COLUMNS}"
            )));
        }
        let header = Vec::from_iter(columns.iter().map(|column| plain(column.name()))).join(",");
        let mut rest = RowIter::from_file_into(Box::new(reader));
        let (mut first, mut bytes) = (vec![header], 0);
        while first.len() <= FIRST_ROWS
            && bytes <= LONGEST_LINE
            && let Some(row) = rest.next()
        {
            let text = as_text(&row?);
            bytes += text.len();
            first.push(text);
        }
        let text = first.join("\n");
        let Ok(Some(table)) = Table::recognise(&Head::new(text.as_bytes(), true, config)) else {
            return Err(io::Error::other(
                "it lacks the columns srcaddr, dstaddr and start of an AWS flow log; convert it to CSV, as with DuckDB",
            ));
        };
        Ok(Self { first: first.into_iter(), rest, rows_allowed: size * ROWS_PER_BYTE, table })
    }
}

fn as_text(row: &Row) -> String {
    let mut line = String::new();
    for (_, field) in row.get_column_iter() {
        _ = match field {
            Field::Null => write!(line, "-,"),
            Field::Str(text) => write!(line, "{},", plain(text)),
            Field::Bytes(bytes) => {
                write!(line, "{},", plain(&String::from_utf8_lossy(bytes.data())))
            }
            Field::TimestampMillis(time) | Field::TimestampMicros(time) => write!(line, "{time},"),
            number => write!(line, "{number},"),
        };
    }
    line.pop();
    line
}

/// Text without what would divide it into cells or rows.
fn plain(text: &str) -> String {
    text.replace([',', '"', '\n', '\r'], " ")
}
