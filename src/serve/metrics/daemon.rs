//! The series that only a daemon has.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use prometheus::Result;

use super::page::Page;
use crate::model::SourceState;
use crate::present::{Fault, FaultKind, Status, inert};

pub(super) fn render(page: &Page, status: &Status) -> Result<()> {
    let Some(daemon) = &status.daemon else { return Ok(()) };
    let now = Instant::now();
    let live = &daemon.live;
    for (name, help, value) in [
        ("queued_records", "Records that wait for the engine.", live.queued),
        ("flow_table_entries", "Connections in the flow tables.", live.flows),
        ("export_templates", "Templates and sampling rates known.", live.templates),
        ("export_sets_waiting", "Sets of records that wait for their template.", live.waiting_sets),
    ] {
        page.gauge(name, help, value as f64)?;
    }
    let present = daemon.faults(now);
    faults(page, &present)?;
    let busy = daemon.pulse.map(|turn| now.saturating_duration_since(turn.at).as_secs_f64());
    for (name, help, value) in [
        ("healthy", "1 if there is no fault.", present.is_empty().into()),
        ("engine_busy_seconds", "Time since the engine last took records.", busy.unwrap_or(0.0)),
        ("events_waiting", "Events not yet written to the log.", daemon.outbox.waiting as f64),
    ] {
        page.gauge(name, help, value)?;
    }
    for (name, help, value) in [
        (
            "records_delayed_total",
            "Records that came after their slice had closed.",
            status.slicer.delayed,
        ),
        ("events_dropped_total", "Events that found no room to wait in.", daemon.outbox.dropped),
        ("event_write_failures_total", "Failed writes to the event log.", daemon.outbox.failures),
    ] {
        page.counter(name, help, value as f64)?;
    }
    let reloads = [("applied", daemon.reloads.applied), ("refused", daemon.reloads.refused)];
    page.counts("config_reloads_total", "Reloads of the configuration.", "result", &reloads)?;

    let Some(state) = daemon.state else { return Ok(()) };
    let saves = [("saved", state.saves), ("failed", state.failures)];
    page.counts("state_saves_total", "Attempts to save the state.", "result", &saves)?;
    page.gauge("state_bytes", "The size of the state last saved.", state.bytes as f64)?;
    let last = state.last.map_or(0.0, |time| time.unix_seconds());
    page.gauge("state_saved_timestamp_seconds", "When this run last saved; 0 if it has not.", last)
}

fn faults(page: &Page, faults: &[Fault]) -> Result<()> {
    let counts = page.gauges("faults", "Faults of the monitor itself, by kind.", &["fault"])?;
    for kind in FaultKind::ALL {
        let count = faults.iter().filter(|fault| fault.kind == kind).count();
        counts.with_label_values(&[kind.name()]).set(count as f64);
    }
    // The cause is no label, since its figures change while the fault lasts.
    let info = page.gauges(
        "fault_info",
        "Always 1: what has a fault, and what to do.",
        &["fault", "severity", "subject", "advice"],
    )?;
    for Fault { kind, subject, advice, .. } in faults {
        info.with_label_values(&[kind.name(), kind.severity().name(), &inert(subject), advice])
            .set(1.0);
    }
    Ok(())
}

/// Those of a segment are its sensors.
pub(super) fn sources(page: &Page, status: &Status) -> Result<()> {
    let Some(live) = status.daemon.as_ref().map(|daemon| &daemon.live) else { return Ok(()) };
    const LABELS: &[&str] = &["type", "source"];
    let counters = |name, help, count: fn(&SourceState) -> &AtomicU64| {
        let series = page.counters(name, help, LABELS)?;
        for source in &live.sources {
            series
                .with_label_values(&[source.kind, &source.name])
                .inc_by(count(source).load(Relaxed) as f64);
        }
        Result::Ok(())
    };
    counters("source_received_total", "Packets, datagrams or lines taken in.", |s| &s.received)?;
    counters("source_kernel_drops_total", "Packets or datagrams that the kernel dropped.", |s| {
        &s.kernel_drops
    })?;
    counters("source_interface_drops_total", "Packets that the interface dropped.", |s| {
        &s.interface_drops
    })?;
    counters("source_shed_total", "Records that the queue had no room for.", |s| &s.shed)?;
    counters("source_missed_total", "Messages that a broker deleted unread.", |s| &s.missed)?;
    counters("source_reopens_total", "Returns of an interface, and rotations of a log.", |s| {
        &s.reopened
    })?;

    let up = page.gauges("source_up", "1 if the source works.", LABELS)?;
    let heard = page.gauges(
        "source_last_received_timestamp_seconds",
        "When the source last took anything in; 0 if it has not.",
        LABELS,
    )?;
    for source in &live.sources {
        let labels = [source.kind, &source.name];
        up.with_label_values(&labels).set(source.fault().is_none().into());
        heard
            .with_label_values(&labels)
            .set(source.last_received().map_or(0.0, |time| time.unix_seconds()));
    }
    Ok(())
}
