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
use crate::publish::{self, Board, Listen};

/// `inputs` are the paths that no output may overwrite.
pub(super) fn run(
    feed: Feed<IpAddr>,
    inputs: &[PathBuf],
    args: &MonitorArgs,
    config: &Config,
) -> Result<()> {
    let board = config.publish.listen.map(|listen| {
        let board = Board::default();
        serve(listen, &board).map(|()| board)
    });
    let board = board.transpose()?;
    let mut monitor = Monitor::new(config, Output::open(config, args, inputs)?);
    (monitor.board, monitor.pacer) = (board, args.speed.map(Pacer::new));
    let (status, mut output) = monitor.run(feed)?;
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

pub(super) fn serve(Listen(address): Listen, board: &Board) -> Result<()> {
    let bound = publish::serve(address, board.clone())
        .with_context(|| format!("cannot listen on {address}"))?;
    tracing::info!("serving http://{bound}/metrics");
    Ok(())
}
