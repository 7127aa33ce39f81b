use salient::simulate::AttackKind::*;
use serde_json::json;

use crate::common::{csv_of, events};
use crate::{firings, replay, scenario};

/// 203.0.113.10 floods port 443 of 10.0.0.12 from 07:00.
fn flooded() -> String {
    csv_of(&scenario(1, 65, &[(SynFlood, 60, 2)]))
}

#[test]
fn allow_rule_matches_by_block_direction_port_and_expiry() {
    let csv = flooded();
    for (rule, alerts) in [
        ("src: 203.0.113.0/24", 0),
        ("src: 203.0.113.128/25", 1),
        ("src: 10.0.0.12, dst: 203.0.113.10", 1),
        ("src: 10.0.0.12, dst: 203.0.113.10, both_ways: true", 0),
        ("src: 203.0.113.10, port: 443", 0),
        ("src: 203.0.113.10, port: 22", 1),
        ("src: 203.0.113.10, until: 2025-01-07", 0),
        ("src: 203.0.113.10, until: '2025-01-06T07:01:00Z'", 1),
    ] {
        assert_eq!(
            firings(&csv, &format!("allow: [{{name: test, {rule}}}]")).len(),
            alerts,
            "{rule}"
        );
    }
}

#[test]
fn allowed_records_are_counted_and_score_zero() {
    let rule = "allow: [{name: load test, src: 203.0.113.10}]";
    let scores = replay(&flooded(), rule, &["--pair-scores", "-"])
        .ends(0, &["rule \"load test\" allowed 6000 records"])
        .stdout;
    assert!(scores.contains("2025-01-06T07:00:00Z,203.0.113.10,10.0.0.12,0\n"));
}

#[test]
fn rule_for_one_port_leaves_the_pairs_other_ports_watched() {
    let csv = csv_of(&scenario(1, 65, &[(PortScan, 60, 1)]));
    let alerts = firings(&csv, "allow: [{name: ssh, src: 203.0.113.10, port: 22}]");
    assert_eq!(alerts[0]["edges"][0]["port_count"], 299);
}

#[test]
fn names_and_home_networks_reach_the_alert() {
    let networks = r#"networks:
  - {cidr: 10.0.0.0/8, name: office}
  - {cidr: 10.0.0.12, name: 'files "main"'}
  - {cidr: 203.0.113.0/24, home: true}
"#;
    let alert = &events(&replay(&flooded(), networks, &["--json"]).ok(), "firing")[0];
    assert_eq!(alert["names"], json!({"10.0.0.12": "files \"main\""}));
    assert_eq!(alert["direction"], "outbound");
    assert!(alert["summary"].as_str().unwrap().starts_with(
        "203.0.113.10 made 3000 attempts to connect to 10.0.0.12 (files \"main\") on"
    ));
}
