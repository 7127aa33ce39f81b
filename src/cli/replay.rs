//! `salient replay`, which `demo` also runs.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::Result;

use super::args::MonitorArgs;
use super::output::Output;
use super::report::Report;
use crate::config::Config;
use crate::ingest::Feed;
use crate::notify::{Deliveries, Undelivered};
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
    let deliveries = Deliveries::start(&config.notify, None, &registry, Undelivered::new(), None)?;
    let mut monitor = Monitor::new(config, Output::open(config, args, inputs, deliveries.clone())?);
    let is_watched = config.publish.listen.is_some() || !config.notify.alertmanagers.is_empty();
    (monitor.registry, monitor.pacer) =
        (is_watched.then_some(registry), args.speed.map(Pacer::new));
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
