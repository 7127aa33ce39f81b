//! `replay --state-dir`: a replay that goes on from a daemon's state and leaves its own there, so
//! that the daemon starts with what the replay has learned.

use std::path::Path;

use anyhow::{Context, Result};

use super::checkpoint::Saved;
use crate::config::{Config, ConfigError};
use crate::runtime::monitor::{FindingSink, Monitor};
use crate::runtime::monitor_state::MonitorState;
use crate::state::{self, Save, StateDir, v2};

pub(crate) struct HeadStart {
    dir: StateDir,
    /// All but the monitor is the daemon's own, and is written back as it was.
    saved: Saved,
    /// The length of a slice, in microseconds.
    slice: i64,
}

impl HeadStart {
    /// Locks the folder for as long as this lives.
    pub(crate) fn open(path: &Path, config: &Config) -> Result<Self> {
        if config.slice.records.is_some() {
            let cause = "--state-dir: a daemon's slices are cut by time, so these must be too";
            return Err(ConfigError(cause.to_owned()).into());
        }
        let mut dir = StateDir::lock(path)?;
        let saved = Saved::load(&mut dir, config)?.unwrap_or_else(|| Saved::fresh(config));
        Ok(Self { dir, saved, slice: config.slice.duration.micros() })
    }

    /// A monitor that goes on from the saved one.
    pub(crate) fn monitor<L: FindingSink>(&mut self, config: &Config, sink: L) -> Monitor<L> {
        let state = std::mem::replace(&mut self.saved.monitor, MonitorState::new(config));
        let mut monitor = Monitor::replaying(state, config, sink);
        monitor.state.slicer.keep_closed();
        monitor
    }

    /// Takes a monitor whose input has ended.
    pub(crate) fn save<L: FindingSink>(&mut self, monitor: &mut Monitor<L>) -> Result<()> {
        // The end of the input has closed every slice, and a daemon must not open one again.
        if let Some(end) = monitor.state.history.until {
            monitor.state.slicer.advance(end);
        }
        let Saved { sources, events, deliveries, epoch, .. } = &self.saved;
        let mut bytes = state::encode(&v2::Daemon {
            slice: self.slice,
            monitor: monitor.state.save(),
            sources: Save::save(sources),
            events: Save::save(events),
            deliveries: Save::save(deliveries),
            epoch: *epoch,
        })?;
        state::seal(&mut bytes);
        let file = self.dir.file();
        self.dir.save(&bytes).with_context(|| format!("cannot save {}", file.display()))?;
        tracing::info!("saved the state in {}", file.display());
        Ok(())
    }
}
