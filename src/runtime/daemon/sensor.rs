//! The daemon as a sensor.

use anyhow::{Context, Result};

use super::Events;
use crate::cluster::{Sensor, SensorMessage};
use crate::config::{Config, ConfigError};
use crate::kafka::{Cluster, Name};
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

/// What keeps a sensor's slices from its analyser.
pub(super) fn faults(events: &Events) -> Vec<Fault> {
    let advice = "This segment's traffic is not judged until its slices reach the broker.";
    let outputs = events.sensor.iter().flat_map(Sensor::outputs);
    let fault = |output: &crate::model::SourceState| {
        Some(Fault::new(FaultKind::WriteFailed, output.subject(), output.fault()?, advice))
    };
    outputs.filter_map(fault).collect()
}
