//! What the rows of each log mean: outcomes, directions, and rows that are not whole connections.

use crate::common::{Scratch, piped, salient};
use crate::rows;

/// The last six cells of `flows --wide`: duration, outcome, and packets and bytes each way.
fn details(log: &str, flags: &[&str]) -> Vec<String> {
    let rows = rows(log, &[&["--wide"], flags].concat());
    rows.iter().map(|row| row.splitn(9, ',').last().unwrap().to_owned()).collect()
}

fn outcomes(log: &str, flags: &[&str]) -> Vec<String> {
    details(log, flags).iter().map(|row| row.split(',').nth(1).unwrap().to_owned()).collect()
}

#[test]
fn zeek_states_give_outcomes_and_a_missed_direction_is_unknown() {
    let header = "#fields\tts\tid.orig_h\tid.resp_h\tid.orig_p\tproto\tconn_state\thistory\t\
                  orig_pkts\tresp_pkts\torig_ip_bytes\tresp_ip_bytes";
    for (row, expected) in [
        ("5 tcp SF ShADadFf 6 5 700 900", "answered,6,5,700,900"),
        ("5 tcp RSTO ShR 2 1 100 60", "answered,2,1,100,60"),
        ("5 tcp REJ Sr 1 1 60 40", "refused,1,1,60,40"),
        ("5 tcp S0 S 3 0 180 0", "unanswered,3,0,180,0"),
        ("5 tcp RSTOS0 SR 2 0 100 0", "unanswered,2,0,100,0"),
        ("5 tcp SH SF 2 0 100 0", "unanswered,2,0,100,0"),
        ("5 tcp SH SADF 6 0 900 0", ",6,,900,"),
        ("5 tcp SH - 6 0 900 0", ",6,,900,"),
        ("5 tcp SHR ^hadf 0 6 0 900", "answered,,6,,900"),
        ("5 tcp RSTRH ^hr 0 2 0 100", "answered,,2,,100"),
        ("5 tcp RSTRH ^r 0 1 0 40", ",,1,,40"),
        ("5 tcp OTH DAd 9 9 2000 3000", "answered,9,9,2000,3000"),
        ("5 tcp OTH R 1 0 40 0", ",1,0,40,0"),
        ("5 tcp OTH C 0 0 0 0", ",0,0,0,0"),
        ("5 udp S0 D 1 0 70 0", "unanswered,1,0,70,0"),
        ("8 icmp OTH - 1 0 84 0", "unanswered,1,0,84,0"),
        ("8 icmp OTH - 1 1 84 84", "answered,1,1,84,84"),
        ("3 icmp OTH - 1 0 84 0", ",1,0,84,0"),
    ] {
        let log = format!("{header}\n1700000000\t10.0.0.1\t10.0.0.2\t{}\n", row.replace(' ', "\t"));
        assert_eq!(details(&log, &[]), [format!(",{expected}")], "{row}");
    }
}

#[test]
fn wide_output_reads_back_as_it_is() {
    let wide = "time,src,dst,src_port,dst_port,protocol,packets,bytes,duration,outcome,src_packets,dst_packets,src_bytes,dst_bytes\n\
        2025-01-06T09:00:00Z,10.0.0.1,10.0.0.2,50000,443,6,10,5000,1.000001,answered,4,6,1200,3800\n\
        2025-01-06T09:00:01Z,10.0.0.1,10.0.0.2,50001,53,17,1,70,0,,1,0,70,0\n\
        2025-01-06T09:00:02Z,10.0.0.1,10.0.0.2,50002,22,6,2,100,,refused,,,,\n";
    assert_eq!(piped(&["flows", "-", "--wide", "--strict"], wide).ok(), wide);
}

#[test]
fn plain_table_is_judged_by_its_action_or_its_counts() {
    let log = "time,src,dst,proto,action,Duration (ms),src_packets,dst_packets,src_bytes,dst_bytes\n\
        1700000000,10.0.0.1,10.0.0.2,tcp,allow,1500,5,5,400,9000\n\
        1700000000,10.0.0.1,10.0.0.2,tcp,Deny,0,1,0,60,0\n\
        1700000000,10.0.0.1,10.0.0.2,tcp,allow,0,2,0,120,0\n\
        1700000000,10.0.0.1,10.0.0.2,tcp,allow,0,1,1,60,40\n\
        1700000000,10.0.0.1,224.0.0.251,udp,allow,0,1,0,60,0\n";
    assert_eq!(outcomes(log, &[]), ["answered", "refused", "unanswered", "", ""]);
    assert!(details(log, &[])[0].starts_with("1.5,"));
}

#[test]
fn argus_states_give_outcomes_in_each_of_their_spellings() {
    for (cells, expected) in [
        ("tcp,->,S_,2,120,120", "unanswered"),
        ("tcp,->,S_RA,2,120,60", "refused"),
        ("tcp,->,FSPA_FSPA,12,4000,900", "answered"),
        ("tcp,?>,FPA_,4,900,900", ""),
        ("tcp,->,REQ,2,120,120", "unanswered"),
        ("tcp,->,RST,2,120,60", "refused"),
        ("tcp,->,FIN,12,4000,900", "answered"),
        ("tcp,->,sR,2,120,60", "refused"),
        ("tcp,->,sSEfF,12,4000,900", "answered"),
        ("udp,->,INT,1,70,70", "unanswered"),
        ("udp,<->,CON,2,170,70", "answered"),
    ] {
        let log = format!(
            "StartTime,SrcAddr,DstAddr,Proto,Dir,State,TotPkts,TotBytes,SrcBytes\n1700000000,10.0.0.1,10.0.0.2,{cells}\n"
        );
        assert_eq!(outcomes(&log, &[]), [expected], "{cells}");
    }
}

#[test]
fn argus_without_packets_each_way_is_not_taken_for_a_one_sided_tap() {
    let outcomes_among = |usual: &str| {
        let row = |cells| format!("1700000000,10.0.0.1,10.0.0.2,tcp,->,{cells}\n");
        let rows = row(usual).repeat(100) + &row("FPA_,4,900,900").repeat(5) + &row("S_,2,120,120");
        let header = "StartTime,SrcAddr,DstAddr,Proto,Dir,State,TotPkts,TotBytes,SrcBytes\n";
        outcomes(&(header.to_owned() + &rows), &[]).pop().unwrap()
    };
    assert_eq!(outcomes_among("FSPA_FSPA,12,4000,900"), "unanswered");
    assert_eq!(outcomes_among("FSPA_,6,900,900"), "");
}

#[test]
fn cicflowmeter_counts_payload_and_microseconds() {
    let row = |cells| format!("10.0.0.1,10.0.0.2,6,15/07/2019 01:55:21 PM,2500000,{cells}\n");
    let log = "Src IP,Dst IP,Protocol,Timestamp,Flow Duration,Total Fwd Packet,Total Bwd packets,\
               Total Length of Fwd Packet,Total Length of Bwd Packet,SYN Flag Count,RST Flag Count\n"
        .to_owned()
        + &["4,3,20.0,0.0,2,0", "1,1,0,0,1,1", "2,0,0,0,2,0", "2,0,0,0,0,0"].map(row).concat();
    assert_eq!(outcomes(&log, &[]), ["answered", "refused", "unanswered", ""]);
    assert_eq!(details(&log, &[])[0], "2.5,answered,4,3,20,0");
}

#[test]
fn aws_rejects_and_flags_give_outcomes_with_or_without_a_header() {
    let row = |ends: &str, ports, packets, action, flags| {
        format!(
            "5 1 eni-1 {ends} {ports} 6 {packets} 1700000040 1700000050 {action} OK vpc-1 subnet-1 - {flags} IPv4 {ends}\n"
        )
    };
    let log = [
        row("10.0.0.1 10.0.0.2", "50000 22", "1 60", "REJECT", 2),
        row("10.0.0.1 10.0.0.2", "50001 23", "1 60", "ACCEPT", 2),
        row("10.0.0.2 10.0.0.1", "23 50001", "1 40", "ACCEPT", 4),
        row("10.0.0.2 10.0.0.1", "443 50002", "6 3800", "ACCEPT", 19),
        row("10.0.0.1 10.0.0.2", "50002 443", "4 1200", "ACCEPT", 3),
    ];
    let read = details(&log.concat(), &["--slice", "1h"]);
    assert!(read[0].starts_with("10,refused,1,"), "{read:?}");
    assert_eq!(read[1..], ["10,refused,1,1,60,40", "10,answered,4,6,1200,3800"]);
}

#[test]
fn connection_through_an_aws_nat_gateway_is_one_between_its_real_ends() {
    let header = "interface-id srcaddr dstaddr pkt-srcaddr pkt-dstaddr srcport dstport protocol packets bytes start end\n";
    let legs = [
        "eni-n 10.0.0.220 203.0.113.5 10.0.0.220 203.0.113.5 1025 443 6 5 500",
        "eni-n 10.0.1.5 10.0.0.220 10.0.1.5 203.0.113.5 50001 443 6 5 500",
        "eni-n 203.0.113.5 10.0.0.220 203.0.113.5 10.0.0.220 443 1025 6 7 7000",
        "eni-n 10.0.0.220 10.0.1.5 203.0.113.5 10.0.1.5 443 50001 6 7 7000",
        // The client's own interface sees it too.
        "eni-c 10.0.1.5 203.0.113.5 10.0.1.5 203.0.113.5 50001 443 6 5 500",
        // A container's host is no gateway, and keeps its own traffic.
        "eni-k 10.0.1.5 10.0.2.1 10.0.1.5 10.0.2.77 50002 80 6 1 60",
        "eni-k 10.0.2.1 203.0.113.9 - - 50003 123 17 1 76",
    ];
    let log =
        header.to_owned() + &legs.map(|leg| format!("{leg} 1700000040 1700000050\n")).concat();
    assert_eq!(
        rows(log, &["--slice", "1h"]),
        [
            "2023-11-14T22:14:00Z,10.0.1.5,203.0.113.5,50001,443,6,12,7500",
            "2023-11-14T22:14:00Z,10.0.1.5,10.0.2.77,50002,80,6,1,60",
            "2023-11-14T22:14:00Z,10.0.2.1,203.0.113.9,50003,123,17,1,76",
        ]
    );
}

#[test]
fn rows_for_each_direction_are_noticed_in_any_table() {
    let log = "time,src,dst,sport,dport,proto,packets,bytes\n\
        1700000000,10.0.0.1,10.0.0.2,50000,445,6,4,1200\n\
        1700000001,10.0.0.2,10.0.0.1,445,50000,6,6,3800\n";
    let read = piped(&["flows", "-", "--slice", "1h", "--wide"], log)
        .ends(0, &["a row for each direction"]);
    assert_eq!(read.stdout.lines().count(), 2);
    assert!(read.stdout.contains("10.0.0.1,10.0.0.2,50000,445,6,10,5000,"), "{}", read.stdout);
    assert!(read.stdout.ends_with(",answered,4,6,1200,3800\n"), "{}", read.stdout);
    // Two time servers that ask each other are two connections.
    let peers = log.replace("50000", "123").replace("445", "123");
    assert_eq!(rows(peers, &["--slice", "1h"]).len(), 2);
}

#[test]
fn running_totals_are_counted_once_and_from_the_start() {
    let report = |seconds: u32, bytes: u32, mark: &str| {
        format!(
            r#"{{"@timestamp":"2025-01-06T09:30:00Z","event":{{"start":"2025-01-06T09:00:00Z","duration":{seconds}000000000}},{mark}"source":{{"ip":"10.0.0.1","port":50000,"bytes":{bytes}}},"destination":{{"ip":"10.0.0.2","port":443,"bytes":{bytes}}},"network":{{"transport":"tcp"}}}}"#
        ) + "\n"
    };
    let expected = ["2025-01-06T09:00:00Z,10.0.0.1,10.0.0.2,50000,443,6,,6000"];
    let marked = report(10, 1000, r#""flow":{"final":false},"#)
        + &report(20, 3000, r#""flow":{"final":true},"#);
    assert_eq!(rows(marked, &[]), expected);
    let unmarked = [report(10, 1000, ""), report(20, 2000, ""), report(30, 3000, "")].concat();
    assert_eq!(rows(&unmarked, &[]), expected);
    piped(&["flows", "-"], unmarked).ends(0, &["running totals"]);
}

#[test]
fn zeek_interim_log_adds_no_connection_and_no_byte() {
    let row = |port: u16, seconds: u32, state: &str| {
        format!(
            r#"{{"ts":1736154000,"uid":"C{port}","id.orig_h":"10.0.0.1","id.orig_p":{port},"id.resp_h":"10.0.0.2","id.resp_p":22,"proto":"tcp","duration":{seconds},"conn_state":"{state}","orig_ip_bytes":{seconds},"resp_ip_bytes":{seconds}}}"#
        ) + "\n"
    };
    for interim in ["conn_long.log", "open_conn.log"] {
        let scratch = Scratch::new();
        scratch.file("conn.log", row(50000, 10_800, "SF"));
        scratch.file(
            interim,
            [row(50000, 3600, "S1"), row(50001, 3600, "S1"), row(50000, 7200, "S1")].concat(),
        );
        let printed = salient(&["flows", &scratch.path(""), "--wide"]).ok();
        let mut read =
            Vec::from_iter(printed.lines().skip(1).map(|row| row.splitn(4, ',').last().unwrap()));
        read.sort_unstable();
        assert_eq!(
            read,
            [
                "50000,22,6,,21600,10800,answered,,,10800,10800",
                "50001,22,6,,7200,3600,answered,,,3600,3600"
            ]
        );
    }
}

#[test]
fn connections_that_began_before_the_log_count_from_its_first_slice() {
    const BEGINS: u32 = 1_736_154_000;
    let log = |early_lasting: u32| {
        let early = (1..=12).rev().map(|n| (BEGINS - n * 600, n * early_lasting + 30));
        let rows = early.chain((0..100).map(|n| (BEGINS + n, 1)));
        let rows = rows.map(|(start, lasted)| format!("{start},10.0.0.1,10.0.0.2,{lasted}\n"));
        "time,src,dst,duration\n".to_owned() + &String::from_iter(rows)
    };
    let first = |log: &str, flags| rows(log, flags)[0][..19].to_owned();
    assert_eq!(first(&log(600), &["--slice", "60s"]), "2025-01-06T09:00:00");
    assert_eq!(first(&log(600), &[]), "2025-01-06T07:00:00");
    // Short connections in a quiet spell are the network's real past.
    assert_eq!(first(&log(0), &["--slice", "60s"]), "2025-01-06T07:00:00");
}
