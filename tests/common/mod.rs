//! Runs the real binary.
#![allow(
    dead_code,
    unreachable_pub,
    unused_imports,
    reason = "each test crate uses its own part of this"
)]

mod receiver;
mod serving;
pub mod wire;

use std::fmt::Write as _;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub use receiver::{Receiver, Reply, Request};
use salient::simulate::Scenario;
use serde_json::Value;
pub use serving::*;

pub const BINARY: &str = env!("CARGO_BIN_EXE_salient");

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // A command that refuses its input stops reading it.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        Self {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// Asserts the exit status, and that standard error holds each of `messages`.
    #[track_caller]
    pub fn ends(self, status: i32, messages: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}", self.stderr);
        for message in messages {
            assert!(self.stderr.contains(message), "no {message:?} in:\n{}", self.stderr);
        }
        self
    }

    #[track_caller]
    pub fn ok(self) -> String {
        self.ends(0, &[]).stdout
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }
}

pub fn salient(args: &[&str]) -> Outcome {
    piped(args, "")
}

pub fn piped(args: &[&str], input: impl AsRef<[u8]>) -> Outcome {
    // `demo` leaves its report in the working folder.
    Outcome::of(
        Command::new(BINARY).args(args).current_dir(env!("CARGO_TARGET_TMPDIR")),
        input.as_ref(),
    )
}

/// The events of one kind in an event log.
pub fn events(log: &str, kind: &str) -> Vec<Value> {
    let all = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    all.filter(|event| event["event"] == kind).collect()
}

pub fn strings(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect()
}

pub fn project_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The content of a gzipped file that release 0.1.0 wrote, or read.
pub fn stored_v1(name: &str) -> Vec<u8> {
    unpacked(&format!("fixtures/state-v1/{name}.gz"))
}

/// The same for release 0.2.0.
pub fn stored_v2(name: &str) -> Vec<u8> {
    unpacked(&format!("fixtures/state-v2/{name}.gz"))
}

fn unpacked(path: &str) -> Vec<u8> {
    let file = std::fs::File::open(project_file(path)).unwrap();
    let mut bytes = Vec::new();
    std::io::copy(&mut flate2::read::GzDecoder::new(file), &mut bytes).unwrap();
    bytes
}

/// A state with its checksum made right again after `change`.
pub fn resealed(state: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = state[..state.len() - 4].to_vec();
    change(&mut bytes);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// What happened to which incident and when, from `time` on. Scores and sentences are left out.
pub fn outline_from(time: &str, log: &str) -> Vec<Value> {
    let all = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let is_alert =
        |event: &Value| ["firing", "resolved"].iter().any(|kind| event["event"] == *kind);
    let fields = ["event", "time", "id", "kind", "since", "hubs", "flows"];
    all.filter(|event| is_alert(event) && event["time"].as_str() >= Some(time))
        .map(|event| fields.iter().map(|&field| event[field].clone()).collect())
        .collect()
}

/// A scenario as a labelled CSV file.
pub fn csv_of(scenario: &Scenario) -> String {
    let mut csv = "time,src,dst,dst_port,protocol,packets,bytes,label\n".to_owned();
    for (flow, attack) in scenario.flows() {
        let label = attack.map_or("-".to_owned(), |index| scenario.attacks[index].kind.to_string());
        let (port, protocol) = (flow.dst_port.unwrap(), flow.protocol.unwrap());
        let (packets, bytes) = (flow.packets.unwrap(), flow.bytes.unwrap());
        writeln!(
            csv,
            "{},{},{},{port},{protocol},{packets},{bytes},{label}",
            flow.time, flow.src, flow.dst
        )
        .unwrap();
    }
    csv
}

/// The same with outcomes, durations and directions, in the columns of `salient flows --wide`.
pub fn wide_csv_of(scenario: &Scenario) -> String {
    let mut csv = "time,src,dst,src_port,dst_port,protocol,duration,outcome,src_packets,dst_packets,src_bytes,dst_bytes\n".to_owned();
    for (flow, _) in scenario.flows() {
        let ports = [flow.src_port, flow.dst_port].map(Option::unwrap);
        let counts = [flow.src_packets(), flow.dst_packets(), flow.src_bytes(), flow.dst_bytes()];
        let counts = counts.map(|count| count.unwrap().to_string()).join(",");
        let (seconds, outcome) =
            (flow.duration().unwrap().as_secs_f64(), flow.outcome.unwrap().name());
        let protocol = flow.protocol.unwrap();
        writeln!(
            csv,
            "{},{},{},{},{},{protocol},{seconds},{outcome},{counts}",
            flow.time, flow.src, flow.dst, ports[0], ports[1]
        )
        .unwrap();
    }
    csv
}

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = PathBuf::from(self.path(name));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self.path(name)
    }
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// Polls until there is an answer. The deadline only keeps a broken test from hanging.
pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(180);
    loop {
        if let Some(answer) = attempt() {
            return answer;
        }
        assert!(Instant::now() < deadline, "no answer came");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// The sum of the series that begin so.
pub fn total(metrics: &str, prefix: &str) -> f64 {
    let series = metrics.lines().filter(|line| line.starts_with(prefix));
    series.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
}

/// The value of the series written exactly so.
pub fn metric(metrics: &str, series: &str) -> Option<f64> {
    metrics.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
}
