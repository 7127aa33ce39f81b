//! What every command does with its input: read it with progress, and account for it at the end.

use std::path::PathBuf;

use anyhow::{Result, bail};

use super::console;
use crate::config::{Config, ConfigError};
use crate::ingest::{Feed, ReadOptions, Reader, Vertex};
use crate::model::{Reason, Record, Tally};

pub(crate) fn open<H: Vertex>(
    files: &[PathBuf],
    config: &Config,
    options: ReadOptions,
) -> Result<Feed<H>> {
    if config.input.exported && !H::IS_ADDRESS {
        bail!(ConfigError("flow export holds addresses; leave out --labels".to_owned()));
    }
    let reader = Reader::open(files, &config.input, &config.export, options)?;
    Ok(Feed::from_files(reader, config.input.strict)?)
}

pub(crate) fn for_monitor(config: &Config) -> ReadOptions {
    ReadOptions { slice: Some(config.slice.duration), needs_order: true, keeps_labels: false }
}

/// Hands every batch to `take`, and says whether no other is ready yet. Fails if a strict feed met
/// a bad row, or if no record came.
pub(crate) fn drain<H: Vertex>(
    feed: Feed<H>,
    mut take: impl FnMut(Vec<Record<H>>, bool) -> Result<()>,
) -> Result<()> {
    let tally = feed.tally.clone();
    let bar = console::progress(tally.total_bytes);
    let mut records = 0;
    let mut has_flows = false;
    while let Some(batch) = feed.next_batch() {
        records += batch.len();
        has_flows = has_flows || !batch.iter().all(Record::is_name);
        if let Some(last) = batch.last().filter(|_| !bar.is_hidden()) {
            bar.set_position(tally.bytes());
            bar.set_message(format!("{records} records, at {}", last.flow.time));
        }
        take(batch, feed.is_waiting())?;
    }
    drop(bar);
    feed.finish()?;

    account_for(&tally);
    if records == 0 {
        bail!("the input held no usable record");
    } else if !has_flows {
        bail!(
            "the input held names, but no flow and so no usable record; give Zeek's conn log too"
        );
    }
    Ok(())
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
