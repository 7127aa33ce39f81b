//! The steps of an upgrade in `docs/kafka.md`, from the released program, and the way back.

use std::process::Command;

use serde_json::Value;

use crate::apache::shared_fleet;
use crate::common::{Serving, eventually, outline_from, piped, project_file, read};
use crate::{Fleet, Waits, office, rows_of_minutes, total};

const SETTINGS: &str = "kafka: {partitions: 2}\nanalyser: {sensors: {site: [a, b]}, patience: 1h}";

fn start_released(fleet: &Fleet, args: &[impl AsRef<std::ffi::OsStr>], broker: &str) -> Serving {
    let mut command = Command::new(project_file("target/released/salient"));
    command.args(args).args(["--kafka", broker, "--config", &fleet.scratch.path("salient.yaml")]);
    Serving::of(&mut command)
}

/// Gives each of the two sensors every second row of these minutes.
fn feed(fleet: &Fleet, log: &str, minutes: std::ops::Range<u32>) {
    let rows = rows_of_minutes(log, minutes);
    let (titles, rows): (Vec<&str>, Vec<&str>) =
        rows.split_inclusive('\n').partition(|row| row.starts_with("time"));
    for (turn, sensor) in ["a", "b"].iter().enumerate() {
        let own = titles.iter().chain(rows.iter().skip(turn).step_by(2));
        fleet.feed("site", sensor, &String::from_iter(own.copied()));
    }
}

/// The minutes that an analyser has judged, counted from the start of the log.
fn minutes_judged(status: &Value) -> Option<u32> {
    let time: salient::ingest::Time = status["time"].as_str()?.parse().ok()?;
    Some((time.unix_micros() / 60_000_000 - 1_736_143_200 / 60) as u32)
}

/// Waits until it has got so far, and returns its status.
fn status_at(analyser: &Serving, minutes: u32) -> Value {
    eventually(|| {
        Some(analyser.api("status")).filter(|status| minutes_judged(status) >= Some(minutes))
    })
}

#[test]
#[ignore = "needs Apache Kafka and the released program: make test-kafka"]
fn released_fleet_is_upgraded_step_by_step_and_its_analyser_can_go_back() {
    let (fleet, admin) = shared_fleet("upgrade", SETTINGS);
    // The released analyser does not wait for the brokers to learn of a topic that it creates.
    admin.create("upgrade.slices", 2, &[]);
    admin.create("upgrade.state", 2, &[("cleanup.policy", "compact")]);
    let (log, events) = (office(1), fleet.scratch.path("events"));
    let old_sensor =
        |name, broker| start_released(&fleet, &fleet.sensor_args("site", name), broker);
    let old_analyser =
        start_released(&fleet, &["analyse", "--events", &events], &fleet.broker).ready();
    feed(&fleet, &log, 0..30);
    let [old_a, old_b] = ["a", "b"].map(|name| old_sensor(name, &fleet.broker));
    status_at(&old_analyser, 28);
    old_analyser.stop().ends(0, &[]);
    let before = outline_from("", &read(&events));
    assert_eq!(before.len(), 1, "the flood is open: {before:?}");

    // A new analyser resumes the old checkpoint, and old sensors feed it.
    let analyser = fleet.analyser("new");
    analyser.logged("segment site goes on from offset");
    feed(&fleet, &log, 30..45);
    status_at(&analyser, 43);

    // Sensor `b` spools the sweep, since it is given a broker that never answers.
    old_b.stop().ends(0, &[]);
    let mute = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let nowhere = mute.local_addr().unwrap().to_string();
    let old_b = old_sensor("b", &nowhere);
    feed(&fleet, &log, 45..60);
    old_b.metrics_once(|metrics| {
        total(metrics, "salient_slices_total") >= 15.0
            && total(metrics, "salient_spool_bytes") > 0.0
    });
    old_b.stop().ends(0, &["wait in the spool"]);
    let _new_b = fleet.sensor("site", "b");
    status_at(&analyser, 58);
    old_a.stop().ends(0, &[]);
    let _new_a = fleet.sensor("site", "a");
    feed(&fleet, &log, 60..95);

    // No flow is lost or counted twice.
    let status = status_at(&analyser, 93);
    let end = minutes_judged(&status).unwrap();
    let first = end - status["slices"].as_u64().unwrap() as u32;
    assert!((28..=30).contains(&first), "{status}");
    assert_eq!(status["records"], rows_of_minutes(&log, first..end).lines().count());
    assert!(analyser.logged("To go back").ends_with("--group upgrade.v1"));
    analyser.wait_for_checkpoints(1.0);
    analyser.stop().ends(0, &[]);
    // The flood is resolved under its old id.
    let after = outline_from("", &read(fleet.scratch.path("new")));
    assert!(after.iter().any(|event| event[0] == "resolved" && event[2] == before[0][2]));
    // All that a replay finds is found at the same time, and no other host is accused. Old sensors
    // tell less, so the sweep is found on other evidence, and may be more than one incident.
    let replay = piped(&["replay", "-", "--json"], &log).ok();
    let expected = outline_from("2025-01-06T06:31", &replay);
    let [kind, time, hubs] = [0, 1, 5];
    let is_among = |events: &[Value], event: &Value, fields: &[usize]| {
        events.iter().any(|other| fields.iter().all(|&field| other[field] == event[field]))
    };
    assert_eq!(expected.len(), 3);
    assert!(expected.iter().all(|event| is_among(&after, event, &[kind, time, hubs])), "{after:?}");
    assert!(after.iter().all(|event| is_among(&expected, event, &[hubs])), "{after:?}");

    // The old program refuses the new checkpoint, and goes on from the copy of its own.
    start_released(&fleet, &["analyse"], &fleet.broker).end().ends(1, &["checkpoint"]);
    let back = start_released(&fleet, &["analyse", "--group", "upgrade.v1"], &fleet.broker);
    back.logged("segment site goes on from offset");
    status_at(&back, 43);
}
