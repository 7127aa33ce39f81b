//! States that releases have saved. The README of each folder in `fixtures` says what they hold.

use std::net::UdpSocket;
use std::process::Command;

use crate::common::wire::{ipfix, set};
use crate::common::{
    BINARY, Receiver, Serving, events, eventually, metric, outline_from, piped, project_file, read,
    stored_v1, stored_v2,
};
use crate::{Site, has_taken};

/// `fixtures/state-v1` is what the first release saved in the middle of a port scan. It must open
/// whole in every later one, so neither it nor these expectations may change.
#[test]
fn state_of_version_1_goes_on_where_it_stopped() {
    let site = Site::new("");
    site.0.file("state/state", stored_v1("state"));
    let daemon = site.follow();
    let metrics = daemon.metrics_once(|metrics| metrics.contains("salient_alert_score{"));
    for expected in read(project_file("fixtures/state-v1/metrics.txt")).lines() {
        assert!(metrics.lines().any(|line| line == expected), "no {expected} in:\n{metrics}");
    }

    site.append("conn.log", stored_v1("rest.csv"));
    let resolved = site.wait_for("resolved", 1);
    assert_eq!(
        [&resolved[0]["id"], &resolved[0]["since"]],
        ["20250106T062100Z-1", "2025-01-06T06:20:00Z"]
    );
    let kinds: Vec<_> =
        events(&site.log(), "firing").iter().map(|event| event["kind"].clone()).collect();
    assert_eq!(kinds, ["fan-out"]);
}

#[test]
fn run_that_is_upgraded_in_the_middle_of_a_flood_gives_the_events_of_an_unbroken_one() {
    const UPGRADE: &str = "2025-01-08T06:34";
    let webhook = Receiver::answering(200);
    let site =
        Site::new(&format!("dominant: {{every: 30}}\nnotify: {{webhook: '{}'}}", webhook.url));
    let [state, before, after] =
        ["state", "before.csv", "after.csv"].map(|name| stored_v1(&format!("daemon/{name}")));
    let rows = |log: &[u8]| log.split_inclusive(|&byte| byte == b'\n').count();
    site.0.file("state/state", &state);
    site.append("conn.log", &before);
    let start = || {
        let args = site.args(&["--follow", "/proc/self/cwd/conn.log"]);
        Serving::of(Command::new(BINARY).args(args).current_dir(site.path(""))).ready()
    };

    let daemon = start();
    assert!(daemon.logged("To go back").contains("state.v1 to "));
    assert_eq!(std::fs::read(site.path("state/state.v1")).unwrap(), state);
    let metrics = has_taken(&daemon, 0);
    for (series, value) in [
        (r#"salient_baselines{of="pair"}"#, 14.0),
        ("salient_window_links", 192.0),
        ("salient_open_slices", 2.0),
        ("salient_alerts_open", 1.0),
    ] {
        assert_eq!(metric(&metrics, series), Some(value), "{series}");
    }
    let past = daemon.api("incidents?state=resolved&address=10.0.2.2");
    assert_eq!(past["incidents"][1]["resolved"], "2025-01-06T07:42:00Z");
    // These events were found by the first release, which could not deliver them.
    eventually(|| (site.log().lines().count() == 41).then_some(()));
    webhook.wait_for(|event| event["id"] == "20250108T063100Z-1");
    assert_eq!(webhook.got(200).len(), 5);
    daemon.stop().ends(0, &[]);

    // The rest comes to a run that has loaded what the first one saved in the new format.
    site.append("conn.log", &after);
    let daemon = start();
    has_taken(&daemon, rows(&after));
    let unbroken = piped(&["replay", "-", "--json"], [before, after].concat()).ok();
    let expected = outline_from(UPGRADE, &unbroken);
    let found = eventually(|| {
        Some(outline_from(UPGRADE, &site.log())).filter(|found| found.len() >= expected.len())
    });
    assert_eq!(found, expected);
    // The flood resolves and a sweep fires. The daily job in between is known, and stays quiet.
    assert_eq!([&found[0][0], &found[0][3]], ["resolved", "pair-flood"]);
    assert_eq!([&found[1][0], &found[1][3]], ["firing", "fan-out"]);
    assert!(!daemon.stop().ends(0, &["came daily"]).stderr.contains("To go back"));
    assert_eq!(std::fs::read(site.path("state/state.v1")).unwrap(), state);
}

/// Like version 1, `fixtures/state-v2` must open whole in every later release.
#[test]
fn state_of_version_2_keeps_its_incidents_decisions_names_hosts_and_evidence() {
    const SAVED: &str = "2025-01-06T07:05";
    let webhook = Receiver::answering(200);
    let site = Site::new(&format!("notify: {{webhook: '{}', max_age: null}}", webhook.url));
    let [before, after] = ["before.log", "after.log"].map(stored_v2);
    for name in ["state", "hosts.redb"] {
        site.0.file(&format!("state/{name}"), stored_v2(&format!("daemon/{name}")));
    }
    site.append("conn.log", &before);
    let args = site.args(&["--follow", "/proc/self/cwd/conn.log"]);
    let daemon = Serving::of(Command::new(BINARY).args(args).current_dir(site.path(""))).ready();

    let scan = daemon.api("incidents/20250106T065900Z-1");
    assert_eq!([&scan["behaviour"], &scan["acknowledged"]["note"]], ["scan", "seen"]);
    assert_eq!(scan["names"]["203.0.113.12"], "desk-5");
    assert_eq!(daemon.api("incidents/20250106T062300Z-1")["resolved"], "2025-01-06T06:55:00Z");
    assert_eq!(daemon.api("expected")["rules"][0]["reason"], "an audit");
    assert_eq!(daemon.api("leads")["leads"][0]["id"], "lead-20250106T064100Z-1");
    assert_eq!(daemon.api("hosts/203.0.113.11")["totals"]["outgoing"]["flows"], 60);
    // Neither the event log nor the webhook had taken any event.
    eventually(|| (site.log().lines().count() == 26).then_some(()));
    eventually(|| (webhook.got(200).len() == 4).then_some(()));

    // The beacon fires for evidence that was gathered on both sides of the stop.
    site.append("conn.log", &after);
    let unbroken = piped(&["replay", "-", "--json"], [before, after].concat()).ok();
    let expected = outline_from(SAVED, &unbroken);
    let found = eventually(|| {
        Some(outline_from(SAVED, &site.log())).filter(|found| found.len() >= expected.len())
    });
    assert_eq!(found, expected);
    assert!(found.iter().any(|event| event[4] == "2025-01-06T06:30:00Z"), "{found:?}");
}

#[test]
fn templates_of_each_version_decode_the_first_datagram() {
    decodes_at_once(&stored_v1("collector/state"));
    decodes_at_once(&stored_v2("collector/state"));
}

fn decodes_at_once(state: &[u8]) {
    let site = Site::new("");
    site.0.file("state/state", state);
    let daemon = site.run(&["--collect", "127.0.0.1:0"]);
    let address = daemon.logged("udp://").split("udp://").nth(1).unwrap().to_owned();
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() as u32;
    let datagram = ipfix(now, 5, &[set(256, &[10, 0, 0, 1, 10, 0, 0, 2, 0, 0, 0, 3])]);
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&datagram, address).unwrap();
    assert_eq!(metric(&has_taken(&daemon, 1), "salient_export_templates"), Some(3.0));
}
