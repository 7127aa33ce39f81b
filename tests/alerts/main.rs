//! The salient view, through the real binary on simulated traffic.
#![cfg(test)]

mod catching;
#[path = "../common/mod.rs"]
mod common;
mod conduct;
mod evaluate;
mod grouping;
mod honesty;
mod hunt;
mod incidents;
mod lookalikes;
mod names;
mod policy;
mod reach;
mod traffic;

use common::{Outcome, Scratch, events, piped, wide_csv_of};
use salient::simulate::{Attack, AttackKind, Scenario};
use serde_json::Value;

fn scenario(seed: u64, minutes: u32, attacks: &[(AttackKind, u32, u32)]) -> Scenario {
    let mut scenario = Scenario::default();
    (scenario.seed, scenario.minutes) = (seed, minutes);
    scenario.attacks =
        attacks.iter().map(|&(kind, from, minutes)| Attack::new(kind, from, minutes)).collect();
    scenario
}

/// Replays with these settings, and without the dominant view, which only takes time here.
fn replay(csv: &str, settings: &str, flags: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    let config = scratch.file("salient.yaml", format!("dominant: {{enabled: false}}\n{settings}"));
    piped(&[&["replay", "-", "--config", &config], flags].concat(), csv)
}

fn firings(csv: &str, settings: &str) -> Vec<Value> {
    events(&replay(csv, settings, &["--json"]).ok(), "firing")
}

fn firings_of(scenario: &Scenario) -> Vec<Value> {
    firings(&wide_csv_of(scenario), "")
}

/// The alerts and leads of `salient hunt`, best first.
fn hunted(csv: &str, flags: &[&str]) -> Vec<Value> {
    let lines = piped(&[&["hunt", "-", "--json"], flags].concat(), csv).ok();
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn summaries(findings: &[Value]) -> Vec<&str> {
    findings.iter().map(|finding| finding["summary"].as_str().unwrap()).collect()
}

/// A time of an event, in minutes from the start of the default scenario.
fn minute(time: &Value) -> i64 {
    let time: salient::ingest::Time = time.as_str().unwrap().parse().unwrap();
    (time.unix_micros() - Scenario::default().start.unix_micros()) / 60_000_000
}

/// A quiet network without ports or sizes, as `src,dst,time` rows: five clients that take turns
/// with a server. `extra` gives the further flows of each minute, as a pair and a count.
fn plant(minutes: u32, extra: impl Fn(u32) -> Vec<(String, usize)>) -> String {
    let start = Scenario::default().start.unix_micros() / 1_000_000;
    let rows = (0..minutes).flat_map(|minute| {
        let usual = (format!("10.0.0.{},10.0.0.100", 1 + minute % 5), 1 + minute as usize % 3);
        let second = start + i64::from(minute) * 60;
        [usual]
            .into_iter()
            .chain(extra(minute))
            .map(move |(pair, flows)| format!("{pair},{second}\n").repeat(flows))
    });
    rows.collect()
}

/// For [`plant`]: `flows` from an outsider to the server in the minutes that `when` picks.
fn flood(flows: usize, when: impl Fn(u32) -> bool) -> impl Fn(u32) -> Vec<(String, usize)> {
    move |minute| vec![("203.0.113.9,10.0.0.100".to_owned(), if when(minute) { flows } else { 0 })]
}
