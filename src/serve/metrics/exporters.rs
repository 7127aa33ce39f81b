//! The series of each exporter of NetFlow, IPFIX or sFlow.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use prometheus::Result;

use super::page::Page;
use crate::model::{ExporterStats, Tally};

const LABELS: &[&str] = &["exporter"];

pub(super) fn render(page: &Page, input: &Tally) -> Result<()> {
    page.counter(
        "duplicate_records_total",
        "Records of traffic that another exporter had reported.",
        input.duplicate_records.load(Relaxed) as f64,
    )?;
    let exporters = input.exporters.all();
    let counters = |name, help, count: fn(&ExporterStats) -> &AtomicU64| {
        let series = page.counters(name, help, LABELS)?;
        for exporter in &exporters {
            let value = count(exporter).load(Relaxed) as f64;
            series.with_label_values(&[exporter.address.to_string()]).inc_by(value);
        }
        Result::Ok(())
    };
    counters("exporter_messages_total", "Messages taken in.", |stats| &stats.messages)?;
    counters(
        "exporter_lost_records_total",
        "Records missing from the sequence numbers of NetFlow v5 and IPFIX.",
        |stats| &stats.lost_records,
    )?;
    counters(
        "exporter_lost_datagrams_total",
        "Datagrams missing from the sequence numbers of NetFlow v9 and sFlow.",
        |stats| &stats.lost_datagrams,
    )?;
    counters(
        "exporter_dropped_samples_total",
        "Samples that an sFlow agent says it dropped.",
        |stats| &stats.dropped_samples,
    )?;
    let offsets = page.gauges(
        "exporter_clock_offset_seconds",
        "How far its clock is ahead; 0 while the clock is believed.",
        LABELS,
    )?;
    for exporter in &exporters {
        let offset = exporter.clock_offset.load(Relaxed) as f64;
        offsets.with_label_values(&[exporter.address.to_string()]).set(offset);
    }
    Ok(())
}
