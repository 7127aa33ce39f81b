//! The monitor, as every command runs it: feed → slicer → detector → listener.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::agenda::{Agenda, Pace};
use super::engine::Engine;
use super::input::{self, counted};
use super::pacer::Pacer;
use crate::config::Config;
use crate::detect::{AllowList, Detector, Finding, Outcome, PairScore};
use crate::ingest::{Feed, Period, Record, Time};
use crate::publish::{Board, HistoryConfig, Status};
use crate::slice::Slice;

/// Takes what the monitor reads and finds.
pub(super) trait Listener {
    fn record(&mut self, _record: &Record) -> Result<()> {
        Ok(())
    }

    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()>;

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

pub(super) struct Monitor<L> {
    allowed: AllowList,
    /// `None` if nobody can look at the history.
    retention: Option<HistoryConfig>,
    linger: Duration,
    pub(super) agenda: Agenda,
    pub(super) engine: Engine,
    pub(super) listener: L,
    pub(super) status: Status,
    pub(super) pacer: Option<Pacer>,
    pub(super) board: Option<Board>,
}

impl<L: Listener> Monitor<L> {
    pub(super) fn new(config: &Config, listener: L) -> Self {
        Self::resume(Engine::new(config), config, listener)
    }

    pub(super) fn resume(engine: Engine, config: &Config, listener: L) -> Self {
        let (allowed, retention, linger, agenda, status) = Default::default();
        let mut monitor = Self {
            allowed,
            retention,
            linger,
            agenda,
            engine,
            listener,
            status,
            pacer: None,
            board: None,
        };
        monitor.status.notices.resume(monitor.engine.detector.open_alerts());
        monitor.configure(config);
        monitor
    }

    pub(super) fn configure(&mut self, config: &Config) {
        self.allowed.configure(&config.allow);
        self.engine.configure(config);
        self.retention = config.salient.is_detailed.then(|| config.history.clone());
        self.linger = config.publish.linger.to_duration();
    }

    /// Runs to the end of the feed, and accounts for it on standard error.
    pub(super) fn run(mut self, feed: Feed<IpAddr>) -> Result<(Status, L)> {
        let started = Instant::now();
        self.status.input = Arc::clone(&feed.tally);
        let is_pipe = feed.tally.total_bytes.is_none();
        input::drain(feed, |batch, is_last_ready| {
            for record in &batch {
                self.listener.record(record)?;
                self.engine.slicer.push(record, self.allowed.allows(&record.flow));
                self.take_closed_slices()?;
            }
            // A pipe may bring nothing more for a long time.
            self.collect(is_pipe && is_last_ready)?;
            self.post();
            Ok(())
        })?;
        self.finish()?;
        summarise(&self.status, started);
        Ok((self.status, self.listener))
    }

    /// Takes records from a live source.
    pub(super) fn place(&mut self, records: &[Record], width: Period) {
        for some in records.chunks(crate::slice::FETCHED_AHEAD) {
            self.engine.slicer.fetch_ahead(some);
            for record in some {
                record.each_piece(width, |piece| {
                    self.engine.slicer.place(piece, self.allowed.allows(&piece.flow))
                });
            }
        }
    }

    /// Judges what live sources have brought from before `time`, be it nothing.
    pub(super) fn advance(&mut self, time: Time) -> Result<()> {
        let next = self.engine.slicer.advance(time);
        self.take_closed_slices()?;
        self.pass_silence(next)?;
        self.settle()
    }

    pub(super) fn pass_silence(&mut self, next: i64) -> Result<()> {
        self.detect(|detector| detector.pass_silence(next))
    }

    /// Passes on all findings that a daemon waits for.
    pub(super) fn settle(&mut self) -> Result<()> {
        self.collect(true)?;
        if self.engine.detector.window_stats().slices == 0 {
            self.engine.dominant = None;
        }
        Ok(())
    }

    /// Judges the slices that are still open.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.engine.slicer.finish();
        self.take_closed_slices()?;
        self.agenda.pace = Pace::Patient;
        self.detect(Detector::finish)?;
        self.collect(true)?;
        self.refresh();
        self.post();
        Ok(())
    }

    #[inline]
    fn take_closed_slices(&mut self) -> Result<()> {
        while let Some(slice) = self.engine.slicer.pop() {
            if !self.listener.forwards(&slice) {
                self.judge(&slice)?;
            }
        }
        Ok(())
    }

    pub(super) fn judge(&mut self, slice: &Slice) -> Result<()> {
        if let Some(pacer) = &mut self.pacer {
            pacer.wait_for(slice);
        }
        self.detect(|detector| detector.observe(slice))?;
        if self.pacer.is_some() {
            self.collect(true)?;
        }
        if let Some(retention) = &self.retention {
            self.engine.history.note_slice(slice, &self.engine.detector.open_alerts(), retention);
        }
        self.post();
        if self.listener.wants_scores() {
            self.listener.scores(slice.start, &self.scores(slice))?;
        }
        Ok(())
    }

    /// A pair whose flows were all allowed, or that was not judged, scores zero.
    fn scores(&self, slice: &Slice) -> Vec<PairScore> {
        let mut judged = self.engine.detector.pair_scores().peekable();
        let pairs = slice.links.chunk_by(|a, b| (a.src, a.dst) == (b.src, b.dst));
        let score = |(src, dst)| {
            judged.next_if(|next| (next.src, next.dst) == (src, dst)).unwrap_or(PairScore {
                src,
                dst,
                score: 0.0,
            })
        };
        pairs.map(|links| (links[0].src, links[0].dst)).map(score).collect()
    }

    /// Alerts enter the history at once, so that it keeps step with the slices.
    fn detect(&mut self, step: impl FnOnce(&mut Detector) -> Vec<Outcome>) -> Result<()> {
        let started = Instant::now();
        for outcome in step(&mut self.engine.detector) {
            if let Outcome::Alert(event) = &outcome {
                self.status.notices.note(event, self.linger);
                if self.retention.is_some() {
                    self.engine.history.note_event(event);
                }
            }
            let Self { agenda, listener, status, engine, .. } = self;
            agenda.add(outcome, |finding| announce(finding, listener, status, engine))?;
        }
        self.status.detection_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Passes on the findings that are ready; with `waits`, those that are not, too.
    fn collect(&mut self, waits: bool) -> Result<()> {
        let Self { agenda, listener, status, engine, .. } = self;
        agenda.collect(waits, |finding| announce(finding, listener, status, engine))
    }

    fn refresh(&mut self) {
        let status = &mut self.status;
        status.slicer = self.engine.slicer.stats();
        status.dominant_stats.window = self.engine.detector.window_stats();
        status.dominant_stats.skipped = self.agenda.skipped;
        status.dominant.clone_from(&self.engine.dominant);
        status.salient_stats = self.engine.detector.salient_stats();
        status.alerts = self.engine.detector.open_alerts();
        status.history.clone_from(&self.engine.history);
        status.allowed =
            self.allowed.counts().map(|(rule, count)| (rule.to_owned(), count)).collect();
    }

    pub(super) fn post(&mut self) {
        if let Some(board) = self.board.clone() {
            self.post_on(&board);
        }
    }

    pub(super) fn post_on(&mut self, board: &Board) {
        self.refresh();
        board.post(&self.status);
    }
}

fn announce(
    finding: Finding,
    listener: &mut impl Listener,
    status: &mut Status,
    engine: &mut Engine,
) -> Result<()> {
    listener.finding(&finding, status.segment.as_deref())?;
    match finding {
        Finding::Dominant(result) => {
            status.events += result.subgraphs.len() as u64;
            status.dominant_stats.count(&result);
            engine.dominant = Some(result);
        }
        Finding::Alert(_) => status.events += 1,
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
    let alerts = status.salient_stats.alerts;
    if alerts.habitual > 0 {
        tracing::info!(
            "{} came daily at the same hour and raised no alert",
            counted(alerts.habitual, "incident")
        );
    }
    input::warn_of("term", "raised no alert for", [("max_alerts", alerts.over_limit)]);
    tracing::info!(
        "read {} into {} in {:.1} s; {} fired, {} still open",
        counted(status.slicer.records, "record"),
        counted(status.slicer.slices, "slice"),
        started.elapsed().as_secs_f64(),
        counted(alerts.fired.iter().sum(), "alert"),
        status.alerts.len(),
    );
}
