//! Grafana's files cannot be given to Grafana here, but their queries can be given to Prometheus.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::common::{Scratch, Serving, project_file, read};
use crate::flooded;
use crate::servers::Prometheus;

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

#[track_caller]
fn assert_labelled<'a>(series: &[Value], labels: impl IntoIterator<Item = &'a str>) {
    for label in labels {
        assert!(series.iter().all(|one| one[label].is_string()), "no {label} in {series:?}");
    }
}

fn check_panel(panel: &Value, prometheus: &Prometheus) {
    let results = items(&panel["targets"]).iter().map(|target| {
        let series =
            prometheus.series(&target["expr"].as_str().unwrap().replace("$__rate_interval", "1m"));
        assert_labelled(
            &series,
            names_after(target["legendFormat"].as_str().unwrap_or_default(), "{{"),
        );
        series
    });
    match (panel["type"].as_str().unwrap(), &results.collect::<Vec<_>>()[..]) {
        ("stat", [series]) => assert_eq!(series.len(), 1),
        ("table", [rows]) => {
            let overrides = &panel["fieldConfig"]["overrides"];
            assert_labelled(
                rows,
                items(overrides).iter().map(|one| one["matcher"]["options"].as_str().unwrap()),
            );
            assert_labelled(rows, names_after(&overrides.to_string(), "__data.fields."));
        }
        ("nodeGraph", [nodes, edges]) => {
            assert_labelled(nodes, ["id", "title"]);
            assert_labelled(edges, ["id", "source", "target", "mainstat"]);
            let values = |rows: &[Value], label| {
                BTreeSet::from_iter(rows.iter().map(|row| row[label].to_string()))
            };
            assert_eq!(
                [values(nodes, "id").len(), values(edges, "id").len()],
                [nodes.len(), edges.len()]
            );
            // Grafana refuses an edge to a missing node, and takes any frame with a source for edges.
            assert_eq!(&values(edges, "source") | &values(edges, "target"), values(nodes, "id"));
            assert!(nodes.iter().all(|node| node["source"].is_null()));
        }
        (kind, _) => assert!(["timeseries", "bargauge"].contains(&kind), "{kind}"),
    }
}

#[test]
#[ignore = "needs Prometheus: make test-all"]
fn every_query_gives_the_series_and_labels_that_its_panel_or_rule_needs() {
    let scratch = Scratch::new();
    let daemon =
        Serving::start(&["run", "--follow", &scratch.file("flows.csv", flooded(50))]).ready();
    let prometheus = Prometheus::start(&daemon, None);
    let source = &deployed("provisioning/datasources/salient.yml")["datasources"][0]["uid"];
    let dashboard = deployed("dashboards/salient.json");
    assert!(items(&dashboard["panels"]).len() >= 15);
    for panel in items(&dashboard["panels"]) {
        assert_eq!(&panel["datasource"]["uid"], source);
        check_panel(panel, &prometheus);
    }

    // Nothing that the rules of Prometheus name is missing, but what needs a state folder, a receiver or a broker.
    let (rules, metrics) =
        (read(project_file("deploy/salient.rules.yml")), daemon.get("/metrics").unwrap());
    let missing = names_after(&rules, "salient_")
        .filter(|name| !metrics.contains(&format!("salient_{name} ")));
    assert_eq!(Vec::from_iter(missing), ["state_saves_total", "deliveries_total", "broker_up"]);

    let alerting = deployed("provisioning/alerting/salient.yml");
    let [subgraph, health] = items(&alerting["groups"][0]["rules"]) else {
        panic!("two rules are expected")
    };
    let values = |rule: &Value| {
        assert_eq!(
            [&rule["data"][0]["datasourceUid"], &rule["noDataState"]],
            [source, &"OK".into()]
        );
        let series = prometheus.series(rule["data"][0]["model"]["expr"].as_str().unwrap());
        assert_labelled(&series, names_after(&rule["annotations"].to_string(), "$labels."));
        Vec::from_iter(
            series.iter().map(|one| one["Value"].as_str().unwrap().parse::<f64>().unwrap() > 0.0),
        )
    };
    assert_eq!([values(subgraph), values(health)], [[true], [false]]);
    let linked =
        items(&dashboard["panels"]).iter().find(|panel| panel["id"] == subgraph["panelId"]);
    assert_eq!(
        [&dashboard["uid"], &linked.unwrap()["title"]],
        [&subgraph["dashboardUid"], &"Alerts".into()]
    );
    drop(daemon);
    prometheus.series("up == 0");
    assert_eq!(values(health), [true]);
}
