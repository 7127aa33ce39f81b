//! One segment at an analyser: its merger, and a monitor of its own.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::Setting;
use crate::cluster::{Merger, SensorMessage};
use crate::kafka::Name;
use crate::model::{Figure, Finding, SourceState};
use crate::present::DaemonStatus;
use crate::runtime::daemon::Events;
use crate::runtime::finding_queue::Pace;
use crate::runtime::monitor::{FindingSink, Monitor};
use crate::runtime::monitor_state::MonitorState;

/// After this long without a message, the analyser itself marks the time.
const QUIET: Duration = Duration::from_secs(5);

pub(super) struct Outlet {
    events: Rc<RefCell<Events>>,
    /// Since the last checkpoint.
    pub(super) has_alerted: bool,
}

impl FindingSink for Outlet {
    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()> {
        self.has_alerted |= matches!(finding, Finding::Alert(_));
        self.events.borrow_mut().finding(finding, segment)
    }
}

pub(super) struct Segment {
    name: Name,
    pub(super) merger: Merger,
    pub(super) monitor: Monitor<Outlet>,
    sensors: BTreeMap<Name, Arc<SourceState>>,
    heard: Instant,
}

impl Segment {
    pub(super) fn new(name: Name, merger: Merger, state: MonitorState, setting: &Setting) -> Self {
        let outlet = Outlet { events: Rc::clone(&setting.events), has_alerted: false };
        let mut monitor = Monitor::resume(state, &setting.config, outlet);
        (monitor.status.segment, monitor.findings.pace) = (Some(name.to_string()), Pace::Live);
        Self { name, merger, monitor, sensors: BTreeMap::new(), heard: Instant::now() }
    }

    /// False if the segment has no room for another sensor.
    pub(super) fn take(&mut self, message: SensorMessage, setting: &Setting) -> Result<bool> {
        let (config, sensor) = (&setting.config.analyser, message.sensor.clone());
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
        }
        self.merger.next_number().map_or(Ok(()), |next| self.monitor.pass_silence(next))?;
        Ok(true)
    }

    /// Whether it is waiting for sensors, and none of them is heard. It then says so only once in a while.
    pub(super) fn needs_tick(&mut self, setting: &Setting) -> bool {
        let is_waiting =
            self.merger.sensors(&setting.config.analyser).any(|(_, is_active)| is_active);
        let is_due = is_waiting && self.heard.elapsed() >= QUIET;
        if is_due {
            self.heard = Instant::now();
        }
        is_due
    }

    pub(super) fn post(&mut self, setting: &Setting) -> Result<()> {
        self.monitor.settle()?;
        let mut daemon = DaemonStatus::default();
        let mut known = BTreeMap::new();
        for (name, is_active) in self.merger.sensors(&setting.config.analyser) {
            let state = Arc::clone(state_of(&mut self.sensors, &self.name, name));
            state.set_fault(
                (!is_active).then(|| "it is silent, and its segment goes on without it".to_owned()),
            );
            daemon.live.sources.push(Arc::clone(&state));
            known.insert(name.clone(), state);
        }
        self.sensors = known;
        let (stats, status) = (self.merger.stats, &mut self.monitor.status);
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
        self.monitor.post_on(&setting.registry);
        Ok(())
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
