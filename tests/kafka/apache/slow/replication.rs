//! Three brokers, each with a copy of every partition.

use std::collections::BTreeMap;

use nix::sys::signal::Signal;

use crate::apache::admin::Admin;
use crate::apache::broker::Broker;
use crate::apache::wait_until_healthy;
use crate::common::{Serving, eventually};
use crate::{Fleet, Waits, office, replayed, rows_of_minutes, split_at_half_past, total};

const SEGMENTS: [&str; 4] = ["paris", "tokyo", "lima", "oslo"];
const SETTINGS: &str = "kafka: {partitions: 4, max_message_bytes: 10000}\n\
                        analyser: {sensors: {paris: [a], tokyo: [a], lima: [a], oslo: [a]}, patience: 10m}";

struct Trial {
    fleet: Fleet,
    brokers: [Broker; 3],
}

impl Trial {
    fn start() -> Self {
        let brokers = Broker::cluster();
        let addresses = brokers.each_ref().map(|broker| broker.address.as_str()).join(",");
        Self { fleet: Fleet::new(&addresses, SETTINGS), brokers }
    }

    /// Waits until every broker has caught up. Returns the leader of each partition.
    fn leaders(&self, topic: &str) -> Vec<usize> {
        eventually(|| {
            let partitions = Admin::of(&self.fleet.broker).partitions(topic);
            let is_whole = partitions.iter().all(|partition| partition.replicas_in_sync == 3);
            let leaders = partitions.iter().map(|partition| partition.leader as usize);
            (is_whole && !partitions.is_empty()).then(|| leaders.collect())
        })
    }

    /// The broker that leads the most partitions of a topic.
    fn busiest_leader(&self, topic: &str) -> usize {
        let leaders = self.leaders(topic);
        (0..3).max_by_key(|id| leaders.iter().filter(|leader| *leader == id).count()).unwrap()
    }

    fn restart(&mut self, id: usize) {
        self.brokers[id].restart();
        for topic in ["salient.slices", "salient.state", "__consumer_offsets"] {
            self.leaders(topic);
        }
    }
}

#[test]
#[ignore = "needs Apache Kafka: make test-kafka"]
fn brokers_that_die_and_restart_and_analysers_that_come_and_go_lose_no_slice_and_no_alert() {
    let mut trial = Trial::start();
    let logs = [1, 2, 3, 4].map(office);
    let mut analysers =
        BTreeMap::from(["one", "two"].map(|name| (name, trial.fleet.analyser(name))));
    // It is in a group of its own and stays to the end, so its counts cover the whole run.
    let witness = trial.fleet.start(&["analyse", "--group", "witness"]);
    let sensors = SEGMENTS.map(|segment| trial.fleet.sensor(segment, "a"));
    // Each blow falls while ten more minutes of traffic are on their way.
    let mut minute = 0;
    let mut feed = |fleet: &Fleet| {
        for (segment, log) in SEGMENTS.iter().zip(&logs) {
            for one in minute..minute + 10 {
                fleet.feed(segment, "a", &rows_of_minutes(log, one..one + 1));
            }
        }
        minute += 10;
        4.0 * f64::from(minute.min(95) - 2)
    };
    witness.wait_for_slices(feed(&trial.fleet));

    for topic in ["salient.slices", "salient.state", "__consumer_offsets"] {
        let leader = trial.busiest_leader(topic);
        let slices = feed(&trial.fleet);
        trial.brokers[leader].stop(Signal::SIGKILL);
        witness.wait_for_slices(slices);
        if topic == "salient.state" {
            analysers.insert("three", trial.fleet.analyser("three"));
        }
        trial.restart(leader);
    }
    for id in 0..3 {
        let slices = feed(&trial.fleet);
        trial.brokers[id].stop(Signal::SIGTERM);
        match id {
            0 => drop(analysers.remove("one")),
            1 => drop(analysers.insert("four", trial.fleet.analyser("four"))),
            _ => drop(analysers.remove("two").unwrap().stop().ends(0, &[])),
        }
        witness.wait_for_slices(slices);
        trial.restart(id);
    }
    let leader = trial.busiest_leader("salient.slices");
    trial.brokers[leader].signal(Signal::SIGSTOP);
    witness.wait_for_slices(feed(&trial.fleet));
    trial.brokers[leader].signal(Signal::SIGCONT);
    feed(&trial.fleet);
    feed(&trial.fleet);

    for (segment, log) in SEGMENTS.iter().zip(&logs) {
        trial.fleet.assert_alerts_among(&["one", "two", "three", "four"], segment, &replayed(log));
        eventually(|| {
            let status = |analyser: &Serving| {
                let status = analyser.get(&format!("/api/v1/status?segment={segment}")).ok()?;
                serde_json::from_str::<serde_json::Value>(&status).ok()
            };
            let (whole, owned) = (status(&witness)?, analysers.values().find_map(status)?);
            let minutes = whole["slices"].as_u64().filter(|&slices| slices >= 93)? as u32;
            let rows = rows_of_minutes(log, 0..minutes).lines().count() - 1;
            assert_eq!(whole["records"], rows);
            // The series of flows has come down through every checkpoint.
            assert!(whole["traffic"]["points"].as_array().unwrap().len() > 1);
            (owned["traffic"] == whole["traffic"]).then_some(())
        });
    }
    for process in analysers.values().chain(&sensors).chain([&witness]) {
        wait_until_healthy(process);
        let metrics = process.get("/metrics").unwrap();
        let losses = ["segment_late_pieces", "analyser_messages", "spool_dropped"];
        assert_eq!(losses.map(|name| total(&metrics, &format!("salient_{name}"))), [0.0; 3]);
    }
}

/// Clients take the leaders of the new topic for outdated, since the old one has had more elections.
#[test]
#[ignore = "needs Apache Kafka: make test-kafka"]
fn topic_that_is_made_again_at_once_after_its_leaders_have_changed_is_read_on() {
    let mut trial = Trial::start();
    let log = office(1);
    let (early, late) = split_at_half_past(&log);
    let analyser = trial.fleet.analyser("events");
    let sensors = SEGMENTS.map(|segment| {
        trial.fleet.feed(segment, "a", early);
        trial.fleet.sensor(segment, "a")
    });
    analyser.wait_for_slices(4.0 * 28.0);
    for id in 0..3 {
        trial.brokers[id].stop(Signal::SIGTERM);
        trial.restart(id);
    }

    // The pause keeps the analyser from seeing that the topic is gone, and sensors from creating it.
    let signal_all = |signal| sensors.iter().chain([&analyser]).for_each(|one| one.signal(signal));
    signal_all(Signal::SIGSTOP);
    let admin = Admin::of(&trial.fleet.broker);
    admin.delete("salient.slices");
    admin.create("salient.slices", 4, &[]);
    trial.leaders("salient.slices");
    signal_all(Signal::SIGCONT);
    SEGMENTS.iter().for_each(|segment| trial.fleet.feed(segment, "a", late));
    let expected = replayed(&log);
    SEGMENTS.iter().for_each(|segment| trial.fleet.assert_alerts("events", segment, &expected));
    analyser.logged("deleted and made again");
}
