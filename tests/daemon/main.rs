//! `salient run`, as a process of its own, on logs and on loopback.
#![cfg(test)]

mod collect;
#[path = "../common/mod.rs"]
mod common;
mod follow;
mod late;
mod running;
mod state;
mod syslog;
mod upgrade;

use std::io::Write;

use common::{Scratch, Serving, csv_of, events, metric};
use salient::simulate::{Attack, AttackKind, Scenario};

/// A folder for one daemon's log, state, events and configuration.
struct Site(Scratch);

impl Site {
    fn new(settings: &str) -> Self {
        let site = Self(Scratch::new());
        site.0.file("salient.yaml", settings);
        site
    }

    fn path(&self, name: &str) -> String {
        self.0.path(name)
    }

    fn args(&self, flags: &[&str]) -> Vec<String> {
        let own =
            [("--config", "salient.yaml"), ("--state-dir", "state"), ("--events", "events.jsonl")];
        let own = own.into_iter().flat_map(|(flag, name)| [flag.to_owned(), self.path(name)]);
        ["run"].iter().chain(flags).map(|&word| word.to_owned()).chain(own).collect()
    }

    fn run(&self, flags: &[&str]) -> Serving {
        Serving::start(&self.args(flags)).ready()
    }

    /// Starts the daemon on `conn.log`.
    fn follow(&self) -> Serving {
        self.run(&["--follow", &self.path("conn.log")])
    }

    fn append(&self, name: &str, text: impl AsRef<[u8]>) {
        let file = std::fs::OpenOptions::new().append(true).create(true).open(self.path(name));
        file.unwrap().write_all(text.as_ref()).unwrap();
    }

    fn rename(&self, from: &str, to: &str) {
        std::fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// The whole lines of the event log.
    fn log(&self) -> String {
        let text = std::fs::read_to_string(self.path("events.jsonl")).unwrap_or_default();
        text.split_inclusive('\n').filter(|line| line.ends_with('\n')).collect()
    }

    fn wait_for(&self, kind: &str, count: usize) -> Vec<serde_json::Value> {
        common::eventually(|| Some(events(&self.log(), kind)).filter(|found| found.len() >= count))
    }
}

/// Waits until the daemon has taken `count` records, and checks that it has taken no more.
fn has_taken(daemon: &Serving, count: usize) -> String {
    let records = |metrics: &str| metric(metrics, "salient_records_total").unwrap() as usize;
    let metrics = daemon.metrics_once(|metrics| records(metrics) >= count);
    assert_eq!(records(&metrics), count);
    metrics
}

/// A small office, with a port scan in minutes 20 to 39, and a sweep from minute 50 on.
fn office(minutes: u32) -> String {
    let mut scenario = Scenario::default();
    (scenario.minutes, scenario.clients) = (minutes, 20);
    scenario.attacks =
        vec![Attack::new(AttackKind::PortScan, 20, 20), Attack::new(AttackKind::Sweep, 50, 3)];
    csv_of(&scenario)
}

/// A log cut before the first row of this minute of its first hour.
fn split_at_minute(log: &str, minute: u32) -> (&str, &str) {
    log.split_at(log.find(&format!("\n2025-01-06T06:{minute:02}:")).unwrap() + 1)
}
