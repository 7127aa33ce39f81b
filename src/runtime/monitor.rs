//! The monitor, as every command runs it: feed → slicer → detector → sink.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use crossbeam_channel::Receiver;

use super::finding_queue::{FindingQueue, Pace};
use super::input;
use super::input::counted;
use super::monitor_state::{MonitorState, Verdict};
use super::pacer::Pacer;
use super::slicing::Slicing;
use crate::config::Config;
use crate::detect::AllowList;
use crate::incident::HistoryConfig;
use crate::ingest::Feed;
use crate::model::{
    AlertEvent, Finding, PREFETCHED, PairScore, Period, Record, Severity, Slice, SlicerStats, Time,
};
use crate::present::{DecisionRequest, Receipt, Status, StatusRegistry, decision_queue};
use crate::state::HostDatabase;

/// Takes what the monitor reads and finds.
pub(crate) trait FindingSink {
    fn wants_records(&self) -> bool {
        false
    }

    fn record(&mut self, _record: &Record) -> Result<()> {
        Ok(())
    }

    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()>;

    /// Takes an alert's event that receivers are to be told of. It also comes as a finding.
    /// `peak` is the highest severity that the alert has had.
    fn page(&mut self, _event: &AlertEvent, _peak: Severity, _segment: Option<&str>) -> Result<()> {
        Ok(())
    }

    /// Whether it takes the slice away, to be judged elsewhere.
    fn forwards(&mut self, _slice: &Slice) -> bool {
        false
    }

    fn wants_scores(&self) -> bool {
        false
    }

    /// Takes a score for each directed pair of the slice that begins at `start`.
    fn scores(&mut self, _start: Time, _scores: &[PairScore]) -> Result<()> {
        Ok(())
    }
}

pub(crate) struct Monitor<L> {
    allowed: AllowList,
    /// The slicer's figures, while it is at work on the thread that reads a replay's input.
    slicing: Option<SlicerStats>,
    /// `None` if nobody can look at the history.
    retention: Option<HistoryConfig>,
    pub(super) findings: FindingQueue,
    pub(super) state: MonitorState,
    pub(crate) sink: L,
    pub(crate) status: Status,
    pub(crate) hosts: Option<HostDatabase>,
    pub(super) decisions: Receiver<DecisionRequest>,
    /// Of the decisions that have been applied and not yet saved.
    pub(super) receipts: Vec<Receipt>,
    pub(crate) pacer: Option<Pacer>,
    pub(crate) registry: Option<StatusRegistry>,
}

impl<L: FindingSink> Monitor<L> {
    pub(crate) fn new(config: &Config, sink: L) -> Self {
        Self::replaying(MonitorState::new(config), config, sink)
    }

    pub(super) fn replaying(state: MonitorState, config: &Config, sink: L) -> Self {
        let mut monitor = Self::resume(state, config, sink);
        // All that is replayed is in the past.
        monitor.status.notices.max_age = None;
        monitor
    }

    pub(super) fn resume(state: MonitorState, config: &Config, sink: L) -> Self {
        let (queue, decisions) = decision_queue();
        let mut monitor = Self {
            allowed: AllowList::default(),
            slicing: None,
            retention: None,
            findings: FindingQueue::default(),
            state,
            sink,
            status: Status { decisions: Some(queue), ..Status::default() },
            hosts: None,
            decisions,
            receipts: Vec::new(),
            pacer: None,
            registry: None,
        };
        monitor
            .status
            .notices
            .resume(monitor.state.tracker.open_alerts(), &monitor.state.headlines);
        monitor.state.headlines = monitor.status.notices.headlines();
        monitor.configure(config);
        monitor
    }

    pub(super) fn configure(&mut self, config: &Config) {
        self.allowed.configure(&config.allow);
        self.state.configure(config);
        self.hosts
            .iter()
            .for_each(|hosts| hosts.configure(&config.history.hosts, &config.networks));
        self.retention = config.salient.is_detailed.then(|| config.history.clone());
        self.status.notices.linger = config.publish.linger.to_duration();
        self.status.notices.max_age = config.notify.max_age;
    }

    /// From now on it records what each host does.
    pub(crate) fn keep_hosts(&mut self, hosts: HostDatabase) {
        self.status.host_history = Some(Arc::new(hosts.clone()));
        self.hosts = Some(hosts);
    }

    pub(crate) fn run(mut self, feed: Feed<IpAddr>) -> Result<(Status, L)> {
        self.read(feed)?;
        Ok((self.status, self.sink))
    }

    /// Runs to the end of the feed, and accounts for it on standard error.
    pub(crate) fn read(&mut self, feed: Feed<IpAddr>) -> Result<()> {
        let started = Instant::now();
        self.status.input = Arc::clone(&feed.tally);
        let is_pipe = feed.tally.total_bytes.is_none();
        let slicer = std::mem::take(&mut self.state.slicer);
        let slicing = Slicing::new(slicer, self.allowed.clone(), self.sink.wants_records());
        let slicing = input::drain(feed, slicing, |sliced, is_last_ready| {
            sliced.records.iter().try_for_each(|record| self.sink.record(record))?;
            for (slice, stats) in sliced.slices {
                self.slicing = Some(stats);
                self.judge(slice)?;
            }
            self.slicing = Some(sliced.stats);
            self.allowed = sliced.allowed;
            // A pipe may bring nothing more for a long time.
            self.collect(is_pipe && is_last_ready)?;
            self.take_decisions()?;
            self.post();
            Ok(())
        })?;
        self.state.slicer = slicing.slicer;
        self.slicing = None;
        self.finish()?;
        summarise(&self.status, started);
        Ok(())
    }

    /// Takes records from a live source.
    pub(super) fn place(&mut self, records: &[Record], width: Period) {
        for some in records.chunks(PREFETCHED) {
            self.state.slicer.prefetch(some.iter());
            for record in some {
                if record.is_name() {
                    self.state.slicer.push_name(record);
                    continue;
                }
                record.each_piece(width, |piece| {
                    self.state.slicer.place(piece, self.allowed.allows(&piece.flow))
                });
            }
        }
    }

    /// Judges what live sources have brought from before `time`, be it nothing.
    pub(super) fn advance(&mut self, time: Time) -> Result<()> {
        let next = self.state.slicer.advance(time);
        self.take_closed_slices()?;
        self.pass_silence(next)?;
        self.settle()
    }

    pub(super) fn pass_silence(&mut self, next: i64) -> Result<()> {
        self.detect(|state| state.pass_silence(next))
    }

    /// Passes on all findings that a daemon waits for.
    pub(super) fn settle(&mut self) -> Result<()> {
        self.collect(true)?;
        if self.state.dominant_view.stats().slices == 0 {
            self.state.dominant = None;
        }
        Ok(())
    }

    /// Judges the slices that are still open.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.state.slicer.finish();
        self.take_closed_slices()?;
        self.findings.pace = Pace::Patient;
        self.detect(MonitorState::finish)?;
        self.collect(true)?;
        self.hosts.iter().for_each(HostDatabase::save);
        self.refresh();
        self.post();
        Ok(())
    }

    #[inline]
    fn take_closed_slices(&mut self) -> Result<()> {
        while let Some(slice) = self.state.slicer.pop() {
            if !self.sink.forwards(&slice) {
                self.judge(slice)?;
            }
        }
        Ok(())
    }

    pub(super) fn judge(&mut self, slice: Slice) -> Result<()> {
        let slice = &Arc::new(slice);
        if let Some(pacer) = &mut self.pacer {
            pacer.wait_for(slice);
        }
        if let Some(hosts) = &self.hosts {
            hosts.record(slice, self.findings.pace == Pace::Patient);
        }
        self.detect(|state| state.observe(slice))?;
        let judged = self.state.salient_view.take_pair_scores();
        let scores = self.sink.wants_scores().then(move || scores(slice, judged));
        self.catch_up()?;
        if self.pacer.is_some() {
            self.collect(true)?;
            self.take_decisions()?;
        }
        if let Some(retention) = &self.retention {
            self.state.history.note_slice(slice, &self.state.tracker.open_alerts(), retention);
        }
        self.post();
        scores.map_or(Ok(()), |scores| self.sink.scores(slice.start, &scores))
    }

    /// Alerts enter the history at once, so that it keeps step with the slices.
    pub(super) fn detect(
        &mut self,
        step: impl FnOnce(&mut MonitorState) -> Vec<Verdict>,
    ) -> Result<()> {
        let started = Instant::now();
        for outcome in step(&mut self.state) {
            if let Verdict::Alert(event) = &outcome {
                self.page(event)?;
                if self.retention.is_some() {
                    self.state.history.note_event(event);
                }
            }
            let Self { findings, sink, status, state, .. } = self;
            findings.add(outcome, |finding| announce(finding, sink, status, state))?;
        }
        self.status.detection_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Tells the receivers of an event, unless it is about the distant past.
    fn page(&mut self, event: &AlertEvent) -> Result<()> {
        if let Some(peak) = self.status.notices.note(event) {
            self.sink.page(event, peak, self.status.segment.as_deref())?;
        }
        self.state.headlines = self.status.notices.headlines();
        Ok(())
    }

    /// Pages for the incidents that began in the distant past, and turn out to be still going on.
    fn catch_up(&mut self) -> Result<()> {
        if self.status.notices.has_withheld() {
            for event in self.status.notices.catch_up(&self.state.tracker.open_alerts()) {
                self.page(&event)?;
            }
        }
        Ok(())
    }

    /// Passes on the findings that are ready; with `waits`, those that are not, too.
    pub(super) fn collect(&mut self, waits: bool) -> Result<()> {
        let Self { findings, sink, status, state, .. } = self;
        findings.collect(waits, |finding| announce(finding, sink, status, state))
    }

    fn refresh(&mut self) {
        let status = &mut self.status;
        status.slicer = self.slicing.unwrap_or_else(|| self.state.slicer.stats());
        status.dominant_stats.window = self.state.dominant_view.stats();
        status.dominant_stats.skipped = self.findings.skipped;
        status.dominant.clone_from(&self.state.dominant);
        status.salient_stats = self.state.salient_view.stats();
        status.tracker_stats = self.state.tracker.stats();
        status.alerts = self.state.tracker.open_alerts();
        status.leads = self.state.tracker.leads();
        status.expected = Arc::clone(&self.state.salient_view.expected.rules);
        let own_hosts = self.hosts.as_ref().filter(|_| status.segment.is_none());
        status.host_stats = own_hosts.map(HostDatabase::stats);
        status.history.clone_from(&self.state.history);
        status.directory.clone_from(&self.state.directory);
        status.allowed =
            self.allowed.counts().map(|(rule, count)| (rule.to_owned(), count)).collect();
    }

    pub(super) fn post(&mut self) {
        if let Some(registry) = self.registry.clone() {
            self.post_on(&registry);
        }
    }

    pub(super) fn post_on(&mut self, registry: &StatusRegistry) {
        self.refresh();
        registry.post(&self.status);
    }
}

/// A pair whose flows were all allowed, or that was not `judged`, scores zero.
fn scores(slice: &Slice, judged: impl Iterator<Item = PairScore>) -> Vec<PairScore> {
    let mut judged = judged.peekable();
    let pairs = slice.links.chunk_by(|a, b| (a.src, a.dst) == (b.src, b.dst));
    let score = |(src, dst)| {
        let unjudged = PairScore { src, dst, score: 0.0 };
        judged.next_if(|next| (next.src, next.dst) == (src, dst)).unwrap_or(unjudged)
    };
    pairs.map(|links| (links[0].src, links[0].dst)).map(score).collect()
}

fn announce(
    finding: Finding,
    sink: &mut impl FindingSink,
    status: &mut Status,
    state: &mut MonitorState,
) -> Result<()> {
    sink.finding(&finding, status.segment.as_deref())?;
    match finding {
        Finding::Dominant(result) => {
            status.events += result.subgraphs.len() as u64;
            status.dominant_stats.count(&result);
            state.dominant = Some(result);
        }
        Finding::Alert(_) | Finding::Rule(_) => status.events += 1,
    }
    Ok(())
}

pub(super) fn summarise(status: &Status, started: Instant) {
    input::warn_of("record", "left out", status.slicer.dropped());
    if status.slicer.late > 0 {
        tracing::info!("to keep late records, pass --sort or raise --lateness");
    }
    for (rule, count) in status.allowed.iter().filter(|(_, count)| *count > 0) {
        tracing::info!("rule {rule:?} allowed {}", counted(*count, "record"));
    }
    input::warn_of(
        "link",
        "did not judge",
        [("max_new_pairs", status.salient_stats.baselines.unjudged)],
    );
    input::warn_of(
        "link",
        "left out of the dominant view",
        [("max_hosts", status.dominant_stats.window.left_out)],
    );
    input::warn_of(
        "relationship",
        "forgot early",
        [("max_relationships", status.salient_stats.evidence_rows_lost)],
    );
    input::warn_of("name", "lost", status.names_dropped());
    let alerts = status.tracker_stats;
    if alerts.recurring > 0 {
        tracing::info!(
            "{} came daily at the same hour and raised no alert",
            counted(alerts.recurring, "incident")
        );
    }
    input::warn_of("term", "raised no alert for", [("max_alerts", alerts.over_limit)]);
    tracing::info!(
        "read {} into {} in {:.1} s; {} fired, {} still open; {}",
        counted(status.slicer.records, "record"),
        counted(status.slicer.slices, "slice"),
        started.elapsed().as_secs_f64(),
        counted(alerts.fired.iter().sum(), "alert"),
        status.alerts.len(),
        counted(status.leads.len() as u64, "lead"),
    );
}
