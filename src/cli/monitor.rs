//! The monitor, as `replay` and `demo` run it: feed → slicer → detector → output.

use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result};

use super::args::MonitorArgs;
use super::input::{self, counted};
use super::output::Output;
use super::pacer::Pacer;
use crate::config::Config;
use crate::detect::{Detector, Finding};
use crate::ingest::Feed;
use crate::publish::{self, Board, Status};
use crate::slice::Slicer;

struct Monitor {
    slicer: Slicer,
    pacer: Option<Pacer>,
    detector: Detector,
    output: Output,
    status: Status,
    board: Board,
}

/// Runs to the end of the feed. `inputs` are the paths that no output may overwrite.
pub(super) fn run(
    feed: Feed<IpAddr>,
    inputs: &[PathBuf],
    args: &MonitorArgs,
    config: &Config,
) -> Result<()> {
    let board = Board::default();
    if let Some(listen) = config.publish.listen {
        let bound = publish::serve(listen.0, board.clone())
            .with_context(|| format!("cannot listen on {}", listen.0))?;
        tracing::info!("serving http://{bound}/metrics");
    }
    let mut monitor = Monitor {
        slicer: Slicer::new(&config.slice, config.dominant.window),
        pacer: args.speed.map(Pacer::new),
        detector: Detector::new(&config.dominant),
        output: Output::open(config, args.json, inputs)?,
        status: Status { input: Arc::clone(&feed.tally), ..Status::default() },
        board,
    };

    let started = Instant::now();
    input::drain(feed, |batch| {
        for record in &batch {
            monitor.slicer.push(&record.flow);
            monitor.take_closed_slices()?;
        }
        monitor.post();
        Ok(())
    })?;
    monitor.finish()?;

    let status = &monitor.status;
    input::warn_of("record", "left out", status.slicer.dropped());
    if status.slicer.late > 0 {
        tracing::info!("to keep late records, sort the input by time or raise --lateness");
    }
    tracing::info!(
        "read {} into {} in {:.1} s",
        counted(status.slicer.records, "record"),
        counted(status.slicer.slices, "slice"),
        started.elapsed().as_secs_f64(),
    );
    input::require_whole(&status.input)?;
    if args.serve {
        tracing::info!("the input has ended; serving until interrupted");
        loop {
            std::thread::park();
        }
    }
    Ok(())
}

impl Monitor {
    fn take_closed_slices(&mut self) -> Result<()> {
        while let Some(slice) = self.slicer.pop() {
            if let Some(pacer) = &mut self.pacer {
                pacer.wait_for(&slice);
            }
            self.detect(|detector| detector.observe(&slice))?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.slicer.finish();
        self.take_closed_slices()?;
        self.detect(Detector::finish)?;
        self.output.close(self.status.dominant.as_deref())
    }

    fn detect(&mut self, step: impl FnOnce(&mut Detector) -> Vec<Finding>) -> Result<()> {
        let started = Instant::now();
        let findings = step(&mut self.detector);
        self.status.detection_seconds += started.elapsed().as_secs_f64();
        self.status.dominant_stats = self.detector.dominant_stats();
        for finding in findings {
            self.output.finding(&finding)?;
            match finding {
                Finding::Dominant(result) => {
                    self.status.events += result.subgraphs.len() as u64;
                    self.status.dominant = Some(result);
                }
            }
        }
        self.post();
        Ok(())
    }

    fn post(&mut self) {
        self.status.slicer = self.slicer.stats();
        self.board.post(&self.status);
    }
}
