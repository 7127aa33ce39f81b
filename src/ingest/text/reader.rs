//! The rows of one file as records.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::columns::{Columns, Field};
use super::fields::{Fields, Splitter, trim};
use super::layout::{self, Layout};
use super::lines::{Line, Lines, decode};
use super::timestamps::{Ambiguous, TimeParser};
use super::values::{parse_count, parse_protocol, parse_weight};
use crate::ingest::container::Source;
use crate::ingest::error::{InputError, Kind, Reason};
use crate::ingest::flow::{Flow, Record, Vertex};
use crate::ingest::options::InputConfig;

/// Bytes looked at to detect the layout, and then, if need be, to settle day and month.
const PREVIEWS: [usize; 2] = [1 << 15, 1 << 24];
const LONGEST_LABEL: usize = 128;

pub(in crate::ingest) struct TextReader<H> {
    name: String,
    lines: Lines,
    /// `None` for a file with nothing in it.
    table: Option<Table>,
    vertex: PhantomData<H>,
}

struct Table {
    splitter: Splitter,
    parser: RowParser,
    header_line: u64,
    /// The header's fields, to know it again in files that were joined.
    header: Option<Vec<Vec<u8>>>,
}

struct RowParser {
    columns: Columns,
    /// The number of fields in the header.
    width: Option<usize>,
    times: TimeParser,
    joined_time: Vec<u8>,
    last_label: Option<Arc<str>>,
}

/// Why a row failed, in which field, and on what text.
type Fault<'a> = (Reason, &'static str, &'a [u8]);

impl<H: Vertex> TextReader<H> {
    pub(in crate::ingest) fn open(
        source: &Source,
        config: &InputConfig,
        keep_labels: bool,
        progress: &Arc<AtomicU64>,
    ) -> Result<Self, InputError> {
        let name = &source.name;
        let stream = source.open(progress).and_then(decode);
        let mut lines = Lines::new(stream.map_err(|error| InputError::unreadable(name, error))?);
        let preview = lines.preview(PREVIEWS[0]);
        let mut table = None;
        if preview.iter().any(|line| !trim(line).is_empty()) {
            let detected = layout::detect(&preview, config.columns.as_ref(), H::IS_ADDRESS);
            let mut layout = detected.map_err(|cause| match lines.take_failure() {
                Some(failure) => InputError::unreadable(name, failure),
                None if source.named => InputError::new(Kind::Unrecognised, name, None, cause),
                None => InputError::new(Kind::Stranger, name, None, cause),
            })?;
            if !keep_labels {
                layout.columns = layout.columns.with(Field::Label, None);
            }
            let settled = Table::new(layout, &mut lines, config);
            table = Some(settled.map_err(|Ambiguous(cause)| InputError::unreadable(name, cause))?);
        }
        Ok(Self { name: name.clone(), lines, table, vertex: PhantomData })
    }
}

impl Table {
    fn new(layout: Layout, lines: &mut Lines, config: &InputConfig) -> Result<Self, Ambiguous> {
        let Layout { delimiter, columns, header } = layout;
        let mut splitter = Splitter::new(delimiter);
        let header_line = header.as_ref().map_or(0, |header| header.line);
        let mut settle = |bytes| {
            let rows = lines.preview(bytes).into_iter().skip(header_line as usize);
            let time = |row| time_text(splitter.split(row), &columns, &mut Vec::new()).to_vec();
            let mut samples: Vec<Vec<u8>> =
                rows.map(time).filter(|text| !text.is_empty()).collect();
            samples.dedup();
            TimeParser::settle(&samples, config.time_format.as_ref(), &config.timezone.0)
        };
        let times = settle(PREVIEWS[0]).or_else(|_| settle(PREVIEWS[1]))?;
        Ok(Self {
            splitter,
            parser: RowParser {
                columns,
                width: header.map(|header| header.width),
                times,
                joined_time: Vec::new(),
                last_label: None,
            },
            header_line,
            header: None,
        })
    }
}

impl<H: Vertex> Iterator for TextReader<H> {
    type Item = Result<Record<H>, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (number, line) = self.lines.next()?;
            let line = match line {
                Line::Text(line) => line,
                Line::TooLong(start) => {
                    return Some(Err(InputError::row(
                        &self.name,
                        number,
                        Reason::LineTooLong,
                        "row",
                        start,
                    )));
                }
                Line::Failed(failure) => {
                    let cause = format!("the file is damaged or cut short here ({failure})");
                    return Some(Err(InputError::new(
                        Kind::Unreadable,
                        &self.name,
                        Some(number),
                        cause,
                    )));
                }
            };
            let Some(table) = &mut self.table else { continue };
            // A name may begin with #, so among names only a row that fails can be a comment.
            let comment = line.starts_with(b"#");
            if number < table.header_line || (comment && H::IS_ADDRESS) {
                continue;
            }
            let fields = table.splitter.split(line);
            if number == table.header_line {
                table.header = Some(fields.iter().map(<[u8]>::to_vec).collect());
                continue;
            }
            let (reason, field, text) = match table.parser.parse(fields, line) {
                Ok(record) => return Some(Ok(record)),
                Err(fault) => fault,
            };
            // 0x1a is the end-of-file mark of DOS.
            let blank = fields.iter().all(|text| text.is_empty() || text == b"\x1a");
            let repeated = table.header.as_ref().is_some_and(|header| fields.iter().eq(header));
            if !(comment || blank || repeated) {
                return Some(Err(InputError::row(&self.name, number, reason, field, text)));
            }
        }
    }
}

/// The time column, after the date column where there are both.
fn time_text<'a>(fields: Fields<'a>, columns: &Columns, joined: &'a mut Vec<u8>) -> &'a [u8] {
    let text = |field| columns.get(field).map(|position| fields.get(position));
    let clock = text(Field::Time).unwrap_or_default();
    match text(Field::Date) {
        Some(date) if clock.iter().take(3).any(|&byte| byte == b':') => {
            date.clone_into(joined);
            joined.push(b' ');
            joined.extend_from_slice(clock);
            joined
        }
        _ => clock,
    }
}

impl RowParser {
    fn parse<'a, H: Vertex>(
        &'a mut self,
        fields: Fields<'a>,
        line: &'a [u8],
    ) -> Result<Record<H>, Fault<'a>> {
        let columns = &self.columns;
        let text = |field| columns.get(field).map(|position| fields.get(position));
        let required = |field: Field| {
            text(field).filter(|text| !text.is_empty()).ok_or((
                Reason::MissingField,
                field.name(),
                line,
            ))
        };
        let blame =
            |field: Field| move |reason| (reason, field.name(), text(field).unwrap_or_default());
        let count = |field| text(field).map_or(Ok(None), parse_count::<u64>).map_err(blame(field));

        if self.width.is_some_and(|width| (width..fields.len()).any(|i| !fields.get(i).is_empty()))
        {
            return Err((Reason::ExtraField, "row", line));
        }
        let protocol = text(Field::Protocol)
            .map_or(Ok(None), parse_protocol)
            .map_err(blame(Field::Protocol))?;
        // Other protocols have no ports, and logs put what they like there, such as an ESP index.
        let has_ports = protocol.is_none_or(|protocol| [6, 17, 132].contains(&protocol));
        let port = |field| match text(field).map_or(Ok(None), parse_count::<u16>) {
            Err(_) if !has_ports => Ok(None),
            port => port.map_err(blame(field)),
        };
        let (src, src_port) = H::parse(required(Field::Src)?).map_err(blame(Field::Src))?;
        let (dst, dst_port) = H::parse(required(Field::Dst)?).map_err(blame(Field::Dst))?;
        required(Field::Time)?;
        let time = time_text(fields, columns, &mut self.joined_time);
        let flow = Flow {
            time: self.times.parse(time).ok_or((Reason::BadTime, "time", time))?,
            src,
            dst,
            src_port: port(Field::SrcPort)?.or(src_port),
            dst_port: port(Field::DstPort)?.or(dst_port),
            protocol,
            packets: count(Field::Packets)?,
            bytes: count(Field::Bytes)?,
            weight: text(Field::Weight)
                .map_or(Ok(1.0), parse_weight)
                .map_err(blame(Field::Weight))?,
        };

        let label = text(Field::Label).map(|label| {
            let label = &label[..label.len().min(LONGEST_LABEL)];
            self.last_label.take_if(|last| last.as_bytes() != label);
            Arc::clone(self.last_label.get_or_insert_with(|| String::from_utf8_lossy(label).into()))
        });
        Ok(Record { flow, label })
    }
}
