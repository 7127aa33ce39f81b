//! Each fault is caused for real. It must show in the API, the probes, the metrics and a receiver,
//! and clear when its cause does.

use std::io::Write;
use std::net::UdpSocket;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use crate::common::wire::{OneWay, SYN, netflow5, netflow9, set, template};
use crate::common::{
    BINARY, Outcome, Receiver, Scratch, Serving, events, eventually, metric, read,
};
use crate::{append, flooded_lately};

const HEADER: &str = "time,src,dst\n";
const GOOD_ROW: &str = "2025-01-06T06:00:00Z,10.0.0.1,10.0.0.2\n";
const FOLLOW: &str = "--follow flows.csv";
const COLLECT: &str = "--collect 127.0.0.1:0 --slice 200ms";

struct Watched {
    scratch: Scratch,
    hook: Receiver,
    daemon: Serving,
}

impl Watched {
    /// `faults` and `sections` add to the settings, and `flags` to the command.
    fn start(scratch: Scratch, faults: &str, sections: &str, flags: &str) -> Self {
        let hook = Receiver::answering(200);
        scratch.file("salient.yaml", format!("faults: {{grace: 1s, {faults}}}\n{sections}"));
        let mut command = Command::new(BINARY);
        command.args([
            "run",
            "--config",
            "salient.yaml",
            "--events",
            "events",
            "--webhook",
            &hook.url,
        ]);
        let daemon = Serving::of(command.args(flags.split(' ')).current_dir(scratch.path("")));
        Self { scratch, hook, daemon }
    }

    fn append(&self, rows: &str) {
        append(&self.scratch.path("flows.csv"), rows);
    }

    fn exporter(&self) -> UdpSocket {
        let line = self.daemon.logged("collecting flow export on udp://");
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(line.rsplit('/').next().unwrap()).unwrap();
        socket
    }

    fn gauge(&self, series: &str) -> Option<f64> {
        metric(&self.daemon.get("/metrics").unwrap(), series)
    }

    fn told(&self, event: &str, kind: &str) -> Option<Value> {
        let mut bodies = self.hook.got(200).into_iter().map(|(_, body)| body);
        bodies.find(|body| body["event"] == event && body["fault"] == kind)
    }

    /// Goes on doing `cause` until the fault shows everywhere. Returns its sentence.
    fn has(&self, kind: &str, cause: impl Fn()) -> String {
        eventually(|| {
            cause();
            let status = self.daemon.api("status");
            let details = status["fault_details"].as_array()?;
            let fault = details.iter().find(|fault| fault["fault"] == kind)?;
            let [subject, advice] = ["subject", "advice"].map(|name| fault[name].as_str().unwrap());
            let is_its = |text: &&str| text.starts_with(subject) && text.ends_with(advice);
            let sentence =
                status["faults"].as_array()?.iter().filter_map(Value::as_str).find(is_its)?;
            let (code, complaint) = self.daemon.answer("/readyz");
            let is_everywhere = code == 503
                && complaint.contains(advice)
                && self.gauge(&format!("salient_faults{{fault=\"{kind}\"}}")) >= Some(1.0)
                && self.gauge("salient_healthy") == Some(0.0)
                && self.told("fault", kind).is_some();
            is_everywhere.then(|| sentence.to_owned())
        })
    }

    /// Goes on doing `cure` until the fault has cleared everywhere, and no other is left.
    fn loses(&self, kind: &str, cure: impl Fn()) {
        let cleared = eventually(|| {
            cure();
            let is_well = self.daemon.api("status")["faults"].as_array()?.is_empty()
                && self.daemon.answer("/readyz").0 == 200
                && self.gauge(&format!("salient_faults{{fault=\"{kind}\"}}")) == Some(0.0)
                && self.gauge("salient_healthy") == Some(1.0);
            self.told("fault_cleared", kind).filter(|_| is_well)
        });
        self.hook.wait_for(|body| body["event"] == "fault" && body["id"] == cleared["id"]);
        for event in ["fault", "fault_cleared"] {
            eventually(|| {
                let log =
                    Some(read(self.scratch.path("events"))).filter(|log| log.ends_with('\n'))?;
                events(&log, event).into_iter().find(|event| event["id"] == cleared["id"])
            });
        }
    }

    fn assert_alive(&self) {
        assert_eq!(self.daemon.answer("/healthz"), (200, "ok\n".to_owned()));
    }
}

fn with_log(rows: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.file("flows.csv", rows);
    scratch
}

/// Three hundred flows, each between two hosts of its own.
fn export(socket: &UdpSocket) {
    let port = fastrand::u16(1024..);
    for block in 0..10 {
        let flow = |host| {
            let [from, to] = [1, 2].map(|side| format!("10.{side}.{block}.{host}"));
            OneWay::new(&format!("{from}:{port}"), &format!("{to}:80"), SYN, [1000; 2])
        };
        socket.send(&netflow5([1000, 1000], 0, &Vec::from_iter((1..=30).map(flow)))).unwrap();
    }
    std::thread::sleep(Duration::from_millis(50));
}

#[test]
fn missing_file() {
    let watched = Watched::start(Scratch::new(), "", "", FOLLOW);
    assert!(watched.has("file_missing", || ()).contains("flows.csv: the file does not exist"));
    watched.assert_alive();
    watched.loses("file_missing", || watched.append(GOOD_ROW));
}

#[test]
fn unreadable_file() {
    let watched = Watched::start(with_log("Dear reader,\nhello.\n"), "", "", FOLLOW);
    watched.has("source_down", || ());
    watched.scratch.file("flows.csv", GOOD_ROW);
    watched.loses("source_down", || ());
}

#[test]
fn refused_rows_of_one_log_show_beside_a_busy_one() {
    let scratch = with_log(&(HEADER.to_owned() + GOOD_ROW));
    let busy = scratch.file("busy.csv", HEADER);
    let watched = Watched::start(scratch, "", "", "--follow flows.csv busy.csv");
    watched.daemon.metrics_once(|metrics| metric(metrics, "salient_records_total") >= Some(1.0));
    let sentence = watched.has("rows_refused", || {
        watched.append(&"2025-01-06T06:00:00Z,here,there\n".repeat(5));
        append(&busy, &GOOD_ROW.repeat(50));
    });
    assert!(sentence.contains("flows.csv") && sentence.contains("bad_address"), "{sentence}");
    watched.assert_alive();
    watched.loses("rows_refused", || watched.append(GOOD_ROW));
}

#[test]
fn silent_source() {
    let watched = Watched::start(Scratch::new(), "min_silence: 2s", "", COLLECT);
    assert!(watched.has("source_silent", || ()).contains("nothing has come for"));
    watched.assert_alive();
    let exporter = watched.exporter();
    watched.loses("source_silent", || export(&exporter));
}

#[test]
fn data_without_templates() {
    let watched = Watched::start(Scratch::new(), "", "", COLLECT);
    let send = |set| watched.exporter().send(&netflow9([1000, 1000], 1, &[set])).unwrap();
    send(set(256, &[10, 0, 0, 1, 10, 0, 0, 2]));
    watched.has("no_templates", || ());
    send(template(0, 256, &[[8, 4], [12, 4]]));
    watched.loses("no_templates", || ());
}

#[test]
fn heavy_loss() {
    let watched = Watched::start(Scratch::new(), "", "sources: {max_queued: 10}", COLLECT);
    let exporter = watched.exporter();
    assert!(watched.has("heavy_loss", || export(&exporter)).contains("sources.max_queued"));
    watched.assert_alive();
    watched.loses("heavy_loss", || ());
}

#[test]
fn reached_limit() {
    let watched = Watched::start(Scratch::new(), "", "slice: {max_pairs: 5}", COLLECT);
    let exporter = watched.exporter();
    assert!(watched.has("limit_reached", || export(&exporter)).starts_with("slice.max_pairs: "));
    watched.loses("limit_reached", || ());
}

#[test]
fn full_disk_fails_saves_and_writes_and_leaves_only_whole_lines() {
    const LIMIT: usize = 4000;
    let scratch = with_log("");
    let filler = format!("{{\"event\":\"{}\"}}\n", "x".repeat(LIMIT - 60));
    scratch.file("events", filler.clone() + r#"{"event":"firi"#);
    let watched = Watched::start(scratch, "", "", "--follow flows.csv --state-dir state");
    let limit_files_to = |size: &str| {
        let args = [format!("--pid={}", watched.daemon.id()), format!("--fsize={size}:")];
        Outcome::of(Command::new("prlimit").args(args), b"").ok();
    };
    limit_files_to(&LIMIT.to_string());
    watched.append(&flooded_lately(20));
    assert!(watched.has("save_failed", || ()).contains("File too large"));
    assert!(watched.has("write_failed", || ()).contains("File too large"));
    watched.hook.wait_for(|body| body["subject"] == "the event log");
    watched.hook.wait_for(|body| body["event"] == "firing");
    watched.assert_alive();
    eventually(|| (read(watched.scratch.path("events")) == filler).then_some(()));

    limit_files_to("unlimited");
    watched.loses("save_failed", || ());
    watched.loses("write_failed", || ());
    let Watched { daemon, scratch, .. } = watched;
    daemon.stop().ends(0, &[]);
    assert_eq!(events(&read(scratch.path("events")), "firing").len(), 1);
}

#[test]
fn event_log_that_is_a_pipe_which_nobody_reads() {
    let scratch = Scratch::new();
    let path = scratch.path("events");
    Outcome::of(Command::new("mkfifo").arg(&path), b"").ok();
    let mut pipe = std::fs::OpenOptions::new().read(true).write(true).open(path).unwrap();
    let mut filler = pipe.try_clone().unwrap();
    std::thread::spawn(move || filler.write_all(&vec![b'\n'; 4 << 20]));
    let watched = Watched::start(scratch, "", "", FOLLOW);
    assert!(watched.has("write_failed", || ()).contains("a write does not return"));
    std::thread::spawn(move || std::io::copy(&mut pipe, &mut std::io::sink()));
    eventually(|| watched.told("fault_cleared", "write_failed"));
}

#[test]
fn failing_receiver_is_reported_to_the_others() {
    let (broken, alertmanager) = (Receiver::answering(503), Receiver::answering(200));
    let sections = format!(
        "notify: {{receivers: [{{type: webhook, name: pager, url: '{}/secret'}}, {{type: alertmanager, url: '{}'}}]}}",
        broken.url, alertmanager.url
    );
    let watched = Watched::start(with_log(&flooded_lately(20)), "", &sections, FOLLOW);
    let sentence = watched.has("receiver_failing", || ());
    assert!(sentence.starts_with("receiver pager: ") && sentence.contains("503"), "{sentence}");
    assert!(!sentence.contains("secret"));
    let is_fault = |alert: &Value| alert["labels"]["fault"] == "receiver_failing";
    alertmanager.wait_for(|body| body.as_array().unwrap().iter().any(is_fault));
    broken.answer(200);
    watched.loses("receiver_failing", || ());
    broken.wait_for(|body| body["event"] == "resolved");
}

#[test]
fn stop_leaves_no_fault_open_and_a_receiver_can_do_without_faults() {
    let alerts_only = Receiver::answering(200);
    let receiver =
        format!("{{type: webhook, name: other, url: '{}', faults: false}}", alerts_only.url);
    let sections = format!("notify: {{receivers: [{receiver}]}}");
    let flags = format!("{FOLLOW} {COLLECT}");
    let watched = Watched::start(
        Scratch::new(),
        "min_silence: 1s, ignore: [source_silent]",
        &sections,
        &flags,
    );
    watched.has("file_missing", || std::thread::sleep(Duration::from_millis(500)));
    let Watched { daemon, hook, .. } = watched;
    daemon.stop().ends(0, &[]);
    let [_, (_, end)] = &hook.got(200)[..] else { panic!("{:?}", hook.got(200)) };
    assert!(end["summary"].as_str().unwrap().contains("Salient has stopped"));
    assert!(alerts_only.exchanges().is_empty());
}

#[test]
fn heartbeat_goes_on_through_a_fault_unless_it_is_only_for_health() {
    let [plain, strict] = [200, 200].map(Receiver::answering);
    let sections = format!(
        "notify: {{receivers: [{{type: heartbeat, url: '{}/ping', every: 1s}}, \
         {{type: heartbeat, name: strict, url: '{}', every: 1s, only_if_healthy: true}}]}}",
        plain.url, strict.url
    );
    let watched = Watched::start(Scratch::new(), "", &sections, FOLLOW);
    watched.has("file_missing", || ());
    let beats = |receiver: &Receiver| receiver.got(200).len();
    let (plain_before, strict_before) = (beats(&plain), beats(&strict));
    eventually(|| (beats(&plain) >= plain_before + 4).then_some(()));
    // One may have been on its way.
    assert!(beats(&strict) <= strict_before + 1 && plain.got(200)[0].0.starts_with("GET /ping "));
    watched.append(GOOD_ROW);
    eventually(|| (beats(&strict) > strict_before + 1).then_some(()));
}
