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
    /// Whether messages have come since it last settled. Any of them can show a sensor to be silent.
    has_new_messages: bool,
    /// Each sensor in the posted status, and whether it is waited for.
    posted_sensors: Vec<(Name, bool)>,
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
            has_new_messages: false,
            posted_sensors: Vec::new(),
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
        let next_before = self.merger.next_number();
        self.is_stale |= !message.is_heartbeat();
        if !self.merger.take(message, config) {
            return Ok(false);
        }
        self.has_new_messages = true;
        self.heard = Instant::now();
        sensor
            .into_iter()
            .for_each(|sensor| state_of(&mut self.sensors, &self.name, &sensor).receive(1));
        while let Some(slice) = self.merger.pop(&self.name, config) {
            self.monitor.state.slicer.account_for(&slice);
            self.monitor.judge(slice)?;
            let change = &mut self.monitor.sink.change;
            *change = Change::Progress.max(*change);
        }
        self.is_stale |= self.merger.next_number() != next_before;
        self.merger.next_number().map_or(Ok(()), |next| self.monitor.pass_silence(next))?;
        Ok(true)
    }

    /// Whether it is waiting for sensors, and none of them is heard. True at most once in [`QUIET`].
    pub(super) fn needs_tick(&mut self, context: &Context) -> bool {
        let is_due = self.heard.elapsed() >= QUIET
            && self.merger.sensors(&context.config.analyser).any(|(_, is_active)| is_active);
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
        if std::mem::take(&mut self.has_new_messages) {
            let posted = self.posted_sensors.iter().map(|(name, is_active)| (name, *is_active));
            self.is_stale |= !self.merger.sensors(&context.config.analyser).eq(posted);
        }
        if std::mem::take(&mut self.is_stale) || change != Change::Nothing {
            self.post(context);
        }
        Ok(change)
    }

    fn post(&mut self, context: &Context) {
        let mut daemon = DaemonStatus::default();
        let mut known = BTreeMap::new();
        self.posted_sensors.clear();
        for (name, is_active) in self.merger.sensors(&context.config.analyser) {
            self.posted_sensors.push((name.clone(), is_active));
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

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;
    use crate::present::StatusRegistry;

    #[test]
    fn status_is_built_anew_for_a_new_sensor_but_not_for_a_heartbeat() {
        let (config, registry) = (Config::default(), StatusRegistry::default());
        let events = Events::open(&config, false, &registry, Default::default(), None).unwrap();
        let context = Context { config, registry, events: Rc::new(events.into()), hosts: None };
        let (name, width) = ("site".parse::<Name>().unwrap(), 60_000_000);
        let state = MonitorState::new(&context.config);
        let mut segment = Segment::new(name.clone(), Merger::new(width), state, &context);
        let mut status_after_heartbeat = |sensor: &str| {
            let heartbeat = SensorMessage::empty(name.clone(), sensor.parse().ok(), width);
            assert!(segment.take(heartbeat, &context).unwrap());
            segment.settle(&context).unwrap();
            context.registry.read_all().remove(1)
        };
        let first = status_after_heartbeat("a");
        assert!(Arc::ptr_eq(&first, &status_after_heartbeat("a")));
        let status = status_after_heartbeat("b");
        let sources = &status.daemon.as_ref().unwrap().live.sources;
        let received = |source: &Arc<SourceState>| source.received.load(Relaxed);
        assert_eq!(Vec::from_iter(sources.iter().map(received)), [2, 1]);
        context.events.borrow().close();
    }
}
