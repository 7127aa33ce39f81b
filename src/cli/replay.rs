//! `salient replay`, which `demo` also runs.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::Result;

use super::args::MonitorArgs;
use super::output::Output;
use super::report::Report;
use crate::config::{Config, ConfigError};
use crate::ingest::Feed;
use crate::notify::{Deliveries, NamedReceiver, Undelivered};
use crate::present::StatusRegistry;
use crate::runtime::{Monitor, Pacer, input, serve};
use crate::serve::monitor_report;

/// `inputs` are the paths that no output may overwrite.
pub(super) fn run(
    feed: Feed<IpAddr>,
    inputs: &[PathBuf],
    report: Option<Report>,
    args: &MonitorArgs,
    config: &Config,
) -> Result<()> {
    let registry = StatusRegistry::default();
    serve(config, &registry)?;
    tracing::info!("{}", config.networks.inside_rule());
    let deliveries =
        Deliveries::start(receivers(args, config)?, &registry, Undelivered::new(), None)?;
    let mut output = Output::open(config, args, inputs, deliveries.clone())?;
    let is_watched = config.publish.listen.is_some() || deliveries.needs_status();
    output.has_other_readers = is_watched || report.is_some() || !deliveries.outboxes().is_empty();
    let mut monitor = Monitor::new(config, output);
    monitor.registry = is_watched.then_some(registry);
    monitor.pacer = args.speed.map(Pacer::new);
    let (status, mut output) = monitor.run(feed)?;
    output.write_leads(&status.leads)?;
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

/// An old capture that is replayed with the daemon's settings must not wake anyone or block an
/// address, so the list of receivers is used only on request.
fn receivers(args: &MonitorArgs, config: &Config) -> Result<Vec<NamedReceiver>, ConfigError> {
    let mut notify = config.notify.clone();
    if !args.notify && !std::mem::take(&mut notify.receivers).is_empty() {
        tracing::info!("notify.receivers are not told of these alerts; pass --notify for that");
    }
    notify.receivers().map_err(ConfigError)
}
