//! The running program. Every command drives the same `monitor`, which takes records, closes
//! slices and passes findings to a sink.
//!
//! A replay feeds it from files (`input`, `slicing`). The `daemon` feeds it from live sources and saves its
//! `monitor_state`; as a sensor it sends the slices on instead. An `analyser` runs one monitor for
//! each segment that sensors report. An operator's `decisions` reach a monitor between slices.

#[cfg(feature = "kafka")]
pub(crate) mod analyser;
pub(crate) mod console;
pub(crate) mod daemon;
mod decisions;
mod finding_queue;
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(fuzzing), allow(unreachable_pub, reason = "only a fuzzer's build exports it"))]
pub mod fuzzing;
pub(crate) mod input;
mod monitor;
mod monitor_state;
mod pacer;
mod slicing;

pub(crate) use monitor::{FindingSink, Monitor};
pub(crate) use pacer::Pacer;

use anyhow::{Context, Result};

use crate::config::{Config, ConfigError};
use crate::notify::NamedReceiver;
use crate::present::StatusRegistry;
use crate::serve::{Access, Listen};
use crate::state::HostDatabase;

/// Reads the settings anew: the file, and then the flags.
pub(crate) type ReadSettings<'a> = &'a dyn Fn() -> Result<Config, ConfigError>;

/// The receivers of the `notify` section, and the topic of events.
pub(crate) fn receivers(config: &Config) -> Result<Vec<NamedReceiver>, ConfigError> {
    let receivers = config.notify.receivers().map_err(ConfigError)?;
    #[cfg(feature = "kafka")]
    if let Some(name) = config.kafka.events_topic.clone() {
        let cluster = crate::kafka::Cluster::new(&config.kafka).map_err(ConfigError)?;
        let topic = NamedReceiver::topic(crate::notify::Topic::receiver(cluster, name));
        return Ok(receivers.into_iter().chain([topic]).collect());
    }
    Ok(receivers)
}

/// Does nothing unless there is an address to listen on. Returns the rules that a reload changes.
pub(crate) fn serve(config: &Config, registry: &StatusRegistry) -> Result<Option<Access>> {
    let Some(Listen(address)) = config.publish.listen else { return Ok(None) };
    let access = Access::new(&config.publish).map_err(ConfigError)?;
    if access.is_open_to_the_network() {
        tracing::warn!("whoever reaches {address} can read the incidents; see --token-file");
    }
    let bound = crate::serve::serve(address, access.clone(), registry)
        .with_context(|| format!("cannot listen on {address}"))?;
    tracing::info!("serving http://{bound}/ and /metrics");
    Ok(Some(access))
}

/// The host database, unless it is switched off or nobody could look at it.
pub(crate) fn host_database(config: &Config) -> Result<Option<HostDatabase>> {
    if !config.history.hosts.enabled || !config.salient.is_detailed {
        return Ok(None);
    }
    let hosts = HostDatabase::start(config.state.dir.as_deref())?;
    hosts.configure(&config.history.hosts, &config.networks);
    Ok(Some(hosts))
}
