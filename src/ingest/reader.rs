//! From paths to records: each file by its format, merged, made into connections, and sorted.

use std::path::Path;
use std::sync::Arc;

use super::container;
use super::container::{Opened, Source};
use super::error::InputError;
use super::export::{Datagram, Decoder, ExportFile, decode_all};
use super::export_options::ExportConfig;
use super::flow_table::connect;
use super::log_file::LogOpener;
use super::merge::{AT_ONCE, Contents, Merge};
use super::options::InputConfig;
use super::packet::{CaptureFile, is_capture};
use super::sort::Sorted;
use super::stage::{Items, in_chunks, one_by_one};
use crate::model::{Period, Record, Tally};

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
    pub(super) options: ReadOptions,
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
                items: in_chunks(log.named()),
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
        let sorts = |is_unordered| options.needs_order && input.sort.unwrap_or(is_unordered);

        let (records, is_sorted): (Items<Record>, _) = if input.exported {
            let datagrams = Merge::new(
                sources,
                progress,
                |datagram: &Datagram<_>| datagram.arrival.unwrap_or(AT_ONCE),
                |source, opened| {
                    Ok(Contents {
                        items: in_chunks(ExportFile::open(source, opened)?),
                        is_unordered: false,
                    })
                },
            );
            let decoder = Decoder::of_files(&export, input.tunnels, &tally);
            let records = decode_all(one_by_one(Box::new(datagrams)), decoder);
            let is_sorted = sorts(true);
            (
                Box::new(connect(records, options.slice, is_sorted, input.max_flows, &tally)),
                is_sorted,
            )
        } else {
            let mut opener = LogOpener::new(&input, options.keeps_labels);
            opener.export = export;
            let read = move |source: &Source, opened: Opened| match is_capture(&opened.head) {
                true => Ok(capture(source, opened, &opener.config)),
                false => log(source, opened, &opener, options.slice.is_none()),
            };
            let mut merge = Merge::new(sources, progress, |record: &Record| record.flow.time, read);
            merge.is_sorted_later = sorts(merge.is_unordered);
            let is_sorted = merge.is_sorted_later;
            (Box::new(connect(merge, options.slice, is_sorted, input.max_flows, &tally)), is_sorted)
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
    let mut rows = opener.open(source, opened.stream)?;
    rows.keeps_directions_apart = as_written;
    Ok(Contents { is_unordered: rows.is_unordered, items: Box::new(rows) })
}

fn capture(source: &Source, opened: Opened, input: &InputConfig) -> Contents<Record> {
    let packets = CaptureFile::new(&source.name, opened.stream).records(input);
    Contents { items: Box::new(packets), is_unordered: false }
}
