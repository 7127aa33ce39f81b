//! The metrics, judged by Prometheus itself.
#![cfg(test)]

mod common;

use std::net::TcpListener;
use std::process::{Command, Stdio};

use common::{Background, Outcome, Scratch, Serving, eventually, get, project_file, read};

#[test]
#[ignore = "needs Prometheus: make test-all"]
fn promtool_accepts_the_metrics_and_prometheus_scrapes_them() {
    // Serving keeps the last window up, however long Prometheus takes to start.
    let mut demo = Serving::start(&["demo", "--serve"]);
    demo.logged("the input has ended");
    let metrics = demo.get("/metrics").unwrap();
    assert!(metrics.contains("salient_dominant_edge_weight{"));
    Outcome::of(Command::new("promtool").args(["check", "metrics"]), metrics.as_bytes()).ok();

    let scratch = Scratch::new();
    let shipped = read(project_file("deploy/prometheus.yml"));
    let config = scratch.file(
        "prometheus.yml",
        shipped.replace("127.0.0.1:9184", &demo.address).replace("15s", "1s"),
    );
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut command = Command::new("prometheus");
    command.arg(format!("--config.file={config}")).arg(format!("--web.listen-address={address}"));
    command.arg(format!("--storage.tsdb.path={}", scratch.path("data"))).stderr(Stdio::null());
    let _prometheus = Background(command.spawn().unwrap());

    let url = format!("http://{address}/api/v1/query?query=salient_dominant_host_weight");
    let answer = eventually(|| get(&url).ok().filter(|answer| answer.contains("\"host\"")));
    assert!(answer.contains(r#""host":"10.0.0.10""#), "{answer}");
}
