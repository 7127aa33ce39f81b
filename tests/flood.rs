//! Floods from forged sources, as packets through the real binary.
#![cfg(test)]

mod common;

use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};

use common::wire::{SYN, pcap_header, pcap_record, tcp};
use common::{BINARY, Scratch, events, read};

const VICTIM: &str = "10.0.0.100";

/// Two hours of a small network, in which a backup is heavy every minute but those of the flood
/// and some after. The flood fills `minutes` from minute 60. In its first, someone scans too.
fn write_capture(out: impl Write, sources: u32, minutes: u32) {
    let mut out = BufWriter::new(out);
    out.write_all(&pcap_header(101)).unwrap();
    let mut send =
        |second: f64, packet: &[u8]| out.write_all(&pcap_record(second, packet)).unwrap();
    let mut forged = tcp("0.0.0.0:40000", &format!("{VICTIM}:80"), SYN);
    for minute in 0..120 {
        let (start, is_flooded) = (f64::from(minute) * 60.0, (60..60 + minutes).contains(&minute));
        for index in 0..if is_flooded { sources / minutes } else { 0 } {
            // An odd factor makes every address a different one.
            let source = ((minute - 60) * (sources / minutes) + index).wrapping_mul(2_654_435_761);
            forged[12..16].copy_from_slice(&source.to_be_bytes());
            send(start + 1.0, &forged);
        }
        let mut connect = |from: &str, to: String| send(start + 59.0, &tcp(from, &to, SYN));
        for client in 1..=40 {
            connect(&format!("10.0.0.{client}:{}", 2000 + minute), format!("{VICTIM}:80"));
        }
        for index in 0..if (60..100).contains(&minute) { 0 } else { 300 } {
            connect(
                &format!("10.0.1.1:{}", 2000 + minute * 300 + index),
                "10.0.1.2:873".to_owned(),
            );
        }
        for port in 0..if minute == 60 { 500 } else { 0 } {
            connect("203.0.113.9:40000", format!("10.0.0.200:{port}"));
        }
    }
}

/// Returns the peak memory in MiB.
fn survives(sources: u32, minutes: u32, settings: &str) -> u64 {
    let scratch = Scratch::new();
    let (log, peak, config) =
        (scratch.path("events"), scratch.path("peak"), scratch.file("config", settings));
    let mut command = Command::new("/usr/bin/time");
    command.args([
        "-f", "%M", "-o", &peak, BINARY, "replay", "-", "--events", &log, "--config", &config,
    ]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    write_capture(child.stdin.take().unwrap(), sources, minutes);
    assert!(child.wait().unwrap().success());

    // The backup's return would be a third alert if the flood had evicted its baseline.
    let mut alerts: Vec<String> = events(&read(log), "firing")
        .iter()
        .map(|event| {
            format!("{} {} {}", event["time"], event["kind"], event["hubs"][0]).replace('"', "")
        })
        .collect();
    alerts.sort();
    assert_eq!(
        alerts,
        [
            format!("2025-01-06T07:01:00Z fan-in {VICTIM}"),
            "2025-01-06T07:01:00Z port-scan 203.0.113.9".into()
        ]
    );
    read(peak).trim().parse::<u64>().unwrap() / 1024
}

#[test]
#[ignore = "needs GNU time and a release build: make test-all"]
fn ten_million_sources_stay_under_1_gib_by_default() {
    for minutes in [1, 10, 40] {
        let peak = survives(10_000_000, minutes, "");
        assert!(peak <= 1024, "{peak} MiB when spread over {minutes} minutes");
    }
}

#[test]
#[ignore = "needs GNU time and a release build: make test-all"]
fn ten_million_sources_stay_under_128_mib_with_small_caps() {
    let caps = "
input: {max_flows: 20000}
slice: {max_pairs: 50000}
dominant: {max_hosts: 20000}
salient: {max_pairs: 20000, max_hosts: 20000, max_new_pairs: 10000}";
    let peak = survives(10_000_000, 10, caps);
    assert!(peak <= 128, "{peak} MiB");
}
