use std::io::Read;

use serde_json::Value;

use crate::broker::{Tansu, mock};
use crate::common::{Serving, eventually};
use crate::{Fleet, office, replayed, split_at_half_past, total};

const SENSORS: [&str; 3] = ["a", "b", "c"];

/// Deals the rows out to three sensors in turn, and starts them.
fn share_out(fleet: &Fleet, rows: &str) -> [Serving; 3] {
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
#[ignore = "needs Tansu and SALIENT_SHARED: make test-all"]
fn three_sensors_that_share_darpa_give_the_alerts_of_one_replay() {
    let path = format!("{}/data/darpa/weeks1-7.csv.gz", std::env::var("SALIENT_SHARED").unwrap());
    let mut rows = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap())
        .read_to_string(&mut rows)
        .unwrap();
    // Later rows, so that the last slices close.
    rows += &"10.0.0.1,10.0.0.2,07/19/1998-00:20,-\n".repeat(60);

    let broker = Tansu::start();
    let fleet =
        Fleet::new(&broker.address, "analyser: {sensors: {site: [a, b, c]}, patience: 10m}");
    let (analyser, sensors) = (fleet.analyser("events"), share_out(&fleet, &rows));
    let metrics =
        analyser.metrics_once(|metrics| total(metrics, "salient_slices_total") >= 34_311.0);
    assert_eq!(total(&metrics, "salient_records_total"), 3_012_774.0 - 42.0);
    fleet.assert_alerts("events", "site", &replayed(&rows));
    let sent: f64 = sensors
        .iter()
        .map(|sensor| total(&sensor.get("/metrics").unwrap(), "salient_sensor_sent_bytes_total"))
        .sum();
    println!("{:.0} bytes for each slice", sent / 34_311.0);
}

#[test]
#[ignore = "needs Tansu: make test-all"]
fn two_analysers_share_the_segments_and_a_kill_loses_no_alert() {
    const SEGMENTS: [&str; 4] = ["paris", "tokyo", "lima", "oslo"];
    let broker = Tansu::start();
    let settings = "kafka: {partitions: 4, max_message_bytes: 10000, properties: {session.timeout.ms: 6000, heartbeat.interval.ms: 1000}}\n\
                    analyser: {sensors: {paris: [a], tokyo: [a], lima: [a], oslo: [a]}}";
    let fleet = Fleet::new(&broker.address, settings);
    let (first, second) = (fleet.analyser("first"), fleet.analyser("second"));
    for analyser in [&first, &second] {
        analyser.metrics_once(|metrics| total(metrics, "salient_analyser_partitions") == 2.0);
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
    first.metrics_once(|metrics| {
        total(metrics, r#"salient_state_saves_total{result="saved"}"#) > 0.0
    });
    SEGMENTS
        .iter()
        .zip(&logs)
        .for_each(|(segment, log)| fleet.feed(segment, "a", split_at_half_past(log).1));
    drop(first);

    second.logged("goes on from offset");
    for (segment, log) in SEGMENTS.iter().zip(&logs) {
        let expected = replayed(log);
        let said = || [fleet.alerts("first", segment), fleet.alerts("second", segment)].concat();
        let said = eventually(|| {
            Some(said()).filter(|said| expected.iter().all(|event| said.contains(event)))
        });
        assert!(
            expected.len() >= 4 && said.iter().all(|event| expected.contains(event)),
            "{segment}"
        );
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
