use std::net::UdpSocket;
use std::time::{Duration, SystemTime};

use nix::sys::signal::Signal;

use crate::common::wire::*;
use crate::common::{Serving, events, metric};
use crate::{Site, has_taken};

const UPTIME: u32 = 86_400_000;
const FLAGS: [&str; 4] = ["--collect", "127.0.0.1:0", "--slice", "200ms"];

/// Sends to the daemon's own collector, from a port of its own.
struct Exporter(UdpSocket);

impl Exporter {
    fn to(daemon: &Serving) -> Self {
        let line = daemon.logged("collecting flow export on udp://");
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(line.rsplit('/').next().unwrap()).unwrap();
        Self(socket)
    }

    fn send(&self, payload: &[u8]) {
        self.0.send(payload).unwrap();
    }

    /// Its clock is decades out.
    fn export(&self, flows: impl IntoIterator<Item = OneWay>) -> usize {
        let flows = Vec::from_iter(flows);
        flows.chunks(30).for_each(|some| self.send(&netflow5([UPTIME, 1000], 0, some)));
        flows.len()
    }

    /// Five clients and a server, and what `extra` adds, until the metrics are as `wanted`.
    fn keep_up(&self, daemon: &Serving, extra: &[OneWay], wanted: impl Fn(&str) -> bool) {
        crate::common::eventually(|| {
            self.export(
                (1..=5)
                    .map(|client| flow(&format!("10.0.0.{client}"), 80, 0))
                    .chain(extra.iter().copied()),
            );
            std::thread::sleep(Duration::from_millis(50));
            wanted(&daemon.get("/metrics").unwrap()).then_some(())
        });
    }
}

/// A handshake with the server, so many milliseconds ago.
fn flow(client: &str, port: u16, age: u32) -> OneWay {
    let (from, to) = (format!("{client}:40000"), format!("10.0.0.100:{port}"));
    OneWay { packets: 2, ..OneWay::new(&from, &to, SYN | ACK, [UPTIME - age; 2]) }
}

/// A SYN to a closed port of the server, and its reset.
fn probe(port: u16) -> [OneWay; 2] {
    let syn = OneWay { flags: SYN, packets: 1, ..flow("203.0.113.9", port, 0) };
    [syn, OneWay { ends: [syn.ends[1], syn.ends[0]], flags: RST | ACK, ..syn }]
}

fn is_warm(metrics: &str) -> bool {
    metric(metrics, r#"salient_warmup_ratio{scale="1"}"#) == Some(1.0)
}

fn scans(log: &str, event: &str) -> Vec<serde_json::Value> {
    events(log, event).into_iter().filter(|event| event["hubs"][0] == "203.0.113.9").collect()
}

#[test]
fn open_alert_outlives_a_kill_and_a_long_absence_and_resolves_in_silence() {
    let site = Site::new("salient: {resolve_after: 25}");
    let scan = Vec::from_iter((1..200).flat_map(probe));
    let daemon = site.run(&FLAGS);
    let exporter = Exporter::to(&daemon);
    exporter.keep_up(&daemon, &[], is_warm);
    exporter.keep_up(&daemon, &scan, |_| !scans(&site.log(), "firing").is_empty());
    drop(daemon);
    std::thread::sleep(Duration::from_secs(7));

    let daemon = site.run(&FLAGS);
    assert!(is_warm(&daemon.get("/metrics").unwrap()));
    Exporter::to(&daemon)
        .keep_up(&daemon, &scan, |metrics| metric(metrics, "salient_slices_total") > Some(15.0));
    assert_eq!(scans(&site.log(), "resolved").len(), 0);

    let silent =
        daemon.metrics_once(|metrics| metric(metrics, "salient_window_hosts") == Some(0.0));
    assert!(
        !silent.contains("salient_alert_score{") && !silent.contains("salient_dominant_strength{")
    );
    daemon.stop().ends(0, &[]);
    let [firing, resolved] = ["firing", "resolved"].map(|event| scans(&site.log(), event));
    assert_eq!((firing.len(), resolved.len()), (1, 1));
    assert_eq!([&firing[0]["kind"], &firing[0]["id"]], [&"port-scan".into(), &resolved[0]["id"]]);
}

#[test]
fn one_port_takes_every_protocol_and_templates_outlive_a_kill() {
    let site = Site::new("");
    let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap().as_secs() as u32;
    let data = [set(256, &flow("10.0.0.1", 80, 0).record())];
    let (v9, v10) = (netflow9([UPTIME, now], 1, &data), ipfix(now, 1, &data));
    let daemon = site.run(&FLAGS[..2]);
    let exporter = Exporter::to(&daemon);
    exporter.send(&v9);
    daemon.logged("exporter 127.0.0.1: holding data until its template 256 comes");
    exporter.send(b"GET / HTTP/1.0");
    exporter.export([flow("10.0.0.2", 80, 0)]);
    exporter.send(&sflow(
        10,
        &[sampled_frame(&ethernet(&[0x0800], &tcp("10.0.0.3:40000", "10.0.0.100:80", ACK)))],
    ));
    exporter.send(&ipfix(now, 1, &[template(2, 256, &OneWay::FIELDS)]));
    exporter.send(&v10);
    exporter.send(&netflow9([UPTIME, now], 1, &[template(0, 256, &OneWay::FIELDS)]));
    let metrics = has_taken(&daemon, 4);
    assert_eq!(metric(&metrics, r#"salient_rows_skipped_total{reason="bad_datagram"}"#), Some(1.0));
    let state = || std::fs::read(site.path("state/state")).unwrap_or_default();
    // A template's first two fields, as MessagePack has them.
    let fields = [0x92, 8, 4, 0x92, 12, 4];
    crate::common::eventually(|| {
        (state().windows(fields.len()).filter(|bytes| *bytes == fields).count() == 2).then_some(())
    });
    drop(daemon);

    let daemon = site.run(&FLAGS[..2]);
    let exporter = Exporter::to(&daemon);
    [v9, v10].iter().for_each(|datagram| exporter.send(datagram));
    daemon.stop().ends(0, &["read 2 records"]);
}

#[test]
fn minutes_of_flows_exported_at_once_are_neither_lost_nor_a_burst() {
    let site = Site::new("");
    let flags = [
        "run",
        "--collect",
        "127.0.0.1:0",
        "--slice",
        "1s",
        "--json",
        "--config",
        &site.path("salient.yaml"),
    ];
    let daemon = Serving::start(&flags).ready();
    let exporter = Exporter::to(&daemon);
    daemon.metrics_once(|metrics| metrics.contains("salient_watermark_timestamp_seconds "));
    // One flow a second for 200 s, and one that lasted all that time.
    let long = OneWay {
        packets: 200_000,
        uptimes: [UPTIME - 210_000, UPTIME - 10_000],
        ..flow("10.0.0.2", 22, 0)
    };
    let sent =
        exporter.export((10..210).map(|second| flow("10.0.0.1", 80, second * 1000)).chain([long]));
    let metrics = has_taken(&daemon, sent);
    assert_eq!(metric(&metrics, "salient_records_delayed_total"), Some(sent as f64));
    let outcome = daemon.stop().ends(0, &["0 alerts fired"]);
    assert!(!outcome.stderr.contains("left out"), "{}", outcome.stderr);
}

#[test]
fn what_finds_no_room_is_counted() {
    let site = Site::new("sources: {max_queued: 5, buffer_mib: 1}");
    let daemon = site.run(&FLAGS);
    let exporter = Exporter::to(&daemon);
    daemon.signal(Signal::SIGSTOP);
    let sent: usize = (0..3000).map(|_| exporter.export([flow("10.0.0.1", 80, 0); 30])).sum();
    daemon.signal(Signal::SIGCONT);
    let total = |metrics: &str, name: &str| {
        let line =
            metrics.lines().find(|line| line.starts_with(&format!("salient_{name}"))).unwrap();
        line.rsplit(' ').next().unwrap().parse::<usize>().unwrap()
    };
    let counts = |metrics: &str| {
        ["records_total", "source_shed", "source_kernel_drops"].map(|name| total(metrics, name))
    };
    let metrics = daemon.metrics_once(|metrics| matches!(counts(metrics), [taken, shed, dropped] if taken + shed + 30 * dropped == sent));
    assert!(counts(&metrics).iter().all(|&count| count > 0));
}

#[test]
fn losses_and_a_wrong_clock_are_counted_by_exporter() {
    let site = Site::new("");
    let daemon = site.run(&FLAGS[..2]);
    let exporter = Exporter::to(&daemon);
    let with_word = |mut message: Vec<u8>, at: usize, word: u32| {
        message[at..at + 4].copy_from_slice(&word.to_be_bytes());
        message
    };
    let frame = ethernet(&[0x0800], &tcp("10.0.0.3:40000", "10.0.0.100:80", ACK));
    for (sequence, drops) in [(1, 5), (2, 5), (10, 9)] {
        let v5 = netflow5([UPTIME, 1000], 0, &[flow("10.0.0.1", 80, 0)]);
        exporter.send(&with_word(v5, 16, sequence));
        exporter.send(&with_word(
            with_word(sflow(10, &[sampled_frame(&frame)]), 16, sequence),
            52,
            drops,
        ));
    }
    let of = |metrics: &str, name: &str| {
        metric(metrics, &format!("salient_exporter_{name}{{exporter=\"127.0.0.1\"}}"))
    };
    let losses = ["lost_records_total", "lost_datagrams_total", "dropped_samples_total"];
    let metrics = daemon
        .metrics_once(|metrics| losses.map(|name| of(metrics, name)) == [7.0, 7.0, 4.0].map(Some));
    assert!(of(&metrics, "clock_offset_seconds").unwrap() < -1e9);
    let status: serde_json::Value =
        serde_json::from_str(&daemon.get("/api/v1/status").unwrap()).unwrap();
    assert_eq!(status["exporters"][0]["lost_records"], 7);
    let said = ["exporter 127.0.0.1: its clock is", "sequence numbers have gaps", "drops samples"];
    let log = daemon.stop().ends(0, &said).stderr;
    assert!(said.iter().all(|text| log.matches(text).count() == 1), "{log}");
}
