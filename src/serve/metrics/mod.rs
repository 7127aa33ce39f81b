//! The Prometheus exposition. It is built afresh from one snapshot for every scrape, so a
//! scrape is consistent and the series of a subgraph vanish with it.

mod behaviours;
mod daemon;
mod exporters;
mod findings;
mod names;
mod page;
mod paging;
mod triage;

use std::sync::Arc;

use prometheus::Result;

use crate::model::{Figure, Kind, Reason};
use crate::present::{Role, Status, StatusRegistry, rounded};
use findings::{alerts, dominant};
use page::Page;

pub(super) fn render(registry: &StatusRegistry) -> Result<String> {
    let page_of = |status: &Arc<Status>| {
        let page = Page::new(status.segment.as_deref())?;
        if status.segment.is_none() {
            process(&page, status, registry)?;
        }
        if status.role != Role::Analyser {
            pipeline(&page, status)?;
            names::render(&page, status)?;
        }
        if status.segment.is_none() {
            exporters::render(&page, &status.input)?;
        }
        if status.role == Role::Monitor {
            findings(&page, status, registry)?;
        }
        daemon::sources(&page, status)?;
        triage::triage(&page, status)?;
        for &Figure { name, help, is_counter, value } in &status.figures {
            if is_counter {
                page.counter(name, help, value)
            } else {
                page.gauge(name, help, value)
            }?;
        }
        Ok(page)
    };
    page::encode(&registry.read_all().iter().map(page_of).collect::<Result<Vec<_>>>()?)
}

fn process(page: &Page, status: &Status, registry: &StatusRegistry) -> Result<()> {
    page.gauges("build_info", "Always 1; the label gives the version.", &["version"])?
        .with_label_values(&[env!("CARGO_PKG_VERSION")])
        .set(1.0);
    let receivers = registry.receivers();
    let tried = page.counters(
        "deliveries_total",
        "Events and alerts sent to a receiver.",
        &["to", "result"],
    )?;
    let waiting =
        page.gauges("deliveries_waiting", "What is still to be sent to a receiver.", &["to"])?;
    for (name, stats) in &receivers {
        waiting.with_label_values(&[name]).add(stats.waiting as f64);
        for (result, count) in
            [("sent", stats.written), ("failed", stats.failures), ("dropped", stats.dropped)]
        {
            tried.with_label_values(&[name, result]).inc_by(count as f64);
        }
    }
    daemon::render(page, status)
}

fn findings(page: &Page, status: &Status, registry: &StatusRegistry) -> Result<()> {
    salient(page, status)?;
    alerts(page, &status.alerts)?;
    behaviours::render(page, status)?;
    paging::render(page, status, registry)?;
    status.dominant.as_ref().map_or(Ok(()), |result| dominant(page, result))
}

fn pipeline(page: &Page, status: &Status) -> Result<()> {
    let (input, slicer, view) = (&status.input, &status.slicer, &status.dominant_stats);
    let rows = Reason::ALL.map(|reason| (reason.name(), input.skipped(reason)));
    let files = [("failed", input.failed_files()), ("ignored", input.ignored_files())];
    page.counts(
        "allowed_records_total",
        "Records that an allow rule matched.",
        "rule",
        &status.allowed,
    )?;
    page.counts("rows_skipped_total", "Input rows that gave no flow.", "reason", &rows)?;
    page.counts("files_skipped_total", "Input files not read to their end.", "reason", &files)?;
    page.counts(
        "records_dropped_total",
        "Accepted records that are in no slice.",
        "reason",
        &slicer.dropped(),
    )?;

    for (name, help, value) in [
        ("input_bytes_total", "Bytes of input read, before decompression.", input.bytes()),
        (
            "cells_unreadable_total",
            "Optional cells of a log that were taken as unknown.",
            input.unreadable_cells(),
        ),
        ("records_total", "Flow records accepted from the input.", slicer.records),
        ("slices_total", "Slices closed with traffic in them.", slicer.slices),
        ("clock_rewinds_total", "Jumps of event time that proved wrong.", slicer.rewinds),
        ("dominant_runs_total", "Expansions of the window.", view.runs),
        (
            "dominant_skipped_total",
            "Expansions left out because the engine was behind.",
            view.skipped,
        ),
        ("dominant_unconverged_total", "Dominant terms that did not converge.", view.unconverged),
        ("dominant_capped_total", "Dominant terms cut to the limit on edges.", view.capped),
        (
            "window_links_dropped_total",
            "Links that the window had no room for.",
            view.window.left_out,
        ),
        (
            "flows_evicted_total",
            "Connections that the flow table forgot early.",
            input.evicted_flows(),
        ),
        ("events_total", "Events produced.", status.events),
    ] {
        page.counter(name, help, value as f64)?;
    }
    page.counter(
        "detection_seconds_total",
        "Time spent on closed slices.",
        status.detection_seconds,
    )?;

    for (name, help, value) in [
        ("open_slices", "Slices still taking records.", slicer.open_slices),
        ("window_slices", "Slices with traffic in the window.", view.window.slices),
        ("window_hosts", "Hosts in the window.", view.window.hosts),
        (
            "window_links",
            "Directed pairs in the window, summed over its slices.",
            view.window.links,
        ),
    ] {
        page.gauge(name, help, value as f64)?;
    }
    if let Some(watermark) = slicer.watermark {
        page.gauge(
            "watermark_timestamp_seconds",
            "Records before this event time are late.",
            watermark.unix_seconds(),
        )?;
    }
    Ok(())
}

fn salient(page: &Page, status: &Status) -> Result<()> {
    let stats = &status.salient_stats;
    let warm_up =
        page.gauges("warmup_ratio", "Reaches 1 when a time scale may raise alerts.", &["scale"])?;
    let threshold =
        page.gauges("alert_threshold", "The score at which a time scale fires.", &["scale"])?;
    for scale in stats.scales {
        warm_up.with_label_values(&[scale.slices.to_string()]).set(rounded(scale.warm_up));
        threshold.with_label_values(&[scale.slices.to_string()]).set(rounded(scale.threshold));
    }
    let (baselines, alerts) = (stats.baselines, status.tracker_stats);
    let learned = page.gauges("baselines", "Pairs and hosts that have a baseline.", &["of"])?;
    for (of, count) in [
        ("pair", baselines.pairs),
        ("source", baselines.sources),
        ("destination", baselines.destinations),
    ] {
        learned.with_label_values(&[of]).set(count as f64);
    }
    page.counter(
        "baselines_evicted_total",
        "Baselines given up to stay within their limit.",
        baselines.evicted as f64,
    )?;
    page.counter(
        "links_unjudged_total",
        "Links beyond a slice's limit on new pairs.",
        baselines.unjudged as f64,
    )?;
    page.gauge(
        "surprise_links",
        "Surprising links that belong to no incident.",
        stats.evidence as f64,
    )?;
    page.counter(
        "surprise_links_dropped_total",
        "Surprising links given up early.",
        stats.evidence_dropped as f64,
    )?;
    page.counter(
        "surprise_terms_total",
        "Terms computed on the surprise tensors.",
        stats.terms as f64,
    )?;

    let fired = Kind::ALL.map(|kind| (kind.name(), alerts.fired[kind as usize]));
    page.counts("alerts_total", "Alerts fired, by the kind they had then.", "kind", &fired)?;
    let suppressed = [("daily", alerts.recurring), ("max_alerts", alerts.over_limit)];
    page.counts("alerts_suppressed_total", "Findings that raised no alert.", "reason", &suppressed)
}
