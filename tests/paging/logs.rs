//! Small logs of one hour: five clients and a server, with attacks that nobody could miss.

use std::fmt::Write as _;
use std::ops::Range;
use std::time::SystemTime;

use salient::ingest::Time;

const MINUTE: i64 = 60_000_000;
/// 2025-01-06T06:00:00Z, in minutes since 1970.
const LONG_AGO: i64 = 28_935_720;

/// `attack` gives the source, destination and port of each unanswered attempt of a minute.
fn hour(start: i64, attack: impl Fn(i64) -> Vec<String>) -> String {
    let mut csv = "time,src,dst,dst_port,protocol,packets,bytes\n".to_owned();
    for minute in 0..60 {
        let time = Time::from_unix_micros((start + minute) * MINUTE).unwrap();
        for client in 1..=5 {
            writeln!(csv, "{time},10.0.1.{client},10.0.0.12,443,6,10,4000").unwrap();
        }
        attack(minute).iter().for_each(|ends| writeln!(csv, "{time},{ends},6,1,40").unwrap());
    }
    csv
}

/// The start of the hour that has just ended. A daemon pages for what is in it.
fn lately() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64 / 60 - 60
}

fn flood(at: i64) -> impl Fn(i64) -> Vec<String> {
    move |minute| vec!["203.0.113.10,10.0.0.12,80".to_owned(); if minute == at { 6000 } else { 0 }]
}

/// With a flood of one slice, at minute `at`.
pub(crate) fn flooded(at: i64) -> String {
    hour(LONG_AGO, flood(at))
}

pub(crate) fn flooded_lately(at: i64) -> String {
    hour(lately(), flood(at))
}

/// `number` chooses the hosts and the port.
fn sweep(scanner: &str, number: i64) -> Vec<String> {
    (1..=120).map(|host| format!("{scanner},10.100.{number}.{host},{}", 1000 + number)).collect()
}

/// With a workstation that sweeps further hosts in each of these minutes.
pub(crate) fn swept_lately(minutes: Range<i64>) -> String {
    let further =
        |minute| (1..=120).map(move |host| format!("10.0.1.9,10.100.{minute}.{host},445"));
    hour(lately(), |minute| further(minute).filter(|_| minutes.contains(&minute)).collect())
}

/// With an outsider that sweeps from three minutes before `minute`, and then gets a few answers.
pub(crate) fn answered_from(minute: i64) -> String {
    let log = swept_lately(minute - 3..minute + 2).replace("10.0.1.9,", "203.0.113.5,");
    let (before, after) = split_at_minute(&log, minute);
    let marked = |rows: &str, outcome: &str| {
        rows.replace(",1,40\n", &format!(",1,40,{outcome}\n"))
            .replace(",4000\n", ",4000,answered\n")
    };
    let after = marked(after, "unanswered").replacen("unanswered", "answered", 5);
    let log = marked(before, "unanswered") + &after;
    log.replacen("bytes", "bytes,outcome", 1)
}

/// At minute 20, `count` workstations sweep, which is severe, and one outsider, which is not.
pub(crate) fn stormy(count: i64) -> String {
    let inside = (1..=count).flat_map(|number| sweep(&format!("10.2.{number}.1"), number));
    let all = Vec::from_iter(inside.chain(sweep("203.0.113.5", 0)));
    hour(LONG_AGO, |minute| if minute == 20 { all.clone() } else { Vec::new() })
}

/// A log cut before the first row of this minute, counted from its start.
pub(crate) fn split_at_minute(log: &str, minute: i64) -> (&str, &str) {
    let micros = |row: &str| Some(row.split(',').next()?.parse::<Time>().ok()?.unix_micros());
    let cut = log.lines().find_map(micros).unwrap() + minute * MINUTE;
    let is_before = |row: &&str| micros(row).is_none_or(|time| time < cut);
    log.split_at(log.split_inclusive('\n').take_while(is_before).map(str::len).sum())
}
