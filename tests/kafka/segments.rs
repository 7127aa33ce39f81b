use serde_json::Value;

use crate::clients::mock;
use crate::common::Serving;
use crate::{Fleet, replayed};

const SENSORS: [&str; 3] = ["a", "b", "c"];

/// Deals the rows out to three sensors in turn, and starts them.
pub(crate) fn share_out(fleet: &Fleet, rows: &str) -> [Serving; 3] {
    std::array::from_fn(|turn| {
        fleet.feed(
            "site",
            SENSORS[turn],
            &String::from_iter(rows.split_inclusive('\n').skip(turn).step_by(3)),
        );
        fleet.sensor("site", SENSORS[turn])
    })
}

#[test]
fn scan_too_thin_for_any_one_tap_is_seen_whole_and_carries_its_segment() {
    let rows = (0..60).flat_map(|minute| {
        let regular = (0..18).map(move |row| {
            format!("10.0.0.{},10.0.1.{},{}\n", row / 3, row % 2, 1_736_143_200 + 60 * minute)
        });
        let probes = (0..if minute == 40 { 48 } else { 0 })
            .map(|host| format!("10.0.0.1,10.0.9.{host},{}\n", 1_736_143_200 + 60 * 40));
        regular.chain(probes)
    });
    let (rows, cluster) = (String::from_iter(rows), mock());
    assert_eq!(
        replayed(&String::from_iter(rows.split_inclusive('\n').step_by(3))),
        Vec::<Value>::new()
    );

    let fleet = Fleet::new(
        &cluster.bootstrap_servers(),
        "{analyser: {sensors: {site: [a, b, c]}}, notify: {max_age: null}}",
    );
    let (analyser, _sensors) = (fleet.analyser("events"), share_out(&fleet, &rows));
    fleet.assert_alerts("events", "site", &replayed(&rows));
    let metrics = analyser.metrics_once(|metrics| metrics.contains("salient_incident_score{"));
    assert!(
        metrics.contains("/#segment=site&incident=20250106T064100Z-1")
            && metrics.contains(r#"salient_alerts_open{segment="site"} 1"#),
        "{metrics}"
    );
    let status = analyser.api("status");
    assert_eq!([&status["segment"], &status["sources"][2]["name"]], ["site", "site/c"]);
}
