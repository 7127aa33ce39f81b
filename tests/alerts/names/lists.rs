use std::net::Ipv4Addr;

use serde_json::{Value, json};

use super::{CLIENT, CONN_HEADER, HOSTILE, LISTED, Site, conn};
use crate::common::{read, salient};

fn site(list: &str, settings: &str, rows: impl IntoIterator<Item = String>) -> Site {
    let site = Site::new(list, settings);
    site.files.file("in/conn.log", CONN_HEADER.to_owned() + &String::from_iter(rows));
    site
}

/// The alerts and leads with the behaviour `listed`.
fn hunt(site: &Site) -> Vec<Value> {
    let found = salient(&["hunt", &site.files.path("in"), "--config", &site.config, "--json"]).ok();
    let all = found.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    all.filter(|finding| finding["behaviour"] == "listed").collect()
}

#[test]
fn one_outbound_or_answered_contact_is_an_alert_that_names_the_list() {
    for (src, dst, answered, severity) in [
        (CLIENT, LISTED, true, "high"),
        (CLIENT, LISTED, false, "high"),
        (LISTED, CLIENT, true, "medium"),
    ] {
        let alert = site("203.0.113.0/28", "", [conn(0, src, dst, answered)]).alert();
        assert_eq!([&alert["behaviour"], &alert["severity"]], ["listed", severity]);
        assert_eq!(alert["lists"], json!(["feed"]));
        assert!(alert["summary"].as_str().unwrap().ends_with("203.0.113.9 is on the list feed"));
    }
    assert!(site("203.0.113.0/29", "", [conn(0, CLIENT, LISTED, true)]).alerts().is_empty());
}

#[test]
fn addresses_and_times_are_enough_for_an_outbound_contact() {
    let site = Site::new("2001:db8:bad::/48", "");
    site.files.file("in/pairs.csv", "time,src,dst\n1736157600,fd00::1,2001:db8:bad::1\n");
    assert_eq!(site.alert()["behaviour"], "listed");
}

#[test]
fn repeated_contact_is_one_incident_and_an_allow_rule_silences_it() {
    let calls = || (0..20).map(|turn| conn(turn * 300, CLIENT, LISTED, true));
    assert_eq!(site(LISTED, "", calls()).alerts().len(), 1);
    let rule = format!("allow: [{{name: research, src: {CLIENT}}}]");
    assert!(site(LISTED, &rule, calls()).alerts().is_empty());
}

#[test]
fn unanswered_probes_are_one_lead_however_many_and_in_whatever_shape() {
    for (probes, targets) in [(1, 1), (300, 1), (300, 40)] {
        let probe = |n: u32| {
            let (src, dst) =
                (Ipv4Addr::from(0xc612_0000 + n), format!("10.0.0.{}", 1 + n % targets));
            conn(n * 20, &src.to_string(), &dst, false)
        };
        let site = site("198.18.0.0/15", "", (0..probes).map(probe));
        assert_eq!(site.alerts(), [] as [Value; 0]);
        let [lead] = hunt(&site).try_into().unwrap();
        assert_eq!(lead["host_count"], probes + targets, "{lead}");
        assert!(lead["summary"].as_str().unwrap().ends_with("is on the list feed"), "{lead}");
    }
}

#[test]
fn probes_stay_out_of_an_alert_at_the_same_host() {
    let rows = (0..30).map(|n| conn(n * 20, &format!("203.0.113.{n}"), CLIENT, n == 9));
    let site = site("203.0.113.0/24", "", rows);
    assert_eq!(site.alert()["host_count"], 2);
    assert_eq!(
        Vec::from_iter(hunt(&site).iter().map(|found| found["host_count"].clone())),
        [2, 30]
    );
}

#[test]
fn listing_a_scanner_does_not_hide_its_scan() {
    let behaviours = |list| {
        let rows =
            (0..600).map(|n| conn(n, CLIENT, &format!("10.1.{}.{}", n / 200, n % 200), false));
        Vec::from_iter(site(list, "", rows).alerts().iter().map(|alert| alert["behaviour"].clone()))
    };
    assert_eq!(behaviours(""), ["scan"]);
    assert_eq!(behaviours(CLIENT), ["scan"]);
}

#[test]
fn private_ranges_and_the_networks_own_addresses_on_a_list_do_not_match() {
    let list = "0.0.0.0/8\n10.0.0.0/8\n192.0.2.0/24\n224.0.0.0/3\n10.0.0.99\n";
    let home = "networks: [{cidr: 10.0.0.0/8, home: true}, {cidr: 192.0.2.0/28, home: true}]";
    let calls =
        [(CLIENT, "10.0.0.1"), ("192.0.2.5", LISTED), (LISTED, "192.0.2.5"), (CLIENT, "10.0.0.99")];
    let alert = site(list, home, calls.map(|(src, dst)| conn(0, src, dst, true))).alert();
    assert_eq!(alert["hubs"], json!([CLIENT, "10.0.0.99"]));
}

#[test]
fn list_of_a_million_entries_is_read_whole() {
    let first = 0x0b00_0000;
    let list =
        String::from_iter((0..1_000_000).map(|n| format!("{}\n", Ipv4Addr::from(first + 2 * n))));
    let [between, last] = [1_999_997, 1_999_998].map(|n| Ipv4Addr::from(first + n).to_string());
    let site = site(&list, "", [conn(0, CLIENT, &between, true), conn(0, CLIENT, &last, true)]);
    assert_eq!(site.alert()["hubs"], json!([CLIENT, last]));
}

#[test]
fn bad_lines_are_named_and_cost_nothing_else_and_hostile_text_stays_text() {
    let site = site(
        &format!("first_seen,ip\n{HOSTILE}\n{LISTED} # {HOSTILE}\n"),
        "",
        [conn(0, CLIENT, LISTED, true)],
    );
    let name = "</script><img src=x>";
    site.files
        .file("salient.yaml", read(&site.config).replace("name: feed", &format!("name: '{name}'")));
    let [input, report] = ["in", "report.html"].map(|name| site.files.path(name));
    let replay = salient(&["replay", &input, "--config", &site.config, "--report", &report])
        .ends(0, &["feed.txt, line 2: not an address or a block", "1 entries, 1 bad lines"]);
    assert!(!replay.stderr.contains(['\x1b', '\u{202e}']));
    assert!(replay.stdout.contains(name) && !replay.stdout.contains("example.org"));
    assert!(!read(&report).contains(name));
}

#[test]
fn list_that_cannot_be_read_stops_a_replay_and_fails_the_check() {
    let site =
        site("<html>Too many requests from 192.0.2.1</html>", "", [conn(0, CLIENT, LISTED, true)]);
    let fails = |cause| {
        let messages = ["list feed", "feed.txt", cause];
        salient(&["replay", &site.files.path("in"), "--config", &site.config]).ends(2, &messages);
        salient(&["check-config", &site.config]).ends(2, &messages);
    };
    fails("line 1: not an address");
    site.files.file("feed.txt", b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x33");
    fails("feed.txt: ");
    std::fs::remove_file(site.files.path("feed.txt")).unwrap();
    fails("No such file");
    site.files.file("salient.yaml", "lists: [{name: a, path: x}, {name: a, path: y}]");
    salient(&["check-config", &site.config]).ends(2, &["lists[1].name"]);
}
