//! Checkpoints on a topic that the broker really compacts.

use std::collections::BTreeSet;

use super::shared_fleet;
use crate::clients::{Keyed, consume_keyed, produce_keyed};
use crate::common::eventually;
use crate::{Fleet, Waits, office, replayed, split_at_half_past};

const TOPIC: &str = "compaction.state";

/// Waits until compaction has left each key once, and none that was deleted. Returns those of the group.
fn keys_once_compacted(fleet: &Fleet) -> BTreeSet<String> {
    eventually(|| {
        // The newest file of a partition is never compacted, and only a write begins the next.
        let filler = Keyed { key: b"filler".to_vec(), value: Some(Vec::new()) };
        produce_keyed(&fleet.broker, TOPIC, [(0, filler)]);
        let mut stored = consume_keyed(&fleet.broker, TOPIC);
        stored.retain(|message| message.key != b"filler");
        let keys = stored.iter().filter(|message| message.value.is_some());
        let keys = BTreeSet::from_iter(keys.map(|one| String::from_utf8(one.key.clone()).unwrap()));
        (keys.len() == stored.len()).then_some(keys)
    })
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn checkpoints_survive_compaction_and_left_over_chunks_do_not() {
    let settings = "kafka: {partitions: 1, max_message_bytes: 10000}\n\
                    analyser: {sensors: {site: [a]}}";
    let (fleet, admin) = shared_fleet("compaction", settings);
    let eager = [
        ("cleanup.policy", "compact"),
        ("segment.ms", "100"),
        ("min.cleanable.dirty.ratio", "0"),
        ("delete.retention.ms", "100"),
    ];
    admin.create(TOPIC, 1, &eager);
    let log = office(1);
    let (early, late) = split_at_half_past(&log);
    let _sensor = fleet.sensor("site", "a");
    // Its sensor's heartbeats give each analyser something to save when it stops.
    let run_until = |slices| {
        let analyser = fleet.analyser("events");
        analyser.wait_for_slices(slices);
        analyser.metrics_once(|metrics| {
            crate::total(metrics, r#"salient_source_received_total{source="127"#) > 0.0
        });
        analyser.stop().ends(0, &[]).stderr
    };

    // The last chunks of two large checkpoints, as a release that deleted none has left them.
    let left_over = |slot: bool, number: u32| Keyed {
        key: format!("compaction/0/{}/{number}", u8::from(slot)).into_bytes(),
        value: postcard::to_stdvec(&(0_i64, 1_i64, slot, 60_u32, number)).ok(),
    };
    let chunks = (58..60).flat_map(|number| [false, true].map(|slot| left_over(slot, number)));
    let left_over = Vec::from_iter(chunks);
    fleet.feed("site", "a", early);
    run_until(28.0);
    produce_keyed(&fleet.broker, TOPIC, left_over.iter().map(|chunk| (0, chunk.clone())));
    // They lie too far from the end to be seen while the newest checkpoint is fetched.
    let newest = consume_keyed(&fleet.broker, TOPIC).into_iter();
    let newest = newest.filter(|chunk| left_over.iter().all(|old| old.key != chunk.key));
    let padding = (0..600).map(|_| Keyed { key: b"filler".to_vec(), value: Some(Vec::new()) });
    let rewritten = padding.chain(newest).map(|message| (0, message));
    produce_keyed(&fleet.broker, TOPIC, rewritten);
    assert!(keys_once_compacted(&fleet).contains("compaction/0/1/59"));

    // Each slot is written once more.
    for _ in 0..2 {
        assert!(run_until(0.0).contains("segment site goes on from offset"));
        keys_once_compacted(&fleet);
    }
    let keys = keys_once_compacted(&fleet);
    assert!(keys.contains("compaction/0/0/1") && keys.contains("compaction/0/1/1"), "{keys:?}");
    assert!(left_over.iter().all(|old| !keys.contains(str::from_utf8(&old.key).unwrap())));

    fleet.feed("site", "a", late);
    let _analyser = fleet.analyser("events");
    fleet.assert_alerts("events", "site", &replayed(&log));
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn state_topic_is_created_with_compaction_and_refused_without() {
    let (fleet, admin) = shared_fleet("created", "kafka: {partitions: 1}");
    assert!(!fleet.analyser("events").stop().ends(0, &[]).stderr.contains("compact"));
    assert_eq!(admin.setting("created.state", "cleanup.policy").unwrap(), "compact");
    for (name, policy) in [("plain", "delete"), ("both", "compact,delete")] {
        let (fleet, admin) = shared_fleet(name, "kafka: {partitions: 1}");
        admin.create(&format!("{name}.state"), 1, &[("cleanup.policy", policy)]);
        let complaint = format!("the topic {name}.state has cleanup.policy {policy:?}");
        fleet.start(&["analyse"]).end().ends(2, &[&complaint]);
    }
}
