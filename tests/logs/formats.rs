use crate::common::{Scratch, events, piped, salient};
use crate::writers::{LINCOLN, OTHERS, PLAIN, WITH_OUTCOMES, ZEEK};
use crate::{rows, traffic};

/// When each alert fired, its shape and its hubs.
fn alerts(log: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let printed =
        salient(&["replay", &scratch.file("log", log), "--json", "--strict"]).ends(0, &[]);
    assert!(!printed.stderr.contains("warning"), "{}", printed.stderr);
    let fired = events(&printed.stdout, "firing");
    fired
        .iter()
        .map(|alert| format!("{} {} {}", alert["time"], alert["kind"], alert["hubs"]))
        .collect()
}

#[test]
fn same_traffic_in_each_format_gives_the_same_alerts() {
    let flows = traffic();
    let expected = alerts(&PLAIN.write(&flows));
    assert_eq!(expected.len(), 2, "{expected:?}");
    for writer in OTHERS.iter().filter(|writer| WITH_OUTCOMES.contains(&writer.name)) {
        assert_eq!(alerts(&writer.write(&flows)), expected, "{}", writer.name);
    }
    let bare = PLAIN.write(&flows).replacen(
        "packets,bytes,duration,outcome,src_packets,dst_packets,src_bytes,dst_bytes",
        "a,b,c,d,e,f,g,h",
        1,
    );
    assert_eq!(alerts(&LINCOLN.write(&flows)), alerts(&bare));
}

#[test]
fn each_format_reads_the_same_however_it_was_saved() {
    let flows = &traffic()[..40];
    for writer in OTHERS.iter().chain([&LINCOLN]) {
        let log = writer.write(flows);
        let expected = rows(&log, &[]);
        let utf16 = format!("\u{feff}{log}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let saved: [Vec<u8>; 4] = [
            utf16,
            format!("\u{feff}{log}").into(),
            log.replace('\n', "\r\n\r\n").into(),
            log.trim_end().into(),
        ];
        for (index, variant) in saved.iter().enumerate() {
            assert_eq!(rows(variant, &[]), expected, "{} {index}", writer.name);
        }
        assert_eq!(
            rows(log.repeat(2), &[]),
            [expected.clone(), expected].concat(),
            "{} twice",
            writer.name
        );
    }
}

#[test]
fn one_way_rows_are_printed_as_written_and_paired_for_the_monitor() {
    let log = "ts,sa,da,sp,dp,pr,flg,ipkt\n\
        2025-01-16 11:30:00,10.0.0.2,10.0.0.1,50000,1000,TCP,...A.R..,1\n\
        2025-01-16 11:30:00,10.0.0.1,10.0.0.2,1000,50000,TCP,......S.,2\n";
    assert_eq!(rows(log, &[]).len(), 2);
    assert_eq!(
        rows(log, &["--slice", "60s"]),
        ["2025-01-16T11:30:00Z,10.0.0.1,10.0.0.2,1000,50000,6,3,"]
    );
}

#[test]
fn rows_that_are_no_flow_are_counted_apart_from_errors() {
    let suricata = OTHERS[2].write(&traffic()[..3]) + "{\"event_type\":\"flow\",\n";
    piped(&["flows", "-"], suricata).ends(
        0,
        &[
            "line 11: row: not one JSON object",
            "skipped 1 row: 1 bad_json",
            "7 rows about something other",
            "read 3 records",
        ],
    );
    let zeek = ZEEK.write(&traffic()[..3]);
    piped(&["flows", "-", "--strict"], &zeek).ends(0, &["4 rows of comments"]);
    let scratch = Scratch::new();
    assert!(
        salient::ingest::read_flows(&[scratch.file("conn.log", zeek)])
            .unwrap()
            .all(|flow| flow.is_ok())
    );
}

#[test]
fn suricata_netflow_and_sampled_goflow_are_read() {
    let netflow = r#"{"timestamp":"2025-01-16T12:00:00+0000","flow_id":1,"event_type":"netflow","src_ip":"10.0.0.1","dest_ip":"10.0.0.2","proto":"047","netflow":{"pkts":2,"bytes":80,"start":"2025-01-16T11:30:00+0000"}}"#;
    assert_eq!(rows(netflow, &[]), ["2025-01-16T11:30:00Z,10.0.0.1,10.0.0.2,,,47,2,80"]);
    let goflow = r#"{"TimeReceived":1737027000,"TimeFlowStart":0,"SamplingRate":100,"SrcAddr":"10.0.0.1","DstAddr":"10.0.0.2","Proto":17,"Packets":2,"Bytes":80}"#;
    assert_eq!(rows(goflow, &[]), ["2025-01-16T11:30:00Z,10.0.0.1,10.0.0.2,,,17,200,8000"]);
}

#[test]
fn json_keys_can_be_named_and_an_array_of_lines_is_read() {
    let log = "[\n{\"a\": {\"b\": \"10.0.0.1:7\"}, \"src\": \"x\", \"to\": \"[::ffff:10.0.0.2]\", \"when\": \"2025\\/01\\/16 11:30\"},\n]\n";
    piped(&["flows", "-"], log).ends(1, &["no time key", "--columns time=KEY"]);
    assert_eq!(
        rows(log, &["--columns", "src=a.b,time=when"]),
        ["2025-01-16T11:30:00Z,10.0.0.1,10.0.0.2,7,,,,"]
    );
}

#[test]
fn zeek_folder_gives_its_conn_log_alone() {
    let scratch = Scratch::new();
    let conn = ZEEK.write(&traffic()[..5]);
    scratch.file("conn.log", &conn);
    let dns = scratch.file("dns.log", conn.replace("#path\tconn", "#path\tdns"));
    scratch.file(
        "http.log",
        r#"{"ts":1.5,"uid":"C1","id.orig_h":"10.0.0.1","id.resp_h":"10.0.0.2","method":"GET"}"#,
    );
    salient(&["flows", &scratch.path("")]).ends(0, &["ignored 2 files", "read 5 records"]);
    salient(&["flows", &dns]).ends(1, &["Zeek's \"dns\" log; only its conn log is read"]);
}

#[test]
fn joined_files_may_change_their_columns() {
    let log = "time,src,dst\n1,10.0.0.1,10.0.0.2\nDST,Port,SRC,Time\n10.0.0.2,80,10.0.0.1,2\n";
    assert_eq!(
        rows(log, &[]),
        [
            "1970-01-01T00:00:01Z,10.0.0.1,10.0.0.2,,,,,",
            "1970-01-01T00:00:02Z,10.0.0.1,10.0.0.2,,80,,,"
        ]
    );
}

#[test]
fn quoted_field_may_hold_line_breaks_but_a_stray_quote_swallows_no_row() {
    let log = "time,note,src,dst\r\n1,\"seen,\r\n\r\nand \"\"again\"\"\",10.0.0.1,10.0.0.2\r\n\
               2,\"open,10.0.0.1,10.0.0.2\r\n3,ok,10.0.0.1,10.0.0.2\r\n4,5\",10.0.0.1,10.0.0.2\r\n";
    let outcome = piped(&["flows", "-"], log).ends(0, &["line 5", "skipped 1 row"]);
    assert_eq!(
        Vec::from_iter(outcome.stdout.lines().skip(1).map(|row| &row[18..19])),
        ["1", "3", "4"]
    );
}

#[test]
fn labels_are_kept_for_evaluate() {
    let list = LINCOLN.write(&traffic());
    let labelled = list.lines().map(|row| {
        if row.contains(" 203.0.113.") { row.replace(" 0 -", " 1 probe") } else { row.to_owned() }
    });
    let figures = piped(&["evaluate", "-", "--json"], Vec::from_iter(labelled).join("\n")).json();
    assert!(figures["caught"].as_u64() >= Some(1), "{figures}");
}
