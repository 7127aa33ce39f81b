//! Leads, and `salient hunt`.

use crate::common::{Scratch, Serving, events, metric, piped};
use crate::traffic::{Did, Traffic};
use crate::{hunted, replay};

/// A scan, a beacon on a rare port and a slower one on the web, for an hour. `minutes` is how long
/// the traffic goes on.
fn suspects(minutes: u32) -> String {
    let mut traffic = Traffic::quiet(minutes);
    traffic.sweep(30, "10.1.0.7", "10.2.0", 445, 50);
    (0..60).for_each(|at| {
        traffic.add(at * 60, "10.1.0.8", "198.51.100.8", 4444, Did::Exchange(400, 800))
    });
    (0..30).for_each(|at| {
        traffic.add(at * 120, "10.1.0.9", "198.51.100.9", 443, Did::Exchange(400, 800))
    });
    traffic.csv()
}

#[test]
fn hunt_ranks_the_alerts_and_then_the_leads_of_the_whole_input() {
    let found = hunted(&suspects(3000), &[]);
    let told: Vec<_> =
        found.iter().map(|one| [&one["event"], &one["behaviour"], &one["hubs"][0]]).collect();
    assert_eq!(
        told,
        [
            ["alert", "scan", "10.1.0.7"],
            ["lead", "beacon", "10.1.0.8"],
            ["lead", "beacon", "10.1.0.9"]
        ]
    );
    assert!(found[1]["score"].as_f64() < found[1]["threshold"].as_f64());
    assert_eq!(found[1]["edges"][0]["dst"], "198.51.100.8");
}

#[test]
fn hunt_prints_a_table_or_says_that_there_is_nothing() {
    let table = piped(&["hunt", "-"], suspects(60)).ok();
    let rows: Vec<_> = table
        .lines()
        .map(|row| row.split_whitespace().take(3).collect::<Vec<_>>().join(" "))
        .collect();
    assert_eq!(rows, ["Rank Level Behaviour", "1 high scan", "2 lead beacon", "3 lead beacon"]);
    assert_eq!(
        piped(&["hunt", "-"], Traffic::quiet(60).csv()).ok(),
        "Nothing suspect in 60 records.\n"
    );
}

#[test]
fn leads_end_a_replay_s_table_but_are_no_events() {
    let table = replay(&suspects(60), "", &[]).ends(0, &["1 alert fired", "2 leads"]).stdout;
    assert!(table.contains("Leads, 2 of 2") && table.contains("10.1.0.8 has called"), "{table}");
    let log = replay(&suspects(60), "", &["--json"]).ok();
    assert!(events(&log, "firing").len() == 1 && !log.contains("10.1.0.8"), "{log}");
}

#[test]
fn metrics_show_behaviours_and_leads() {
    let scratch = Scratch::new();
    let serving = Serving::start(&["replay", &scratch.file("in.csv", suspects(60)), "--serve"]);
    serving.logged("the input has ended");
    let metrics = serving.get("/metrics").unwrap();
    assert_eq!(metric(&metrics, "salient_leads_open"), Some(2.0));
    assert_eq!(
        metric(&metrics, r#"salient_alerts_by_behaviour_total{behaviour="scan"}"#),
        Some(1.0)
    );
    let info = r#"salient_incident_behaviour_info{behaviour="scan",id="20250106T063100Z-1",services="tcp/445",technique="T1046"}"#;
    assert_eq!(metric(&metrics, info), Some(1.0), "{metrics}");
}

#[test]
fn unknown_kind_of_evidence_is_refused_with_the_known_ones() {
    replay("", "salient: {without: [rythm]}", &[]).ends(2, &["line 2", "rhythm, weak-rhythms"]);
}
