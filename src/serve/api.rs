//! The bodies of `/api/v1`. A report holds the same ones.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::incident::Entry;
use crate::model::{AlertEvent, Cidr, ExporterStats, Reason, SourceState, Time, Trend};
use crate::present::{
    ComparisonJson, DominantEvent, GraphJson, IncidentEvent, Role, Status, rounded, to_four_places,
};

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Open,
    Resolved,
}

#[derive(Default, Deserialize)]
pub(super) struct Filter {
    address: Option<Cidr>,
    state: Option<State>,
    limit: Option<usize>,
}

fn series(step: i64, points: impl Iterator<Item = (Time, f64)>) -> Value {
    json!({ "step_seconds": step as f64 / 1e6, "points": points.collect::<Vec<_>>() })
}

fn trend(trend: &Trend) -> Value {
    series(trend.step, trend.points().map(|(time, flows)| (time, flows.ceil())))
}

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

/// `all` begins with the process's own status.
pub(super) fn status(status: &Status, all: &[Arc<Status>]) -> Value {
    let own = all.first().map_or(status, Arc::as_ref);
    let skipped = Reason::ALL.into_iter().filter(|reason| reason.is_error());
    let skipped = skipped.map(|reason| (reason.name(), own.input.skipped(reason)));
    let dropped: BTreeMap<_, _> =
        skipped.chain(status.slicer.dropped()).filter(|&(_, count)| count > 0).collect();
    let sources = status.daemon.iter().flat_map(|daemon| &daemon.live.sources);
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "segment": status.segment,
        "segments": all.iter().filter_map(|status| status.segment.as_ref()).collect::<Vec<_>>(),
        "faults": own.faults(Instant::now()),
        "fault_details": own.fault_details(Instant::now()),
        "time": status.history.until,
        "records": status.slicer.records,
        "slices": status.slicer.slices,
        "warm_up": if status.role == Role::Monitor { rounded(status.salient_stats.scales[0].warm_up) } else { 1.0 },
        "open": status.alerts.len(),
        "incidents": status.history.incidents.len(),
        "forgotten": status.history.forgotten,
        "dropped": dropped,
        "sources": sources.map(source).collect::<Vec<_>>(),
        "exporters": own.input.exporters.all().iter().map(exporter).collect::<Vec<_>>(),
        "traffic": trend(&status.history.traffic),
    })
}

/// The fields of its last event, and when it fired and resolved.
fn outline(entry: &Entry) -> Value {
    let event = AlertEvent { event: "", time: entry.fired, alert: Arc::clone(&entry.alert) };
    let mut fields = json!(IncidentEvent::new(&event));
    if let Some(fields) = fields.as_object_mut() {
        fields.retain(|name, _| !["event", "time"].contains(&name.as_str()));
    }
    (fields["fired"], fields["resolved"]) = (json!(entry.fired), json!(entry.resolved));
    fields
}

/// Newest first, without their edges.
pub(super) fn incidents(status: &Status, filter: &Filter) -> Value {
    let is_wanted = |entry: &&Entry| {
        filter.state.is_none_or(|state| (state == State::Open) == entry.resolved.is_none())
            && filter.address.is_none_or(|block| entry.involves(block))
    };
    let wanted = status.history.incidents.iter().rev().filter(is_wanted);
    let listed = wanted.take(filter.limit.unwrap_or(usize::MAX)).map(|entry| {
        let mut fields = outline(entry);
        fields.as_object_mut().map(|fields| fields.remove("edges"));
        fields
    });
    json!({ "incidents": listed.collect::<Vec<_>>() })
}

pub(super) fn incident(entry: &Entry) -> Value {
    let mut fields = outline(entry);
    let Some(detail) = &entry.alert.detail else { return fields };
    let (until, step) = detail.w_until;
    let w = to_four_places(&entry.alert.w);
    let starts = (-(w.len() as i64)..).map(|back| Time::at(until + back * step));
    fields["presence"] = series(step, starts.zip(w));
    fields["activity"] = trend(&detail.activity);
    fields["graph"] = json!(GraphJson::new(&detail.picture));
    fields["hosts"] = json!(detail.hosts);
    fields["comparison"] = json!(ComparisonJson::new(&detail.comparison));
    fields["filter"] = json!(detail.filter);
    fields["allow"] = json!(detail.allow);
    fields
}

pub(super) fn dominant(status: &Status) -> Value {
    let events = status.dominant.iter().flat_map(|result| {
        result.subgraphs.iter().map(|subgraph| DominantEvent::new(result, subgraph))
    });
    json!({ "subgraphs": events.collect::<Vec<_>>() })
}
