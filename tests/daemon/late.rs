//! Records that come after their slice has closed. A followed log must give the alerts of a replay.

use serde_json::Value;

use crate::common::wire::START;
use crate::common::{events, metric, piped};
use crate::{Site, has_taken};

const SETTINGS: &str = "dominant: {enabled: false}";
const SERVER: &str = "10.0.1.1";

/// Its times are in seconds after the log began.
struct Connection {
    start: u32,
    duration: u32,
    src: String,
    dst: String,
}

/// Eight clients that make short calls to three servers.
fn office(minutes: u32, random: &mut fastrand::Rng) -> Vec<Connection> {
    let call = |number| Connection {
        start: 5 * number,
        duration: 0,
        src: format!("10.0.0.{}", random.u8(1..=8)),
        dst: format!("10.0.1.{}", random.u8(1..=3)),
    };
    (0..12 * minutes).map(call).collect()
}

/// Strangers that call the server in one minute, and stay for 1 to 60 minutes.
fn crowd(minute: u32, size: u32) -> impl Iterator<Item = Connection> {
    (0..size).map(move |number| Connection {
        start: 60 * minute + number * 7 % 60,
        duration: 60 + number * 3540 / (size - 1),
        src: format!("10.{}.9.{number}", 1 + minute),
        dst: SERVER.to_owned(),
    })
}

/// What a row says besides its times and hosts: nothing, or that it was an ordinary web request.
const BARE: &str = "";
const ANSWERED: &str = r#","id.resp_p":443,"proto":"tcp","conn_state":"SF","orig_pkts":9,"resp_pkts":8,"orig_ip_bytes":900,"resp_ip_bytes":3000"#;

/// Zeek writes a connection when it ends.
fn zeek_log(mut connections: Vec<Connection>, fields: &str) -> String {
    connections.sort_by_key(|one| one.start + one.duration);
    let line = |(Connection { start, duration, src, dst }, port): (_, u32)| {
        let ends = format!(r#""id.orig_h":"{src}","id.resp_h":"{dst}","id.orig_p":{port}"#);
        format!("{{\"ts\":{},{ends},\"duration\":{duration}{fields}}}\n", START + start)
    };
    connections.into_iter().zip(32_768..).map(line).collect()
}

/// The alerts that fire when `log` is followed while it grows by `step` lines at a time. The daemon
/// is restarted halfway.
fn followed(log: &str, step: usize) -> Vec<Value> {
    let site = Site::new(SETTINGS);
    let lines = Vec::from_iter(log.split_inclusive('\n'));
    let mut delayed = 0.0;
    for half in lines.chunks(lines.len().div_ceil(2)) {
        let daemon = site.follow();
        let mut written = 0;
        for part in half.chunks(step) {
            site.append("conn.log", part.concat());
            written += part.len();
            has_taken(&daemon, written);
        }
        delayed += metric(&has_taken(&daemon, written), "salient_records_delayed_total").unwrap();
        daemon.stop().ends(0, &["no network is marked as home"]);
    }
    assert!(delayed > 50.0, "only {delayed} records were late");
    events(&site.log(), "firing")
}

fn replayed(log: &str) -> Vec<Value> {
    events(&piped(&["replay", "-", "--sort", "--json"], log).ok(), "firing")
}

fn outline(alerts: &[Value]) -> Vec<[&Value; 3]> {
    alerts.iter().map(|alert| [&alert["kind"], &alert["since"], &alert["hubs"]]).collect()
}

#[test]
fn crowd_that_is_logged_over_an_hour_fires_once_with_the_start_that_a_replay_gives() {
    for fields in [BARE, ANSWERED] {
        let mut connections = office(130, &mut fastrand::Rng::with_seed(1));
        connections.extend(crowd(60, 120));
        let log = zeek_log(connections, fields);
        let expected = replayed(&log);
        assert_eq!(Vec::from_iter(expected.iter().map(|alert| &alert["kind"])), ["fan-in"]);
        let found = followed(&log, 25);
        assert_eq!(outline(&found), outline(&expected), "{fields}");
        assert!(found[0]["host_count"].as_u64() > Some(10), "{}", found[0]);
    }
}

#[test]
fn server_whose_callers_always_stay_long_raises_no_alert() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut connections = office(200, &mut random);
    for minute in 0..140 {
        connections.extend(crowd(minute, random.u32(20..40)));
    }
    let log = zeek_log(connections, BARE);
    for alerts in [replayed(&log), followed(&log, 50), followed(&log, usize::MAX)] {
        assert!(alerts.is_empty(), "{}", alerts[0]["summary"]);
    }
}

#[test]
fn minutes_that_come_at_once_make_no_burst_and_are_learned_from() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut connections = office(200, &mut random);
    // One busy pair is reported only every quarter of an hour, from minute 60 on. It floods once.
    for minute in 0..180_u32 {
        let flows = if minute == 152 { 1500 } else { random.u32(30..50) };
        let reported =
            60 * if minute < 60 { minute + 1 } else { (minute + 1).next_multiple_of(15) };
        connections.extend((0..flows).map(|_| Connection {
            start: 60 * minute,
            duration: reported - 60 * minute,
            src: "10.0.0.77".to_owned(),
            dst: SERVER.to_owned(),
        }));
    }
    let log = zeek_log(connections, BARE);
    let expected = replayed(&log);
    assert_eq!(Vec::from_iter(expected.iter().map(|alert| &alert["kind"])), ["pair-flood"]);
    assert_eq!(outline(&followed(&log, 100)), outline(&expected));
}
