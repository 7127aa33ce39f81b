//! Topics that lose messages, or that would.

use crate::clients::{consume_keyed, first_offset, mock, produce, produce_keyed};
use crate::common::Serving;
use crate::{Fleet, Waits, office, replayed, split_at_half_past, total};

const ONE_SENSOR: &str = "kafka: {partitions: 1}\nanalyser: {sensors: {site: [a]}}";

/// Sends more than the 5 MiB that the mock keeps of a partition. Returns the first offset left.
fn overflow(broker: &str, topic: &str) -> i64 {
    produce(broker, topic, (0..8).map(|_| (0, vec![b'x'; 900_000])));
    first_offset(broker, topic)
}

#[test]
fn analyser_counts_the_messages_that_were_deleted_while_it_was_away() {
    let cluster = mock();
    let fleet = Fleet::new(&cluster.bootstrap_servers(), ONE_SENSOR);
    let has_skipped = |analyser: &Serving, count: i64| {
        analyser.metrics_once(|metrics| {
            total(metrics, "salient_analyser_messages_skipped_total") == count as f64
        })
    };
    produce(&fleet.broker, "salient.slices", [(0, "one"), (0, "two")]);
    let analyser = fleet.analyser("events");
    has_skipped(&analyser, 2);
    analyser.stop().ends(0, &[]);

    let first = overflow(&fleet.broker, "salient.slices");
    assert!(first > 2);
    let analyser = fleet.analyser("events");
    let metrics = has_skipped(&analyser, 10 - first);
    assert_eq!(total(&metrics, "salient_analyser_messages_lost_total"), (first - 2) as f64);
    analyser.logged(&format!("deleted before they were read: {}", first - 2));
}

#[test]
fn daemon_counts_the_records_that_were_deleted_while_it_was_away() {
    let cluster = mock();
    let fleet = Fleet::new(&cluster.bootstrap_servers(), "");
    let state = fleet.scratch.path("state");
    let run = || fleet.start(&["run", "--consume", "flows", "--state-dir", &state]);
    produce(
        &fleet.broker,
        "flows",
        [(0, r#"{"ts": 1736143200, "src": "10.0.0.1", "dst": "10.0.0.2"}"#)],
    );
    let daemon = run();
    daemon.metrics_once(|metrics| total(metrics, "salient_records_total") == 1.0);
    daemon.stop().ends(0, &[]);

    let lost = overflow(&fleet.broker, "flows") - 1;
    let daemon = run();
    daemon.logged(&format!("deleted before they were read: {lost}."));
    daemon.metrics_once(|metrics| total(metrics, "salient_source_missed_total") == lost as f64);
}

#[test]
fn topic_that_was_made_again_is_read_from_its_beginning_even_if_it_is_longer_already() {
    let (old, new) = (mock(), mock());
    let fleet = Fleet::new(&old.bootstrap_servers(), ONE_SENSOR);
    let log = office(1);
    let (early, late) = split_at_half_past(&log);
    fleet.feed("site", "a", early);
    let analyser = fleet.analyser("events");
    let sensor = fleet.sensor("site", "a");
    analyser.wait_for_slices(28.0);
    sensor.stop().ends(0, &[]);
    let sent = consume_keyed(&fleet.broker, "salient.slices").len();
    analyser.metrics_once(|metrics| {
        total(metrics, r#"salient_source_received_total{source="127"#) >= sent as f64
    });
    analyser.stop().ends(0, &[]);

    // The other broker gets the checkpoint, but of the slices only what the sensor sends from now on.
    let checkpoints = consume_keyed(&fleet.broker, "salient.state");
    let fleet = Fleet { broker: new.bootstrap_servers(), ..fleet };
    produce_keyed(&fleet.broker, "salient.state", checkpoints.into_iter().map(|chunk| (0, chunk)));
    fleet.feed("site", "a", late);
    let sensor = fleet.sensor("site", "a");
    sensor.wait_for_slices(64.0);
    sensor.stop().ends(0, &[]);
    produce(&fleet.broker, "salient.slices", (0..sent).map(|_| (0, "padding")));

    let analyser = fleet.analyser("events");
    analyser.logged("deleted and made again");
    fleet.assert_alerts("events", "site", &replayed(&log));
}
