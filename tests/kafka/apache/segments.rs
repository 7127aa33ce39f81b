//! Sensors, analysers and readers of flows at their ordinary work.

use std::io::Read;

use salient::simulate::{Attack, AttackKind, Scenario};
use serde_json::{Value, json};

use super::shared_fleet;
use crate::common::{Serving, eventually};
use crate::segments::share_out;
use crate::topics::records_are_read_once_across_a_kill_and_events_are_published;
use crate::{Waits, office, replayed, split_at_half_past, total};

/// A scenario as Zeek logs it, in one stream. Each workstation has a name from DHCP, and each host
/// that an attack calls has one from DNS.
fn zeek_stream_of(scenario: &Scenario) -> String {
    let mut named = std::collections::BTreeSet::new();
    let mut rows = Vec::new();
    for (flow, attack) in scenario.flows() {
        let ts = flow.time.unix_micros() as f64 / 1e6;
        if attack.is_some() && named.insert(flow.src) {
            rows.push(json!({"_path": "dhcp", "ts": ts, "uids": ["C"], "client_addr": flow.src,
                "host_name": format!("desk-{}", named.len())}));
        }
        if attack.is_some() && named.insert(flow.dst) {
            rows.push(json!({"_path": "dns", "ts": ts, "uid": "C", "id.orig_h": flow.src,
                "id.resp_h": "10.0.0.1", "query": format!("site-{}.example", named.len()),
                "answers": [flow.dst]}));
        }
        let state = match flow.outcome.unwrap().name() {
            "unanswered" => "S0",
            "refused" => "REJ",
            _ => "SF",
        };
        rows.push(json!({"_path": "conn", "ts": ts, "uid": "C", "conn_state": state,
            "id.orig_h": flow.src, "id.orig_p": flow.src_port, "id.resp_h": flow.dst,
            "id.resp_p": flow.dst_port, "proto": flow.protocol,
            "duration": flow.duration().unwrap().as_secs_f64(),
            "orig_pkts": flow.src_packets(), "orig_ip_bytes": flow.src_bytes(),
            "resp_pkts": flow.dst_packets(), "resp_ip_bytes": flow.dst_bytes()}));
    }
    rows.iter().map(|row| format!("{row}\n")).collect()
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn three_sensors_give_the_alerts_and_leads_of_one_replay_with_evidence_and_names() {
    let mut scenario = Scenario::default();
    scenario.minutes = 240;
    scenario.clients = 20;
    scenario.attacks = vec![
        Attack::new(AttackKind::Beacon, 10, 230),
        Attack::new(AttackKind::Sweep, 30, 3),
        Attack::new(AttackKind::PasswordGuessing, 60, 20),
        Attack::new(AttackKind::Upload, 100, 10),
        Attack::new(AttackKind::DeadController, 120, 120),
    ];
    // Later rows close the last slices. They are from a host to itself, and so make no slice.
    let later = json!({"_path": "conn", "ts": 1_736_143_200 + 250 * 60, "uid": "C",
        "id.orig_h": "10.0.0.1", "id.resp_h": "10.0.0.1", "conn_state": "SF"});
    let rows = zeek_stream_of(&scenario) + &format!("{later}\n").repeat(60);
    let settings = "kafka: {partitions: 1}\nanalyser: {sensors: {site: [a, b, c]}, patience: 10m}";
    let (fleet, _) = shared_fleet("three", settings);
    let (analyser, _sensors) = (fleet.analyser("events"), share_out(&fleet, &rows));

    let alerts = replayed(&rows);
    fleet.assert_alerts("events", "site", &alerts);
    let replay = Serving::start(&["replay", &fleet.scratch.file("all.json", &rows), "--serve"]);
    replay.logged("still open");
    let leads = replay.api("leads")["leads"].take();
    let time = |process: &Serving| process.api("status")["time"].take();
    eventually(|| (time(&analyser) == time(&replay)).then_some(()));
    let mut found = analyser.api("leads")["leads"].take();
    for lead in found.as_array_mut().unwrap() {
        lead.as_object_mut().unwrap().remove("segment");
    }
    assert_eq!(found, leads);

    let leads = leads.as_array().unwrap();
    let has = |findings: &[Value], field: &str, text: &str| {
        findings.iter().any(|finding| finding[field].to_string().contains(text))
    };
    for findings in [&alerts, leads] {
        assert!(has(findings, "names", "desk-") && has(findings, "names", ".example"));
    }
    for evidence in ["failed-contacts", "guessing", "upload", "dead-host"] {
        assert!(has(&alerts, "evidence", evidence), "{evidence}");
    }
    assert!(has(leads, "evidence", "rhythm"));
}

#[test]
#[ignore = "needs Apache Kafka and SALIENT_SHARED: make test-all"]
fn three_sensors_that_share_darpa_give_the_alerts_of_one_replay() {
    let path = format!("{}/data/darpa/weeks1-7.csv.gz", std::env::var("SALIENT_SHARED").unwrap());
    let mut rows = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap())
        .read_to_string(&mut rows)
        .unwrap();
    // Later rows, so that the last slices close.
    rows += &"10.0.0.1,10.0.0.2,07/19/1998-00:20,-\n".repeat(60);

    let settings = "kafka: {partitions: 1}\nanalyser: {sensors: {site: [a, b, c]}, patience: 10m}";
    let (fleet, _) = shared_fleet("darpa", settings);
    let (analyser, sensors) = (fleet.analyser("events"), share_out(&fleet, &rows));
    let metrics = analyser.wait_for_slices(34_311.0);
    assert_eq!(total(&metrics, "salient_records_total"), 3_012_774.0 - 42.0);
    fleet.assert_alerts("events", "site", &replayed(&rows));
    let sent: f64 = sensors
        .iter()
        .map(|sensor| total(&sensor.get("/metrics").unwrap(), "salient_sensor_sent_bytes_total"))
        .sum();
    println!("{:.0} bytes for each slice", sent / 34_311.0);
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn two_analysers_share_the_segments_and_a_kill_loses_no_alert() {
    const SEGMENTS: [&str; 4] = ["paris", "tokyo", "lima", "oslo"];
    let settings = "kafka: {partitions: 4, max_message_bytes: 10000, properties: {session.timeout.ms: 6000, heartbeat.interval.ms: 1000}}\n\
                    analyser: {sensors: {paris: [a], tokyo: [a], lima: [a], oslo: [a]}}";
    let (fleet, _) = shared_fleet("two", settings);
    let (first, second) = (fleet.analyser("first"), fleet.analyser("second"));
    for analyser in [&first, &second] {
        analyser.wait_for_total("salient_analyser_partitions", 2.0);
    }
    let logs = [1, 2, 3, 4].map(office);
    let _sensors = SEGMENTS.map(|segment| fleet.sensor(segment, "a"));
    SEGMENTS
        .iter()
        .zip(&logs)
        .for_each(|(segment, log)| fleet.feed(segment, "a", split_at_half_past(log).0));

    // Each has some of the segments, with the flood open in all, and a checkpoint that holds it.
    let open =
        |analyser: &Serving| total(&analyser.get("/metrics").unwrap(), "salient_alerts_open{");
    eventually(|| (open(&first) + open(&second) == 4.0).then_some(()));
    let lost = first.api("status")["segments"].as_array().unwrap().clone();
    assert!((1..4).contains(&lost.len()), "{lost:?}");
    first.wait_for_checkpoints(1.0);
    SEGMENTS
        .iter()
        .zip(&logs)
        .for_each(|(segment, log)| fleet.feed(segment, "a", split_at_half_past(log).1));
    drop(first);

    second.logged("goes on from offset");
    for (segment, log) in SEGMENTS.iter().zip(&logs) {
        fleet.assert_alerts_among(&["first", "second"], segment, &replayed(log));
        eventually(|| {
            (second.api(&format!("incidents?segment={segment}&state=resolved"))["incidents"]
                .as_array()
                .unwrap()
                .len()
                == 2)
                .then_some(())
        });
    }

    // One that joins takes its share with all that was learned, and says nothing again.
    let before = total(&second.get("/metrics").unwrap(), r#"salient_warmup_ratio{scale="8""#);
    second.stop().ends(0, &[]);
    let third = fleet.analyser("third");
    let metrics =
        third.metrics_once(|metrics| total(metrics, r#"salient_warmup_ratio{scale="8""#) == before);
    assert_eq!((before, total(&metrics, "salient_alerts_total")), (4.0, 0.0));
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn topic_of_mixed_records_gives_the_alerts_of_a_replay() {
    let (fleet, admin) = shared_fleet("mixed", "");
    admin.create("flows", 2, &[]);
    records_are_read_once_across_a_kill_and_events_are_published(&fleet.broker);
}
