//! Grafana cannot be run here. So its files' queries go to a real Prometheus, and the answers through
//! Grafana's own library for data frames (`web/grafana/panels.js`).

use std::process::Command;

use serde_json::{Value, json};

use crate::common::{Outcome, Scratch, Serving, eventually, project_file, read};
use crate::servers::Prometheus;
use crate::{append, split_at_minute, swept_lately};

fn deployed(path: &str) -> Value {
    yaml_serde::from_str(&read(project_file(&format!("deploy/grafana/{path}")))).unwrap()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

/// The words that follow each `mark` in `text`.
fn names_after<'a>(text: &'a str, mark: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(mark)
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next())
}

/// What each panel would show, by its title.
fn panels(prometheus: &Prometheus, dashboard: &str) -> Value {
    let args = [
        &project_file("web/grafana/panels.js"),
        &format!("http://{}", prometheus.address),
        dashboard,
    ];
    Outcome::of(Command::new("node").args(args), b"").json()
}

/// The uids of the rules whose condition holds. Each must have the labels that its texts name.
fn firing_rules(prometheus: &Prometheus) -> Vec<String> {
    let alerting = deployed("provisioning/alerting/salient.yml");
    let is_firing = |rule: &&Value| {
        let series = prometheus.query(rule["data"][0]["model"]["expr"].as_str().unwrap());
        for label in names_after(&rule["annotations"].to_string(), "$labels.") {
            assert!(series.iter().all(|one| one[label].is_string()), "no {label} in {series:?}");
        }
        series.iter().any(|one| one["Value"].as_str().unwrap().parse::<f64>().unwrap() > 0.0)
    };
    let firing = items(&alerting["groups"][0]["rules"]).iter().filter(is_firing);
    firing.map(|rule| rule["uid"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn provisioned_files_agree_with_each_other() {
    let source = &deployed("provisioning/datasources/salient.yml")["datasources"][0]["uid"];
    let dashboard = deployed("dashboards/salient.json");
    let folder = &deployed("provisioning/dashboards/salient.yml")["providers"][0]["folder"];
    let lower = |name: &Value| name.as_str().unwrap().to_lowercase();
    assert!(lower(&dashboard["title"]) != lower(folder) && dashboard["uid"] == "salient");
    let panels = items(&dashboard["panels"]);
    assert!(panels.iter().all(|panel| panel["datasource"]["uid"] == *source));
    for rule in items(&deployed("provisioning/alerting/salient.yml")["groups"][0]["rules"]) {
        assert!(rule["data"][0]["datasourceUid"] == *source && rule["noDataState"] == "OK");
        let is_linked =
            panels.iter().any(|panel| panel["id"] == rule["panelId"] && panel["type"] == "table");
        assert_eq!(is_linked, rule["dashboardUid"] == dashboard["uid"]);
    }
    let contacts = deployed("examples/contact-point.yml");
    assert_eq!(contacts["policies"][0]["receiver"], contacts["contactPoints"][0]["name"]);
}

#[test]
#[ignore = "needs Prometheus and npm: make test-all"]
fn panels_and_rules_are_right_on_a_quiet_network_with_a_fault_and_under_attack() {
    let scratch = Scratch::new();
    let (log, config) =
        (scratch.path("flows.csv"), scratch.file("salient.yaml", "faults: {grace: 1s}"));
    let daemon = Serving::start(&["run", "--follow", &log, "--config", &config]);
    let prometheus = Prometheus::start(&daemon.address, None);
    let dashboard = project_file("deploy/grafana/dashboards/salient.json");
    let sound_panels = || {
        let shown = panels(&prometheus, &dashboard);
        assert!(
            shown.as_object().unwrap().values().all(|one| one.get("error").is_none()),
            "{shown:#}"
        );
        shown
    };

    prometheus.series("salient_fault_info");
    let quiet = sound_panels();
    assert_eq!([&quiet["Alerts"], &quiet["Best leads"]], ["No alerts", "No leads"]);
    assert_eq!([&quiet["Salient subgraphs"], &quiet["Dominant subgraphs"]], ["No data"; 2]);
    assert_eq!([&quiet["Open alerts"], &quiet["Healthy monitors"]], [&json!(["0"]); 2]);
    assert_eq!(quiet["Faults"][0]["fault"], "file_missing");
    assert_eq!(firing_rules(&prometheus), ["salient-fault"]);
    // The check itself can fail: a query that is named "nodes" breaks an empty graph.
    let misnamed = scratch
        .file("misnamed.json", read(&dashboard).replace(r#""refId": "A""#, r#""refId": "nodes""#));
    assert_eq!(
        panels(&prometheus, &misnamed)["Salient subgraphs"]["error"],
        "Error: id field is required"
    );

    append(&log, split_at_minute(&swept_lately(10..35), 35).0);
    prometheus.series("count_over_time(salient_incident_score[1m]) > 2 and on () salient_healthy == 1 and on () salient_slices_total > 32");
    let attacked = sound_panels();
    let (row, incident) = (&attacked["Alerts"][0], &daemon.api("incidents")["incidents"][0]);
    assert!(row["id"] == incident["id"] && row["behaviour"] == incident["behaviour"], "{row}");
    assert!(row["score"].is_number() && row.get("Time").is_none(), "{row}");
    assert_eq!(attacked["Salient subgraphs"]["edges"][0][0], incident["hubs"][0]);
    assert_eq!(attacked["Faults"], "No faults");
    for (title, shown) in attacked.as_object().unwrap() {
        assert!(*shown != json!([]) && !shown.to_string().contains("No data"), "{title}");
    }
    assert_eq!(firing_rules(&prometheus), ["salient-subgraph"]);

    // Prometheus's rules name nothing that is missing, but what needs a state folder, a receiver or a broker.
    let (rules, metrics) =
        (read(project_file("deploy/salient.rules.yml")), daemon.get("/metrics").unwrap());
    let missing = names_after(&rules, "salient_")
        .filter(|name| !metrics.contains(&format!("salient_{name} ")));
    assert_eq!(
        Vec::from_iter(missing),
        ["fault_info", "state_saves_total", "deliveries_total", "broker_up"]
    );

    drop(daemon);
    prometheus.series("up == 0");
    assert_eq!(firing_rules(&prometheus), ["salient-subgraph", "salient-health"]);
}

#[test]
#[ignore = "needs Prometheus and npm: make test-all"]
fn prometheus_without_the_job_fires_a_rule_and_breaks_no_panel() {
    let prometheus = Prometheus::without_job();
    eventually(|| prometheus.query(r#"ALERTS{alertname="SalientNotScraped"}"#).pop());
    assert_eq!(firing_rules(&prometheus), ["salient-not-scraped"]);
    let shown = panels(&prometheus, &project_file("deploy/grafana/dashboards/salient.json"));
    assert!(
        !shown.to_string().contains("error") && shown["Healthy monitors"] == json!(["0"]),
        "{shown:#}"
    );
}
