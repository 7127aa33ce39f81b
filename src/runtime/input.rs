//! What every command does with its input: read it with progress, and account for it at the end.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Result, bail};

use super::console;
use crate::config::{Config, ConfigError};
use crate::ingest::{Chunk, Feed, ReadOptions, Reader, Vertex};
use crate::model::{Reason, Record, Tally};

/// The records between two batches.
const BATCH: usize = 2048;

pub(crate) fn open<H: Vertex>(
    files: &[PathBuf],
    config: &Config,
    options: ReadOptions,
) -> Result<Feed<H>> {
    if config.input.exported && !H::IS_ADDRESS {
        bail!(ConfigError("flow export holds addresses; leave out --labels".to_owned()));
    }
    let reader = Reader::open(files, &config.input, &config.export, options)?;
    Ok(Feed::from_files(reader, config.input.strict))
}

pub(crate) fn for_monitor(config: &Config) -> ReadOptions {
    ReadOptions { slice: Some(config.slice.duration), needs_order: true, keeps_labels: false }
}

/// Makes batches of records, on the thread that reads them.
pub(crate) trait Batcher<H>: Send + 'static {
    type Batch: Send + 'static;
    /// The batches that may wait for the thread that takes them.
    const QUEUED: usize;

    fn add(&mut self, chunk: &mut Chunk<Record<H>>);

    /// What has come since the last call.
    fn take_batch(&mut self) -> Self::Batch;
}

/// Batches of the records themselves.
impl<H: Vertex> Batcher<H> for Vec<Record<H>> {
    type Batch = Self;
    const QUEUED: usize = 8;

    fn add(&mut self, chunk: &mut Chunk<Record<H>>) {
        self.extend(chunk.drain(..).flatten());
    }

    fn take_batch(&mut self) -> Self {
        std::mem::replace(self, Self::with_capacity(self.capacity().min(2 * BATCH)))
    }
}

/// Reads on a thread of its own, and hands every batch to `take`, saying whether no other is ready
/// yet. Fails if a strict feed met a bad row, or if no record came.
pub(crate) fn drain<H: Vertex, B: Batcher<H>>(
    feed: Feed<H>,
    mut batcher: B,
    mut take: impl FnMut(B::Batch, bool) -> Result<()>,
) -> Result<B> {
    let tally = feed.tally.clone();
    let bar = console::progress(tally.total_bytes);
    let (sender, batches) = crossbeam_channel::bounded(B::QUEUED);
    let progress = (!bar.is_hidden()).then(|| (bar.downgrade(), tally.clone()));
    let reading = std::thread::Builder::new().name("input".to_owned()).spawn(move || {
        let (mut records, mut sent, mut has_flows) = (0, 0, false);
        let outcome = feed.read(|chunk| {
            records += chunk.iter().flatten().count();
            has_flows = has_flows || !chunk.iter().flatten().all(Record::is_name);
            let last = chunk.iter().flatten().next_back().map(|record| record.flow.time);
            batcher.add(chunk);
            if records - sent < BATCH {
                return ControlFlow::Continue(());
            }
            sent = records;
            if let (Some((bar, tally)), Some(last)) = (&progress, last)
                && let Some(bar) = bar.upgrade()
            {
                bar.set_position(tally.bytes());
                bar.set_message(format!("{records} records, at {last}"));
            }
            // A receiver that has gone wants nothing more.
            sender.send(batcher.take_batch()).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        });
        let _ = sender.send(batcher.take_batch());
        outcome.map(|()| (batcher, records, has_flows))
    })?;
    for batch in &batches {
        take(batch, batches.is_empty())?;
    }
    drop(bar);
    let read = reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let (batcher, records, has_flows) = read?;

    account_for(&tally);
    if records == 0 {
        bail!("the input held no usable record");
    } else if !has_flows {
        bail!(
            "the input held names, but no flow and so no usable record; give Zeek's conn log too"
        );
    }
    Ok(batcher)
}

/// Says what the input held besides flows.
pub(crate) fn account_for(tally: &Tally) {
    tally.notices().iter().for_each(|notice| tracing::info!("{notice}"));
    let errors = Reason::ALL.into_iter().filter(|reason| reason.is_error());
    warn_of("row", "skipped", errors.map(|reason| (reason.name(), tally.skipped(reason))));
    warn_of("cell", "took as unknown", [("unreadable", tally.unreadable_cells())]);
    warn_of("file", "ignored", [("unknown_format", tally.ignored_files())]);
    warn_of("connection", "forgot early", [("max_flows", tally.evicted_flows())]);
    if let count @ 1.. = tally.duplicate_records.load(std::sync::atomic::Ordering::Relaxed) {
        let records = counted(count, "record");
        tracing::info!("passed over {records} of traffic that another exporter had reported");
    }
    for (reason, what) in [
        (Reason::NotIp, "about something other than IP flows"),
        (Reason::Repeated, "that told again what others did"),
        (Reason::Comment, "of comments, titles or summaries"),
    ] {
        if tally.skipped(reason) > 0 {
            tracing::info!("passed over {} {what}", counted(tally.skipped(reason), "row"));
        }
    }
}

/// Call last: everything that could be read has been used, but the command still fails.
pub(crate) fn require_whole(tally: &Tally) -> Result<()> {
    match tally.failed_files() {
        0 => Ok(()),
        files => bail!("{} could not be read in full", counted(files, "file")),
    }
}

/// Warns, like "skipped 3 rows: 2 bad_time, 1 bad_address", unless all counts are zero.
pub(crate) fn warn_of(
    noun: &str,
    verb: &str,
    counts: impl IntoIterator<Item = (&'static str, u64)>,
) {
    let counts: Vec<_> = counts.into_iter().filter(|&(_, count)| count > 0).collect();
    let total = counts.iter().map(|(_, count)| count).sum();
    if total > 0 {
        let parts: Vec<_> =
            counts.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        tracing::warn!("{verb} {}: {}", counted(total, noun), parts.join(", "));
    }
}

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
