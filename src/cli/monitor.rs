//! The monitor, as every command runs it: feed → slicer → detector → listener.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::engine::Engine;
use super::input::{self, counted};
use super::pacer::Pacer;
use crate::config::Config;
use crate::detect::{AllowList, Detector, Finding, PairScore};
use crate::ingest::{Feed, Record, Time};
use crate::publish::{Board, HistoryConfig, Status};
use crate::slice::Slice;

/// Takes what the monitor reads and finds.
pub(super) trait Listener {
    fn record(&mut self, _record: &Record) -> Result<()> {
        Ok(())
    }

    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()>;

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
        let (allowed, retention, linger, status) = Default::default();
        let mut monitor =
            Self { allowed, retention, linger, engine, listener, status, pacer: None, board: None };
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
        input::drain(feed, |batch| {
            for record in &batch {
                self.listener.record(record)?;
                self.engine.slicer.push(record, self.allowed.allows(&record.flow));
                self.take_closed_slices()?;
            }
            self.post();
            Ok(())
        })?;
        self.finish()?;
        summarise(&self.status, started);
        Ok((self.status, self.listener))
    }

    /// Takes a record from a live source.
    pub(super) fn place(&mut self, record: &Record) {
        self.engine.slicer.place(record, self.allowed.allows(&record.flow));
    }

    /// Judges what live sources have brought from before `time`, be it nothing.
    pub(super) fn advance(&mut self, time: Time) -> Result<()> {
        let next = self.engine.slicer.advance(time);
        self.take_closed_slices()?;
        self.detect(|detector| detector.pass_silence(next))?;
        if self.engine.detector.dominant_stats().window.slices == 0 {
            self.engine.dominant = None;
        }
        Ok(())
    }

    /// Judges the slices that are still open.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.engine.slicer.finish();
        self.take_closed_slices()?;
        self.detect(Detector::finish)?;
        self.refresh();
        self.post();
        Ok(())
    }

    fn take_closed_slices(&mut self) -> Result<()> {
        while let Some(slice) = self.engine.slicer.pop() {
            if let Some(pacer) = &mut self.pacer {
                pacer.wait_for(&slice);
            }
            self.detect(|detector| detector.observe(&slice))?;
            if let Some(retention) = &self.retention {
                self.engine.history.note_slice(
                    &slice,
                    &self.engine.detector.open_alerts(),
                    retention,
                );
            }
            self.post();
            if self.listener.wants_scores() {
                self.listener.scores(slice.start, &self.scores(&slice))?;
            }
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

    fn detect(&mut self, step: impl FnOnce(&mut Detector) -> Vec<Finding>) -> Result<()> {
        let started = Instant::now();
        let findings = step(&mut self.engine.detector);
        self.status.detection_seconds += started.elapsed().as_secs_f64();
        for finding in findings {
            self.listener.finding(&finding, self.status.segment.as_deref())?;
            match finding {
                Finding::Dominant(result) => {
                    self.status.events += result.subgraphs.len() as u64;
                    self.engine.dominant = Some(result);
                }
                Finding::Alert(event) => {
                    self.status.events += 1;
                    self.status.notices.note(&event, self.linger);
                    if self.retention.is_some() {
                        self.engine.history.note_event(&event);
                    }
                }
            }
        }
        Ok(())
    }

    fn refresh(&mut self) {
        let status = &mut self.status;
        status.slicer = self.engine.slicer.stats();
        status.dominant_stats = self.engine.detector.dominant_stats();
        status.dominant.clone_from(&self.engine.dominant);
        status.salient_stats = self.engine.detector.salient_stats();
        status.alerts = self.engine.detector.open_alerts();
        status.history.clone_from(&self.engine.history);
        status.allowed =
            self.allowed.counts().map(|(rule, count)| (rule.to_owned(), count)).collect();
    }

    pub(super) fn post(&mut self) {
        if let Some(board) = self.board.clone() {
            self.refresh();
            board.post(&self.status);
        }
    }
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
