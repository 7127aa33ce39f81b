use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::common::wire::{SYN, ethernet, tcp};
use crate::common::{Scratch, Serving, events, eventually, piped, salient};
use crate::{FLOOD, SCAN, SWEEP, TOKEN, attacks, served};

fn ids(server: &Serving, query: &str) -> Vec<Value> {
    let listed = server.api(&format!("incidents?{query}"));
    listed["incidents"].as_array().unwrap().iter().map(|incident| incident["id"].clone()).collect()
}

#[test]
fn incidents_are_listed_newest_first_and_filtered() {
    let server = served("", &[]);
    assert_eq!(ids(&server, ""), [FLOOD, SWEEP, SCAN]);
    assert_eq!(ids(&server, "state=resolved&limit=1"), [SWEEP]);
    assert_eq!(ids(&server, "address=203.0.113.10"), [SCAN]);
    assert_eq!(ids(&server, "address=100.64.0.0/10"), [FLOOD]);
    assert!(ids(&server, "address=2001:db8::1").is_empty());
    for (route, status, words) in [
        ("incidents?address=10.0.0.300", 400, "not an address"),
        ("incidents/nothing", 404, "no such incident"),
        ("status?segment=nowhere", 404, "segment"),
        ("nothing", 404, "no such route"),
    ] {
        let answer = server.answer(&format!("/api/v1/{route}"));
        assert!(answer.0 == status && answer.1.contains(words), "{answer:?}");
    }
    assert_eq!(server.api("dominant")["subgraphs"][0]["term"], 1);
    assert_eq!(server.api("status")["open"], 1);
}

#[test]
fn star_of_7000_collapses_into_a_few_prefixes_that_account_for_all_of_it() {
    let flood = served("", &[]).api(&format!("incidents/{FLOOD}"));
    let sum = |list: &Value, key: &dyn Fn(&Value) -> &Value| {
        list.as_array().unwrap().iter().map(|item| key(item).as_f64().unwrap()).sum::<f64>()
    };
    assert!(flood["host_count"].as_u64() > Some(7000));
    assert_eq!(flood["graph"]["nodes"].as_array().unwrap().len(), 9);
    assert_eq!(
        Some(sum(&flood["graph"]["nodes"], &|node| &node["hosts"])),
        flood["host_count"].as_f64()
    );
    assert_eq!(
        Some(sum(&flood["graph"]["arrows"], &|arrow| &arrow["flows"])),
        flood["flows"].as_f64()
    );
    assert_eq!(
        Some(sum(&flood["activity"]["points"], &|point| &point[1])),
        flood["flows"].as_f64()
    );
    assert_eq!(flood["presence"]["points"][3], json!(["2025-01-06T07:10:00Z", 1.0]));
    assert!(
        flood["comparison"]["observed"].as_f64() > Some(700.0)
            && flood["comparison"]["usual"].as_f64() < Some(20.0)
    );
}

#[test]
fn star_of_7000_is_found_by_its_own_hosts_and_by_no_other_in_their_prefixes() {
    let server = served("", &[]);
    let log = attacks();
    let sources = log.lines().filter_map(|row| row.split(',').nth(1));
    let flooders = BTreeSet::from_iter(sources.filter(|source| source.starts_with("100.")));
    for flooder in flooders.iter().step_by(1000) {
        let found = server.api(&format!("incidents?address={flooder}"));
        assert_eq!(found["incidents"][0]["uncertain"], false, "{flooder}");
        let neighbour = format!("{}.0", flooder.rsplit_once('.').unwrap().0);
        assert!(
            flooders.contains(&*neighbour)
                || ids(&server, &format!("address={neighbour}")).is_empty()
        );
    }
}

#[test]
fn each_allow_rule_silences_its_incident_alone_and_each_filter_finds_its_packets() {
    let (server, scratch) = (served("", &[]), Scratch::new());
    for id in [SCAN, SWEEP, FLOOD] {
        let incident = server.api(&format!("incidents/{id}"));
        let config = scratch.file("allow.yaml", incident["allow"].as_str().unwrap());
        let log = piped(&["replay", "-", "--json", "--config", &config], attacks()).ok();
        let left = Vec::from_iter(events(&log, "firing").iter().map(|event| event["id"].clone()));
        assert_eq!(
            left,
            Vec::from_iter([SCAN, SWEEP, FLOOD].into_iter().filter(|other| *other != id))
        );

        let capture = pcap::Capture::dead(pcap::Linktype::ETHERNET).unwrap();
        let filter = capture.compile(incident["filter"].as_str().unwrap(), true).unwrap();
        let passes =
            |from: &str, to: &str| filter.filter(&ethernet(&[0x0800], &tcp(from, to, SYN)));
        for edge in incident["edges"].as_array().unwrap() {
            let [src, dst] = ["src", "dst"].map(|end| edge[end].as_str().unwrap());
            let (client, server) = (format!("{src}:40000"), format!("{dst}:{}", edge["ports"][0]));
            assert!(passes(&client, &server) && passes(&server, &client), "{id}: {edge}");
        }
        assert!(!passes("10.1.0.9:40000", "10.0.0.10:53"), "{id}");
    }
}

#[test]
fn history_survives_a_kill_and_keeps_to_its_limits() {
    let scratch = Scratch::new();
    let (log, state) = (scratch.file("flows.csv", attacks()), scratch.path("state"));
    let run = |settings: &str| {
        Serving::start(&[
            "run",
            "--follow",
            &log,
            "--state-dir",
            &state,
            "--events",
            &scratch.path("events"),
            "--config",
            &scratch.file("config", settings),
        ])
        .ready()
    };
    let daemon = run("notify: {max_age: null}");
    eventually(|| {
        std::fs::read_to_string(scratch.path("events")).ok().filter(|log| log.contains(FLOOD))
    });
    let scan = daemon.api(&format!("incidents/{SCAN}"));
    drop(daemon);
    let daemon = run("notify: {max_age: null}");
    eventually(|| (ids(&daemon, "") == [FLOOD, SWEEP, SCAN]).then_some(()));
    assert_eq!(daemon.api(&format!("incidents/{SCAN}")), scan);
    assert!(daemon.get("/metrics").unwrap().contains(&format!("#incident={FLOOD}")));

    assert_eq!(ids(&served("history: {max_incidents: 0}", &[]), ""), [FLOOD]);
    let server = served("history: {max_age: 25m}", &[]);
    assert_eq!(
        (ids(&server, ""), &server.api("status")["forgotten"]),
        (vec![json!(FLOOD), json!(SWEEP)], &json!(1))
    );
}

#[test]
fn token_guards_the_data_but_not_the_probes_or_the_page() {
    let scratch = Scratch::new();
    let server =
        served("", &["--token-file", &scratch.file("token", format!("\u{feff}{TOKEN}\r\n"))]);
    for route in [
        "/metrics",
        "/api/v1/status",
        "/api/v1/incidents",
        &format!("/api/v1/incidents/{SCAN}"),
        "/api/v1/dominant",
        "/api/v1/leads",
        "/api/v1/hosts/10.0.0.11",
        "/api/v1/search",
        "/api/v1/expected",
    ] {
        let with = |token: &str| {
            server.answer_with(route, ("authorization", &format!("Bearer {token}"))).0
        };
        assert_eq!(
            [server.answer(route).0, with(&TOKEN[1..]), with(TOKEN)],
            [401, 401, 200],
            "{route}"
        );
    }
    assert_eq!(
        ["/", "/app.js", "/healthz", "/readyz"].map(|route| server.answer(route).0),
        [200; 4]
    );
    salient(&["demo", "--listen", "0", "--token-file", &scratch.file("short", "abc")])
        .ends(2, &["short: a token is one word"]);
}

#[test]
fn without_a_token_the_api_answers_only_to_its_own_names_and_deletes_no_incident() {
    let server = served("publish: {url: 'https://ops.example'}", &[]);
    let under = |name| server.answer_with("/api/v1/status", ("host", name)).0;
    assert_eq!(
        ["localhost:1", "[::1]:1", "ops.example", "other.example"].map(under),
        [200, 200, 200, 403]
    );
    let (mut stream, mut answer) = (TcpStream::connect(&server.address).unwrap(), String::new());
    write!(stream, "DELETE /api/v1/incidents/{SCAN} HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    assert!(answer.contains(" 405 "), "{answer}");
}

#[test]
fn report_is_repeatable_and_never_replaces_the_input() {
    let scratch = Scratch::new();
    let input = scratch.file("flows.csv", attacks());
    let [first, second] = ["a.html", "b.html"].map(|name| {
        salient(&["replay", &input, "--report", &scratch.path(name)])
            .ends(0, &[&format!("the report is in {}", scratch.path(name))]);
        crate::common::read(scratch.path(name))
    });
    assert!(first == second && first.contains(FLOOD));
    salient(&["replay", &input, "--report", &input]).ends(2, &["part of the input"]);
    salient(&["replay", &input, "--report", &scratch.path("no/folder.html")])
        .ends(1, &["cannot create"]);
}
