use std::collections::BTreeSet;
use std::process::Command;

use crate::common::{BINARY, Outcome, Scratch, Serving, events, metric, read};
use crate::{DARPA, shared};

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn darpa_replays_through_all_seven_weeks_within_200_mib() {
    let scratch = Scratch::new();
    let (log, peak) = (scratch.path("events.jsonl"), scratch.path("peak"));
    let mut command = Command::new("/usr/bin/time");
    command.args(["-f", "%M", "-o", &peak, BINARY, "replay", &shared(DARPA), "--events", &log]);
    Outcome::of(&mut command, b"")
        .ends(0, &["read 3012774 records", "left out 42 records: 42 self_pair"]);
    assert!(read(peak).trim().parse::<u64>().unwrap() <= 200 * 1024);

    let dominant = events(&read(log), "dominant");
    let days: BTreeSet<&str> =
        dominant.iter().map(|event| &event["time"].as_str().unwrap()[..10]).collect();
    for monday in ["06-01", "06-08", "06-15", "06-22", "06-29", "07-06", "07-13"] {
        assert!(days.contains(format!("1998-{monday}").as_str()), "{monday}");
    }
    assert_eq!(dominant.last().unwrap()["time"], "1998-07-18T23:59:00Z");
    // 34,311 minutes carry traffic.
    assert!(dominant.iter().filter(|event| event["term"] == 1).count() >= 3431);
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn scrape_during_a_paced_replay_shows_the_subgraphs() {
    let replay = Serving::start(&["replay", &shared(DARPA), "--speed", "600"]);
    let metrics = replay
        .metrics_once(|metrics| metrics.contains("salient_dominant_host_weight{host=\"172.16."));
    assert!(metric(&metrics, "salient_dominant_strength{term=\"1\"}") > Some(0.0));
    assert!(metric(&metrics, "salient_records_total") < Some(3_012_774.0));
}
