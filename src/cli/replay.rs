//! `salient replay`, which `demo` also runs.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::{Context, Result};

use super::args::MonitorArgs;
use super::input;
use super::monitor::Monitor;
use super::output::Output;
use super::pacer::Pacer;
use crate::config::Config;
use crate::ingest::Feed;
use crate::publish::{self, Board};

/// `inputs` are the paths that no output may overwrite.
pub(super) fn run(
    feed: Feed<IpAddr>,
    inputs: &[PathBuf],
    args: &MonitorArgs,
    config: &Config,
) -> Result<()> {
    let board = config.publish.listen.map(|listen| {
        let board = Board::default();
        let bound = publish::serve(listen.0, board.clone())
            .with_context(|| format!("cannot listen on {}", listen.0))?;
        tracing::info!("serving http://{bound}/metrics");
        anyhow::Ok(board)
    });
    let board = board.transpose()?;
    let mut output = Output::open(config, args, inputs)?;
    let mut monitor = Monitor::new(config, &mut output);
    (monitor.board, monitor.pacer) = (board, args.speed.map(Pacer::new));
    let status = monitor.run(feed)?;
    output.close(status.dominant.as_deref())?;
    input::require_whole(&status.input)?;
    if args.serve {
        tracing::info!("the input has ended; serving until interrupted");
        loop {
            std::thread::park();
        }
    }
    Ok(())
}
