//! The times of a table's first rows, which show how it writes times and whether it is in order.

use std::ops::ControlFlow;

use super::format::Refusal;
use super::head::Head;
use super::row_parser::time_text;
use crate::ingest::text::columns::Columns;
use crate::ingest::text::layout::{Layout, RowSplitter};
use crate::ingest::text::timestamps::{Ambiguous, DateOrder, TimeParser};

/// The search for dates that show their order of day and month ends with this many.
const DECISIVE_DATES: usize = 100;
/// Rows behind earlier ones that make a file unordered. Fewer are stragglers or mistakes.
const MANY_BEHIND: usize = 10;
/// Sorting ends the streaming of a pipe, so there this much disorder is left to the lateness.
const PIPE_SLACK_MICROS: i64 = 60_000_000;

pub(super) struct TimeSamples<'a, 'h> {
    head: &'a Head<'h>,
    splitter: &'a mut RowSplitter,
    columns: &'a Columns,
    /// Without repeats in a row. The first `in_head` are from the head, in their order.
    texts: Vec<Vec<u8>>,
    in_head: usize,
    may_be_serial: bool,
}

/// What the samples showed.
pub(super) struct Times {
    pub(super) parser: TimeParser,
    pub(super) is_unordered: bool,
}

impl<'a, 'h> TimeSamples<'a, 'h> {
    /// Day and month are settled by the first rows, by later ones, or by the other logs. `known` is
    /// the order that the format always has, and `may_be_serial` says that a spreadsheet may have
    /// written the times.
    pub(super) fn settle(
        head: &'a Head<'h>,
        layout: &'a Layout,
        splitter: &'a mut RowSplitter,
        known: Option<DateOrder>,
        may_be_serial: bool,
    ) -> Result<Times, Refusal> {
        let columns = &layout.columns;
        let mut samples =
            Self { head, splitter, columns, texts: Vec::new(), in_head: 0, may_be_serial };
        head.lines[layout.header_line() as usize..].iter().for_each(|line| samples.add(line));
        samples.in_head = samples.texts.len();
        if samples.in_head == 0 && head.is_growing {
            return Err(Refusal::TooEarly);
        }
        head.tail.iter().for_each(|line| samples.add_if_decisive(line));
        let parser = samples.parser(known).or_else(|_| {
            samples.search();
            samples.parser(head.usual_date_order)
        });
        let mut parser = parser.map_err(|Ambiguous(cause)| Refusal::Ambiguous(cause))?;
        head.date_order.set(parser.order);
        let is_guessed = may_be_serial && head.config.time_format.is_none();
        if let Some(doubt) =
            samples.texts.first().filter(|_| is_guessed).and_then(|first| parser.doubt(first))
        {
            head.notice(doubt);
        }
        Ok(Times { is_unordered: samples.is_unordered(&mut parser), parser })
    }

    fn add(&mut self, line: &[u8]) {
        let Some(fields) = self.splitter.split(line).filter(|_| !line.starts_with(b"#")) else {
            return;
        };
        let mut joined = Vec::new();
        let time = time_text(fields, self.columns, &mut joined);
        if time.iter().any(u8::is_ascii_digit) && self.texts.last().is_none_or(|last| last != time)
        {
            self.texts.push(time.to_vec());
        }
    }

    /// Keeps only a date that shows its order.
    fn add_if_decisive(&mut self, line: &[u8]) {
        let before = self.texts.len();
        self.add(line);
        if self.texts.get(before).is_some_and(|time| DateOrder::shown_by(time).is_none()) {
            self.texts.pop();
        }
    }

    fn search(&mut self) {
        let enough = self.texts.len() + DECISIVE_DATES;
        self.head.search(&mut |line| {
            self.add_if_decisive(line);
            if self.texts.len() < enough {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
    }

    fn parser(&self, otherwise: Option<DateOrder>) -> Result<TimeParser, Ambiguous> {
        let config = self.head.config;
        TimeParser::settle(
            &self.texts,
            config.time_format.as_ref(),
            &config.timezone.0,
            otherwise,
            self.may_be_serial,
        )
    }

    /// Whether many of the first times lie behind earlier ones.
    fn is_unordered(&self, parser: &mut TimeParser) -> bool {
        let slack = if self.head.is_pipe { PIPE_SLACK_MICROS } else { 0 };
        let parse = |text: &Vec<u8>| Some(parser.parse(text)?.unix_micros());
        let times: Vec<i64> = self.texts[..self.in_head].iter().filter_map(parse).collect();
        let mut reached = i64::MIN;
        // Time has reached the least of five rows, so that a few wild times do not count.
        let behind = times.windows(6).filter(|recent| {
            reached = reached.max(recent[..5].iter().copied().min().unwrap_or(reached));
            recent[5] + slack < reached
        });
        behind.count() >= MANY_BEHIND.min(times.len() / 4).max(2)
    }
}
