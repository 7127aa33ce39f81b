use salient::simulate::AttackKind::*;
use serde_json::{Value, json};

use crate::common::{Scratch, Serving, csv_of, events, metric, salient};
use crate::{firings, firings_of, flood, minute, plant, replay, scenario};

fn story(csv: &str, settings: &str) -> Vec<(String, i64)> {
    let log = replay(csv, settings, &["--json"]).ok();
    let all = log.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let told = all.filter(|event| event["event"] != "updated");
    told.map(|event| (event["event"].as_str().unwrap().to_owned(), minute(&event["time"])))
        .collect()
}

fn told(events: &[(&str, i64)]) -> Vec<(String, i64)> {
    events.iter().map(|&(event, minute)| (event.to_owned(), minute)).collect()
}

#[test]
fn alert_says_who_what_and_since_when() {
    let alert = &firings_of(&scenario(1, 70, &[(PortScan, 60, 2)]))[0];
    assert_eq!(alert["id"], "20250106T070100Z-1");
    assert_eq!([&alert["since"], &alert["time"]], ["2025-01-06T07:00:00Z", "2025-01-06T07:01:00Z"]);
    assert_eq!(alert["hubs"], json!(["203.0.113.10", "10.0.0.12"]));
    assert_eq!(
        [&alert["kind"], &alert["severity"], &alert["direction"]],
        ["port-scan", "low", "inbound"]
    );
    assert_eq!(
        [&alert["host_count"], &alert["edges"][0]["flows"], &alert["edges"][0]["port_count"]],
        [2, 300, 300]
    );
    assert_eq!(alert["edges"][0]["ports"].as_array().unwrap().len(), 4);
    assert_eq!(
        alert["summary"],
        "203.0.113.10 tried 300 ports of 10.0.0.12 in 1 min; on 300 of 300 attempts it did not answer"
    );
    assert!(alert["score"].as_f64() > alert["threshold"].as_f64());
}

#[test]
fn drifting_sweep_is_one_alert_that_resolves_under_its_id() {
    let log = replay(&csv_of(&scenario(2, 150, &[(Sweep, 60, 20)])), "", &["--json"]).ok();
    let (firing, resolved) = (events(&log, "firing"), events(&log, "resolved"));
    assert_eq!((firing.len(), resolved.len()), (1, 1));
    assert_eq!(firing[0]["id"], resolved[0]["id"]);
    assert_eq!([minute(&resolved[0]["last_seen"]), minute(&resolved[0]["time"])], [80, 110]);
    assert!(resolved[0]["host_count"].as_u64() > Some(4000));
    assert_eq!(resolved[0]["edges"].as_array().unwrap().len(), 20);
}

#[test]
fn pauses_shorter_than_the_hysteresis_do_not_split_an_incident() {
    let csv = plant(300, flood(800, |minute| [100, 120, 140].contains(&minute)));
    assert_eq!(story(&csv, ""), told(&[("firing", 101), ("resolved", 171)]));
    assert_eq!(story(&csv, "salient: {resolve_after: 5}").len(), 6);
}

#[test]
fn alert_resolves_on_time_in_a_silence_and_stays_open_at_the_end() {
    let csv = plant(101, flood(800, |minute| minute == 100));
    assert_eq!(story(&csv, ""), told(&[("firing", 101)]));
    assert_eq!(
        story(&(csv + "10.0.0.1,10.0.0.100,1900000000\n"), ""),
        told(&[("firing", 101), ("resolved", 131)])
    );
}

#[test]
fn second_attacker_on_an_open_victim_is_a_second_alert() {
    let extra = |minute| match minute {
        200 => {
            (0..500).map(|i| (format!("100.64.{}.{},10.0.0.100", i / 250, i % 250), 1)).collect()
        }
        _ => flood(900, |minute| minute == 210)(minute),
    };
    let kinds: Vec<_> =
        firings(&plant(220, extra), "").iter().map(|alert| alert["kind"].clone()).collect();
    assert_eq!(kinds, ["fan-in", "pair-flood"]);
}

#[test]
fn worm_outbreak_is_a_block_not_an_alert_for_each_host() {
    let worm = |minute| {
        let mut random = fastrand::Rng::with_seed(u64::from(minute));
        let probes = (0..100 * 30)
            .map(|i| (format!("10.2.0.{},10.3.{}.{}", i / 30, random.u8(..8), random.u8(..)), 1));
        probes.take(if minute >= 150 { usize::MAX } else { 0 }).collect()
    };
    let alerts = firings(&plant(156, worm), "");
    assert!(alerts.len() <= 3, "{alerts:#?}");
    assert_eq!((alerts[0]["kind"].as_str(), minute(&alerts[0]["time"])), (Some("block"), 151));
}

#[test]
fn nightly_job_fires_twice_and_again_only_when_it_changes() {
    let nightly = |minute: u32| match (minute / 1440, minute % 1440) {
        (0..=4, 300) | (3, 900) => flood(600, |_| true)(minute),
        (5, 300) => flood(6000, |_| true)(minute),
        _ => Vec::new(),
    };
    let csv = plant(6 * 1440, nightly);
    let outcome = replay(&csv, "", &["--json"]).ends(0, &["3 incidents came daily"]);
    let times: Vec<_> =
        events(&outcome.stdout, "firing").iter().map(|alert| minute(&alert["time"]) - 1).collect();
    assert_eq!(times, [300, 1440 + 300, 3 * 1440 + 900, 5 * 1440 + 300]);
    assert_eq!(firings(&csv, "salient: {learn_daily: false}").len(), 7);
}

#[test]
fn lasting_change_between_acquaintances_becomes_usual_but_a_lasting_stranger_does_not() {
    let busier =
        |minute| vec![("10.0.0.1,10.0.0.100".to_owned(), if minute >= 300 { 40 } else { 0 })];
    let change = story(&plant(6 * 1440, busier), "");
    assert_eq!(change.iter().map(|(event, _)| event).collect::<Vec<_>>(), ["firing", "resolved"]);
    assert!(change[1].1 > 300 + 600, "{change:?}");
    assert_eq!(story(&plant(6 * 1440, flood(40, |minute| minute >= 300)), "").len(), 1);
}

#[test]
fn open_alerts_are_limited_and_the_rest_counted() {
    let many = |minute| {
        (0..5)
            .map(|i| (format!("203.0.113.{i},10.0.7.{i}"), if minute == 100 { 900 } else { 0 }))
            .collect()
    };
    let outcome =
        replay(&plant(102, many), "salient: {max_alerts: 2}", &["--json"]).ends(0, &["max_alerts"]);
    let ids: Vec<_> =
        events(&outcome.stdout, "firing").iter().map(|alert| alert["id"].clone()).collect();
    assert_eq!(ids, ["20250106T074100Z-1", "20250106T074100Z-2"]);
}

#[test]
fn metrics_show_the_warm_up_and_only_the_open_alerts() {
    let (scratch, attacks) = (Scratch::new(), [(SynFlood, 20, 1), (Sweep, 65, 2)]);
    let serving = Serving::start(&[
        "replay",
        &scratch.file("in.csv", csv_of(&scenario(1, 70, &attacks))),
        "--serve",
    ]);
    serving.logged("the input has ended");
    let metrics = serving.get("/metrics").unwrap();
    assert_eq!(metric(&metrics, r#"salient_warmup_ratio{scale="1"}"#), Some(1.0));
    assert!(metric(&metrics, r#"salient_warmup_ratio{scale="64"}"#).unwrap() < 0.6);
    assert_eq!(metric(&metrics, r#"salient_alerts_total{kind="pair-flood"}"#), Some(1.0));
    assert_eq!(metric(&metrics, "salient_alerts_open"), Some(1.0));
    let labels = r#"direction="internal",hub="10.1.0.2",id="20250106T070600Z-1",kind="fan-out",severity="high""#;
    assert!(metric(&metrics, &format!("salient_alert_score{{{labels}}}")).is_some(), "{metrics}");
    assert_eq!(metrics.matches("\nsalient_alert_edge_flows{").count(), 10);
    assert_eq!(metrics.matches("\nsalient_alert_score{").count(), 1);
}

#[test]
fn demo_table_shows_each_planted_attack_fire_and_resolve() {
    let table = salient(&["demo"]).ends(0, &["13 alerts fired, 0 still open"]).stdout;
    assert!(table.starts_with("Time  "), "{table}");
    assert_eq!([" firing ", " resolved "].map(|event| table.matches(event).count()), [13, 13]);
    assert!(table.contains("Dominant subgraphs from"));
}
