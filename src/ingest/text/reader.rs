//! The rows of one file as records.

use std::sync::{Arc, Mutex};

use super::fields::trim;
use super::format::{Format, Unsettled};
use super::lines::{Line, Lines};
use super::timestamps::{Ambiguous, DateOrder, TimeParser};
use crate::ingest::container::Source;
use crate::ingest::error::InputError;
use crate::ingest::options::InputConfig;
use crate::ingest::vertex::Vertex;
use crate::model::{Reason, Record, Stream, decode, lock};

/// Bytes looked at to detect the layout and the order of rows. A pipe is not kept waiting long.
const FILE_PREVIEW: usize = 1 << 18;
const PIPE_PREVIEW: usize = 1 << 15;
/// Bytes of a pipe that may be needed to settle day and month. A file is searched to its end.
const DATE_PREVIEW: usize = 1 << 24;
const DECISIVE_DATES: usize = 100;
/// Longer lines hold ports or counts, and do not repeat.
const LONGEST_REPEATED: usize = 64;
/// The lines that one quoted field may run over.
const LONGEST_QUOTE: usize = 32;

/// What the readers of one input have in common.
pub(in crate::ingest) struct Shared {
    pub(in crate::ingest) config: InputConfig,
    keep_labels: bool,
    /// The orders of day and month that its files have shown.
    date_orders: Mutex<Vec<DateOrder>>,
}

impl Shared {
    pub(in crate::ingest) fn new(config: &InputConfig, keep_labels: bool) -> Self {
        Self { config: config.clone(), keep_labels, date_orders: Mutex::default() }
    }
}

pub(in crate::ingest) struct TextReader<H> {
    name: String,
    lines: Lines,
    /// `None` for a file with nothing in it.
    format: Option<Format>,
    pub(in crate::ingest) is_unordered: bool,
    /// The last line that gave a record, and that record. Logs with coarse times repeat whole lines.
    last: (Vec<u8>, Option<Record<H>>),
}

impl<H: Vertex> TextReader<H> {
    pub(in crate::ingest) fn open(
        source: &Source,
        stream: Stream,
        shared: &Shared,
    ) -> Result<Self, InputError> {
        let name = source.name.clone();
        let mut lines =
            Lines::new(decode(stream).map_err(|error| InputError::unreadable(&name, error))?);
        let preview = lines.preview(if source.is_pipe() { PIPE_PREVIEW } else { FILE_PREVIEW });
        let (mut format, mut is_unordered) = (None, false);
        if preview.iter().any(|line| !trim(line).is_empty()) {
            let detected = Format::detect(&preview, &shared.config, H::IS_ADDRESS);
            let mut unsettled = detected.map_err(|cause| match lines.take_failure() {
                Some(failure) => InputError::unreadable(&name, failure),
                None => source.unrecognised(cause),
            })?;
            let previewed = unsettled.samples().len();
            let mut times = settle_times(&mut unsettled, source, &mut lines, shared)
                .map_err(|Ambiguous(cause)| InputError::unreadable(&name, cause))?;
            is_unordered = is_shuffled(&unsettled.samples()[..previewed], &mut times, source);
            format = Some(unsettled.settle(times, &shared.config, shared.keep_labels));
        }
        is_unordered |= format.as_ref().is_some_and(Format::is_unordered);
        Ok(Self { name, lines, format, is_unordered, last: (Vec::new(), None) })
    }
}

/// Day and month are settled by the first rows, or by later ones, or by the other files.
fn settle_times(
    unsettled: &mut Unsettled,
    source: &Source,
    lines: &mut Lines,
    shared: &Shared,
) -> Result<TimeParser, Ambiguous> {
    let mut orders = lock(&shared.date_orders);
    let times = unsettled.times(&shared.config, None).or_else(|_| {
        if source.is_pipe() {
            lines.preview(DATE_PREVIEW).into_iter().for_each(|line| unsettled.sample(line, true));
        } else if let Ok(stream) =
            source.open(&Arc::default()).and_then(|again| decode(again.stream))
        {
            let (mut again, enough) =
                (Lines::new(stream), unsettled.samples().len() + DECISIVE_DATES);
            while let Some((_, line)) = again.next().filter(|_| unsettled.samples().len() < enough)
            {
                if let Line::Text(line) = line {
                    unsettled.sample(line, true);
                }
            }
        }
        let agreed = orders.first().copied().filter(|_| orders.len() == 1);
        unsettled.times(&shared.config, agreed)
    })?;
    let news = times.order.filter(|order| !orders.contains(order));
    orders.extend(news);
    Ok(times)
}

/// Whether many of these times lie behind earlier ones. A few are stragglers or mistakes. Sorting
/// ends the streaming of a pipe, so there seconds of disorder are left to the lateness.
fn is_shuffled(samples: &[Vec<u8>], parser: &mut TimeParser, source: &Source) -> bool {
    const MANY: usize = 10;
    let slack = if source.is_pipe() { 60_000_000 } else { 0 };
    let times: Vec<i64> =
        samples.iter().filter_map(|text| Some(parser.parse(text)?.unix_micros())).collect();
    let mut reached = i64::MIN;
    // The least of five is proof against a few wild times.
    let behind = times.windows(6).filter(|recent| {
        reached = reached.max(recent[..5].iter().copied().min().unwrap_or(reached));
        recent[5] + slack < reached
    });
    behind.count() >= MANY.min(times.len() / 4).max(2)
}

impl<H: Vertex> Iterator for TextReader<H> {
    type Item = Result<Record<H>, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if self.last.1.is_some() && self.lines.skip_if(&self.last.0) {
                return self.last.1.clone().map(Ok);
            }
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
                    return Some(Err(InputError::broken_off(&self.name, number, &failure)));
                }
            };
            let Some(format) = &mut self.format else { continue };
            let item = if format.is_unfinished(line) {
                let row = finish_quote(line.to_vec(), &mut self.lines, format);
                format.read(&self.name, number, &row)
            } else {
                let item = format.read(&self.name, number, line);
                self.last.1 = None;
                if H::IS_ADDRESS
                    && line.len() <= LONGEST_REPEATED
                    && let Some(Ok(record)) = &item
                {
                    line.clone_into(&mut self.last.0);
                    self.last.1 = Some(record.clone());
                }
                item
            };
            if item.is_some() {
                return item;
            }
        }
    }
}

/// Joins the lines of a quoted field. A stray quote must spoil only its own row, so this is done
/// only if the result fits the header and swallows no line that does so by itself.
fn finish_quote(first: Vec<u8>, lines: &mut Lines, format: &mut Format) -> Vec<u8> {
    let mut row = first.clone();
    let mut taken = None;
    for (count, line) in (1..).zip(lines.peek(LONGEST_QUOTE)) {
        if format.is_full_width(line) {
            break;
        }
        row.push(b' ');
        row.extend_from_slice(line);
        if !format.is_unfinished(&row) {
            taken = format.is_full_width(&row).then_some(count);
            break;
        }
    }
    let Some(count) = taken else { return first };
    (0..count).for_each(|_| _ = lines.next());
    row
}
