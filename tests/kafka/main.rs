//! Sensors, analysers and topics, as separate processes. The tests that need a real broker run
//! Tansu on loopback: `make test-all`. The others inject faults through librdkafka's mock cluster.
#![cfg(test)]

mod broker;
#[path = "../common/mod.rs"]
mod common;
mod decisions;
mod faults;
mod retention;
mod segments;
mod topics;
mod upgrade;

use std::io::Write;

use common::{Scratch, Serving, csv_of, piped};
use salient::simulate::{Attack, AttackKind, Scenario};
use serde_json::Value;

/// The files of all the processes of one test.
struct Fleet {
    scratch: Scratch,
    broker: String,
}

impl Fleet {
    fn new(broker: &str, settings: &str) -> Self {
        let scratch = Scratch::new();
        scratch.file("salient.yaml", settings);
        Self { scratch, broker: broker.to_owned() }
    }

    fn start(&self, args: &[&str]) -> Serving {
        Serving::start(
            &[args, &["--kafka", &self.broker, "--config", &self.scratch.path("salient.yaml")]]
                .concat(),
        )
    }

    /// It follows what [`Self::feed`] writes.
    fn sensor(&self, segment: &str, name: &str) -> Serving {
        let [log, state] =
            ["log", "state"].map(|kind| self.scratch.path(&format!("{segment}-{name}.{kind}")));
        self.start(&[
            "run",
            "--follow",
            &log,
            "--state-dir",
            &state,
            "--segment",
            segment,
            "--sensor",
            name,
        ])
        .ready()
    }

    fn feed(&self, segment: &str, name: &str, rows: &str) {
        let file = std::fs::OpenOptions::new()
            .append(true)
            .create(true)
            .open(self.scratch.path(&format!("{segment}-{name}.log")));
        file.unwrap().write_all(rows.as_bytes()).unwrap();
    }

    fn analyser(&self, name: &str) -> Serving {
        self.start(&["analyse", "--events", &self.scratch.path(name)]).ready()
    }

    /// The alert events that an analyser has logged for a segment, without its name.
    fn alerts(&self, analyser: &str, segment: &str) -> Vec<Value> {
        let mut events = alerts_in(&std::fs::read_to_string(self.scratch.path(analyser)).unwrap());
        events.retain_mut(|event| {
            event.as_object_mut().unwrap().remove("segment").unwrap() == segment
        });
        events
    }

    /// Waits until there are as many as `expected`, and compares them.
    #[track_caller]
    fn assert_alerts(&self, analyser: &str, segment: &str, expected: &[Value]) {
        assert!(!expected.is_empty());
        let found = common::eventually(|| {
            Some(self.alerts(analyser, segment)).filter(|found| found.len() >= expected.len())
        });
        assert_eq!(found, expected);
    }
}

fn alerts_in(log: &str) -> Vec<Value> {
    let whole = log
        .split_inclusive('\n')
        .filter(|line| line.ends_with('\n') && !line.starts_with(r#"{"event":"dominant""#));
    whole.map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn replayed(log: &str) -> Vec<Value> {
    alerts_in(&piped(&["replay", "-", "--json"], log).ok())
}

/// A small office, with a flood in minutes 20 to 39 and a sweep at 50. Both resolve by minute 90.
fn office(seed: u64) -> String {
    office_of(seed, 20)
}

fn office_of(seed: u64, clients: u32) -> String {
    let mut scenario = Scenario::default();
    (scenario.seed, scenario.minutes, scenario.clients) = (seed, 95, clients);
    scenario.attacks =
        vec![Attack::new(AttackKind::SynFlood, 20, 20), Attack::new(AttackKind::Sweep, 50, 3)];
    csv_of(&scenario)
}

fn split_at_half_past(log: &str) -> (&str, &str) {
    log.split_at(log.find("\n2025-01-06T06:30:").unwrap() + 1)
}

/// The sum of the series that begin so.
fn total(metrics: &str, prefix: &str) -> f64 {
    let series = metrics.lines().filter(|line| line.starts_with(prefix));
    series.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
}
