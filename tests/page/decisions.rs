//! Acknowledging, marking as expected, and who may do so.

use std::process::Command;

use serde_json::{Value, json};

use crate::TOKEN;
use crate::common::{BINARY, Background, Scratch, Serving, eventually, free_address, read};
use crate::office::{
    Act, BACKUP, BACKUP_SERVER, Office, WORKSTATION, incidents, log_of, post, route_of, send,
};

/// Each open incident as its behaviour and its first service, oldest first.
fn open(daemon: &Serving) -> Vec<String> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let words = |one: &Value| format!("{} {}", text(&one["behaviour"]), text(&one["services"][0]));
    incidents(daemon, "state=open").iter().rev().map(words).collect()
}

fn replayed(scratch: &Scratch, flags: &[&str]) -> Serving {
    let log = scratch.file("conn.log", log_of(0..60, &[(5, BACKUP)]));
    let replay = Serving::start(&[&["replay", &log, "--serve"], flags].concat());
    replay.logged("the input has ended");
    replay
}

#[test]
fn acknowledged_incident_stays_open_and_marked_through_a_kill_and_more_traffic() {
    let mut office = Office::new("notify: {max_age: null}");
    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(5, Act::Sweep)]);
    let scan = incidents(&daemon, "").remove(0);
    assert!(scan.get("acknowledged").is_none());
    let answer = post(&daemon, &route_of(&scan, "acknowledge"), &json!({"note": "<b>on it"}));
    assert_eq!(
        (&answer["acknowledged"]["note"], &answer["saved"]),
        (&json!("<b>on it"), &json!(true))
    );
    drop(daemon);

    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(1, Act::Sweep)]);
    let again = incidents(&daemon, "state=open").remove(0);
    assert_eq!((&again["id"], &again["acknowledged"]), (&scan["id"], &answer["acknowledged"]));
    assert!(again["flows"].as_u64() > scan["flows"].as_u64());
    assert_eq!(office.events("acknowledged", 1)[0]["id"], scan["id"]);
    let marked = format!("salient_incident_acknowledged{{id={}}} 1", scan["id"]);
    assert!(daemon.get("/metrics").unwrap().contains(&marked));

    // Once it has resolved, its return is news.
    (0..2).for_each(|_| office.work(&daemon, &[]));
    assert_eq!(office.events("resolved", 1)[0]["acknowledged"], answer["acknowledged"]);
    office.work(&daemon, &[(1, Act::SweepElsewhere)]);
    let back = incidents(&daemon, "state=open").remove(0);
    assert!(back["id"] == scan["id"] && back.get("acknowledged").is_none(), "{back}");
}

#[test]
fn expected_backup_stays_quiet_through_a_kill_and_hides_nothing_else() {
    let mut office = Office::new("");
    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(5, BACKUP)]);
    let upload = incidents(&daemon, "").remove(0);
    let route = route_of(&upload, "expected");
    let preview = daemon.api(&route);
    let traffic = json!([{"src": [WORKSTATION], "dst": [BACKUP_SERVER], "services": ["tcp/22"]}]);
    assert_eq!(
        (&preview["rule"]["behaviour"], &preview["rule"]["traffic"]),
        (&json!("upload"), &traffic)
    );
    assert_eq!(preview["would_silence"][0]["id"], upload["id"]);
    assert_eq!(daemon.api("expected")["rules"], json!([]));

    let made = post(&daemon, &route, &json!({"reason": "backup", "traffic": traffic}));
    assert_eq!((&made["rule"]["id"], &made["saved"]), (&json!("rule-1"), &json!(true)));
    assert_eq!(incidents(&daemon, "state=resolved")[0]["expected_by"], "rule-1");
    assert_eq!(post(&daemon, &route, &json!({"reason": "nightly"}))["rule"]["id"], "rule-1");
    drop(daemon);

    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(1, BACKUP), (2, BACKUP)]);
    assert_eq!(open(&daemon), [""; 0]);
    let rule = &daemon.api("expected")["rules"][0];
    assert_eq!((&rule["reason"], &rule["hits"]), (&json!("nightly"), &json!(2)));
    assert!(
        daemon.get("/metrics").unwrap().contains("salient_expected_flows_total{rule=\"rule-1\"} 2")
    );

    let elsewhere = Act::Upload { to: "203.0.113.9", port: 22, megabytes: 900 };
    office.work(&daemon, &[(1, BACKUP), (1, Act::Sweep), (3, BACKUP), (3, elsewhere)]);
    assert_eq!(open(&daemon), ["scan tcp/445", "upload tcp/22"]);
    assert!(incidents(&daemon, &format!("state=open&address={BACKUP_SERVER}")).is_empty());

    let remove = || send(&daemon, ("DELETE", "expected/rule-1"), &[], "").0;
    assert_eq!([remove(), remove()], [200, 404]);
    office.work(&daemon, &[(1, BACKUP)]);
    assert_eq!(incidents(&daemon, &format!("state=open&address={BACKUP_SERVER}")).len(), 1);
    assert_eq!(office.events("expected_added", 2)[0]["traffic"], traffic);
    assert_eq!(office.events("expected_removed", 1)[0]["id"], "rule-1");
    assert_eq!(office.events("resolved", 1)[0]["id"], upload["id"]);
}

#[test]
fn rule_covers_one_service_and_ends_when_it_expires() {
    let mut office = Office::new("");
    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(2, BACKUP), (5, Act::Sweep)]);
    let body = json!({"reason": "inventory", "until": "2025-01-06T06:40:00Z"});
    let rules = Vec::from_iter(
        incidents(&daemon, "").iter().map(|one| post(&daemon, &route_of(one, "expected"), &body)),
    );
    assert_eq!(rules[0]["rule"]["traffic"][0]["dst"], json!(["10.2.0.0/24"]));

    let other_port = Act::Upload { to: BACKUP_SERVER, port: 443, megabytes: 900 };
    office.work(&daemon, &[(1, Act::Sweep), (3, other_port)]);
    assert_eq!(open(&daemon), ["upload tcp/443"]);
    office.work(&daemon, &[(1, Act::Sweep)]);
    assert_eq!(office.events("expected_expired", 2)[0]["time"], "2025-01-06T06:40:00Z");
    assert_eq!(daemon.api("expected")["rules"], json!([]));
}

#[test]
fn requests_that_write_are_checked_and_a_refused_one_changes_nothing() {
    let scratch = Scratch::new();
    let server = replayed(&scratch, &["--url", "https://ops.example/salient"]);
    let upload = incidents(&server, "").remove(0);
    let [acknowledge, expect] = ["acknowledge", "expected"].map(|rest| route_of(&upload, rest));
    let own = format!("http://{}", server.address);

    for origin in ["https://other.example", "null", "http://127.0.0.1:1", "http://ops.example"] {
        for request in [("POST", &acknowledge[..]), ("POST", &expect), ("DELETE", "expected/x")] {
            assert_eq!(send(&server, request, &[("origin", origin)], "").0, 403, "{origin}");
        }
    }
    let plain = [("content-type", "text/plain")];
    assert_eq!(send(&server, ("POST", &acknowledge), &plain, "{}").0, 415);
    let note_of = |length| json!({"note": "x".repeat(length)}).to_string();
    for (route, body, status, words) in [
        (&acknowledge[..], &note_of(33_000)[..], 413, "at most 32768 bytes"),
        (&acknowledge, &note_of(501), 400, "at most 500 characters"),
        (&acknowledge, r#"{"note": "a\nb"}"#, 400, "one line"),
        (&acknowledge, r#"{"notes": ""}"#, 400, "unknown field"),
        (&acknowledge, r#"["note"]"#, 400, "not right"),
        (&acknowledge, &"[".repeat(20_000), 400, "not right"),
        ("incidents/none/acknowledge", "{}", 404, "no such incident"),
        ("incidents/lead-probing/acknowledge", "{}", 409, "pages nobody"),
        ("incidents/lead-probing/expected", r#"{"reason": "x"}"#, 409, "hiding attacks"),
        (&expect, "{}", 400, "missing field `reason`"),
        (&expect, r#"{"reason": " "}"#, 400, "give a reason"),
        (&expect, r#"{"reason": "x", "until": "2020-01-01"}"#, 400, "must be later"),
        (&expect, r#"{"reason": "x", "until": "soon"}"#, 400, "not a time"),
        (&expect, r#"{"reason": "x", "traffic": []}"#, 409, "has changed"),
    ] {
        let answer = send(&server, ("POST", route), &[], body);
        assert!(answer.0 == status && answer.1["error"].to_string().contains(words), "{answer:?}");
    }
    assert_eq!(incidents(&server, ""), [upload]);

    // This one has resolved, and a replay without a state folder saves nothing.
    for origin in [&own, "https://ops.example"] {
        let (status, answer) = send(&server, ("POST", &acknowledge), &[("origin", origin)], "{}");
        assert_eq!((status, &answer["saved"]), (200, &json!(false)));
        assert!(answer["acknowledged"].is_object() && answer["resolved"].is_string());
    }
}

#[test]
fn writing_needs_the_token_where_there_is_one() {
    let scratch = Scratch::new();
    let server = replayed(&scratch, &["--token-file", &scratch.file("token", TOKEN)]);
    let bearer = format!("Bearer {TOKEN}");
    let token = ("authorization", &bearer[..]);
    let listed = send(&server, ("GET", "incidents"), &[token], "").1;
    let route = route_of(&listed["incidents"][0], "acknowledge");
    let with = |headers: &[_]| send(&server, ("POST", &route), headers, "{}").0;
    let foreign = ("origin", "https://other.example");
    assert_eq!([with(&[]), with(&[token, foreign]), with(&[token])], [401, 403, 200]);
}

#[test]
fn off_loopback_and_without_a_token_nothing_can_be_written() {
    let scratch = Scratch::new();
    let log = scratch.file("conn.log", log_of(0..20, &[(5, BACKUP)]));
    let address = free_address();
    let everywhere = address.replace("127.0.0.1", "0.0.0.0");
    let mut command = Command::new(BINARY);
    command.args(["replay", &log, "--serve", "--listen", &everywhere]);
    let stderr = std::fs::File::create(scratch.path("stderr")).unwrap();
    let _replay =
        Background(command.stdout(stderr.try_clone().unwrap()).stderr(stderr).spawn().unwrap());
    eventually(|| read(scratch.path("stderr")).contains("the input has ended").then_some(()));

    let url = |route: &str| format!("http://{address}/api/v1/{route}");
    let get =
        |route| serde_json::from_str::<Value>(&crate::common::get(&url(route)).unwrap()).unwrap();
    let route = route_of(&get("incidents")["incidents"][0], "acknowledge");
    let request = crate::browser::agent().post(url(&route)).content_type("application/json");
    assert_eq!(request.send("{}").unwrap().status(), 403);
    assert!(get("status")["read_only"].as_str().unwrap().contains("--token-file"));
}
