//! The daemon as a sensor.

use anyhow::{Context, Result};

use super::Events;
use crate::cluster::{Sensor, SensorMessage};
use crate::config::{Config, ConfigError};
use crate::kafka::{Cluster, Name};
use crate::present::Role;
use crate::runtime::monitor::Monitor;

const SPOOL: &str = "spool";

fn machine_name() -> Result<Name, String> {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname")
        .ok()
        .and_then(|name| name.trim().parse().ok());
    name.ok_or_else(|| {
        "the machine's name does not serve as the sensor's; give --sensor NAME".to_owned()
    })
}

/// Makes the monitor send its slices on, if the configuration names a segment.
pub(super) fn attach(monitor: &mut Monitor<Events>, config: &Config) -> Result<()> {
    let (Some(segment), Some(dir)) = (&config.sensor.segment, &config.state.dir) else {
        return Ok(());
    };
    let name = config.sensor.name.clone().map_or_else(machine_name, Ok).map_err(ConfigError)?;
    let cluster = Cluster::new(&config.kafka).map_err(ConfigError)?;
    tracing::info!("sending slices as the sensor {name} of the segment {segment}");
    let heading = SensorMessage::empty(segment.clone(), Some(name), config.slice.duration.micros());
    let sensor = Sensor::start(
        cluster,
        heading,
        monitor.sink.epoch,
        &dir.join(SPOOL),
        config.sensor.max_spool_mib << 20,
    );
    (monitor.sink.sensor, monitor.status.role) =
        (Some(sensor.context("cannot start the sensor")?), Role::Sensor);
    Ok(())
}

/// A state that has forgotten some slices may be saved only after this, `at_once`.
pub(super) fn spool(monitor: &mut Monitor<Events>, at_once: bool) {
    if let Some(sensor) = &mut monitor.sink.sensor {
        sensor.advance(monitor.state.slicer.stats().watermark, at_once);
        (monitor.sink.epoch, monitor.status.figures) = (sensor.epoch(), sensor.figures());
    }
}
