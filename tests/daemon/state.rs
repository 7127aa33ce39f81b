use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::common::{
    BINARY, Outcome, Serving, events, eventually, metric, piped, resealed, stored_v1,
};
use crate::{Site, has_taken, office, split_at_minute};

fn refused(site: &Site, flags: &[&str]) -> Outcome {
    let args = site.args(&[&["--follow", &site.path("conn.log"), "--listen", "0"], flags].concat());
    Outcome::of(Command::new(BINARY).args(args), b"")
}

/// The lines of an event log from before minute 110, each kind in its own order.
fn settled(log: &str) -> Vec<serde_json::Value> {
    let all = ["firing", "updated", "resolved", "dominant"]
        .into_iter()
        .flat_map(|kind| events(log, kind));
    all.filter(|event| event["time"].as_str() < Some("2025-01-06T07:50")).collect()
}

#[test]
fn killed_at_random_points_it_says_exactly_what_a_replay_says() {
    let log = office(130);
    let expected = settled(&piped(&["replay", "-", "--json"], &log).ok());
    assert_eq!(expected.iter().filter(|event| event["event"] == "resolved").count(), 2);
    for seed in 0..3 {
        let (site, mut random) = (Site::new(""), fastrand::Rng::with_seed(seed));
        let mut cuts: Vec<usize> =
            (0..12).map(|_| random.usize(..log.len())).chain([0, log.len()]).collect();
        cuts.sort_unstable();
        for part in cuts.windows(2) {
            let daemon = site.follow();
            // In the middle of a line, as a rule.
            site.append("conn.log", &log[part[0]..part[1]]);
            std::thread::sleep(Duration::from_millis(
                random.choice([0, 30, 110, 130, 400, 1200]).unwrap(),
            ));
            drop(daemon);
        }
        let daemon = site.follow();
        eventually(|| site.log().contains(r#""time":"2025-01-06T08:0"#).then_some(()));
        daemon.stop().ends(0, &["saved the state"]);
        assert_eq!(settled(&site.log()), expected, "seed {seed}");
    }
}

#[test]
fn event_that_was_saved_but_not_written_is_written_once_by_the_next_run() {
    let site = Site::new("dominant: {enabled: false}");
    site.append("conn.log", office(30));
    std::os::unix::fs::symlink("/dev/full", site.path("events.jsonl")).unwrap();
    let daemon = site.follow();
    daemon.logged("No space left on device");
    assert_eq!(metric(&daemon.get("/metrics").unwrap(), "salient_alerts_open"), Some(1.0));
    drop(daemon);

    std::fs::remove_file(site.path("events.jsonl")).unwrap();
    let saved = std::fs::read(site.path("state/state")).unwrap();
    for forgets_the_mark in [false, true, false] {
        site.0.file("state/state", &saved);
        if forgets_the_mark {
            site.0.file("state/events-written", "0");
        }
        site.follow().stop().ends(0, &["with 1 open alert"]);
        assert_eq!(events(&site.log(), "firing").len(), 1);
    }
}

#[test]
fn damaged_state_is_set_aside_and_kept() {
    let site = Site::new("");
    site.append("conn.log", office(5));
    site.follow().stop().ends(0, &[]);
    let sound = std::fs::read(site.path("state/state")).unwrap();
    let flipped = |at: usize| [&sound[..at], &[!sound[at]], &sound[at + 1..]].concat();
    let damaged =
        [flipped(0), flipped(9), flipped(sound.len() / 2), sound[..5000].to_vec(), vec![]];
    for bytes in &damaged {
        site.0.file("state/state", bytes);
        let daemon = site.follow();
        let line = daemon.logged("is damaged");
        let aside = line.split("kept as ").nth(1).unwrap().split(',').next().unwrap();
        assert_eq!(&std::fs::read(aside).unwrap(), bytes);
        has_taken(&daemon, office(5).lines().count() - 1);
    }
}

#[test]
fn state_that_is_newer_unreadable_in_use_or_for_other_slices_is_refused_untouched() {
    let site = Site::new("");
    let daemon = site.follow();
    refused(&site, &[]).ends(1, &["in use by another process"]);
    daemon.stop().ends(0, &[]);
    refused(&site, &["--slice", "10s"]).ends(2, &["learned on slices of 1m", "--slice"]);

    let sound = std::fs::read(site.path("state/state")).unwrap();
    let cut_short = |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() / 2);
    for (state, complaint) in [
        (resealed(&sound, |bytes| bytes[8] = 200), "format version 200, from a newer Salient"),
        (
            resealed(&sound, cut_short),
            "is intact, but this Salient cannot read it (format version 2",
        ),
        (resealed(&stored_v1("state"), cut_short), "cannot read it (format version 1"),
    ] {
        site.0.file("state/state", &state);
        let files = || std::fs::read_dir(site.path("state")).unwrap().count();
        let before = files();
        refused(&site, &[]).ends(1, &[complaint]);
        assert_eq!((std::fs::read(site.path("state/state")).unwrap(), files()), (state, before));
    }
}

#[test]
fn failed_saves_are_reported_and_alerts_still_come() {
    let site = Site::new("dominant: {enabled: false}");
    site.follow().stop().ends(0, &[]);
    let earlier = std::fs::read(site.path("state/state")).unwrap();
    site.append("conn.log", office(30));
    // Files can then hold a few events, but no state.
    let mut limited = Command::new("sh");
    limited
        .args(["-c", "ulimit -f 40; exec \"$@\"", "sh", BINARY])
        .args(site.args(&["--follow", &site.path("conn.log")]));
    let daemon = Serving::of(&mut limited).ready();
    site.wait_for("firing", 1);
    daemon.logged("monitoring goes on");
    daemon.metrics_once(|metrics| {
        metric(metrics, r#"salient_state_saves_total{result="failed"}"#) > Some(0.0)
    });
    assert_eq!(daemon.answer("/healthz").0, 200);
    daemon.signal(Signal::SIGINT);
    daemon.end().ends(1, &["the stop was not clean: cannot save"]);
    assert_eq!(std::fs::read(site.path("state/state")).unwrap(), earlier);
}

#[test]
fn stop_saves_open_slices_and_the_next_run_needs_no_warm_up() {
    let (site, log) = (Site::new("dominant: {enabled: false}"), office(30));
    let (quiet, attacked) = split_at_minute(&log, 20);
    site.append("conn.log", quiet);
    site.follow().stop().ends(0, &[&format!("read {} records", quiet.lines().count() - 1)]);

    site.append("conn.log", attacked);
    let daemon = site.follow();
    has_taken(&daemon, attacked.lines().count());
    assert_eq!(site.wait_for("firing", 1)[0]["time"], "2025-01-06T06:21:00Z");
}
