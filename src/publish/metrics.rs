//! The Prometheus exposition. It is built afresh from one snapshot for every scrape, so a
//! scrape is consistent and the series of a subgraph vanish with it.

use std::sync::Arc;

use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};

use super::events::rounded;
use super::status::Status;
use crate::detect::{Alert, Dominant, Kind, SalientStats, Subgraph};
use crate::ingest::Reason;

/// Hubs, and edges, of each open alert that get a series.
const SERIES_PER_ALERT: usize = 10;

pub(super) fn render(status: &Status) -> Result<String> {
    let page = Page(Registry::new());
    page.gauges("build_info", "Always 1; the label gives the version.", &["version"])?
        .with_label_values(&[env!("CARGO_PKG_VERSION")])
        .set(1.0);
    pipeline(&page, status)?;
    salient(&page, &status.salient_stats)?;
    alerts(&page, &status.alerts)?;
    page.counts(
        "allowed_records_total",
        "Records that an allow rule matched.",
        "rule",
        &status.allowed,
    )?;
    if let Some(result) = &status.dominant {
        dominant(&page, result)?;
    }
    TextEncoder::new().encode_to_string(&page.0.gather())
}

fn pipeline(page: &Page, status: &Status) -> Result<()> {
    let (input, slicer, view) = (&status.input, &status.slicer, &status.dominant_stats);
    let rows = Reason::ALL.map(|reason| (reason.name(), input.skipped(reason)));
    let files = [("failed", input.failed_files()), ("ignored", input.ignored_files())];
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
        ("records_total", "Flow records accepted from the input.", slicer.records),
        ("slices_total", "Slices closed with traffic in them.", slicer.slices),
        ("clock_rewinds_total", "Jumps of event time that proved wrong.", slicer.rewinds),
        ("dominant_runs_total", "Expansions of the window.", view.runs),
        ("dominant_unconverged_total", "Dominant terms that did not converge.", view.unconverged),
        ("dominant_capped_total", "Dominant terms cut to the limit on edges.", view.capped),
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

fn salient(page: &Page, stats: &SalientStats) -> Result<()> {
    let warm_up =
        page.gauges("warmup_ratio", "Reaches 1 when a time scale may raise alerts.", &["scale"])?;
    let threshold =
        page.gauges("alert_threshold", "The score at which a time scale fires.", &["scale"])?;
    for scale in stats.scales {
        warm_up.with_label_values(&[scale.slices.to_string()]).set(rounded(scale.warm_up));
        threshold.with_label_values(&[scale.slices.to_string()]).set(rounded(scale.threshold));
    }
    let (baselines, alerts) = (stats.baselines, stats.alerts);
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
    let suppressed = [("daily", alerts.habitual), ("max_alerts", alerts.over_limit)];
    page.counts("alerts_suppressed_total", "Findings that raised no alert.", "reason", &suppressed)
}

fn alerts(page: &Page, alerts: &[Arc<Alert>]) -> Result<()> {
    page.gauge("alerts_open", "Alerts that have fired and not resolved.", alerts.len() as f64)?;
    let score = page.gauges(
        "alert_score",
        "The peak score of an open alert.",
        &["id", "kind", "severity", "direction", "hub"],
    )?;
    let since = page.gauges(
        "alert_since_timestamp_seconds",
        "When an open alert's incident began.",
        &["id"],
    )?;
    let hosts = page.gauges("alert_hosts", "Hosts in an open alert.", &["id"])?;
    let hubs = page.gauges(
        "alert_hub_info",
        "Always 1: a hub of an open alert, and its name.",
        &["id", "host", "name"],
    )?;
    let edges = page.gauges(
        "alert_edge_flows",
        "The flows of a leading edge of an open alert.",
        &["id", "src", "dst"],
    )?;
    for alert in alerts {
        let id = alert.id.as_str();
        let hub = alert.hubs.first().map(ToString::to_string).unwrap_or_default();
        score
            .with_label_values(&[
                id,
                alert.kind.name(),
                alert.severity.name(),
                alert.direction,
                &hub,
            ])
            .set(rounded(alert.score));
        since.with_label_values(&[id]).set(alert.since.unix_seconds());
        hosts.with_label_values(&[id]).set(alert.host_count as f64);
        for hub in alert.hubs.iter().take(SERIES_PER_ALERT) {
            let name = alert.names.get(hub).map_or("", String::as_str);
            hubs.with_label_values(&[id, &hub.to_string(), name]).set(1.0);
        }
        for link in alert.edges.iter().take(SERIES_PER_ALERT) {
            edges
                .with_label_values(&[id, &link.src.to_string(), &link.dst.to_string()])
                .set(link.flows);
        }
    }
    Ok(())
}

fn dominant(page: &Page, result: &Dominant) -> Result<()> {
    page.gauge(
        "dominant_timestamp_seconds",
        "The end of the window last expanded.",
        result.end.unix_seconds(),
    )?;
    let of_each_term = |name, help, value: fn(&Subgraph) -> f64| {
        let gauges = page.gauges(name, help, &["term"])?;
        for subgraph in &result.subgraphs {
            gauges.with_label_values(&[subgraph.term.to_string()]).set(value(subgraph));
        }
        Result::Ok(())
    };
    of_each_term("dominant_strength", "The norm of the term's core.", |s| rounded(s.strength))?;
    of_each_term("dominant_share_ratio", "The term's share of the window's squared norm.", |s| {
        rounded(s.share)
    })?;
    of_each_term("dominant_hosts", "Hosts in the subgraph.", |s| s.host_count as f64)?;
    of_each_term("dominant_edges", "Pairs of the subgraph that talked.", |s| s.edge_count as f64)?;
    of_each_term(
        "dominant_bipartite",
        "1 if the subgraph is one set of hosts against another.",
        |s| s.bipartite.into(),
    )?;
    of_each_term("dominant_converged", "1 if the solver converged.", |s| s.converged.into())?;

    let hosts =
        page.gauges("dominant_host_weight", "The weight of a leading host.", &["term", "host"])?;
    let edges = page.gauges(
        "dominant_edge_weight",
        "The weight of a leading edge.",
        &["term", "src", "dst"],
    )?;
    for subgraph in &result.subgraphs {
        let term = subgraph.term.to_string();
        for (host, weight) in &subgraph.hosts {
            hosts.with_label_values(&[&term, &host.to_string()]).set(rounded(*weight));
        }
        for edge in &subgraph.edges {
            edges
                .with_label_values(&[&term, &edge.src.to_string(), &edge.dst.to_string()])
                .set(rounded(edge.weight));
        }
    }
    Ok(())
}

struct Page(Registry);

impl Page {
    fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> Result<GaugeVec> {
        let gauges = GaugeVec::new(Opts::new(name, help).namespace("salient"), labels)?;
        self.0.register(Box::new(gauges.clone()))?;
        Ok(gauges)
    }

    fn counters(&self, name: &str, help: &str, labels: &[&str]) -> Result<CounterVec> {
        let counters = CounterVec::new(Opts::new(name, help).namespace("salient"), labels)?;
        self.0.register(Box::new(counters.clone()))?;
        Ok(counters)
    }

    fn gauge(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.gauges(name, help, &[])?.with_label_values::<&str>(&[]).set(value);
        Ok(())
    }

    fn counter(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.counters(name, help, &[])?.with_label_values::<&str>(&[]).inc_by(value);
        Ok(())
    }

    /// One counter for each value of `label`.
    fn counts(
        &self,
        name: &str,
        help: &str,
        label: &str,
        counts: &[(impl AsRef<str>, u64)],
    ) -> Result<()> {
        let counters = self.counters(name, help, &[label])?;
        for (value, count) in counts {
            counters.with_label_values(&[value.as_ref()]).inc_by(*count as f64);
        }
        Ok(())
    }
}
