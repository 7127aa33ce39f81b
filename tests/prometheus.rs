//! The metrics, judged by Prometheus itself.
#![cfg(test)]

mod common;

use std::net::TcpListener;
use std::process::{Command, Stdio};

use common::{Background, Outcome, Scratch, Serving, csv_of, eventually, get, project_file, read};
use salient::simulate::{Attack, AttackKind, Scenario};

#[test]
#[ignore = "needs Prometheus: make test-all"]
fn promtool_accepts_the_metrics_and_prometheus_scrapes_them() {
    // The input ends during an attack, and serving keeps that moment up for Prometheus to find.
    let (scratch, mut scenario) = (Scratch::new(), Scenario::default());
    (scenario.minutes, scenario.attacks) = (60, vec![Attack::new(AttackKind::SynFlood, 58, 2)]);
    let input = scratch.file("flows.csv", csv_of(&scenario));
    let names =
        r#"{networks: [{cidr: 10.0.0.12, name: 'a"},b\n'}], allow: [{name: '"ntp"', port: 123}]}"#;
    let config = scratch.file("salient.yaml", names);
    let replay = Serving::start(&["replay", &input, "--config", &config, "--serve"]);
    replay.logged("the input has ended");
    let metrics = replay.get("/metrics").unwrap();
    for family in ["dominant_edge_weight", "alert_edge_flows", "allowed_records_total"] {
        assert!(metrics.contains(&format!("salient_{family}{{")), "{family}");
    }
    Outcome::of(Command::new("promtool").args(["check", "metrics"]), metrics.as_bytes()).ok();

    let shipped = read(project_file("deploy/prometheus.yml"));
    let config = scratch.file(
        "prometheus.yml",
        shipped.replace("127.0.0.1:9184", &replay.address).replace("15s", "1s"),
    );
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut command = Command::new("prometheus");
    command.arg(format!("--config.file={config}")).arg(format!("--web.listen-address={address}"));
    command.arg(format!("--storage.tsdb.path={}", scratch.path("data"))).stderr(Stdio::null());
    let _prometheus = Background(command.spawn().unwrap());

    let query = |series: &str| {
        let url = format!("http://{address}/api/v1/query?query={series}");
        eventually(|| get(&url).ok().filter(|answer| answer.contains("\"host\"")))
    };
    assert!(query("salient_dominant_host_weight").contains(r#""host":"10.0.0.10""#));
    let hubs: serde_json::Value = serde_json::from_str(&query("salient_alert_hub_info")).unwrap();
    let series = hubs["data"]["result"].as_array().unwrap();
    assert!(series.iter().any(|hub| hub["metric"]["name"] == r#"a"},b\n"#), "{hubs}");
}
