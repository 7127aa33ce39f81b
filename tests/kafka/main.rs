//! Sensors, analysers and topics, as separate processes. The tests in `apache` run on Apache Kafka.
//! The others inject faults through librdkafka's mock cluster.
#![cfg(test)]

mod apache;
mod clients;
#[path = "../common/mod.rs"]
mod common;
mod decisions;
mod faults;
mod retention;
mod segments;
mod topics;
mod upgrade;

use std::io::Write;

use common::{Scratch, Serving, csv_of, piped, total};
use salient::simulate::{Attack, AttackKind, Scenario};
use serde_json::Value;

/// The files of all the processes of one test.
struct Fleet {
    scratch: Scratch,
    broker: String,
    /// Its group's name, with which the names of its topics begin too.
    name: String,
}

impl Fleet {
    fn new(broker: &str, settings: &str) -> Self {
        Self::named("salient", broker, settings)
    }

    fn named(name: &str, broker: &str, settings: &str) -> Self {
        let fleet = Self { scratch: Scratch::new(), broker: broker.to_owned(), name: name.into() };
        fleet.configure(settings);
        fleet
    }

    fn configure(&self, settings: &str) {
        let mut settings: Value = yaml_serde::from_str(settings).unwrap();
        settings["kafka"]["slices_topic"] = format!("{}.slices", self.name).into();
        settings["analyser"]["state_topic"] = format!("{}.state", self.name).into();
        settings["analyser"]["group"] = self.name.as_str().into();
        self.scratch.file("salient.yaml", yaml_serde::to_string(&settings).unwrap());
    }

    fn start(&self, args: &[&str]) -> Serving {
        Serving::start(
            &[args, &["--kafka", &self.broker, "--config", &self.scratch.path("salient.yaml")]]
                .concat(),
        )
    }

    /// The sensor follows what [`Self::feed`] writes.
    fn sensor_args(&self, segment: &str, name: &str) -> [String; 9] {
        let [log, state] =
            ["log", "state"].map(|kind| self.scratch.path(&format!("{segment}-{name}.{kind}")));
        ["run", "--follow", &log, "--state-dir", &state, "--segment", segment, "--sensor", name]
            .map(str::to_owned)
    }

    fn start_sensor(&self, segment: &str, name: &str) -> Serving {
        self.start(&self.sensor_args(segment, name).each_ref().map(String::as_str))
    }

    fn sensor(&self, segment: &str, name: &str) -> Serving {
        self.start_sensor(segment, name).ready()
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
            event.as_object_mut().unwrap().remove("segment").is_some_and(|own| own == segment)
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

    /// The same for analysers that took over from each other, where an event may come twice.
    #[track_caller]
    fn assert_alerts_among(&self, analysers: &[&str], segment: &str, expected: &[Value]) {
        let said = common::eventually(|| {
            let said = Vec::from_iter(analysers.iter().flat_map(|one| self.alerts(one, segment)));
            expected.iter().all(|event| said.contains(event)).then_some(said)
        });
        assert!(expected.len() >= 4 && said.iter().all(|one| expected.contains(one)), "{segment}");
    }
}

/// Waits for a process's metrics, and returns them.
trait Waits {
    /// Until the series that begin with `prefix` add up to exactly `value`.
    fn wait_for_total(&self, prefix: &str, value: f64) -> String;
    fn wait_for_slices(&self, at_least: f64) -> String;
    fn wait_for_checkpoints(&self, at_least: f64) -> String;
}

impl Waits for Serving {
    fn wait_for_total(&self, prefix: &str, value: f64) -> String {
        self.metrics_once(|metrics| total(metrics, prefix) == value)
    }

    fn wait_for_slices(&self, at_least: f64) -> String {
        self.metrics_once(|metrics| total(metrics, "salient_slices_total") >= at_least)
    }

    fn wait_for_checkpoints(&self, at_least: f64) -> String {
        let saved = r#"salient_state_saves_total{result="saved"}"#;
        self.metrics_once(|metrics| total(metrics, saved) >= at_least)
    }
}

/// Waits for the last slices of an office's log, and checks that no flow is missing from them.
#[track_caller]
fn assert_has_judged_all(analyser: &Serving, log: &str) {
    let metrics = analyser.wait_for_slices(93.0);
    let rows = rows_of_minutes(log, 0..total(&metrics, "salient_slices_total") as u32);
    assert_eq!(total(&metrics, "salient_records_total") as usize, rows.lines().count() - 1);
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
    scenario.seed = seed;
    scenario.minutes = 95;
    scenario.clients = clients;
    scenario.attacks =
        vec![Attack::new(AttackKind::SynFlood, 20, 20), Attack::new(AttackKind::Sweep, 50, 3)];
    csv_of(&scenario)
}

/// The rows of an office's log in these minutes from its start. The titles count to the first.
fn rows_of_minutes(log: &str, minutes: std::ops::Range<u32>) -> String {
    let start_of = |minute: u32| match minute {
        0 => 0,
        _ => log
            .find(&format!("\n2025-01-06T{:02}:{:02}:", 6 + minute / 60, minute % 60))
            .map_or(log.len(), |before| before + 1),
    };
    log[start_of(minutes.start)..start_of(minutes.end)].to_owned()
}

fn split_at_half_past(log: &str) -> (&str, &str) {
    log.split_at(log.find("\n2025-01-06T06:30:").unwrap() + 1)
}
