//! Live capture between two network namespaces that the tests make, and that reach nothing else.
//! They need root, `ip`, `nmap`, `softflowd` and `setpriv`: `make test-all`.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod network;

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use common::wire::{ethernet, udp};
use common::{BINARY, Background, Outcome, Scratch, Serving, events, eventually, metric};
use network::{CLIENT, Network, SERVER, TAP};
use nix::sys::signal::Signal;

/// Ordinary traffic until the detector is warm, and then a scan that must fire one alert.
fn scan_is_caught(network: &Network, daemon: Serving, log: &str) {
    let _traffic = network.ordinary_traffic();
    daemon.metrics_once(|metrics| metric(metrics, "salient_slices_total") > Some(25.0));
    let scans = || {
        let mut firings = events(&std::fs::read_to_string(log).unwrap(), "firing");
        firings.retain(|event| event["kind"] == "port-scan");
        firings
    };
    assert_eq!(scans().len(), 0);
    network.in_client(&["nmap", "-n", "-Pn", "-sS", "-T5", "-p", "1-1000", SERVER]);
    eventually(|| scans().pop());

    let outcome = daemon.stop().ends(0, &[]);
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let [scan] = &scans()[..] else { panic!("more than one alert") };
    assert_eq!(scan["hubs"], serde_json::json!([CLIENT, SERVER]));
    assert_eq!(scan["edges"].as_array().unwrap().len(), 1, "the resets are no flows: {scan}");
}

fn source(metrics: &str, name: &str) -> f64 {
    metric(metrics, &format!("salient_source_{name}{{source=\"{TAP}\",type=\"interface\"}}"))
        .unwrap()
}

#[test]
#[ignore = "needs root and nmap: make test-all"]
fn scan_fires_through_live_capture() {
    let (network, scratch) = (Network::enter(), Scratch::new());
    let log = scratch.path("events.jsonl");
    let daemon = Serving::start(&["run", "--interface", TAP, "--slice", "1s", "--events", &log]);
    scan_is_caught(&network, daemon.ready(), &log);
}

fn scan_fires_through_softflowd(version: &str) {
    let (network, scratch) = (Network::enter(), Scratch::new());
    let log = scratch.path("events.jsonl");
    let flags = [
        "run",
        "--collect",
        "127.0.0.1:2055",
        "--slice",
        "1s",
        "--lateness",
        "5s",
        "--events",
        &log,
    ];
    let daemon = Serving::start(&flags).ready();
    let mut softflowd = Command::new("softflowd");
    softflowd.args([
        "-d",
        "-i",
        TAP,
        "-n",
        "127.0.0.1:2055",
        "-v",
        version,
        "-t",
        "maxlife=1",
        "-t",
        "expint=1",
    ]);
    softflowd.args(["-p", &scratch.path("pid"), "-c", &scratch.path("control"), "-B", "8388608"]);
    let _softflowd =
        Background(softflowd.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    scan_is_caught(&network, daemon, &log);
}

#[test]
#[ignore = "needs root, nmap and softflowd: make test-all"]
fn scan_fires_through_netflow_v9() {
    scan_fires_through_softflowd("9");
}

#[test]
#[ignore = "needs root, nmap and softflowd: make test-all"]
fn scan_fires_through_ipfix() {
    scan_fires_through_softflowd("10");
}

#[test]
#[ignore = "needs root: make test-all"]
fn interface_that_goes_down_or_away_is_unhealthy_and_then_reopened() {
    let network = Network::enter();
    let daemon = Serving::start(&["run", "--interface", TAP, "--filter", "udp dst port 9"]).ready();
    let becomes = |status, text: &str| {
        eventually(|| {
            Some(daemon.answer("/healthz")).filter(|now| now.0 == status && now.1.contains(text))
        });
    };
    let captures = |total: f64| {
        network.send_datagrams(8, 5);
        network.send_datagrams(9, 5);
        let metrics = daemon.metrics_once(|metrics| source(metrics, "received_total") >= total);
        assert_eq!(source(&metrics, "received_total"), total);
    };
    captures(5.0);
    network::ip(&["link", "set", TAP, "down"]);
    becomes(503, "interface tap0: it is down");
    network::ip(&["link", "set", TAP, "up"]);
    becomes(200, "ok");
    captures(10.0);
    network::ip(&["link", "delete", TAP]);
    becomes(503, "interface tap0: it has disappeared");
    network.connect();
    becomes(200, "ok");
    captures(15.0);
    assert_eq!(source(&daemon.get("/metrics").unwrap(), "reopens_total"), 2.0);
}

#[test]
#[ignore = "needs root: make test-all"]
fn kernel_drops_are_counted_and_a_stop_drains_the_rest() {
    let (network, scratch) = (Network::enter(), Scratch::new());
    let config = scratch.file("small.yaml", "sources: {buffer_mib: 1, filter: udp}");
    let daemon = Serving::start(&["run", "--interface", TAP, "--config", &config]).ready();
    network.send_datagrams(9, 1);
    daemon.metrics_once(|metrics| source(metrics, "received_total") == 1.0);
    daemon.signal(Signal::SIGSTOP);
    network.send_datagrams(9, 50_000);
    daemon.signal(Signal::SIGCONT);
    let counts =
        |metrics: &str| [source(metrics, "received_total"), source(metrics, "kernel_drops_total")];
    let metrics = daemon.metrics_once(|metrics| counts(metrics).iter().sum::<f64>() == 50_001.0);
    assert!(counts(&metrics)[1] > 0.0);

    network.send_datagrams(10, 1);
    daemon.stop().ends(0, &["read 3 records", "kernel_buffer_full"]);
}

#[test]
#[ignore = "needs root and setpriv: make test-all"]
fn cap_net_raw_is_all_it_needs_and_it_says_so() {
    let (network, scratch) = (Network::enter(), Scratch::new());
    std::fs::set_permissions(scratch.path(""), PermissionsExt::from_mode(0o755)).unwrap();
    // `install`, since a file that this process has open for writing could not be run.
    Outcome::of(Command::new("install").args([BINARY, &scratch.path("salient")]), b"").ok();
    let as_nobody = |capabilities: &[&str]| {
        let mut command = Command::new("setpriv");
        command.args(["--reuid=65534", "--regid=65534", "--clear-groups"]).args(capabilities);
        command.args([&scratch.path("salient"), "run", "--interface", TAP]);
        command
    };
    Outcome::of(&mut as_nobody(&[]), b"")
        .ends(1, &["no permission to capture", "setcap cap_net_raw+ep /"]);
    let daemon =
        Serving::of(&mut as_nobody(&["--inh-caps=+net_raw", "--ambient-caps=+net_raw"])).ready();
    network.send_datagrams(9, 1);
    daemon.metrics_once(|metrics| metric(metrics, "salient_records_total") >= Some(1.0));

    common::salient(&["run", "--interface", TAP, "--filter", "port eighty"])
        .ends(2, &["\"port eighty\" is not valid"]);
}

#[test]
#[ignore = "needs root: make test-all"]
fn filter_sees_through_two_vlan_tags() {
    let network = Network::enter();
    let mut wire =
        network.as_client(|| pcap::Capture::from_device("eth0").unwrap().open().unwrap());
    for filter in ["udp dst port 9", "not udp dst port 8"] {
        let daemon = Serving::start(&["run", "--interface", TAP, "--filter", filter]).ready();
        let tags: [&[u16]; 4] =
            [&[], &[0x8100, 5], &[0x88a8, 5, 0x8100, 6], &[0x8100, 5, 0x8100, 6]];
        for (port, (index, tags)) in
            [8, 9].into_iter().flat_map(|port| (1..).zip(tags).map(move |way| (port, way)))
        {
            let packet = udp(&format!("{CLIENT}:{index}"), &format!("{SERVER}:{port}"), b"tagged");
            wire.sendpacket(ethernet(&[tags, &[0x0800]].concat(), &packet)).unwrap();
        }
        daemon.metrics_once(|metrics| source(metrics, "received_total") >= 4.0);
        daemon.stop().ends(0, &["read 4 records"]);
    }
}
