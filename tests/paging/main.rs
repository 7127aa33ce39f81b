//! From an attack to a page, through the files under `deploy/` and real servers.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod direct;
mod grafana;
mod servers;

use std::process::Command;

use common::{Outcome, Receiver, Scratch, Serving, csv_of, project_file};
use salient::simulate::{Attack, AttackKind, Scenario};
use servers::{Alertmanager, Prometheus};

/// An hour with a flood of one slice, at minute `at`.
fn flooded(at: u32) -> String {
    let mut scenario = Scenario::default();
    (scenario.minutes, scenario.clients) = (60, 20);
    scenario.attacks = vec![Attack::new(AttackKind::SynFlood, at, 1)];
    csv_of(&scenario)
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
    let hubs = Prometheus::start(&replay, None).series("salient_alert_hub_info");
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
    let _prometheus = Prometheus::start(&replay, Some(&alertmanager));

    let page = receiver.wait_for(|body| body["status"] == "firing");
    let (alert, incident) = (&page["alerts"][0], &replay.api("incidents")["incidents"][0]);
    assert_eq!(alert["labels"]["alertname"], "SalientSubgraph");
    assert_eq!(alert["annotations"]["summary"], "pair-flood at 203.0.113.10, 10.0.0.12");
    let link = format!("http://{}/#incident={}", replay.address, incident["id"].as_str().unwrap());
    assert_eq!(alert["annotations"]["incident_url"], link);
    let resolved = receiver.wait_for(|body| body["status"] == "resolved");
    assert_eq!(resolved["alerts"][0]["fingerprint"], alert["fingerprint"]);
}
