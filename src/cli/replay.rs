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
use crate::runtime::daemon::HeadStart;
use crate::runtime::{Monitor, Pacer, host_database, input, serve};
use crate::serve::monitor_report;
use crate::state::HostDatabase;

/// `inputs` are the paths that no output may overwrite.
pub(super) fn run(
    feed: Feed<IpAddr>,
    inputs: &[PathBuf],
    report: Option<Report>,
    args: &MonitorArgs,
    config: &Config,
) -> Result<()> {
    let open = |dir| HeadStart::open(dir, config);
    let mut head_start = config.state.dir.as_deref().map(open).transpose()?;
    let registry = StatusRegistry::default();
    serve(config, &registry)?;
    tracing::info!("{}", config.networks.inside_rule());
    let deliveries =
        Deliveries::start(receivers(args, config)?, &registry, Undelivered::new(), None)?;
    let mut output = Output::open(config, args, inputs, deliveries.clone())?;
    let is_watched = config.publish.listen.is_some() || deliveries.needs_status();
    output.has_other_readers = is_watched || report.is_some() || !deliveries.outboxes().is_empty();
    let mut monitor = match &mut head_start {
        Some(head_start) => head_start.monitor(config, output),
        None => Monitor::new(config, output),
    };
    host_database(config)?.into_iter().for_each(|hosts| monitor.keep_hosts(hosts));
    monitor.registry = is_watched.then_some(registry);
    monitor.pacer = args.speed.map(Pacer::new);
    monitor.read(feed)?;
    head_start.as_mut().map_or(Ok(()), |head_start| head_start.save(&mut monitor))?;
    let Monitor { status, sink: output, .. } = &mut monitor;
    output.write_leads(&status.leads)?;
    output.close(status.dominant.as_deref())?;
    if let Some(report) = report {
        report.finish(|title| monitor_report(status, title))?;
    }
    input::warn_of("event", "could not deliver", deliveries.close());
    input::require_whole(&status.input)?;
    if args.serve {
        tracing::info!("the input has ended; serving until interrupted");
        monitor.serve_decisions(|monitor| {
            let Some(head_start) = &mut head_start else { return false };
            head_start.save(monitor).inspect_err(|error| tracing::error!("{error:#}")).is_ok()
        })?;
    }
    monitor.hosts.iter().for_each(HostDatabase::close);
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
