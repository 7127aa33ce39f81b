//! Topics, checkpoints and spools that releases have left behind. The README of each folder in
//! `fixtures` says what they hold.

use std::collections::BTreeMap;
use std::process::Command;

use crate::clients::{Keyed, consume_keyed, mock, produce_keyed};
use crate::common::{
    BINARY, Serving, outline_from, piped, project_file, read, resealed, stored_v1, stored_v2,
};
use crate::{Fleet, Waits, total};

const SETTINGS: &str = "analyser: {sensors: {site: [a, b]}, patience: 1h}";

fn stored_topic(name: &str) -> Vec<Keyed> {
    messages_in(&stored_v1(&format!("cluster/{name}-topic")))
}

fn messages_in(mut rest: &[u8]) -> Vec<Keyed> {
    let mut field = || {
        let length = u32::from_be_bytes(rest.split_off(..4)?.try_into().unwrap());
        rest.split_off(..length as usize).map(<[u8]>::to_vec)
    };
    std::iter::from_fn(|| Some(Keyed { key: field()?, value: field() })).collect()
}

fn fill(broker: &str, name: &str, messages: Vec<Keyed>) {
    produce_keyed(
        broker,
        &format!("salient.{name}"),
        messages.into_iter().map(|message| (0, message)),
    );
}

/// The heading of a checkpoint's only chunk, and the state in it.
fn split(chunk: &Keyed) -> (&[u8], Vec<u8>) {
    let value = chunk.value.as_ref().unwrap();
    let (_, packed) = postcard::take_from_bytes::<(i64, i64, bool, u32, u32)>(value).unwrap();
    (&value[..value.len() - packed.len()], zstd::decode_all(packed).unwrap())
}

/// Starts the sensor `b` on its half of the log.
fn resume_sensor(fleet: &Fleet, log: &str) -> Serving {
    fleet.scratch.file("conn.log", String::from_iter(log.split_inclusive('\n').skip(1).step_by(2)));
    Serving::of(
        Command::new(BINARY)
            .args(["run", "--follow", "/proc/self/cwd/conn.log", "--state-dir", "b"])
            .args(["--segment", "site", "--sensor", "b", "--kafka", &fleet.broker])
            .current_dir(fleet.scratch.path("")),
    )
}

#[test]
fn checkpoint_messages_and_spool_of_version_2_give_the_events_of_an_unbroken_run() {
    let cluster = mock();
    let fleet = Fleet::new(&cluster.bootstrap_servers(), SETTINGS);
    for name in ["slices", "state"] {
        fill(&fleet.broker, name, messages_in(&stored_v2(&format!("cluster/{name}-topic"))));
    }
    let analyser = fleet.analyser("events");
    analyser.logged("segment site goes on from offset");
    for number in [3, 4] {
        let spooled = format!("spool/{number:020}");
        fleet.scratch.file(&format!("b/{spooled}"), stored_v2(&format!("cluster/{spooled}")));
    }
    fleet.scratch.file("b/state", stored_v2("cluster/sensor-state"));
    let log = String::from_utf8(["before.log", "after.log"].map(stored_v2).concat()).unwrap();
    let _sensor = resume_sensor(&fleet, &log);

    // The checkpoint holds 65 slices, and sensor `a` has sent 148.
    let metrics = analyser.wait_for_slices(83.0);
    let lost = ["segment_late_pieces", "segment_repeated_pieces", "analyser_messages"];
    assert_eq!(lost.map(|name| total(&metrics, &format!("salient_{name}"))), [0.0; 3]);
    analyser.stop().ends(0, &[]);
    let unbroken = piped(&["replay", "-", "--json"], &log).ok();
    let events = read(fleet.scratch.path("events"));
    assert_eq!(
        outline_from("2025-01-06T07:06", &events),
        outline_from("2025-01-06T07:06", &unbroken)
    );
    // That name came in a message of the spool, or one that had waited in the checkpoint.
    assert!(events.contains("10.1.0.4 (desk-67) sent 121 MB to 203.0.113.13 (site-68.example)"));
}

#[test]
fn old_checkpoint_old_messages_and_an_old_spool_give_the_events_of_an_unbroken_run() {
    let cluster = mock();
    let fleet = Fleet::new(&cluster.bootstrap_servers(), SETTINGS);
    let checkpoints = stored_topic("state");
    fill(&fleet.broker, "slices", stored_topic("slices"));
    fill(&fleet.broker, "state", checkpoints.clone());
    let analyser = fleet.analyser("events");
    analyser.logged("segment site goes on from offset 6");

    let log = String::from_utf8(stored_v1("cluster/flows.csv")).unwrap();
    let spooled = "spool/00000000000000000000";
    let message = std::fs::read(project_file(&format!("fixtures/state-v1/cluster/{spooled}")));
    fleet.scratch.file(&format!("b/{spooled}"), message.unwrap());
    fleet.scratch.file("b/state", stored_v1("cluster/sensor-state"));
    let _sensor = resume_sensor(&fleet, &log);

    // The checkpoint holds 28 slices, and sensor `a` has sent 97.
    let metrics = analyser.wait_for_slices(69.0);
    let lost = ["segment_late_pieces", "segment_repeated_pieces", "analyser_messages"];
    assert_eq!(lost.map(|name| total(&metrics, &format!("salient_{name}"))), [0.0; 3]);
    let expected = outline_from("2025-01-06T06:29", &piped(&["replay", "-", "--json"], &log).ok());
    let expected = &expected[..2];
    assert!(expected.iter().any(|event| event[2] == "20250106T062600Z-1"), "{expected:?}");
    assert!(analyser.logged("To go back").ends_with("--group salient.v1"));
    analyser.stop().ends(0, &[]);
    assert_eq!(outline_from("", &read(fleet.scratch.path("events"))), expected);

    let stored = consume_keyed(&fleet.broker, "salient.state");
    let copy = stored.iter().find(|message| message.key.starts_with(b"salient.v1/0/")).unwrap();
    assert_eq!(split(copy).1, split(&checkpoints[1]).1);
}

#[test]
fn checkpoint_that_is_intact_but_unreadable_is_refused_and_a_damaged_one_is_passed_over() {
    let [earlier, newest] = &stored_topic("state")[..] else { panic!() };
    let (heading, state) = split(newest);
    let start = |state: &[u8]| {
        let cluster = mock();
        let fleet = Fleet::new(&cluster.bootstrap_servers(), SETTINGS);
        let value = Some([heading, &zstd::encode_all(state, 1).unwrap()].concat());
        fill(&fleet.broker, "state", vec![earlier.clone(), Keyed { value, ..newest.clone() }]);
        (fleet.start(&["analyse"]), fleet, cluster)
    };

    let (analyser, fleet, _cluster) = start(&resealed(&state, |bytes| bytes.truncate(500)));
    analyser.end().ends(1, &["the checkpoint of partition 0 is intact, but this Salient cannot"]);
    assert_eq!(consume_keyed(&fleet.broker, "salient.state").len(), 2);

    let (analyser, _fleet, _cluster) = start(&state[..500]);
    analyser.logged("is damaged: its checksum does not match; it is passed over");
    analyser.logged("segment site goes on from offset");
}

#[test]
fn chunks_that_a_larger_checkpoint_left_behind_are_deleted() {
    let cluster = mock();
    let fleet = Fleet::new(&cluster.bootstrap_servers(), SETTINGS);
    // The earlier checkpoint, whose keys the next one takes, as if it had been cut into five.
    let [earlier, newest] = &stored_topic("state")[..] else { panic!() };
    let chunk = |number: u32| Keyed {
        key: format!("salient/0/1/{number}").into_bytes(),
        value: postcard::to_stdvec(&(1_i64, 1_i64, true, 5_u32, number)).ok(),
    };
    assert_eq!(earlier.key, chunk(0).key);
    fill(&fleet.broker, "state", (0..5).map(chunk).chain([newest.clone()]).collect());
    fill(&fleet.broker, "slices", stored_topic("slices"));
    let analyser = fleet.analyser("events");
    analyser.metrics_once(|metrics| total(metrics, "salient_source_received_total") >= 3.0);
    analyser.stop().ends(0, &[]);

    let stored = consume_keyed(&fleet.broker, "salient.state");
    let mut compacted = BTreeMap::from_iter(stored.iter().map(|Keyed { key, value }| (key, value)));
    compacted.retain(|_, value| value.is_some());
    let keys = Vec::from_iter(compacted.keys().map(|key| str::from_utf8(key).unwrap()));
    assert_eq!(keys, ["salient.v1/0/0/0", "salient/0/0/0", "salient/0/1/0"]);
}
