//! What a sensor sends.

use rdkafka::mocking::MockCluster;

use crate::common::{Scratch, Serving, csv_of, metric, read, salient};

/// Simulated offices, whose flows have ports, packets and bytes.
pub(crate) fn bytes() {
    for clients in [100, 10_000] {
        let (scratch, broker) = (Scratch::new(), MockCluster::new(1).unwrap());
        broker.create_topic("salient.slices", 1, 1).unwrap();
        let mut scenario = salient::simulate::Scenario::default();
        (scenario.minutes, scenario.clients, scenario.attacks) = (60, clients, Vec::new());
        let (log, scores) = (scratch.file("flows.csv", csv_of(&scenario)), scratch.path("scores"));
        salient(&["replay", &log, "--pair-scores", &scores]).ok();
        let links = (read(scores).lines().count() - 1) as f64 / 60.0;

        let state = scratch.path("state");
        let sensor = Serving::start(&[
            "run",
            "--follow",
            &log,
            "--segment",
            "site",
            "--state-dir",
            &state,
            "--kafka",
            &broker.bootstrap_servers(),
        ]);
        let figure =
            |metrics: &str, name: &str| metric(metrics, &format!("salient_{name}")).unwrap_or(0.0);
        let metrics = sensor.metrics_once(|metrics| {
            figure(metrics, "slices_total") >= 58.0
                && figure(metrics, "spool_bytes") == 0.0
                && figure(metrics, "sensor_sent_bytes_total") > 0.0
        });
        let sent = figure(&metrics, "sensor_sent_bytes_total") / figure(&metrics, "slices_total");
        println!(
            "  {clients:6} clients: {links:6.0} links and {sent:7.0} bytes a slice, {:.1} a link",
            sent / links
        );
    }
}
