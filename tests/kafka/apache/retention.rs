//! Messages that the broker deletes, and topics that an operator deletes.

use super::{shared_fleet, wait_for_fault, wait_until_healthy};
use crate::clients::{first_offset, produce};
use crate::common::{Serving, eventually};
use crate::{Waits, assert_has_judged_all, office, replayed, split_at_half_past, total};

/// Flows that differ from each other.
fn flows(numbers: std::ops::Range<u8>) -> impl Iterator<Item = (i32, String)> {
    let flow = |host| format!(r#"{{"ts": 1736143200, "src": "10.0.0.1", "dst": "10.0.1.{host}"}}"#);
    numbers.map(move |host| (0, flow(host)))
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn what_retention_deleted_unread_is_counted_and_is_a_fault() {
    const TOPIC: &str = "retention.slices";
    let (fleet, admin) = shared_fleet("retention", "kafka: {partitions: 1}\nfaults: {grace: 1s}");
    admin.create(TOPIC, 1, &[]);
    // Both read the same topic. The analyser can only skip its messages, which does as well.
    let state = fleet.scratch.path("state");
    let start = || {
        let daemon = fleet.start(&["run", "--consume", TOPIC, "--state-dir", &state]);
        [fleet.start(&["analyse"]), daemon]
    };
    let have_taken = |[analyser, daemon]: &[Serving; 2], count| {
        analyser.wait_for_total("salient_analyser_messages_skipped_total", count);
        daemon.wait_for_total("salient_records_total", count);
    };
    produce(&fleet.broker, TOPIC, flows(0..2));
    let readers = start();
    have_taken(&readers, 2.0);
    for reader in readers {
        reader.stop().ends(0, &[]);
    }

    produce(&fleet.broker, TOPIC, flows(2..9));
    admin.set(TOPIC, &[("retention.ms", "1")]);
    eventually(|| (first_offset(&fleet.broker, TOPIC) == 9).then_some(()));
    admin.set(TOPIC, &[]);
    eventually(|| admin.setting(TOPIC, "retention.ms").filter(|value| value != "1"));
    produce(&fleet.broker, TOPIC, flows(9..12));
    let readers = start();
    have_taken(&readers, 3.0);
    for reader in &readers {
        reader.logged("deleted before they were read: 7.");
        reader.wait_for_total("salient_source_missed_total", 7.0);
        wait_for_fault(reader, "limit_reached", "7 messages were deleted before they were read");
    }
    readers[0].wait_for_total("salient_analyser_messages_lost_total", 7.0);
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn topics_that_are_deleted_under_a_running_fleet_are_made_again_and_nothing_learned_is_lost() {
    let settings = "kafka: {partitions: 2}\nanalyser: {sensors: {site: [a]}}";
    let (fleet, admin) = shared_fleet("deleted", settings);
    let log = office(1);
    let (early, late) = split_at_half_past(&log);
    fleet.feed("site", "a", early);
    let (analyser, sensor) = (fleet.analyser("events"), fleet.sensor("site", "a"));
    analyser.wait_for_slices(28.0);
    analyser.wait_for_checkpoints(1.0);

    admin.delete("deleted.slices");
    admin.delete("deleted.state");
    analyser.logged("deleted and made again");
    fleet.feed("site", "a", late);
    fleet.assert_alerts("events", "site", &replayed(&log));
    wait_until_healthy(&sensor);
    assert_eq!(admin.partitions("deleted.slices").len(), 2);
    assert_eq!(eventually(|| admin.setting("deleted.state", "cleanup.policy")), "compact");
    analyser.stop().ends(0, &[]);
    fleet.analyser("later").logged("segment site goes on from offset");
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn analyser_reports_a_missing_topic_and_goes_on_when_it_is_back() {
    let settings = "kafka: {partitions: 1}\nanalyser: {sensors: {site: [a]}}";
    let (fleet, admin) = shared_fleet("missing", settings);
    let analyser = fleet.analyser("events");
    admin.delete("missing.slices");
    wait_for_fault(&analyser, "source_down", "the topic missing.slices does not exist");
    let log = office(1);
    fleet.feed("site", "a", &log);
    let _sensor = fleet.sensor("site", "a");
    assert_has_judged_all(&analyser, &log);
    wait_until_healthy(&analyser);
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn topic_of_flows_that_is_made_again_is_read_from_its_beginning_running_or_not() {
    const TOPIC: &str = "remade";
    let (fleet, admin) = shared_fleet(TOPIC, "");
    let state = fleet.scratch.path("state");
    let run = || fleet.start(&["run", "--consume", TOPIC, "--state-dir", &state]);
    let fill = |numbers| {
        admin.create(TOPIC, 1, &[]);
        produce(&fleet.broker, TOPIC, flows(numbers));
    };
    fill(0..5);
    let daemon = run();
    daemon.wait_for_total("salient_records_total", 5.0);
    admin.delete(TOPIC);
    wait_for_fault(&daemon, "source_down", "the topic remade does not exist");
    // Each is longer than the one before, so the offsets alone do not give it away.
    fill(10..20);
    daemon.wait_for_total("salient_records_total", 15.0);
    wait_until_healthy(&daemon);
    daemon.stop().ends(0, &["deleted and made again"]);

    admin.delete(TOPIC);
    fill(20..40);
    let daemon = run();
    let metrics = daemon.wait_for_total("salient_records_total", 20.0);
    assert_eq!(total(&metrics, "salient_source_missed_total"), 0.0);
    daemon.stop().ends(0, &["deleted and made again"]);
}
