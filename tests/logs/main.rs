//! The log formats, through the real binary.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod formats;
mod order;
mod refusals;
mod writers;

use common::piped;
use salient::ingest::Flow;
use salient::simulate::{Attack, AttackKind, Scenario};

/// The rows that `flows` prints.
fn rows(input: impl AsRef<[u8]>, flags: &[&str]) -> Vec<String> {
    let printed = piped(&[&["flows", "-", "--strict"], flags].concat(), input).ok();
    printed.lines().skip(1).map(str::to_owned).collect()
}

/// An hour of a small office with two attacks, in whole seconds. Each flow has a port of its own
/// and at least two packets, so that it can be told as two directions.
fn traffic() -> Vec<Flow> {
    let mut scenario = Scenario::default();
    (scenario.minutes, scenario.clients) = (60, 20);
    scenario.start = "2025-01-16T11:30:00Z".parse().unwrap();
    scenario.attacks =
        vec![Attack::new(AttackKind::PortScan, 25, 2), Attack::new(AttackKind::Sweep, 45, 2)];
    let rounded = |(index, (mut flow, _)): (usize, (Flow, _))| {
        flow.time = salient::ingest::Time::from_unix_micros(
            flow.time.unix_micros() / 1_000_000 * 1_000_000,
        )
        .unwrap();
        (flow.src_port, flow.packets) =
            (Some(32_768 + (index % 30_000) as u16), flow.packets.max(Some(2)));
        flow
    };
    scenario.flows().enumerate().map(rounded).collect()
}
