//! The Prometheus exposition. It is built afresh from one snapshot for every scrape, so a
//! scrape is consistent and the series of a subgraph vanish with it.

use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};

use super::events::rounded;
use super::status::Status;
use crate::detect::{Dominant, Subgraph};
use crate::ingest::Reason;

pub(super) fn render(status: &Status) -> Result<String> {
    let page = Page(Registry::new());
    page.gauges("build_info", "Always 1; the label gives the version.", &["version"])?
        .with_label_values(&[env!("CARGO_PKG_VERSION")])
        .set(1.0);
    pipeline(&page, status)?;
    if let Some(result) = &status.dominant {
        dominant(&page, result)?;
    }
    TextEncoder::new().encode_to_string(&page.0.gather())
}

fn pipeline(page: &Page, status: &Status) -> Result<()> {
    let (input, slicer, view) = (&status.input, &status.slicer, &status.dominant_stats);
    let rows = Reason::ALL.map(|reason| (reason.name(), input.skipped(reason)));
    let files = [("failed", input.failed_files()), ("ignored", input.ignored_files())];
    page.by_reason("rows_skipped_total", "Input rows that gave no flow.", &rows)?;
    page.by_reason("files_skipped_total", "Input files not read to their end.", &files)?;
    page.by_reason(
        "records_dropped_total",
        "Accepted records that are in no slice.",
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

    fn by_reason(&self, name: &str, help: &str, counts: &[(&str, u64)]) -> Result<()> {
        let counters = self.counters(name, help, &["reason"])?;
        for &(reason, count) in counts {
            counters.with_label_values(&[reason]).inc_by(count as f64);
        }
        Ok(())
    }
}
