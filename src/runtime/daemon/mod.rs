//! `salient run`: the monitor on live sources, until it is told to stop.
//!
//! The loop here takes records and judges them. Findings leave through `events`, once a
//! `checkpoint` has saved the state that gave them. The `fault_watch` reports faults, `signals` and
//! `reload` answer the operator, and `systemd` is told that the loop still turns. A `sensor` sends
//! its slices on instead of judging them. A replay can give the daemon a `head_start`.

mod checkpoint;
mod events;
mod fault_watch;
mod head_start;
mod reload;
#[cfg(feature = "kafka")]
mod sensor;
mod signals;
mod systemd;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::finding_queue::Pace;
use super::monitor::{Monitor, summarise};
use super::{ReadSettings, host_database, input, serve};
use crate::config::{Config, ConfigError};
use crate::ingest::{Batch, Reached, SourceError, Sources, Timing};
use crate::model::SourceState;
use crate::present::{DaemonStatus, LastTurn, Phase, Status, StatusRegistry};
use crate::state::{Change, HostDatabase, StateDir};
use checkpoint::{Checkpoints, Saved};
pub(super) use events::Events;
pub(crate) use head_start::HeadStart;
pub(super) use reload::Reloader;
pub(super) use signals::Signals;
pub(super) use systemd::Systemd;

pub(crate) const NO_KAFKA: &str =
    "this build has no Kafka; use a package, or build with `--features kafka`";

/// How long the engine waits for records before it looks at its other duties.
const TURN: Duration = Duration::from_millis(50);
/// The engine counts as stalled after two slices, within these bounds.
const SHORTEST_STALL: Duration = Duration::from_secs(30);
const LONGEST_STALL: Duration = Duration::from_secs(300);

struct Daemon<'a> {
    reloader: Reloader<'a>,
    config: Config,
    sources: Sources,
    monitor: Monitor<Events>,
    checkpoints: Option<Checkpoints>,
    status: DaemonStatus,
    /// Whether live sources have yet to show how long the daemon was away.
    is_returning: bool,
}

pub(crate) fn run(config: Config, settings: ReadSettings<'_>, is_json: bool) -> Result<()> {
    let started = Instant::now();
    check(&config)?;
    let signals = Signals::register()?;
    let checked = || settings().and_then(|new| check(&new).map(|()| new));
    let mut daemon = Daemon::start(config, &checked, is_json)?;
    // The first turn posts the status, so `/readyz` agrees with what systemd is told.
    daemon.turn();
    let mut systemd = Systemd::ready();
    while let Some(batch) = daemon.sources.next(TURN) {
        daemon.take(batch)?;
        if signals.take_hang_up() {
            daemon.reload();
        }
        if signals.is_stopping() && daemon.status.phase == Phase::Running {
            tracing::info!("stopping");
            systemd.stopping();
            daemon.status.phase = Phase::Stopping;
            daemon.sources.stop();
        }
        daemon.turn();
        systemd.report(&daemon.status);
    }
    daemon.finish(started)
}

fn check(config: &Config) -> Result<(), ConfigError> {
    let refuse = |message: &str| Err(ConfigError(message.to_owned()));
    let (sources, is_sensor) = (&config.sources, config.sensor.segment.is_some());
    if !cfg!(feature = "kafka")
        && (is_sensor || !sources.topics.is_empty() || config.kafka.events_topic.is_some())
    {
        refuse(NO_KAFKA)
    } else if !sources.has_live() && sources.follow.is_empty() && sources.topics.is_empty() {
        refuse(
            "there is nothing to watch; give --interface NAME, --collect ADDR, --syslog ADDR or --follow FILE",
        )
    } else if is_sensor && config.state.dir.is_none() {
        refuse("a sensor needs --state-dir, for the slices that wait for the broker")
    } else if !is_sensor && config.sensor.name.is_some() {
        refuse("a sensor needs --segment too")
    } else if config.slice.records.is_some() {
        refuse("slice.records: `run` cuts slices by time, so that they close on a silent link too")
    } else {
        Ok(())
    }
}

/// Now, and how long an engine may take to come round again.
pub(super) fn pulse(config: &Config) -> LastTurn {
    let limit = (2 * config.slice.duration.to_duration()).clamp(SHORTEST_STALL, LONGEST_STALL);
    LastTurn { at: Instant::now(), limit }
}

impl<'a> Daemon<'a> {
    fn start(config: Config, settings: ReadSettings<'a>, is_json: bool) -> Result<Self> {
        let mut dir = config.state.dir.as_deref().map(StateDir::lock).transpose()?;
        let registry = StatusRegistry::default();
        registry.post(&Status { daemon: Some(DaemonStatus::default()), ..Status::default() });
        let reloader = Reloader { settings, access: serve(&config, &registry)? };
        if config.sensor.segment.is_none() {
            tracing::info!("{}", config.networks.inside_rule());
        }
        let saved = dir.as_mut().map(|dir| Saved::load(dir, &config)).transpose()?.flatten();
        let is_returning = saved.is_some() && config.sources.has_live();
        let Saved {
            monitor: state, sources: bookmarks, events: unwritten, deliveries, epoch, ..
        } = saved.unwrap_or_else(|| Saved::fresh(&config));

        let events = Events::open(
            &config,
            is_json,
            &registry,
            (unwritten, deliveries),
            config.state.dir.as_deref(),
        )?;
        let timing =
            Timing { width: config.slice.duration, lateness: config.slice.live_lateness() };
        let sources = Sources::start(
            &config.sources,
            &config.input,
            &config.export,
            #[cfg(feature = "kafka")]
            &config.kafka,
            timing,
            bookmarks,
        );
        let sources = sources.map_err(|error| match error {
            SourceError::Setting(message) => anyhow::Error::new(ConfigError(message)),
            unavailable => unavailable.into(),
        })?;
        let checkpoints = dir.map(Checkpoints::start).transpose()?;
        let mut monitor = Monitor::resume(state, &config, events);
        monitor.sink.epoch = epoch;
        if config.sensor.segment.is_none() {
            host_database(&config)?.into_iter().for_each(|hosts| monitor.keep_hosts(hosts));
        }
        #[cfg(feature = "kafka")]
        sensor::attach(&mut monitor, &config)?;
        monitor.registry = Some(registry);
        monitor.status.input = Arc::clone(&sources.tally);
        let status = DaemonStatus { phase: Phase::Running, ..DaemonStatus::default() };
        Ok(Self { reloader, config, sources, monitor, checkpoints, status, is_returning })
    }

    fn take(&mut self, Batch { records, reached, is_news }: Batch) -> Result<()> {
        self.monitor.findings.pace =
            if self.sources.is_behind() { Pace::Behind } else { Pace::Live };
        let slices = self.monitor.status.slicer.slices;
        let slicer = &mut self.monitor.state.slicer;
        if let Some(Reached { furthest, .. }) = reached {
            slicer.follow_back(furthest, &records);
        }
        self.monitor.place(&records, self.config.slice.duration);
        if let Some(Reached { everywhere, furthest }) = reached {
            if std::mem::take(&mut self.is_returning) {
                self.monitor.state.watch_from(furthest);
            }
            self.monitor.advance(everywhere)?;
        }
        let has_decided = self.monitor.take_decisions()?;
        if let Some(checkpoints) = &mut self.checkpoints {
            if has_decided {
                checkpoints.schedule.note(Change::Alert);
            } else if self.monitor.state.slicer.stats().slices != slices
                || self.sources.take_template_news()
            {
                checkpoints.schedule.note(Change::Progress);
            } else if is_news {
                checkpoints.schedule.note(Change::Input);
            }
        }
        Ok(())
    }

    fn reload(&mut self) {
        let events = &mut self.monitor.sink;
        if let Some(new) = self.reloader.reload(&self.config, events, &mut self.status.reloads) {
            self.config = new;
            self.monitor.configure(&self.config);
            self.sources.configure(&self.config.export);
        }
    }

    /// Saves if that is due, lets events out, and shows how things stand.
    fn turn(&mut self) {
        let Self { monitor, sources, config, status, .. } = self;
        #[cfg(feature = "kafka")]
        sensor::spool(monitor, false);
        match &mut self.checkpoints {
            Some(checkpoints) => {
                if checkpoints.is_due(&monitor.sink) {
                    checkpoints.save(monitor, sources, config);
                }
                let log = checkpoints.log();
                status.state = Some(log.stats);
                status.save_failure = log.failure;
            }
            None => {
                monitor.sink.release();
                monitor.receipts.clear();
            }
        }
        status.pulse = Some(pulse(config));
        status.live = sources.stats();
        status.outbox = monitor.sink.stats();
        #[cfg(feature = "kafka")]
        {
            status.sensor_faults = sensor::faults(&monitor.sink);
        }
        monitor.status.daemon = Some(status.clone());
        monitor.post();
    }

    /// With a state folder, open slices stay open for the next run. Without, they are judged now.
    fn finish(mut self, started: Instant) -> Result<()> {
        let are_sources_sound = self.sources.join();
        let saved = match self.checkpoints.take() {
            Some(checkpoints) => checkpoints.finish(&mut self.monitor, &self.sources, &self.config),
            None => self.monitor.finish(),
        };
        self.monitor.hosts.iter().for_each(HostDatabase::close);
        self.monitor.sink.close();
        self.monitor.post();
        input::account_for(&self.sources.tally);
        let sources = self.sources.stats().sources;
        let total =
            |count: fn(&SourceState) -> u64| sources.iter().map(|source| count(source)).sum();
        input::warn_of(
            "record",
            "shed",
            [("queue_full", total(|source| source.shed.load(Relaxed)))],
        );
        input::warn_of(
            "packet",
            "lost",
            [("kernel_buffer_full", total(|source| source.kernel_drops.load(Relaxed)))],
        );
        summarise(&self.monitor.status, started);
        ensure!(are_sources_sound, "a source was stopped by an internal error");
        saved.context("the stop was not clean")
    }
}
