//! One actor doing one thing is one incident, and so is a campaign.

use salient::simulate::AttackKind::Worm;
use serde_json::Value;

use crate::common::{events, wide_csv_of};
use crate::traffic::{Did, Traffic};
use crate::{firings, minute, replay, scenario};

#[test]
fn scanner_that_pauses_fires_once_and_then_stays_open_through_such_pauses() {
    let mut traffic = Traffic::quiet(900);
    (0..4).for_each(|burst| {
        traffic.sweep(60 + burst * 90, "10.1.0.7", &format!("10.2.{burst}"), 445, 50)
    });
    let log = replay(&traffic.csv(), "", &["--json"]).ok();
    let all: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let story: Vec<_> = all
        .iter()
        .map(|event| (event["event"].as_str().unwrap(), minute(&event["time"])))
        .collect();
    assert_eq!(story, [("firing", 61), ("resolved", 91), ("updated", 151), ("resolved", 511)]);
    assert!(all.iter().all(|event| event["id"] == all[0]["id"]));
    assert_eq!(all[3]["host_count"], 201);
}

#[test]
fn scanner_that_goes_on_to_guess_is_a_second_incident() {
    let mut traffic = Traffic::quiet(60);
    traffic.sweep(20, "10.1.0.7", "10.2.0", 22, 50);
    traffic.add(1255, "10.1.0.7", "10.2.0.200", 22, Did::Exchange(2200, 3100));
    (0..100).for_each(|at| {
        traffic.add(1500 + at * 3, "10.1.0.7", "10.2.0.200", 22, Did::Exchange(2200, 3100))
    });
    let alerts = firings(&traffic.csv(), "");
    assert_eq!(
        alerts.iter().map(|alert| &alert["behaviour"]).collect::<Vec<_>>(),
        ["scan", "guessing"]
    );
}

#[test]
fn worm_is_one_incident_that_grows() {
    let log = replay(&wide_csv_of(&scenario(1, 140, &[(Worm, 60, 40)])), "", &["--json"]).ok();
    let (firing, resolved) = (events(&log, "firing"), events(&log, "resolved"));
    assert_eq!((firing.len(), resolved.len()), (1, 1), "{log}");
    assert!(
        resolved[0]["summary"].as_str().unwrap().starts_with("6 hosts tried tcp/445 on "),
        "{log}"
    );
}

#[test]
fn inside_host_that_scans_outranks_a_larger_scan_from_outside() {
    let mut traffic = Traffic::quiet(10);
    traffic.sweep(1, "203.0.113.9", "10.3.0", 23, 250);
    traffic.sweep(7, "10.1.0.7", "10.2.0", 23, 30);
    let alerts = firings(&traffic.csv(), "");
    let told: Vec<_> =
        alerts.iter().map(|alert| [&alert["severity"], &alert["technique"]]).collect();
    assert_eq!(told, [["low", "T1595"], ["high", "T1046"]]);
}
