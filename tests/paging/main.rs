//! From an attack to a page, through the files under `deploy/` and real servers.
#![cfg(test)]

mod chat;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod direct;
mod faults;
mod grafana;
mod identity;
mod logs;
mod outputs;
mod pagerduty;
mod servers;
mod services;
mod settings;
mod syslog;
mod tls;

use std::io::Write as _;
use std::process::Command;

use common::{Outcome, Receiver, Scratch, Serving, project_file, salient};
use logs::{flooded, flooded_lately, split_at_minute, stormy, swept_lately};
use servers::{Alertmanager, Prometheus};

/// Replays a log to the receivers of `settings`, and prints its events.
fn replay_to(settings: &str, log: &str) -> Outcome {
    let scratch = Scratch::new();
    let (config, log) = (scratch.file("salient.yaml", settings), scratch.file("flows.csv", log));
    salient(&["replay", &log, "--json", "--notify", "--config", &config])
}

/// `receivers` is the inside of a YAML list.
fn test_notify(receivers: &str) -> Outcome {
    let scratch = Scratch::new();
    let settings =
        format!("publish: {{url: 'https://ops.example'}}\nnotify: {{receivers: [{receivers}]}}");
    salient(&["test-notify", "--config", &scratch.file("salient.yaml", settings)])
}

fn append(path: &str, text: &str) {
    let file = std::fs::OpenOptions::new().append(true).create(true).open(path);
    file.unwrap().write_all(text.as_bytes()).unwrap();
}

/// A replay of such an hour that goes on serving.
fn serve_flood(scratch: &Scratch, config: &str) -> Serving {
    Serving::start(&[
        "replay",
        &scratch.file("flows.csv", flooded(20)),
        "--config",
        config,
        "--serve",
    ])
}

#[test]
#[ignore = "needs Prometheus: make test-all"]
fn promtool_accepts_the_configuration_the_rules_and_the_metrics() {
    let promtool = |args: &[&str], input: &str| {
        Outcome::of(Command::new("promtool").args(args), input.as_bytes()).ok()
    };
    promtool(&["check", "config", &project_file("deploy/prometheus.yml")], "");
    promtool(
        &["check", "config", "--syntax-only", &project_file("deploy/compose/prometheus.yml")],
        "",
    );
    promtool(&["test", "rules", &project_file("deploy/salient.rules.test.yml")], "");

    let scratch = Scratch::new();
    let names =
        r#"{networks: [{cidr: 10.0.0.12, name: 'a"},b\n'}], allow: [{name: '"ntp"', port: 123}]}"#;
    let (input, config) =
        (scratch.file("flows.csv", flooded(58)), scratch.file("salient.yaml", names));
    let replay = Serving::start(&["replay", &input, "--config", &config, "--serve"]);
    replay.logged("the input has ended");
    let metrics = replay.get("/metrics").unwrap();
    for family in
        ["dominant_edge_weight", "alert_edge_flows", "allowed_records_total", "incident_node_hosts"]
    {
        assert!(metrics.contains(&format!("salient_{family}{{")), "{family}");
    }
    promtool(&["check", "metrics"], &metrics);
    let hubs = Prometheus::start(&replay.address, None).series("salient_alert_hub_info");
    assert!(hubs.iter().any(|hub| hub["name"] == r#"a"},b\n"#), "{hubs:?}");
}

#[test]
#[ignore = "needs Prometheus and Alertmanager: make test-all"]
fn attack_of_one_slice_pages_through_prometheus_and_alertmanager_and_then_resolves() {
    let (scratch, receiver) = (Scratch::new(), Receiver::answering(200));
    let alertmanager = Alertmanager::start(&receiver, &common::free_address());
    let config = scratch.file("salient.yaml", "publish: {linger: 30s}");
    let replay = serve_flood(&scratch, &config);
    // It has fired and resolved before Prometheus has even started.
    replay.logged("1 alert fired, 0 still open");
    let _prometheus = Prometheus::start(&replay.address, Some(&alertmanager));

    let page = receiver.wait_for(|body| body["status"] == "firing");
    let (alert, incident) = (&page["alerts"][0], &replay.api("incidents")["incidents"][0]);
    assert_eq!(alert["labels"]["alertname"], "SalientSubgraph");
    assert_eq!(alert["annotations"]["summary"], "pair-flood at 203.0.113.10, 10.0.0.12");
    let link = format!("http://{}/#incident={}", replay.address, incident["id"].as_str().unwrap());
    assert_eq!(alert["annotations"]["incident_url"], link);
    let resolved = receiver.wait_for(|body| body["status"] == "resolved");
    assert_eq!(resolved["alerts"][0]["fingerprint"], alert["fingerprint"]);
}
