use serde_json::{Value, json};

use super::{CLIENT, CONN_HEADER, DNS_HEADER, HOSTILE, HOSTILE_SHOWN, LISTED, Site, conn, dns};
use crate::common::salient;
use crate::common::wire::START;

/// The names in the alert, if these logs lie beside the conn log.
fn names(settings: &str, logs: &[(&str, String)]) -> Value {
    let site = Site::with_call(settings);
    for (name, text) in logs {
        site.files.file(&format!("in/{name}"), text);
    }
    site.alert()["names"].clone()
}

fn dns_log(rows: &[String]) -> [(&'static str, String); 1] {
    [("dns.log", DNS_HEADER.to_owned() + &rows.concat())]
}

fn lines(objects: &[Value]) -> String {
    objects.iter().map(|object| format!("{object}\n")).collect()
}

#[test]
fn zeeks_three_logs_give_names_as_text_and_as_json() {
    let named = json!({CLIENT: "Front-Desk", LISTED: "a.example.net"});
    let dhcp = format!(
        "#path\tdhcp\n#fields\tts\tuids\tclient_addr\thost_name\tassigned_addr\n\
         {START}.5\tC3\t-\tFront-Desk\t{CLIENT}\n{START}.6\tC4\t{CLIENT}\t-\t-\n"
    );
    let ssl = format!(
        "#path\tssl\n#fields\tts\tuid\tid.orig_h\tid.resp_h\tserver_name\n\
         {START}.5\tC1\t{CLIENT}\t{LISTED}\ta.example.net\n"
    );
    let [dns] = dns_log(&[dns(5, CLIENT, "a.example.net", &format!("cdn.example.org,{LISTED}"))]);
    assert_eq!(names("", &[dns, ("dhcp.log", dhcp.clone())]), named);
    assert_eq!(names("", &[("joined.log", ssl + &dhcp)]), named);

    let dhcp =
        json!({"ts": START, "uids": ["C3"], "host_name": "Front-Desk", "client_addr": CLIENT});
    let dns = json!({"ts": START, "uid": "C2", "id.orig_h": CLIENT, "id.resp_h": "10.0.0.1",
        "query": "a.example.net", "answers": [LISTED]});
    let ssl = json!({"ts": f64::from(START) + 0.25, "uid": "C1", "id.orig_h": CLIENT,
        "id.resp_h": LISTED, "server_name": "a.example.net"});
    for row in [dns, ssl] {
        assert_eq!(names("", &[("a.log", lines(&[row])), ("b.log", format!("{dhcp}\n"))]), named);
    }
}

#[test]
fn one_stream_of_tagged_zeek_rows_gives_flows_and_names_however_it_begins() {
    let dns = json!({"_path": "dns", "ts": START, "uid": "C2", "id.orig_h": CLIENT,
        "id.resp_h": "10.0.0.1", "query": "a.example.net", "answers": [LISTED]});
    let conn = json!({"_path": "conn", "ts": START + 1, "uid": "C1", "id.orig_h": CLIENT,
        "id.resp_h": LISTED, "conn_state": "SF"});
    // The format is told from the first 256 KiB.
    for before in [1, 3000] {
        let site = Site::new(LISTED, "");
        site.files.file("in/all.json", format!("{dns}\n").repeat(before) + &format!("{conn}\n"));
        assert_eq!(site.alert()["names"], json!({LISTED: "a.example.net"}));
    }
}

#[test]
fn suricatas_events_give_names_in_each_version() {
    let event = |kind: &str, body: Value| {
        json!({"timestamp": "2025-01-06T10:00:01.000000+0000", "flow_id": 1, "event_type": kind,
            "src_ip": CLIENT, "src_port": 40000, "dest_ip": LISTED, "dest_port": 443, "proto": "TCP",
            kind: body})
    };
    let flow = event(
        "flow",
        json!({"pkts_toserver": 5, "pkts_toclient": 5,
        "start": "2025-01-06T10:00:01.000000+0000", "end": "2025-01-06T10:00:02.000000+0000"}),
    );
    let dhcp = event(
        "dhcp",
        json!({"dhcp_type": "request", "client_ip": "0.0.0.0",
        "requested_ip": CLIENT, "hostname": "Front-Desk"}),
    );
    let answers = json!([{"rrname": "cdn.example.org", "rrtype": "A", "rdata": LISTED}]);
    for naming in [
        event("dns", json!({"type": "answer", "rrname": HOSTILE, "rrtype": "A", "rdata": LISTED})),
        event("dns", json!({"version": 2, "rrname": HOSTILE, "answers": answers})),
        event("dns", json!({"version": 2, "rrname": HOSTILE, "grouped": {"A": [LISTED]}})),
        event("dns", json!({"version": 3, "queries": [{"rrname": HOSTILE}], "answers": answers})),
        event("tls", json!({"sni": HOSTILE})),
        event("quic", json!({"sni": HOSTILE})),
    ] {
        let site = Site::new(LISTED, "");
        site.files.file("in/eve.json", lines(&[dhcp.clone(), naming, flow.clone()]));
        assert_eq!(site.alert()["names"], json!({CLIENT: "Front-Desk", LISTED: HOSTILE_SHOWN}));
    }
}

#[test]
fn zeeks_escapes_give_the_name_that_a_packet_would() {
    let written = HOSTILE.replace('\x1b', "\\x1b").replace('\u{202e}', "\\xe2\\x80\\xae");
    assert_eq!(names("", &dns_log(&[dns(5, CLIENT, &written, LISTED)]))[LISTED], HOSTILE_SHOWN);
}

#[test]
fn configured_name_wins_and_then_the_one_that_the_caller_asked_for() {
    let log = dns_log(&[
        dns(5, CLIENT, "own.example", LISTED),
        dns(9, "10.0.0.7", "other.example", LISTED),
    ]);
    assert_eq!(names("", &log)[LISTED], "own.example");
    let configured = format!("networks: [{{cidr: {LISTED}, name: Sinkhole}}]");
    assert_eq!(names(&configured, &log)[LISTED], "Sinkhole");
}

#[test]
fn name_is_not_shown_before_its_time_after_it_or_when_switched_off() {
    let at = |second| dns_log(&[dns(second, CLIENT, "a.example", LISTED)]);
    assert_eq!(names("", &at(119))[LISTED], "a.example");
    assert_eq!(names("", &at(120))[LISTED], Value::Null);
    assert_eq!(names("names: {keep: 100s}", &at(30))[LISTED], "a.example");
    assert_eq!(names("names: {keep: 100s}", &at(10))[LISTED], Value::Null);
    assert_eq!(names("names: {learn: false}", &at(30))[LISTED], Value::Null);
}

#[test]
fn names_change_nothing_else_and_survive_a_sort_on_disk() {
    let site = Site::with_call("");
    let replay =
        || salient(&["replay", &site.files.path("in"), "--config", &site.config, "--json"]);
    let without = replay().ends(0, &["read 1 record into 1 slice"]).stdout;
    // More rows than the sort holds in memory. Wild times must not move the clock either.
    let addresses = Vec::from_iter((0..30).map(|host| format!("198.51.100.{host}"))).join(",");
    let filler = dns(900_000_000, "10.0.0.7", "filler.example", &addresses).repeat(9000);
    site.files
        .file("in/dns.log", [DNS_HEADER, &dns(5, CLIENT, "a.example", LISTED), &filler].concat());
    let with = replay().ends(0, &["read 1 record into 1 slice"]).stdout;
    let [mut with, without] =
        [with, without].map(|log| crate::common::events(&log, "firing").remove(0));
    assert_eq!(with["names"][LISTED], "a.example");
    for field in ["names", "summary"] {
        with[field] = without[field].clone();
    }
    with.as_object_mut().unwrap().retain(|field, _| without.get(field).is_some());
    assert_eq!(with, without);
}

#[test]
fn bad_row_is_named_and_names_alone_are_no_input() {
    let site = Site::new(LISTED, "");
    let rows =
        [DNS_HEADER, "soon\tC2\t-\t-\t7\ta.example\t-\n", &dns(5, CLIENT, "a.example", LISTED)];
    site.files.file("in/dns.log", rows.concat());
    let replay = || salient(&["replay", &site.files.path("in"), "--config", &site.config]);
    replay().ends(1, &["dns.log, line 4: ts: not a valid date", "names, but no flow"]);
    site.files.file("in/conn.log", CONN_HEADER.to_owned() + &conn(70, CLIENT, LISTED, true));
    assert!(replay().ends(0, &["1 bad_time"]).stdout.contains("(a.example)"));
}
