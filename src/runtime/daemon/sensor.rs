//! The daemon as a sensor.

use anyhow::{Context, Result};

use super::Events;
use crate::cluster::{Sensor, SensorMessage};
use crate::config::{Config, ConfigError};
use crate::kafka::{Cluster, Name};
use crate::model::SourceState;
use crate::present::{Fault, FaultKind, Role};
use crate::runtime::monitor::Monitor;

const SPOOL: &str = "spool";

fn machine_name() -> Result<Name, String> {
    crate::model::machine_name().parse().map_err(|_| {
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
        &cluster,
        heading,
        monitor.sink.epoch,
        &dir.join(SPOOL),
        config.sensor.max_spool_mib << 20,
    );
    monitor.sink.sensor = Some(sensor.context("cannot start the sensor")?);
    monitor.status.role = Role::Sensor;
    Ok(())
}

/// Moves closed slices to the spool. Call it with `at_once` before a save, since the saved state no
/// longer holds them.
pub(super) fn spool(monitor: &mut Monitor<Events>, at_once: bool) {
    if let Some(sensor) = &mut monitor.sink.sensor {
        sensor.advance(monitor.state.slicer.stats().watermark, at_once);
        monitor.sink.epoch = sensor.epoch();
        monitor.status.figures = sensor.figures();
    }
}

/// What keeps a sensor's slices from its analyser.
pub(super) fn faults(events: &Events) -> Vec<Fault> {
    let Some(sensor) = &events.sensor else { return Vec::new() };
    let fault = |output: &SourceState, advice: &str| {
        Some(Fault::new(FaultKind::WriteFailed, output.subject(), output.fault()?, advice))
    };
    let held_up = "This segment's traffic is not judged until its slices reach the broker.";
    let cut = "Change one of the two. Until then, such messages are sent again in smaller parts.";
    let outputs = sensor.outputs().map(|output| fault(output, held_up));
    outputs.into_iter().chain([fault(sensor.topic(), cut)]).flatten().collect()
}
