//! The log formats, through the real binary.
#![cfg(test)]

mod by_hand;
mod clouds;
mod collectors;
#[path = "../common/mod.rs"]
mod common;
mod families;
mod firewalls;
mod formats;
mod meaning;
mod order;
mod parquet;
mod products;
mod properties;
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

/// The connections of a log of 2025-01-06, in order. Each is a wide row with only the minute and
/// second of its time, and with its duration in whole seconds.
fn connections(log: impl AsRef<[u8]>) -> Vec<String> {
    let shorten = |row: &String| {
        let rest = row.strip_prefix("2025-01-06T09:").unwrap_or_else(|| panic!("{row}"));
        let mut cells = Vec::from_iter(rest.split(','));
        cells[0] = &cells[0][.."00:00".len()];
        cells[8] = cells[8].split('.').next().unwrap();
        cells.join(",")
    };
    let mut found = Vec::from_iter(rows(log, &["--wide", "--slice", "1h"]).iter().map(shorten));
    found.sort();
    found
}

/// The TCP and UDP of a small office for an hour, with two attacks, in whole seconds. Each flow has a
/// port of its own.
fn traffic() -> Vec<Flow> {
    let mut scenario = Scenario::default();
    scenario.minutes = 60;
    scenario.clients = 20;
    scenario.start = "2025-01-16T11:30:00Z".parse().unwrap();
    scenario.attacks =
        vec![Attack::new(AttackKind::PortScan, 25, 2), Attack::new(AttackKind::Sweep, 45, 2)];
    let rounded = |(index, (mut flow, _)): (usize, (Flow, _))| {
        let micros = flow.time.unix_micros() / 1_000_000 * 1_000_000;
        flow.time = salient::ingest::Time::from_unix_micros(micros).unwrap();
        flow.src_port = Some(32_768 + (index % 30_000) as u16);
        flow
    };
    let flows = scenario.flows().filter(|(flow, _)| matches!(flow.protocol, Some(6 | 17)));
    flows.enumerate().map(rounded).collect()
}
