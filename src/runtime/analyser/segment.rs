//! One segment at an analyser: its merger, and a monitor of its own.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::context::Context;
use crate::cluster::{Merger, SensorMessage};
use crate::config::Config;
use crate::kafka::Name;
use crate::model::{AlertEvent, Figure, Finding, Severity, SourceState};
use crate::present::DaemonStatus;
use crate::runtime::daemon::Events;
use crate::runtime::finding_queue::Pace;
use crate::runtime::monitor::{FindingSink, Monitor};
use crate::runtime::monitor_state::MonitorState;
use crate::state::Change;

/// After this long without a message, the analyser itself marks the time.
const QUIET: Duration = Duration::from_secs(5);

pub(super) struct SegmentSink {
    events: Rc<RefCell<Events>>,
    /// What has been found since the segment last settled.
    change: Change,
}

impl FindingSink for SegmentSink {
    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()> {
        let is_alert = matches!(finding, Finding::Alert(_));
        self.change = self.change.max(if is_alert { Change::Alert } else { Change::Progress });
        self.events.borrow_mut().finding(finding, segment)
    }

    fn page(&mut self, event: &AlertEvent, peak: Severity, segment: Option<&str>) -> Result<()> {
        self.events.borrow_mut().page(event, peak, segment)
    }
}

pub(super) struct Segment {
    name: Name,
    pub(super) merger: Merger,
    pub(super) monitor: Monitor<SegmentSink>,
    sensors: BTreeMap<Name, Arc<SourceState>>,
    heard: Instant,
    /// Whether its status must be posted anew.
    is_stale: bool,
}

impl Segment {
    pub(super) fn new(name: Name, merger: Merger, state: MonitorState, context: &Context) -> Self {
        let sink = SegmentSink { events: Rc::clone(&context.events), change: Change::Nothing };
        let mut monitor = Monitor::resume(state, &context.config, sink);
        monitor.status.segment = Some(name.to_string());
        monitor.findings.pace = Pace::Live;
        if let Some(hosts) = &context.hosts {
            monitor.keep_hosts(hosts.of_segment(&name.to_string()));
        }
        Self {
            name,
            merger,
            monitor,
            sensors: BTreeMap::new(),
            heard: Instant::now(),
            is_stale: true,
        }
    }

    pub(super) fn configure(&mut self, config: &Config) {
        self.monitor.configure(config);
        self.is_stale = true;
    }

    /// False if the segment has no room for another sensor.
    pub(super) fn take(&mut self, message: SensorMessage, context: &Context) -> Result<bool> {
        let config = &context.config.analyser;
        let sensor = message.sensor.clone();
        self.is_stale = true;
        if !self.merger.take(message, config) {
            return Ok(false);
        }
        self.heard = Instant::now();
        sensor
            .into_iter()
            .for_each(|sensor| state_of(&mut self.sensors, &self.name, &sensor).receive(1));
        while let Some(slice) = self.merger.pop(&self.name, config) {
            self.monitor.state.slicer.account_for(&slice);
            self.monitor.judge(&slice)?;
            let change = &mut self.monitor.sink.change;
            *change = Change::Progress.max(*change);
        }
        self.merger.next_number().map_or(Ok(()), |next| self.monitor.pass_silence(next))?;
        Ok(true)
    }

    /// Whether it is waiting for sensors, and none of them is heard. It then says so only once in a while.
    pub(super) fn needs_tick(&mut self, context: &Context) -> bool {
        let is_waiting =
            self.merger.sensors(&context.config.analyser).any(|(_, is_active)| is_active);
        let is_due = is_waiting && self.heard.elapsed() >= QUIET;
        if is_due {
            self.heard = Instant::now();
        }
        is_due
    }

    /// Passes on all findings, and posts the status if it has changed. Returns what there is to save.
    pub(super) fn settle(&mut self, context: &Context) -> Result<Change> {
        if self.monitor.take_decisions()? {
            self.monitor.sink.change = Change::Alert;
        }
        self.monitor.settle()?;
        let change = std::mem::take(&mut self.monitor.sink.change);
        if std::mem::take(&mut self.is_stale) || change != Change::Nothing {
            self.post(context);
        }
        Ok(change)
    }

    fn post(&mut self, context: &Context) {
        let mut daemon = DaemonStatus::default();
        let mut known = BTreeMap::new();
        for (name, is_active) in self.merger.sensors(&context.config.analyser) {
            let state = Arc::clone(state_of(&mut self.sensors, &self.name, name));
            state.set_fault(
                (!is_active).then(|| "it is silent, and its segment goes on without it".to_owned()),
            );
            daemon.live.sources.push(Arc::clone(&state));
            known.insert(name.clone(), state);
        }
        self.sensors = known;
        let stats = self.merger.stats;
        let status = &mut self.monitor.status;
        status.daemon = Some(daemon);
        status.figures = vec![
            Figure::gauge(
                "segment_waiting_links",
                "Links that wait for a slower sensor.",
                self.merger.waiting_links() as f64,
            ),
            Figure::counter(
                "segment_late_pieces_total",
                "Pieces of slices that came too late.",
                stats.late,
            ),
            Figure::counter(
                "segment_repeated_pieces_total",
                "Pieces of slices that came again.",
                stats.repeated,
            ),
            Figure::counter(
                "segment_forced_slices_total",
                "Slices judged early, for want of room.",
                stats.forced,
            ),
        ];
        self.monitor.post_on(&context.registry);
    }
}

fn state_of<'a>(
    states: &'a mut BTreeMap<Name, Arc<SourceState>>,
    segment: &Name,
    sensor: &Name,
) -> &'a Arc<SourceState> {
    states
        .entry(sensor.clone())
        .or_insert_with(|| Arc::new(SourceState::new("sensor", format!("{segment}/{sensor}"))))
}
