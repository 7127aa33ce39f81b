//! The running program. Every command drives the same `monitor`, which takes records, closes
//! slices and passes findings to a sink.
//!
//! A replay feeds it from files (`input`). The `daemon` feeds it from live sources and saves its
//! `monitor_state`; as a sensor it sends the slices on instead. An `analyser` runs one monitor for
//! each segment that sensors report.

#[cfg(feature = "kafka")]
pub(crate) mod analyser;
pub(crate) mod console;
pub(crate) mod daemon;
mod finding_queue;
pub(crate) mod input;
mod monitor;
mod monitor_state;
mod pacer;

pub(crate) use monitor::{FindingSink, Monitor};
pub(crate) use pacer::Pacer;

use anyhow::{Context, Result};

use crate::config::{Config, ConfigError};
use crate::present::StatusRegistry;
use crate::serve::{Access, Listen};

/// Reads the settings anew: the file, and then the flags.
pub(crate) type ReadSettings<'a> = &'a dyn Fn() -> Result<Config, ConfigError>;

/// Does nothing unless there is an address to listen on.
pub(crate) fn serve(config: &Config, registry: &StatusRegistry) -> Result<()> {
    let Some(Listen(address)) = config.publish.listen else { return Ok(()) };
    let access = Access::new(&config.publish).map_err(ConfigError)?;
    if access.is_open_to_the_network() {
        tracing::warn!("whoever reaches {address} can read the incidents; see --token-file");
    }
    let bound = crate::serve::serve(address, access, registry)
        .with_context(|| format!("cannot listen on {address}"))?;
    tracing::info!("serving http://{bound}/ and /metrics");
    Ok(())
}
