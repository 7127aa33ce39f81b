//! The flow logs of clouds and overlay networks.

use serde_json::{Value, json};

use crate::common::piped;
use crate::connections;

/// The objects one a line, and as an array on one line and on many.
fn as_json(objects: &[Value]) -> [String; 3] {
    let lines = objects.iter().map(|object| format!("{object}\n")).collect();
    [lines, json!(objects).to_string(), format!("{:#}", json!(objects))]
}

fn nsg(tuples: &[impl serde::Serialize]) -> Value {
    let flows = json!([{"rule": "a", "flows": [{"mac": "020000000001", "flowTuples": tuples}]}]);
    json!({"records": [{"category": "NetworkSecurityGroupFlowEvent", "properties": {"flows": flows}}]})
}

#[test]
fn azure_adds_up_the_reports_of_one_machine() {
    let nsg = nsg(&[
        "1736154000,10.0.0.5,10.0.0.6,50000,443,T,O,A,B,,,,",
        "1736154000,10.0.0.5,10.0.0.6,50000,443,T,I,A,B,,,,",
        "1736154001,203.0.113.9,10.0.0.5,50001,22,T,I,D,B,,,,",
        "1736154002,10.0.0.5,10.0.0.7,50002,445,T,O,A,B,,,,",
        "1736154003,10.0.0.5,10.0.0.53,4000,53,U,O,A",
        "1736154040,10.0.0.5,10.0.0.7,50002,445,T,O,A,E,3,198,0,0",
        "1736154300,10.0.0.5,10.0.0.6,50000,443,T,O,A,C,4,1000,4,2000",
        "1736154300,10.0.0.5,10.0.0.6,50000,443,T,I,A,C,4,1000,4,2000",
        "1736154310,10.0.0.5,10.0.0.6,50000,443,T,O,A,E,6,3000,6,4000",
    ]);
    let wanted = [
        "00:00,10.0.0.5,10.0.0.6,50000,443,6,20,10000,310,answered,10,10,4000,6000",
        "00:01,203.0.113.9,10.0.0.5,50001,22,6,,,,refused,,,,",
        "00:02,10.0.0.5,10.0.0.7,50002,445,6,3,198,0,unanswered,3,0,198,0",
        "00:03,10.0.0.5,10.0.0.53,4000,53,17,,,,,,,,",
    ];
    assert_eq!(connections(nsg.to_string()), wanted);
    assert_eq!(connections(format!("{nsg:#}")), wanted);

    let tuples = [
        "1736154000000,10.0.0.5,203.0.113.9,50000,443,6,O,B,NX,0,0,0,0",
        "1736154001000,203.0.113.9,10.0.0.5,50001,22,6,I,D,NX,0,0,0,0",
        "1736154002000,10.0.0.5,203.0.113.9,50000,443,6,O,E,NX,3,767,2,1580",
    ];
    let vnet = json!({"records": [{"flowRecords": {"flows": [{"flowGroups": [{"flowTuples": tuples}]}]}}]});
    let first = "00:00,10.0.0.5,203.0.113.9,50000,443,6,5,2347,2,answered,3,2,767,1580";
    assert_eq!(connections(vnet.to_string()), [first, wanted[1]]);
}

#[test]
fn azure_record_of_any_size_is_streamed_and_damage_is_reported() {
    let tuple = |port| format!("1736154000,10.0.0.5,10.0.0.6,{port},443,T,O,D,B,,,,");
    let document = nsg(&Vec::from_iter((30_000..55_000).map(tuple))).to_string();
    assert!(document.len() > 1 << 20);
    assert_eq!(piped(&["flows", "-", "--strict"], &document).ok().lines().count(), 25_001);
    let damaged = document[..1000].replacen("10.0.0.6", "10.0.0", 1);
    let outcome = piped(&["flows", "-"], damaged)
        .ends(0, &["dst: not an IP address", "the end: not one JSON"]);
    assert!(outcome.stdout.contains(",30001,443,"));
}

#[test]
fn google_cloud_joins_directions_and_counts_two_reporters_once() {
    let entry = |is_reply: bool, reporter: &str, bytes: &str| {
        let (client, server) = (("10.0.0.5", 50_000), ("10.0.0.6", 443));
        let (src, dst) = if is_reply { (server, client) } else { (client, server) };
        json!({"timestamp": "2025-01-06T09:10:00Z", "jsonPayload": {
            "connection": {"src_ip": src.0, "src_port": src.1, "dest_ip": dst.0, "dest_port": dst.1, "protocol": 6},
            "start_time": "2025-01-06T09:00:00.000000000Z", "end_time": "2025-01-06T09:00:02Z",
            "reporter": reporter, "bytes_sent": bytes, "packets_sent": "4",
        }})
    };
    let denied = json!({"timestamp": "2025-01-06T09:00:05Z", "jsonPayload": {
        "connection": {"src_ip": "203.0.113.9", "src_port": 50_001, "dest_ip": "10.0.0.5", "dest_port": 22, "protocol": 6},
        "disposition": "DENIED",
    }});
    let other = json!({"timestamp": "2025-01-06T09:00:06Z", "textPayload": "started"});
    let entries = [
        entry(true, "SRC", "3800"),
        entry(false, "SRC", "1200"),
        entry(false, "DEST", "1200"),
        entry(true, "DEST", "3800"),
        denied,
        other,
    ];
    let wanted = [
        "00:00,10.0.0.5,10.0.0.6,50000,443,6,8,5000,2,answered,4,4,1200,3800",
        "00:05,203.0.113.9,10.0.0.5,50001,22,6,,,,refused,,,,",
    ];
    let answer = json!({"entries": entries, "nextPageToken": "x"}).to_string();
    for log in as_json(&entries).into_iter().chain([answer]) {
        assert_eq!(connections(log), wanted);
    }
}

#[test]
fn damage_in_a_document_costs_only_its_object() {
    let entry = |port: u16| {
        json!({"jsonPayload": {
            "connection": {"src_ip": "10.0.0.5", "src_port": port, "dest_ip": "10.0.0.6", "dest_port": 53, "protocol": 17},
            "start_time": "2025-01-06T09:00:00Z", "reporter": "SRC",
        }})
    };
    let (long, deep) = ("x".repeat(1 << 20), "[".repeat(100) + &"]".repeat(100));
    let [first, cut, last] = [50_000, 50_001, 50_002].map(|port| entry(port).to_string());
    let document =
        format!("[\n{first},\n{}\n{{\"a\": {deep}}},\n{{\"a\": \"{long}\"}},\n{last}", &cut[..50]);
    let outcome = piped(&["flows", "-"], document)
        .ends(0, &["line 4: row: not one JSON", "line 5: row: longer than", "the end"]);
    assert_eq!(outcome.stdout.lines().count(), 3);
}

#[test]
fn hubble_makes_one_connection_of_its_events() {
    let event = |second: u8, port: u16, is_reply: bool, verdict: &str, flags: Value| {
        let (client, server) = (("10.0.0.5", port), ("10.0.0.6", 40_000));
        let (src, dst) = if is_reply { (server, client) } else { (client, server) };
        json!({"time": format!("2025-01-06T09:00:0{second}Z"), "verdict": verdict, "Type": "L3_L4", "is_reply": is_reply,
            "IP": {"source": src.0, "destination": dst.0}, "source": {"pod_name": "a"},
            "l4": {"TCP": {"source_port": src.1, "destination_port": dst.1, "flags": flags}}})
    };
    let flows = [
        event(0, 2000, false, "FORWARDED", json!({"SYN": true})),
        event(0, 2000, false, "FORWARDED", json!({"SYN": true})),
        event(0, 2000, true, "FORWARDED", json!({"SYN": true, "ACK": true})),
        event(1, 2000, false, "FORWARDED", json!({"FIN": true, "ACK": true})),
        event(1, 2000, false, "FORWARDED", json!({"ACK": true})),
        event(2, 2001, false, "FORWARDED", json!({"SYN": true})),
        event(2, 2001, false, "DROPPED", json!({"SYN": true})),
        event(3, 2002, false, "FORWARDED", json!({"SYN": true})),
        event(3, 2002, true, "FORWARDED", json!({"RST": true, "ACK": true})),
    ];
    let wanted = [
        "00:00,10.0.0.5,10.0.0.6,2000,40000,6,,,,answered,,,,",
        "00:02,10.0.0.5,10.0.0.6,2001,40000,6,,,,refused,,,,",
        "00:03,10.0.0.5,10.0.0.6,2002,40000,6,,,,refused,,,,",
    ];
    let lost = json!({"lost_events": {"num_events_lost": 3}, "time": "2025-01-06T09:00:00Z"});
    let exported =
        Vec::from_iter([lost].into_iter().chain(flows.iter().map(|flow| json!({"flow": flow}))));
    for log in [as_json(&flows), as_json(&exported)].concat() {
        assert_eq!(connections(log), wanted);
    }
}

#[test]
fn tailscale_counts_a_connection_once_whichever_node_reports_it() {
    let message = |node: &str, second: u8, traffic: Value| {
        let time = |second: u8| format!("2025-01-06T09:00:{second:02}Z");
        json!({"nodeId": node, "start": time(second), "end": time(second + 5), "virtualTraffic": [traffic],
            "exitTraffic": [{"src": "100.64.0.1:0", "txPkts": 1, "txBytes": 60}],
            "physicalTraffic": [{"src": "100.64.0.2:0", "dst": "203.0.113.9:41641", "txPkts": 9, "txBytes": 999}]})
    };
    let served = json!({"proto": 6, "src": "100.64.0.2:22", "dst": "100.64.0.1:50000", "txPkts": 6, "txBytes": 3000, "rxPkts": 4, "rxBytes": 1000});
    let asked = json!({"proto": 6, "src": "100.64.0.1:50000", "dst": "100.64.0.2:22", "txPkts": 4, "txBytes": 1000, "rxPkts": 6, "rxBytes": 3000});
    let lost = json!({"proto": 6, "src": "[fd7a::1]:50001", "dst": "[fd7a::9]:445", "txPkts": 2, "txBytes": 160});
    let messages = [
        message("b", 0, served.clone()),
        message("a", 1, asked),
        message("b", 5, served),
        message("a", 6, lost),
    ];
    let wanted = [
        "00:00,100.64.0.1,100.64.0.2,50000,22,6,20,8000,5,answered,8,12,2000,6000",
        "00:06,fd7a::1,fd7a::9,50001,445,6,2,160,,unanswered,2,0,160,0",
    ];
    let streamed =
        messages.iter().map(|message| format!("{}\n", json!({"event": message}))).collect();
    for log in
        as_json(&messages).into_iter().chain([json!({"logs": messages}).to_string(), streamed])
    {
        assert_eq!(connections(log), wanted);
    }
}
