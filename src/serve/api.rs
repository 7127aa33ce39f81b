//! The bodies of the API's routes about the monitor as a whole. A report holds the same ones.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use serde_json::{Value, json};

use crate::model::{ExporterStats, HostHistoryStats, Reason, SourceState};
use crate::present::{DominantEvent, Role, RuleJson, Series, Status, rounded};

fn source(source: &Arc<SourceState>) -> Value {
    json!({
        "type": source.kind,
        "name": source.name,
        "fault": source.fault(),
        "received": source.received.load(Relaxed),
        "lost": source.kernel_drops.load(Relaxed) + source.shed.load(Relaxed),
        "interface_drops": source.interface_drops.load(Relaxed),
        "last_received": source.last_received(),
    })
}

fn exporter(stats: &Arc<ExporterStats>) -> Value {
    json!({
        "address": stats.address,
        "messages": stats.messages.load(Relaxed),
        "lost_records": stats.lost_records.load(Relaxed),
        "lost_datagrams": stats.lost_datagrams.load(Relaxed),
        "dropped_samples": stats.dropped_samples.load(Relaxed),
        "clock_offset": stats.clock_offset.load(Relaxed),
    })
}

fn host_history(stats: &HostHistoryStats) -> Value {
    json!({
        "bytes": stats.bytes,
        "links_dropped": stats.links_dropped,
        "over_limit": stats.over_limit,
        "hours_lost": stats.hours_lost,
    })
}

/// `all` begins with the process's own status. `read_only` says why nothing can be decided.
pub(super) fn status(status: &Status, all: &[Arc<Status>], read_only: Option<&str>) -> Value {
    let own = all.first().map_or(status, Arc::as_ref);
    let skipped = Reason::ALL.into_iter().filter(|reason| reason.is_error());
    let skipped = skipped.map(|reason| (reason.name(), own.input.skipped(reason)));
    let dropped: BTreeMap<_, _> =
        skipped.chain(status.slicer.dropped()).filter(|&(_, count)| count > 0).collect();
    let sources = status.daemon.iter().flat_map(|daemon| &daemon.live.sources);
    let warm_up = match status.role {
        Role::Monitor => rounded(status.salient_stats.scales[0].warm_up),
        Role::Sensor | Role::Analyser => 1.0,
    };
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "segment": status.segment,
        "segments": all.iter().filter_map(|status| status.segment.as_ref()).collect::<Vec<_>>(),
        "faults": own.faults(Instant::now()),
        "fault_details": own.fault_details(Instant::now()),
        "time": status.history.until,
        "records": status.slicer.records,
        "slices": status.slicer.slices,
        "warm_up": warm_up,
        "open": status.alerts.len(),
        "incidents": status.history.incidents.len(),
        "forgotten": status.history.forgotten,
        "leads": status.leads.len(),
        "dropped": dropped,
        "sources": sources.map(source).collect::<Vec<_>>(),
        "exporters": own.input.exporters.all().iter().map(exporter).collect::<Vec<_>>(),
        "traffic": Series::of_trend(&status.history.traffic),
        "host_history": own.host_stats.as_ref().map(host_history),
        "read_only": read_only,
    })
}

pub(super) fn rules(status: &Status) -> Value {
    json!({ "rules": status.expected.iter().rev().map(RuleJson::new).collect::<Vec<_>>() })
}

pub(super) fn dominant(status: &Status) -> Value {
    let events = status.dominant.iter().flat_map(|result| {
        result.subgraphs.iter().map(|subgraph| DominantEvent::new(result, subgraph))
    });
    json!({ "subgraphs": events.collect::<Vec<_>>() })
}
