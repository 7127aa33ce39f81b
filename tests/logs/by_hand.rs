//! What people print and export themselves, and what must not be guessed.

use crate::common::{Scratch, piped, salient};
use crate::rows;

#[test]
fn times_of_search_pages_browsers_and_spreadsheets() {
    let spellings = [
        "Mar 14, 2024 @ 13:00:05.000",
        "March 14th 2024, 13:00:05.000",
        "3/14/2024, 1:00:05.000 PM",
        "3/14/2024 1:00:05\u{202f}pm",
        "Mar 14, 2024, 1:00:05 p.m.",
        "Thursday, March 14, 2024 at 9:00:05 AM EDT",
        "Thu, 14 Mar 2024 13:00:05 GMT",
        "Thu Mar 14 13:00:05 2024",
        "Thu Mar 14 2024 14:00:05 GMT+0100 (Central European Standard Time)",
        "14/Mar/2024:13:00:05 +0000",
        "14.03.2024, 13:00:05,000",
        "2024-03-14 14:00:05 CET",
        "2024-03-14 1:00:05 PM",
        "2024/03/14T13:00:05.000",
        "20240314 13:00:05",
        "1,710,421,205",
        "45365.54172454",
        "45365,541725",
        "45,365.541725",
    ];
    for time in spellings {
        let read = rows(format!("time;src;dst\n{time};10.0.0.1;10.0.0.2\n"), &[]);
        assert_eq!(read, ["2024-03-14T13:00:05Z,10.0.0.1,10.0.0.2,,,,,"], "{time}");
    }
    let central = "time;src;dst\n2024-01-14 07:00:05 CST;10.0.0.1;10.0.0.2\n";
    piped(&["flows", "-"], central).ends(1, &["line 2: time"]);
    assert!(
        rows(central, &["--timezone", "America/Chicago"])[0].starts_with("2024-01-14T13:00:05Z")
    );
}

#[test]
fn serial_dates_are_announced_and_can_be_overruled() {
    let log = "time,src,dst\n45365.375,10.0.0.1,10.0.0.2\n";
    piped(&["flows", "-"], log).ends(0, &["serial dates", "--time-format %s"]);
    assert!(rows(log, &["--timezone", "+01:00"])[0].starts_with("2024-03-14T08:00:00Z"));
    assert!(rows(log, &["--time-format", "%s"])[0].starts_with("1970-01-01T12:36:05.375Z"));
    let seconds = format!("{log}46365.375,10.0.0.1,10.0.0.2\n");
    piped(&["flows", "-"], &seconds)
        .ends(0, &["seconds from the start of 1970", "--time-format serial"]);
    assert!(rows(&seconds, &["--time-format", "serial"])[1].starts_with("2026-12-09T09:00:00Z"));
}

#[test]
fn odd_optional_cell_never_costs_its_row() {
    let log = |cells: &str| {
        format!("time;src;dst;port;proto;bytes\n1700000000;10.0.0.1;10.0.0.2;{cells}\n")
    };
    for (cells, expected) in [
        ("https;;1.2 M", "443,,,1200000"),
        ("443.0;TCP (6);1,5 KiB", "443,6,,1536"),
        ("443/tcp;;3 kB", "443,6,,3000"),
        ("8,080;6.0;1,200 bytes", "8080,6,,1200"),
        ("domain (53);udp;12B", "53,17,,12"),
    ] {
        assert_eq!(rows(log(cells), &[])[0].splitn(5, ',').last(), Some(expected), "{cells}");
    }
    let odd = log("70000;carrier pigeon;lots");
    let read = piped(&["flows", "-"], &odd).ends(
        0,
        &["line 2: dst_port: cannot be read: \"70000\"", "3 cells: 3 unreadable", "read 1 record"],
    );
    assert!(read.stdout.ends_with("10.0.0.1,10.0.0.2,,,,,\n") && !read.stderr.contains("skipped"));
    piped(&["flows", "-", "--strict"], &odd).ends(1, &["line 2: protocol"]);
}

#[test]
fn start_is_taken_over_the_time_of_reporting() {
    for log in [
        "timestamp,start_time,src,dst\n1700000090,1700000000,10.0.0.1,10.0.0.2\n",
        "1700000090,1700000000,10.0.0.1,10.0.0.2\n",
        "2023-11-14 22:14:50,2023-11-14 22:13:20,10.0.0.1,10.0.0.2\n",
    ] {
        assert!(rows(log, &[])[0].starts_with("2023-11-14T22:13:20Z"), "{log}");
    }
}

#[test]
fn guess_is_announced_and_a_weak_one_is_refused() {
    let cut = "1710406805.1\tCabc\t10.0.0.1\t5555\t10.0.0.9\t443\ttcp\tREJ\n";
    let read = piped(&["flows", "-", "--wide"], cut)
        .ends(0, &["guessed to be time,-,src,src_port,dst,dst_port,protocol,state"]);
    assert!(read.stdout.ends_with("10.0.0.1,10.0.0.9,5555,443,6,,,,refused,,,,\n"));
    for (log, doubt) in [
        ("1700000000,10.0.0.1,192.0.2.1,10.0.0.2\n", "more than two addresses"),
        ("10.0.0.1,10.0.0.2,443\n10.0.0.1,10.0.0.2,22\n", "ports or sizes"),
        ("when,dst_host,src_host\n1700000000,10.0.0.1,10.0.0.2\n", "destination first"),
        ("started\n2025-01-06 ping 10.0.0.1 10.0.0.2\nstopped\n", "most lines are unlike"),
    ] {
        piped(&["flows", "-"], log).ends(1, &[doubt, "--columns"]);
    }
}

#[test]
fn zeek_cut_and_quiet_nfdump_are_known_by_their_rows() {
    let zeek = "2024-03-14T09:00:05+0000 Cabc 10.0.0.1 5555 10.0.0.9 443 tcp ssl 1.5 9 9 SF T F 0 ShADadFf 4 1200 6 3800 -";
    let expected =
        ["2024-03-14T09:00:05Z,10.0.0.1,10.0.0.9,5555,443,6,10,5000,1.5,answered,4,6,1200,3800"];
    assert_eq!(rows(zeek.replace(' ', "\t"), &["--wide"]), expected);
    let new = "2024-03-14 09:00:05.000,1.500,6,10.0.0.1,5555,10.0.0.9,443,4,1200,1\n\
               2024-03-14 09:00:05.000,1.500,6,10.0.0.9,443,10.0.0.1,5555,6,3800,1\n";
    let old = [
        "10.0.0.1,10.0.0.9,5555,443,TCP,...AP.SF,0,0,4,1200",
        "10.0.0.9,10.0.0.1,443,5555,TCP,...AP.SF,0,0,6,3800",
    ]
    .map(|cells| {
        format!("2024-03-14 09:00:05,2024-03-14 09:00:06,1.500,{cells}{}\n", ",0".repeat(35))
    });
    for log in [new, &old.concat()] {
        assert_eq!(rows(log, &["--wide", "--slice", "1h"]), expected);
    }
}

#[test]
fn argus_is_read_as_ra_prints_it() {
    let header = "         StartTime      Flgs  Proto            SrcAddr  Sport   Dir            DstAddr  Dport  TotPkts   TotBytes State \n";
    let body = " 1736154000.000000  *           llc  02:00:00:00:00:01.240       ->  02:00:00:00:00:01.0             5        270   INT
 1736154001.000000  e s         tcp           10.0.0.1.50000     ->           10.0.0.2.ssh          20       3000   CON
 1736154002.000000              udp        2001:db8::1.12345    <->        2001:db8::2.53            2        170   CON
 1736154003.000000  e           tcp           10.0.0.1.50001     ->           10.0.0.2.23            2        108   RST
 1736154006.000000  e           tcp           10.0.0.1.50000     ->           10.0.0.2.ssh          10       2000   FIN
";
    for log in [format!("{header}{body}"), body.to_owned()] {
        let read = rows(log, &["--wide"]);
        let cells = |row: &String| {
            Vec::from_iter([1, 2, 3, 4, 6, 7, 9].map(|at| row.split(',').nth(at).unwrap()))
                .join(" ")
        };
        assert_eq!(
            Vec::from_iter(read.iter().map(cells)),
            [
                "10.0.0.1 10.0.0.2 50000 22 30 5000 answered",
                "2001:db8::1 2001:db8::2 12345 53 2 170 answered",
                "10.0.0.1 10.0.0.2 50001 23 2 108 refused",
            ]
        );
    }
    let undated = format!("{header}{}", body.replace("173615400", "  09:00:0"));
    piped(&["flows", "-"], undated).ends(1, &["without dates", "ra -n -u"]);
}

#[test]
fn wireshark_packet_list_becomes_connections() {
    let packet = |second: u8, ends: &str, rest: &str| {
        format!("{second},2025-01-06 09:00:0{second}.000000,{ends},{rest}\n")
    };
    let log = [
        "No.,Time,Source,Destination,Protocol,Length,Info\n".to_owned(),
        packet(0, "10.0.0.1,10.0.0.2", "TCP,60,50000 → 8443 [SYN] Seq=0"),
        packet(1, "10.0.0.2,10.0.0.1", "TCP,60,\"8443  >  50000 [SYN, ACK] Seq=0\""),
        packet(2, "10.0.0.1,10.0.0.2", "TLSv1.3,500,Client Hello"),
        packet(3, "Vendor_00:00:01,Broadcast", "ARP,42,Who has 10.0.0.3?"),
        packet(4, "10.0.0.1,10.0.0.53", "DNS,70,Standard query 0x0001 A example.com"),
        packet(5, "10.0.0.53,10.0.0.1", "DNS,90,Standard query response 0x0001"),
    ];
    assert_eq!(
        rows(log.concat(), &["--wide"]),
        [
            "2025-01-06T09:00:00Z,10.0.0.1,10.0.0.2,50000,8443,6,3,620,2,answered,2,1,560,60",
            "2025-01-06T09:00:04Z,10.0.0.1,10.0.0.53,,53,17,2,160,1,answered,1,1,70,90",
        ]
    );
    let relative = log.concat().replace("2025-01-06 09:00:0", "");
    piped(&["flows", "-"], relative).ends(0, &["seconds from the start of 1970"]);
}

#[test]
fn configuration_that_nests_or_multiplies_is_refused_at_once() {
    let scratch = Scratch::new();
    let check = |yaml: String| salient(&["check-config", &scratch.file("salient.yaml", yaml)]);
    for opening in ["[", "{a: ", "[\"]\", ", "[ # ]\n"] {
        check(format!("allow: {}", opening.repeat(100_000))).ends(2, &["nested more than 64 deep"]);
    }
    let levels = (1..12).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(9)));
    check(format!("a0: &a0 [x]\n{}", String::from_iter(levels))).ends(2, &["aliases", "limit"]);
    let wide = format!("networks:\n  - &a {}\n{}", "x".repeat(100_000), "  - *a\n".repeat(1000));
    check(wide).ends(2, &["aliases", "limit"]);
    let rules = (0..100).map(|n| format!("- {{name: rule{n}, src: *a}}\n"));
    let comment = format!("# {}\n", "[".repeat(100));
    check(format!(
        "{comment}allow:\n- name: first\n  src: &a 10.0.0.0/8\n{}",
        String::from_iter(rules)
    ))
    .ok();
}
