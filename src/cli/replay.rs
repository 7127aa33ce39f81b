//! `salient replay`, which `demo` also runs.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::args::MonitorArgs;
use super::input;
use super::monitor::Monitor;
use super::output::Output;
use super::pacer::Pacer;
use super::report::Report;
use crate::config::{Config, ConfigError};
use crate::ingest::Feed;
use crate::publish::{self, Access, Board, Deliveries, Listen, Undelivered, monitor_report};

/// `inputs` are the paths that no output may overwrite.
pub(super) fn run(
    feed: Feed<IpAddr>,
    inputs: &[PathBuf],
    report: Option<Report>,
    args: &MonitorArgs,
    config: &Config,
) -> Result<()> {
    let board = Board::default();
    serve(config, &board)?;
    let deliveries = Deliveries::start(&config.notify, None, &board, Undelivered::new(), None)?;
    let mut monitor = Monitor::new(config, Output::open(config, args, inputs, deliveries.clone())?);
    let is_watched = config.publish.listen.is_some() || !config.notify.alertmanagers.is_empty();
    (monitor.board, monitor.pacer) = (is_watched.then_some(board), args.speed.map(Pacer::new));
    let (status, mut output) = monitor.run(feed)?;
    output.close(status.dominant.as_deref())?;
    if let Some(report) = report {
        report.finish(|title| monitor_report(&status, title))?;
    }
    input::warn_of("event", "could not deliver", deliveries.close());
    input::require_whole(&status.input)?;
    if args.serve {
        tracing::info!("the input has ended; serving until interrupted");
        loop {
            std::thread::park();
        }
    }
    Ok(())
}

/// Does nothing unless there is an address to listen on.
pub(super) fn serve(config: &Config, board: &Board) -> Result<()> {
    let Some(Listen(address)) = config.publish.listen else { return Ok(()) };
    let access = Access::new(&config.publish).map_err(ConfigError)?;
    if access.is_open_to_the_network() {
        tracing::warn!("whoever reaches {address} can read the incidents; see --token-file");
    }
    let bound = publish::serve(address, access, board)
        .with_context(|| format!("cannot listen on {address}"))?;
    tracing::info!("serving http://{bound}/ and /metrics");
    Ok(())
}
