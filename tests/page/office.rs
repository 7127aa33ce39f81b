//! A small office as a Zeek log that grows, and a daemon that follows it.

use std::io::Write;
use std::ops::Range;

use serde_json::{Value, json};

use crate::common::{Scratch, Serving, events, eventually, read};

/// 2025-01-06T06:00:00Z.
const START: u64 = 1_736_143_200;
pub(crate) const WORKSTATION: &str = "10.1.0.7";
pub(crate) const BACKUP_SERVER: &str = "198.51.100.7";

/// What [`WORKSTATION`] does in one minute, besides its ordinary work.
#[derive(Clone, Copy)]
pub(crate) enum Act {
    Upload { to: &'static str, port: u16, megabytes: u64 },
    Sweep,
    SweepElsewhere,
}

pub(crate) const BACKUP: Act = Act::Upload { to: BACKUP_SERVER, port: 22, megabytes: 900 };

/// Nothing sent means that it was not answered.
fn connection(minute: u64, src: &str, dst: &str, port: u16, sent: u64) -> String {
    let received = if sent == 0 { 0 } else { 5000 };
    let row = json!({
        "ts": START + 60 * minute + 30, "uid": "C1", "id.orig_h": src, "id.orig_p": 40_000 + minute,
        "id.resp_h": dst, "id.resp_p": port, "proto": "tcp", "duration": 1.5,
        "conn_state": if sent == 0 { "S0" } else { "SF" },
        "orig_pkts": sent / 1400 + 1, "orig_ip_bytes": sent.max(60),
        "resp_pkts": received / 1000, "resp_ip_bytes": received,
    });
    format!("{row}\n")
}

fn sweep(minute: u64, network: &str) -> impl Iterator<Item = String> {
    (1..=200).map(move |host| connection(minute, WORKSTATION, &format!("{network}.{host}"), 445, 0))
}

/// Each minute ten workstations call a server, and an outsider knocks at a closed port.
pub(crate) fn log_of(minutes: Range<u64>, acts: &[(u64, Act)]) -> String {
    let mut log = String::new();
    for minute in minutes {
        for client in 1..=10 {
            log += &connection(minute, &format!("10.1.0.{client}"), "10.0.0.10", 443, 1000);
        }
        log += &connection(minute, &format!("192.0.2.{}", minute % 250), "10.0.0.10", 23, 0);
        for &(_, act) in acts.iter().filter(|&&(own, _)| own == minute) {
            match act {
                Act::Upload { to, port, megabytes } => {
                    log += &connection(minute, WORKSTATION, to, port, megabytes * 1_000_000);
                }
                Act::Sweep => log.extend(sweep(minute, "10.2.0")),
                Act::SweepElsewhere => log.extend(sweep(minute, "10.3.0")),
            }
        }
    }
    log
}

pub(crate) struct Office {
    pub(crate) scratch: Scratch,
    /// The first minute that is not in the log yet.
    next_minute: u64,
}

impl Office {
    pub(crate) fn new(settings: &str) -> Self {
        let scratch = Scratch::new();
        scratch.file("conn.log", "");
        scratch.file("salient.yaml", settings);
        Self { scratch, next_minute: 0 }
    }

    /// Dropping it is a `kill -9`.
    pub(crate) fn daemon(&self, flags: &[&str]) -> Serving {
        let [log, state, events, config] =
            ["conn.log", "state", "events", "salient.yaml"].map(|name| self.scratch.path(name));
        let own = ["run", "--follow", &log, "--state-dir", &state, "--events", &events];
        let daemon = Serving::start(&[&own[..], &["--config", &config], flags].concat());
        eventually(|| (!daemon.answer("/readyz").1.contains("starting")).then_some(()));
        daemon
    }

    /// Adds 20 minutes to the log, and waits until the first 12 have been judged. The minutes of
    /// `acts` count from the first of them.
    pub(crate) fn work(&mut self, daemon: &Serving, acts: &[(u64, Act)]) {
        let first = self.next_minute;
        self.next_minute += 20;
        let acts = Vec::from_iter(acts.iter().map(|&(minute, act)| (first + minute, act)));
        let file = std::fs::File::options().append(true).open(self.scratch.path("conn.log"));
        file.unwrap().write_all(log_of(first..self.next_minute, &acts).as_bytes()).unwrap();
        let judged = format!("2025-01-06T{:02}:{:02}", 6 + (first + 12) / 60, (first + 12) % 60);
        eventually(|| (daemon.api("status")["time"].as_str()? > judged.as_str()).then_some(()));
    }

    /// Waits for at least `count` events of one kind in the event log, and returns all of them.
    pub(crate) fn events(&self, kind: &str, count: usize) -> Vec<Value> {
        eventually(|| {
            let log = read(self.scratch.path("events"));
            Some(events(&log[..log.rfind('\n')? + 1], kind)).filter(|found| found.len() >= count)
        })
    }
}

/// Newest first.
pub(crate) fn incidents(daemon: &Serving, query: &str) -> Vec<Value> {
    daemon.api(&format!("incidents?{query}"))["incidents"].as_array().unwrap().clone()
}

/// The status and the JSON of the answer. `headers` go in place of the usual type of content.
pub(crate) fn send(
    server: &Serving,
    (method, route): (&str, &str),
    headers: &[(&str, &str)],
    body: &str,
) -> (u16, Value) {
    let url = format!("http://{}/api/v1/{route}", server.address);
    let mut request = ureq::http::Request::builder().method(method).uri(url);
    if !headers.iter().any(|&(name, _)| name == "content-type") {
        request = request.header("content-type", "application/json");
    }
    let request =
        headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let mut answer = crate::browser::agent().run(request.body(body).unwrap()).unwrap();
    let text = answer.body_mut().read_to_string().unwrap();
    (answer.status().as_u16(), serde_json::from_str(&text).unwrap())
}

/// Must succeed.
pub(crate) fn post(server: &Serving, route: &str, body: &Value) -> Value {
    let (status, answer) = send(server, ("POST", route), &[], &body.to_string());
    assert_eq!(status, 200, "{answer}");
    answer
}

pub(crate) fn route_of(incident: &Value, rest: &str) -> String {
    format!("incidents/{}/{rest}", incident["id"].as_str().unwrap())
}
