//! From paths to records: each file by its format, merged, made into connections, and sorted.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::container;
use super::container::{Opened, Source};
use super::error::InputError;
use super::export::{Datagram, Decoder, ExportConfig, ExportFile, Templates};
use super::flow_table::{Cut, FlowTable};
use super::log_file::LogOpener;
use super::merge::{AT_ONCE, Contents, Items, Merge};
use super::options::InputConfig;
use super::packet::{CaptureFile, Dissector, is_capture};
use super::sort::Sorted;
use crate::model::{Period, Record, Scope, Tally, Time};

/// How long a piece of a connection waits for its other direction, in event time.
const HOLD: Period = Period::seconds(60);

/// What the records are wanted for.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ReadOptions {
    /// With a length of slice, a connection comes once for each slice in which packets or an
    /// exporter show it. Without, it comes whole, and a log's rows come as they are written.
    pub(crate) slice: Option<Period>,
    pub(crate) needs_order: bool,
    pub(crate) keeps_labels: bool,
}

/// Files that have been found, and not yet read.
pub(crate) struct Reader {
    sources: Vec<Source>,
    input: InputConfig,
    export: ExportConfig,
    options: ReadOptions,
    pub(super) tally: Arc<Tally>,
}

impl Reader {
    pub(crate) fn open(
        paths: &[impl AsRef<Path>],
        input: &InputConfig,
        export: &ExportConfig,
        options: ReadOptions,
    ) -> Result<Self, InputError> {
        let sources = container::list(paths)?;
        let total =
            sources.iter().try_fold(0_u64, |sum, source| Some(sum.saturating_add(source.size?)));
        let tally = Arc::new(Tally::of_files(total));
        Ok(Self { sources, input: input.clone(), export: export.clone(), options, tally })
    }

    /// Reads logs whose vertices are any text.
    pub(super) fn names(self) -> Items<Record<Box<str>>> {
        let mut opener = LogOpener::new(&self.input, self.options.keeps_labels);
        opener.has_names = true;
        let read = move |source: &Source, opened: Opened| match is_capture(&opened.head) {
            true => {
                Err(source.unrecognised("a packet capture holds addresses; leave out --labels"))
            }
            false => opener.open(source, opened.stream).map(|log| Contents {
                is_unordered: log.is_unordered,
                items: Box::new(log.named()),
            }),
        };
        Box::new(Merge::new(
            self.sources,
            Arc::clone(&self.tally.bytes),
            |record| record.flow.time,
            read,
        ))
    }

    pub(super) fn addresses(self) -> Items<Record> {
        let Self { sources, input, export, options, tally } = self;
        let progress = Arc::clone(&tally.bytes);
        let cut = options.slice.map_or(Cut::Never, |width| Cut::Slices { width, hold: HOLD });
        let table = FlowTable::new(cut, input.max_flows);
        let sorts = |is_unordered| options.needs_order && input.sort.unwrap_or(is_unordered);

        let (records, is_sorted): (Items<Record>, _) = if input.exported {
            let datagrams = Merge::new(
                sources,
                progress,
                |datagram: &Datagram<_>| datagram.arrival.unwrap_or(AT_ONCE),
                |source, opened| {
                    Ok(Contents {
                        items: Box::new(ExportFile::open(source, opened)?),
                        is_unordered: false,
                    })
                },
            );
            let decoder = Decoder::new(&export, input.tunnels, Templates::default());
            let records = connect(decode(datagrams, decoder), table, tally);
            (
                match options.slice {
                    Some(width) => Box::new(records.flat_map(move |item| spread(item, width))),
                    None => Box::new(records),
                },
                sorts(true),
            )
        } else {
            let opener = LogOpener::new(&input, options.keeps_labels);
            let read = move |source: &Source, opened: Opened| match is_capture(&opened.head) {
                true => Ok(capture(source, opened, opener.config.tunnels)),
                false => log(source, opened, &opener, options.slice.is_none()),
            };
            let mut merge = Merge::new(sources, progress, |record: &Record| record.flow.time, read);
            merge.is_sorted_later = sorts(merge.is_unordered);
            let is_sorted = merge.is_sorted_later;
            (Box::new(connect(merge, table, tally)), is_sorted)
        };
        if is_sorted { Box::new(Sorted::new(records)) } else { records }
    }
}

fn log(
    source: &Source,
    opened: Opened,
    opener: &LogOpener,
    as_written: bool,
) -> Result<Contents<Record>, InputError> {
    let rows = opener.open(source, opened.stream)?;
    let is_unordered = rows.is_unordered;
    let whole = |mut record: Record| {
        record.seen.scope = Scope::Connection;
        record
    };
    let items: Items<_> =
        if as_written { Box::new(rows.map(move |row| row.map(whole))) } else { Box::new(rows) };
    Ok(Contents { items, is_unordered })
}

fn capture(source: &Source, opened: Opened, tunnels: bool) -> Contents<Record> {
    let (mut file, mut dissector) =
        (CaptureFile::new(&source.name, opened.stream), Dissector::new(tunnels));
    let packets = std::iter::from_fn(move || file.next_with(|frame| dissector.record(frame)));
    Contents { items: Box::new(packets), is_unordered: false }
}

fn decode(
    mut datagrams: Merge<Datagram<Vec<u8>>>,
    mut decoder: Decoder,
) -> impl Iterator<Item = Result<Record, InputError>> {
    let mut decoded = VecDeque::new();
    std::iter::from_fn(move || {
        while decoded.is_empty() {
            let sink = &mut |item| decoded.push_back(item);
            match datagrams.next() {
                Some(Ok(Datagram { exporter, arrival, payload })) => {
                    decoder.decode(&Datagram { exporter, arrival, payload: &payload }, sink);
                }
                Some(Err(error)) => sink(Err(error)),
                None => {
                    decoder.expire(None, sink);
                    break;
                }
            }
        }
        decoded.pop_front()
    })
}

fn connect(
    input: impl Iterator<Item = Result<Record, InputError>>,
    mut table: FlowTable,
    tally: Arc<Tally>,
) -> impl Iterator<Item = Result<Record, InputError>> {
    let (mut input, mut now) = (input.fuse(), Some(Time::at(0)));
    std::iter::from_fn(move || {
        loop {
            if table.is_holding()
                && let Some(record) = table.pop(now)
            {
                tally.evicted_flows.store(table.evicted, Relaxed);
                return Some(Ok(record));
            }
            match input.next() {
                Some(Ok(record))
                    if record.seen.scope != Scope::Connection || table.is_holding() =>
                {
                    let end = *now.insert(record.end());
                    table.push(record, end);
                }
                None if table.is_holding() => now = None,
                passed => return passed,
            }
        }
    })
}

fn spread(
    item: Result<Record, InputError>,
    width: Period,
) -> impl Iterator<Item = Result<Record, InputError>> {
    let (record, error) = match item {
        Ok(record) => (Some(record), None),
        Err(error) => (None, Some(Err(error))),
    };
    record.into_iter().flat_map(move |record| record.pieces(width)).map(Ok).chain(error)
}
