//! Hosts, flows, leads and the search, and the history that outlives a run.

use std::process::Command;

use serde_json::{Value, json};

use crate::common::wire::{SYN, ethernet, tcp};
use crate::common::{Outcome, Scratch, Serving, eventually, salient};
use crate::office::{
    Act, BACKUP, BACKUP_SERVER, Office, WORKSTATION, incidents, log_of, post, route_of,
};

fn column<'a>(list: &'a Value, field: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|one| one[field].as_str().unwrap()).collect()
}

/// Two hours, so that one is in the database and one in memory.
fn served() -> Serving {
    let scratch = Scratch::new();
    let log = scratch.file("conn.log", log_of(0..90, &[(5, BACKUP), (70, Act::Sweep)]));
    let settings = json!({"networks": [{"cidr": BACKUP_SERVER, "name": "Offsite store"}]});
    let config = scratch.file("salient.yaml", settings.to_string());
    let replay = Serving::start(&["replay", &log, "--config", &config, "--serve"]);
    replay.logged("the input has ended");
    replay
}

#[test]
fn host_has_its_traffic_in_each_direction_and_its_incidents_and_leads() {
    let server = served();
    let host = server.api(&format!("hosts/{WORKSTATION}"));
    assert_eq!(host["first_seen"], "2025-01-06T06:00:00Z");
    assert_eq!(host["last_seen"], "2025-01-06T07:30:00Z");
    assert_eq!(column(&host["incidents"], "behaviour"), ["scan", "upload"]);
    assert_eq!(
        (&host["totals"]["outgoing"]["flows"], &host["totals"]["outgoing"]["failed"]),
        (&json!(291), &json!(200))
    );
    assert_eq!(host["activity"]["outgoing"]["points"][70], json!(["2025-01-06T07:10:00Z", 201.0]));
    assert_eq!(column(&host["services"]["outgoing"], "service"), ["tcp/22", "tcp/443", "tcp/445"]);
    let backup = json!({
        "address": BACKUP_SERVER, "name": "Offsite store", "services": ["tcp/22"], "flows": 1,
        "failed": 0, "bytes": 900_005_000, "sent_bytes": 900_000_000, "received_bytes": 5000,
    });
    assert_eq!(host["peers"]["outgoing"][0], backup);
    assert_eq!(host["peers"]["outgoing"][1]["flows"], 90);
    assert_eq!(host["peers"]["incoming"], json!([]));

    let store = server.api(&format!("hosts/::ffff:{BACKUP_SERVER}"));
    assert_eq!(column(&store["names"], "name"), ["Offsite store"]);
    assert_eq!(store["peers"]["incoming"][0]["received_bytes"], 900_000_000);
    assert_eq!(column(&server.api("hosts/192.0.2.3")["leads"], "id"), ["lead-probing"]);
    assert_eq!(server.api("hosts/2001:db8::1")["first_seen"], Value::Null);
    assert_eq!(server.answer("/api/v1/hosts/10.0.0.0%2F8").0, 400);
}

#[test]
fn search_takes_an_address_a_block_a_name_or_a_port() {
    let server = served();
    for (text, behaviours, first_host) in [
        ("", &["scan", "upload"][..], WORKSTATION),
        ("10.2.0.9", &["scan"], "10.2.0.9"),
        ("198.51.100.0/24", &["upload"], BACKUP_SERVER),
        ("OFFSITE", &["upload"], BACKUP_SERVER),
        ("445", &["scan"], WORKSTATION),
        ("tcp/443", &[], "10.0.0.10"),
    ] {
        let found = server.api(&format!("search?q={text}"));
        assert_eq!(column(&found["incidents"], "behaviour"), behaviours, "{text}");
        assert_eq!(found["hosts"][0]["address"], first_host, "{text}");
    }
    let nothing = server.api("search?q=10.2.0.201");
    assert!(["incidents", "leads", "hosts"].iter().all(|list| nothing[list] == json!([])));
}

#[test]
fn incidents_and_leads_have_their_flows() {
    let server = served();
    let [scan, upload] = &incidents(&server, "")[..] else { panic!("two incidents") };
    let flow = json!({
        "time": "2025-01-06T06:05:30Z", "src": WORKSTATION, "dst": BACKUP_SERVER,
        "src_port": 40_005, "dst_port": 22, "protocol": 6, "service": "tcp/22",
        "duration": 1.5, "outcome": "answered",
        "packets": 642_863, "src_packets": 642_858, "dst_packets": 5,
        "bytes": 900_005_000, "src_bytes": 900_000_000, "dst_bytes": 5000,
    });
    let sample = server.api(&route_of(upload, "flows"));
    assert_eq!(sample, json!({"flows": [flow], "names": {BACKUP_SERVER: "Offsite store"}}));
    assert_eq!(
        column(&server.api(&route_of(scan, "flows"))["flows"], "outcome"),
        ["unanswered"; 64]
    );

    let lead = &server.api("leads")["leads"][0];
    assert_eq!((&lead["lead"], &lead["technique"]), (&json!(true), &json!("T1595")));
    assert_eq!(server.api(&route_of(lead, "flows"))["flows"][0]["src"], "192.0.2.0");
}

#[test]
#[ignore = "needs tshark: make test-all"]
fn wireshark_filter_finds_the_packets_of_an_incident_both_ways_and_in_its_time_only() {
    let server = served();
    let scan =
        server.api(&format!("incidents/{}", incidents(&server, "")[0]["id"].as_str().unwrap()));
    let scratch = Scratch::new();
    let dead = pcap::Capture::dead(pcap::Linktype::ETHERNET).unwrap();
    let mut file = dead.savefile(scratch.path("in.pcap")).unwrap();
    for (minute, from, to) in [
        (5, "10.1.0.7:40000", "10.2.0.9:445"),
        (70, "10.1.0.7:40000", "10.2.0.9:445"),
        (70, "10.2.0.9:445", "10.1.0.7:40000"),
        (70, "10.1.0.7:40000", "10.2.0.9:80"),
        (70, "10.1.0.8:40000", "10.2.0.9:445"),
    ] {
        let frame = ethernet(&[0x0800], &tcp(from, to, SYN));
        let ts = nix::libc::timeval { tv_sec: 1_736_143_230 + 60 * minute, tv_usec: 0 };
        let header = pcap::PacketHeader { ts, caplen: frame.len() as u32, len: frame.len() as u32 };
        file.write(&pcap::Packet::new(&header, &frame));
    }
    drop(file);
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-r", &scratch.path("in.pcap"), "-T", "fields", "-e", "frame.number"]);
    tshark.args(["-Y", scan["wireshark"].as_str().unwrap()]);
    assert_eq!(Outcome::of(&mut tshark, b"").ok(), "2\n3\n");
}

#[test]
fn daemon_starts_with_what_replays_have_learned_and_decided() {
    let mut office = Office::new("");
    let state = office.scratch.path("state");
    let earlier = |minutes| {
        let log = log_of(minutes, &[(5, BACKUP)]).replace("\"ts\":17361", "\"ts\":17360");
        office.scratch.file("earlier.log", log)
    };
    salient(&["replay", &earlier(0..30), "--state-dir", &state]).ends(0, &["saved the state"]);
    // The second replay overlaps the first, and that part is not learned twice.
    let replay = Serving::start(&["replay", &earlier(20..50), "--state-dir", &state, "--serve"]);
    replay.logged("the input has ended");
    assert_eq!(replay.api("status")["dropped"]["late"], 110);
    let route = route_of(&incidents(&replay, "")[0], "expected");
    assert_eq!(post(&replay, &route, &json!({"reason": "backup"}))["saved"], true);
    salient(&["replay", &earlier(0..1), "--state-dir", &state]).ends(1, &["in use"]);
    drop(replay);

    let daemon = office.daemon(&[]);
    assert_eq!(daemon.api("status")["warm_up"], 1.0);
    assert_eq!(daemon.api("hosts/10.1.0.1")["totals"]["outgoing"]["flows"], 50);
    office.work(&daemon, &[(1, BACKUP)]);
    assert_eq!(column(&json!(incidents(&daemon, "")), "expected_by"), ["rule-1"]);
    daemon.stop().ends(0, &[]);
    assert!(
        office.daemon(&[]).api("hosts/10.1.0.1")["totals"]["outgoing"]["flows"].as_u64() > Some(60)
    );
}

#[test]
fn replay_leaves_the_state_folder_of_the_configuration_alone() {
    let scratch = Scratch::new();
    let config =
        scratch.file("config", json!({"state": {"dir": scratch.path("state")}}).to_string());
    let log = scratch.file("conn.log", log_of(0..5, &[]));
    salient(&["replay", &log, "--config", &config]).ok();
    salient(&["replay", &log, "--state-dir", &scratch.path("state"), "--slice-records", "9"])
        .ends(2, &["cut by time"]);
    assert!(!std::path::Path::new(&scratch.path("state")).exists());
}

#[test]
fn damaged_host_history_is_a_fault_and_detection_goes_on() {
    let mut office = Office::new("faults: {grace: 1s}");
    office.scratch.file("state/hosts.redb", "not a database ".repeat(1000));
    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(5, BACKUP)]);
    assert_eq!(office.events("firing", 1)[0]["behaviour"], "upload");
    eventually(|| {
        daemon.api("status")["faults"].to_string().contains("hosts.redb is damaged").then_some(())
    });
    assert_eq!(daemon.answer("/healthz").0, 200);
    assert_eq!(daemon.api(&format!("hosts/{BACKUP_SERVER}"))["totals"]["incoming"]["flows"], 1);
}
