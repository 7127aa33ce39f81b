use serde_json::{Value, json};

use crate::clients::{consume, mock, produce};
use crate::common::{Serving, eventually};
use crate::{Fleet, alerts_in, office, replayed, total};

/// A log with only its first five columns. Sizes would say more in some formats than in others.
fn without_sizes(log: &str) -> String {
    log.lines().map(|row| Vec::from_iter(row.split(',').take(5)).join(",") + "\n").collect()
}

/// The rows of a log as Zeek writes them, bare and tagged, and as goflow2 does.
fn messages(log: &str) -> Vec<String> {
    let message = |(number, row): (usize, &str)| {
        let [time, src, dst, port, protocol] = row.split(',').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let [port, protocol] = [port, protocol].map(|field| field.parse::<u64>().unwrap());
        let zeek = json!({"ts": time, "uid": "C", "id.orig_h": src, "id.resp_h": dst, "id.resp_p": port, "proto": protocol});
        let nanos = time.parse::<salient::ingest::Time>().unwrap().unix_micros() * 1000;
        match number % 3 {
            0 => zeek,
            1 => json!({"conn": zeek}),
            _ => {
                json!({"time_flow_start_ns": nanos, "src_addr": src, "dst_addr": dst, "dst_port": port, "proto": protocol})
            }
        }
    };
    log.lines().skip(1).enumerate().map(message).map(|message| message.to_string()).collect()
}

/// `broker` has a topic `flows` with at least two partitions.
pub(crate) fn records_are_read_once_across_a_kill_and_events_are_published(broker: &str) {
    let (fleet, log) = (Fleet::new(broker, "kafka: {partitions: 1}"), without_sizes(&office(3)));
    let run = || {
        fleet
            .start(&[
                "run",
                "--consume",
                "flows",
                "--events-topic",
                "events",
                "--state-dir",
                &fleet.scratch.path("state"),
            ])
            .ready()
    };
    let send = |messages: &[String]| {
        produce(
            broker,
            "flows",
            messages.iter().enumerate().map(|(number, message)| (number as i32 % 2, message)),
        )
    };
    let has_taken = |daemon: &Serving, count: usize| {
        daemon.metrics_once(|metrics| total(metrics, "salient_records_total") == count as f64)
    };
    let messages = messages(&log);
    let (early, late) = messages.split_at(messages.len() / 2);
    produce(
        broker,
        "flows",
        [
            r#"{"dns": {"ts": 1}}"#,
            "not JSON",
            r#"{"ts": "never", "src": "10.0.0.1", "dst": "10.0.0.2"}"#,
        ]
        .map(|message| (0, message)),
    );
    send(early);

    let daemon = run();
    let metrics = has_taken(&daemon, early.len());
    assert_eq!(total(&metrics, "salient_rows_skipped_total"), 3.0);
    daemon.stop().ends(
        0,
        &[
            "topic flows, partition 0, offset 1: not one JSON object",
            "offset 2: time: not a valid date",
        ],
    );
    send(late);
    let daemon = run();
    has_taken(&daemon, late.len());
    drop(daemon);

    let (_daemon, expected) = (run(), replayed(&log));
    let published = eventually(|| {
        let lines = consume(broker, "events")
            .into_iter()
            .map(|event| String::from_utf8(event).unwrap() + "\n");
        // One that was on its way at the kill may come twice.
        let mut events = alerts_in(&String::from_iter(lines));
        events.dedup();
        Some(events).filter(|events| events.len() >= expected.len())
    });
    let outline = |events: &[Value]| {
        Vec::from_iter(
            events.iter().map(|event| ["event", "id", "summary"].map(|field| event[field].clone())),
        )
    };
    assert_eq!(outline(&published), outline(&expected));
}

#[test]
fn mock_topic_of_mixed_records_gives_the_alerts_of_a_replay() {
    let cluster = mock();
    records_are_read_once_across_a_kill_and_events_are_published(&cluster.bootstrap_servers());
}
