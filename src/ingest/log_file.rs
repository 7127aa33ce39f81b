//! One log file: its format is recognised from its head, and then reads it batch by batch.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use super::container::Source;
use super::error::InputError;
use super::export_options::ExportConfig;
use super::formats;
use super::log::{AnyFormat, Head, LineVisitor, Output, Refusal};
use super::options::InputConfig;
use super::stage::{Chunk, Stage, pass_on};
use super::text::DateOrder;
use super::text::fields::trim;
use super::text::lines::{Line, Lines};
use crate::model::{Flow, Record, Scope, Stream, decode, lock};

/// Bytes looked at to recognise the format and the order of rows. A pipe is not kept waiting long.
const FILE_HEAD: usize = 1 << 18;
const PIPE_HEAD: usize = 1 << 15;
/// Bytes of a pipe that a format may search. A file is searched to its end.
const PIPE_SEARCH: usize = 1 << 24;

/// Opens the logs of one input.
pub(super) struct LogOpener {
    pub(super) config: InputConfig,
    pub(super) export: ExportConfig,
    pub(super) has_names: bool,
    keeps_labels: bool,
    /// The orders of day and month that its files have shown.
    date_orders: Mutex<Vec<DateOrder>>,
    has_interim_rows: Arc<AtomicBool>,
}

impl LogOpener {
    pub(super) fn new(config: &InputConfig, keeps_labels: bool) -> Self {
        Self {
            config: config.clone(),
            export: ExportConfig::default(),
            has_names: false,
            keeps_labels,
            date_orders: Mutex::default(),
            has_interim_rows: Arc::default(),
        }
    }

    pub(super) fn open(&self, source: &Source, stream: Stream) -> Result<LogFile, InputError> {
        let name = &source.name;
        let stream = decode(stream).map_err(|error| InputError::unreadable(name, error))?;
        let mut input = Lines::new(stream);
        let mut out = Output::new(name);
        let format = match self.recognise(source, &mut input, &mut out) {
            Ok(format) => Some(format),
            Err(Refusal::Ambiguous(cause)) => return Err(InputError::unreadable(name, cause)),
            Err(Refusal::Unsupported(cause)) => {
                return Err(match input.take_failure() {
                    Some(failure) => InputError::unreadable(name, failure),
                    None => source.unrecognised(cause),
                });
            }
            // The head is blank. What is left to report is damage.
            Err(Refusal::TooEarly) => {
                while let Some((number, line)) = input.next().filter(|_| !out.is_full()) {
                    out.begin_line(number, line);
                }
                None
            }
        };
        let is_unordered = format.as_ref().is_some_and(|format| format.is_unordered());
        Ok(LogFile { input, format, out, is_unordered, keeps_directions_apart: false })
    }

    fn recognise(
        &self,
        source: &Source,
        input: &mut Lines,
        out: &mut Output,
    ) -> Result<Box<dyn AnyFormat>, Refusal> {
        let bytes = input.look_ahead(if source.is_pipe() { PIPE_HEAD } else { FILE_HEAD }).to_vec();
        let mut head = Head::new(&bytes, input.has_ended(), &self.config);
        if head.lines.iter().all(|line| trim(line).is_empty()) {
            return Err(Refusal::TooEarly);
        }
        let mut orders = lock(&self.date_orders);
        head.name = &source.name;
        head.has_interim_rows = Arc::clone(&self.has_interim_rows);
        head.modified = source.modified();
        head.is_pipe = source.is_pipe();
        head.export = Some(&self.export);
        head.has_names = self.has_names;
        head.keeps_labels = self.keeps_labels;
        head.usual_date_order = orders.first().copied().filter(|_| orders.len() == 1);
        head.set_search(|visit| search(source, input, visit));
        let format = formats::recognise(&head)?;
        head.report_notices(out);
        let new_order = head.date_order.get().filter(|order| !orders.contains(order));
        orders.extend(new_order);
        Ok(format)
    }
}

/// Shows `visit` the lines of `source` without using up `input`.
fn search(source: &Source, input: &mut Lines, visit: &mut LineVisitor<'_>) {
    if source.is_pipe() {
        _ = input.preview(PIPE_SEARCH).try_for_each(visit);
    } else if let Ok(stream) = source.open(&Arc::default()).and_then(|again| decode(again.stream)) {
        let mut again = Lines::new(stream);
        while let Some((_, line)) = again.next() {
            if matches!(line, Line::Text(text) if visit(text).is_break()) {
                break;
            }
        }
    }
}

pub(super) struct LogFile {
    input: Lines,
    /// `None` once the file is read to its end.
    format: Option<Box<dyn AnyFormat>>,
    out: Output,
    pub(super) is_unordered: bool,
    /// Whether a row for one direction stays a flow of its own.
    pub(super) keeps_directions_apart: bool,
}

impl LogFile {
    /// Reads until there are items, or the file has ended.
    #[inline]
    fn read_on(&mut self) {
        while self.out.items.is_empty() && self.format.is_some() {
            self.read_batch();
        }
    }

    fn read_batch(&mut self) {
        let Some(format) = &mut self.format else { return };
        if !format.read_batch(&mut self.input, &mut self.out) {
            format.finish(&mut self.out);
            self.format = None;
        }
        if self.keeps_directions_apart {
            // Records are large, so they are changed where they lie. Flow export is always joined.
            for Record { seen, .. } in self.out.items.iter_mut().flatten() {
                if seen.scope == Scope::Direction && !seen.observer.is_exporter() {
                    *seen = Default::default();
                }
            }
        }
    }

    /// The flows between names. A format that has only addresses gives those as text.
    pub(super) fn named(mut self) -> impl Iterator<Item = Result<Record<Box<str>>, InputError>> {
        std::iter::from_fn(move || {
            self.read_on();
            Some(self.out.items.pop_front()?.map(|Record { flow, label, .. }| {
                let as_text = || [flow.src, flow.dst].map(|address| address.to_string().into());
                let [src, dst] = self.out.names.pop_front().unwrap_or_else(as_text);
                let named = Flow {
                    src_port: flow.src_port,
                    dst_port: flow.dst_port,
                    protocol: flow.protocol,
                    packets: flow.packets,
                    bytes: flow.bytes,
                    weight: flow.weight,
                    ..Flow::new(flow.time, src, dst)
                };
                Record { label, ..Record::from(named) }
            }))
        })
    }
}

impl Stage<Record> for LogFile {
    fn fill(&mut self, chunk: &mut Chunk<Record>) {
        self.read_on();
        pass_on(&mut self.out.items, chunk);
    }
}
