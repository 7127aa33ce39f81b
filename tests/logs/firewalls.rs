//! Each firewall's lines, in the forms that its vendor documents.

use std::time::{Duration, SystemTime};

use crate::common::{Scratch, piped, salient};
use crate::connections;

const PF_SYN: &str = "5,,,1000000103,em0,match,block,in,4,0x0,,64,1,0,DF,6,tcp,60,10.0.0.5,203.0.113.9,50000,443,0,S,7,,65535,,mss";
const KERNEL: &str = "IN=eth0 OUT= MAC=02:00:00:00:00:01:02:00:00:00:00:02:08:00";

/// The lines, each in syslog and one second after the one before.
fn in_syslog(tag: &str, lines: &[&str]) -> String {
    let line = |(second, line)| format!("2025-01-06T09:00:{second:02}Z fw {tag}{line}\n");
    lines.iter().enumerate().map(line).collect()
}

/// The times that `flows` prints for a file that was last changed at `changed`.
fn times_in_file(log: &str, changed: &str, flags: &[&str]) -> Vec<String> {
    let folder = Scratch::new();
    let path = folder.file("filter.log", log);
    let seconds = changed.parse::<jiff::Timestamp>().unwrap().as_second() as u64;
    let file = std::fs::File::options().write(true).open(&path).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
    let printed = salient(&[&["flows", &path, "--strict"], flags].concat()).ok();
    printed.lines().skip(1).map(|row| row.split(',').next().unwrap().to_owned()).collect()
}

/// A blocked packet under each of these headers, from a port of its own.
fn under_headers(headers: &[&str]) -> String {
    let line = |(index, header)| {
        format!("{header}{}\n", PF_SYN.replace("50000", &format!("{}", 50_000 + index)))
    };
    headers.iter().enumerate().map(line).collect()
}

#[test]
fn every_header_gives_its_time() {
    let headers = [
        "Jan  6 09:00:10 fw filterlog[123]: ",
        "<134>Jan  6 09:00:10 filterlog[123]: ",
        "Jan 06 09:00:10.000000 fw filterlog: ",
        "<134>1 2025-01-06T10:00:10.000000+01:00 fw.example filterlog 123 - [meta sequenceId=\"1\"] ",
        "<134>1 2025-01-06T09:00:10Z fw filterlog - - - \u{feff}",
        "2025-01-06T09:00:10+00:00 fw filterlog[123]: ",
        "2025-01-06T04:00:10-0500 fw filterlog[123]: ",
        "2025-01-06T09:00:10\tInformational\tfilterlog\t ",
        "Mon Jan  6 09:00:10 2025 local0.info filterlog: ",
        "[Mon Jan  6 09:00:10 2025] ",
        "1736154010.000000 fw filterlog[123]: ",
        "Jan  6 09:00:12 192.0.2.1 Jan 06 2025 09:00:10 fw : ",
    ];
    for header in headers {
        let times = times_in_file(&under_headers(&[header]), "2025-03-01T00:00:00Z", &[]);
        assert_eq!(times, ["2025-01-06T09:00:10Z"], "{header}");
    }
    let local = under_headers(&headers[..1]);
    assert_eq!(
        times_in_file(&local, "2025-03-01T00:00:00Z", &["--timezone", "Europe/Berlin"]),
        ["2025-01-06T08:00:10Z"]
    );
}

#[test]
fn year_is_inferred_across_new_year_and_from_the_end_of_the_file() {
    let days = |headers: &[&str], changed| {
        let times = times_in_file(&under_headers(headers), changed, &[]);
        Vec::from_iter(times.iter().map(|time| time[..10].to_owned()))
    };
    let winter = [
        "Dec 10 08:00:00 fw filterlog: ",
        "Dec 31 23:59:59 fw filterlog: ",
        "Jan  1 00:00:01 fw filterlog: ",
    ];
    // The second is the date of a copy, after 10 December has come round again.
    for changed in ["2024-01-01T00:00:02Z", "2024-12-20T00:00:00Z"] {
        assert_eq!(days(&winter, changed), ["2023-12-10", "2023-12-31", "2024-01-01"]);
    }
    assert_eq!(days(&["Feb 29 12:00:00 fw filterlog: "], "2025-06-01T00:00:00Z"), ["2024-02-29"]);
    let upgraded = [winter[1], "2022-01-01T00:00:05Z fw filterlog: "];
    assert_eq!(days(&upgraded, "2025-06-01T00:00:00Z"), ["2021-12-31", "2022-01-01"]);
    piped(&["flows", "-"], under_headers(&winter)).ends(0, &["have no year"]);
}

#[test]
fn lines_without_a_date_are_read_with_a_notice() {
    let changed = "2025-03-01T00:00:00Z";
    assert_eq!(times_in_file(&under_headers(&[""]), changed, &[]), [changed]);
    let uptimes = under_headers(&["[  100.000000] ", "[  160.000000] "]);
    assert_eq!(times_in_file(&uptimes, changed, &[]), ["2025-02-28T23:59:00Z", changed]);
    piped(&["flows", "-"], PF_SYN).ends(0, &["have no time"]);
}

#[test]
fn other_programs_are_passed_over_even_if_they_quote_a_firewall() {
    let chatter =
        "2025-01-06T08:00:00Z fw cron[7]: (root) CMD (run-parts from 10.0.0.1 to 10.0.0.2)\n"
            .repeat(5000);
    let quoted = format!(
        "2025-01-06T08:00:01Z fw sshd[9]: Invalid user {KERNEL} SRC=10.9.9.9 DST=10.8.8.8 PROTO=UDP SPT=2000 DPT=1\n"
    );
    let log = format!("{chatter}{quoted}{}", in_syslog("filterlog[1]: ", &[PF_SYN]));
    assert_eq!(connections(&log), ["00:00,10.0.0.5,203.0.113.9,50000,443,6,1,60,,refused,1,,60,"]);
    piped(&["flows", "-"], chatter).ends(1, &["syslog without a line of pfSense"]);
}

#[test]
fn bad_line_is_named_and_an_odd_cell_costs_nothing() {
    let lines = [&*PF_SYN.replace("10.0.0.5", "10.0.0"), &PF_SYN.replace(",443,", ",99999,")];
    let outcome = piped(&["flows", "-"], in_syslog("filterlog: ", &lines));
    let outcome = outcome.ends(0, &["line 1: src: not an IP address", "dst_port: cannot be read"]);
    assert!(outcome.stdout.ends_with("10.0.0.5,203.0.113.9,50000,,6,1,60\n"), "{}", outcome.stdout);
}

#[test]
fn filterlog() {
    let log = in_syslog(
        "filterlog[1]: ",
        &[
            PF_SYN,
            PF_SYN,
            "6,,,1000000105,igb1,match,block,in,6,0x00,0x00000,64,UDP,17,32,2001:db8::1,2001:db8::2,20000,51413,32",
            "7,,,02f4bab0,igb1,match,pass,in,4,0x0,,64,9,0,DF,6,tcp,60,10.0.0.6,203.0.113.9,50001,22,0,S,77,,65535,,mss",
            "8,,,fae55933,igb0,match,pass,out,4,0x0,,63,9,0,DF,6,tcp,60,192.0.2.1,203.0.113.9,61234,22,0,S,77,,65535,,mss",
            "5,,,1,em0,match,block,in,4,0x0,,64,2,0,none,1,icmp,84,10.0.0.7,10.0.1.7,request,5,1",
            "5,,,1,em0,match,block,in,4,0x0,,64,3,0,DF,6,tcp,40,203.0.113.9,10.0.0.8,443,50002,0,FA,1,2,100,,",
            "9,,,0,igb0,match,rdr,in,4,0x0,,64,4,0,DF,17,udp,60,203.0.113.9,192.0.2.1,5000,5001,40",
        ],
    );
    let wanted = [
        "00:00,10.0.0.5,203.0.113.9,50000,443,6,2,120,,refused,2,,120,",
        "00:02,2001:db8::1,2001:db8::2,20000,51413,17,1,72,,refused,1,,72,",
        "00:03,10.0.0.6,203.0.113.9,50001,22,6,,,,,,,,",
        "00:05,10.0.0.7,10.0.1.7,,,1,1,84,,refused,1,,84,",
        "00:06,10.0.0.8,203.0.113.9,50002,443,6,,,,,,,,",
    ];
    assert_eq!(connections(&log), wanted);
}

#[test]
fn netfilter_takes_its_verdict_from_the_prefix_and_not_from_the_host() {
    let syn = "SRC=10.0.0.5 DST=10.0.1.5 LEN=60 TOS=0x00 PREC=0x00 TTL=64 ID=1 DF PROTO=TCP SPT=50000 DPT=22 WINDOW=64240 RES=0x00 SYN URGP=0";
    let prefixes = [
        ("[UFW BLOCK] ", true),
        ("[12345.678901] [UFW LIMIT BLOCK] ", true),
        ("filter_IN_public_REJECT: ", true),
        ("Shorewall:net2fw:DROP:", true),
        ("[WAN_IN-default-D]", true),
        ("[UFW ALLOW] ", false),
        ("[LAN_IN-A-2000] DESCR=\"before the drop\" ", false),
        ("", false),
    ];
    for (prefix, is_blocked) in prefixes {
        let found =
            connections(format!("2025-01-06T09:00:00Z dropbox kernel: {prefix}{KERNEL} {syn}\n"));
        let rest = if is_blocked { "1,60,,refused,1,,60," } else { ",,,,,,," };
        assert_eq!(found, [format!("00:00,10.0.0.5,10.0.1.5,50000,22,6,{rest}")], "{prefix}");
    }
    let log = in_syslog(
        &format!("kernel: nft drop: {KERNEL} "),
        &[
            "SRC=2001:0db8:0000:0000:0000:0000:0000:0001 DST=2001:0db8:0000:0000:0000:0000:0000:0002 LEN=104 TC=0 HOPLIMIT=64 FLOWLBL=1 PROTO=ICMPv6 TYPE=128 CODE=0 ID=1 SEQ=1",
            "SRC=10.0.0.1 DST=10.0.0.2 LEN=88 TTL=64 ID=1 PROTO=ICMP TYPE=3 CODE=3 [SRC=10.0.0.2 DST=10.9.9.9 LEN=60 PROTO=UDP SPT=4000 DPT=53 LEN=40 ]",
            "SRC=10.0.0.3 DST=10.0.0.4 LEN=70 TTL=64 ID=1 PROTO=UDP SPT=4000 DPT=53 LEN=50",
            "ARP HTYPE=1 PTYPE=0x0800 OPCODE=1 MACSRC=02:00:00:00:00:01 IPSRC=10.0.0.1",
        ],
    );
    let wanted = [
        "00:00,2001:db8::1,2001:db8::2,,,58,1,104,,refused,1,,104,",
        "00:01,10.0.0.1,10.0.0.2,,,1,1,88,,,1,,88,",
        "00:02,10.0.0.3,10.0.0.4,4000,53,17,1,70,,refused,1,,70,",
    ];
    assert_eq!(connections(&log), wanted);
}

#[test]
fn fortigate() {
    let line = |time: &str, id: &str, port: u16, rest: &str| {
        format!(
            "<189>date=2025-01-06 time=10:{time} devname=\"fw\" tz=\"+0100\" logid=\"00000000{id}\" type=\"traffic\" subtype=\"forward\" policyname=\"a srcip=1.1.1.1\" srcip=10.0.0.5 srcport={port} dstip=203.0.113.9 dstport=443 proto=6 {rest}\n"
        )
    };
    let log = [
        line("02:00", "20", 50_000, "action=\"accept\" duration=120 sentbyte=1000 rcvdbyte=2000 sentpkt=10 rcvdpkt=10 sentdelta=1000"),
        line("02:30", "13", 50_000, "action=\"close\" duration=150 sentbyte=1500 rcvdbyte=3000 sentpkt=15 rcvdpkt=14"),
        line("03:00", "13", 50_001, "action=\"deny\" duration=0 sentbyte=0 rcvdbyte=0 sentpkt=0"),
        line("03:05", "11", 50_002, "action=\"ip-conn\""),
        line("03:11", "13", 50_002, "action=\"timeout\" duration=10 sentbyte=180 rcvdbyte=0 sentpkt=3 rcvdpkt=0"),
        line("03:07", "13", 50_003, "action=\"server-rst\" trandisp=\"dnat\" tranip=10.0.1.9 tranport=8443 duration=5 sentbyte=60 rcvdbyte=40 sentpkt=1 rcvdpkt=1"),
        "date=2025-01-06 time=09:04:00 logid=\"0100032001\" type=\"event\" srcip=10.0.0.5 dstip=10.0.0.1\n".to_owned(),
        "date=2025-01-06,time=09:05:01,logid=0000000013,type=traffic,srcip=10.0.0.6,srcport=4000,dstip=10.0.1.53,dstport=53,proto=17,action=accept,duration=1,sentbyte=70,rcvdbyte=130,sentpkt=1,rcvdpkt=1\n".to_owned(),
        "Jan  6 09:06:01 fw CEF:0|Fortinet|Fortigate|v7.2.5|00013|traffic:forward close|3|deviceExternalId=FG1 FTNTFGTeventtime=1736154361 FTNTFGTlogid=0000000013 cat=traffic:forward src=10.0.0.7 spt=50004 dst=203.0.113.9 dpt=80 proto=6 act=close FTNTFGTduration=1 out=500 in=900 FTNTFGTsentpkt=5 FTNTFGTrcvdpkt=4\n".to_owned(),
    ];
    let wanted = [
        "00:00,10.0.0.5,203.0.113.9,50000,443,6,29,4500,150,answered,15,14,1500,3000",
        "03:00,10.0.0.5,203.0.113.9,50001,443,6,0,0,0,refused,0,,0,0",
        "03:01,10.0.0.5,203.0.113.9,50002,443,6,3,180,10,unanswered,3,0,180,0",
        "03:02,10.0.0.5,10.0.1.9,50003,8443,6,2,100,5,refused,1,1,60,40",
        "05:00,10.0.0.6,10.0.1.53,4000,53,17,2,200,1,answered,1,1,70,130",
        "06:00,10.0.0.7,203.0.113.9,50004,80,6,9,1400,1,answered,5,4,500,900",
    ];
    assert_eq!(connections(log.concat()), wanted);
}

#[test]
fn pan_os() {
    let line = |subtype: &str,
                port: u16,
                action: &str,
                [sent, received]: [u64; 2],
                reason: &str| {
        format!(
            "1,2025/01/06 10:01:00,0012,TRAFFIC,{subtype},2816,2025/01/06 10:01:00,10.0.0.5,203.0.113.9,192.0.2.1,0.0.0.0,\"Out, all\",,,ssl,vsys1,trust,untrust,e1/2,e1/1,default,,1,1,{port},443,51000,0,0x0,tcp,{action},{},{},{},{},2025/01/06 10:00:00,3,any,,1,0x0,\"Korea, Republic Of\",US,,{sent},{received},{reason}{}2025-01-06T10:01:00.123+01:00\n",
            (sent + received) * 70,
            sent * 70,
            received * 70,
            sent + received,
            ",".repeat(56)
        )
    };
    let log = [
        format!("<14>Jan  6 10:01:00 PA-VM {}", line("start", 50_000, "allow", [3, 1], "n/a")),
        format!(
            "<14>1 2025-01-06T10:01:00+01:00 PA-VM - - - - {}",
            line("end", 50_000, "allow", [9, 7], "tcp-fin")
        ),
        line("drop", 50_001, "deny", [1, 0], "policy-deny"),
        line("end", 50_002, "allow", [2, 0], "aged-out"),
        line("end", 50_003, "allow", [1, 1], "tcp-rst-from-server"),
        line("url", 50_004, "alert", [1, 1], "").replace("TRAFFIC", "THREAT"),
    ];
    let wanted = [
        "00:00,10.0.0.5,203.0.113.9,50000,443,6,16,1120,3,answered,9,7,630,490",
        "00:00,10.0.0.5,203.0.113.9,50001,443,6,1,70,3,refused,1,0,70,0",
        "00:00,10.0.0.5,203.0.113.9,50002,443,6,2,140,3,unanswered,2,0,140,0",
        "00:00,10.0.0.5,203.0.113.9,50003,443,6,2,140,3,refused,1,1,70,70",
    ];
    assert_eq!(connections(log.concat()), wanted);
    let export = "Receive Time,Type,Threat/Content Type,Source address,Destination address,Source Port,Destination Port,IP Protocol,Action,Bytes,Start Time,Elapsed Time (sec)\n\
                  2025/01/06 09:01:00,TRAFFIC,deny,10.0.0.5,10.0.1.5,50000,22,tcp,reset-both,74,2025/01/06 09:00:00,0\n";
    assert_eq!(connections(export), ["00:00,10.0.0.5,10.0.1.5,50000,22,6,,74,0,refused,,,,"]);
}

#[test]
fn cisco_asa() {
    let log = in_syslog(
        ": %ASA-6-",
        &[
            "302013: Built inbound TCP connection 1 for outside:203.0.113.9/2000 (203.0.113.9/2000)(LOCAL\\ann) to dmz:10.0.1.5/40000 (192.0.2.1/80)",
            "106100: access-list in permitted tcp outside/203.0.113.9(2000) -> dmz/10.0.1.5(40000) hit-cnt 1 first hit [0x1, 0x0]",
            "302014: Teardown TCP connection 1 for outside:203.0.113.9/2000(LOCAL\\ann) to dmz:10.0.1.5/40000 duration 0:00:02 bytes 5000 TCP FINs from dmz",
            "305011: Built dynamic TCP translation from inside:10.0.0.5/50001 to outside:192.0.2.1/50001",
            "302014: Teardown TCP connection 2 for outside:2001:db8::9/445 to dc:2001:db8::5/50001 duration 0:00:03 bytes 0 SYN Timeout",
            "302014: Teardown TCP connection 3 for outside:203.0.113.9/23 to inside:10.0.0.5/50002 duration 0:00:00 bytes 0 TCP Reset-O from outside",
            "106023: Deny tcp src outside:203.0.113.7/4000 dst inside:10.0.0.5/3389(pc.example) by access-group \"in\" [0x0, 0x0]",
            "106023: Deny protocol 47 src outside:203.0.113.7 dst inside:10.0.0.5 by access-group \"in\"",
            "106014: Deny inbound icmp src outside:203.0.113.7 dst inside:10.0.0.6(type 8, code 0)",
            "106015: Deny TCP (no connection) from 10.0.0.5/50003 to 203.0.113.9/443 flags FIN PSH ACK  on interface inside",
            "106100: access-list in denied udp outside/203.0.113.7(4000) -> inside/10.0.0.5(161) hit-cnt 1 first hit [0x1, 0x0]",
            "710003: TCP access denied by ACL from 203.0.113.7/4001 to outside:192.0.2.1/23",
            "302020: Built outbound ICMP connection for faddr 203.0.113.9/0 gaddr 192.0.2.1/1 laddr 10.0.0.5/1 type 8 code 0",
        ],
    );
    let wanted = [
        "00:00,203.0.113.9,10.0.1.5,2000,40000,6,,5000,2,answered,,,,",
        "00:01,2001:db8::5,2001:db8::9,50001,445,6,,0,3,unanswered,,,,",
        "00:05,10.0.0.5,203.0.113.9,50002,23,6,,0,0,refused,,,,",
        "00:06,203.0.113.7,10.0.0.5,4000,3389,6,,,,refused,,,,",
        "00:07,203.0.113.7,10.0.0.5,,,47,,,,refused,,,,",
        "00:08,203.0.113.7,10.0.0.6,,,1,,,,refused,,,,",
        "00:09,10.0.0.5,203.0.113.9,50003,443,6,,,,,,,,",
        "00:10,203.0.113.7,10.0.0.5,4000,161,17,,,,refused,,,,",
        "00:11,203.0.113.7,192.0.2.1,4001,23,6,,,,refused,,,,",
        "00:12,10.0.0.5,203.0.113.9,,,1,,,,,,,,",
    ];
    assert_eq!(connections(&log), wanted);
    let firepower = "2025-01-06T09:00:04Z ftd  %FTD-1-430003: AccessControlRuleAction: Allow, SrcIP: 10.0.0.5, DstIP: 203.0.113.9, SrcPort: 50000, DstPort: 80, Protocol: tcp, ConnectionDuration: 4, InitiatorPackets: 6, ResponderPackets: 4, InitiatorBytes: 500, ResponderBytes: 700\n";
    assert_eq!(
        connections(firepower),
        ["00:00,10.0.0.5,203.0.113.9,50000,80,6,10,1200,4,answered,6,4,500,700"]
    );
}

#[test]
fn windows_firewall() {
    let log = "#Version: 1.5\r\n#Software: Microsoft Windows Firewall\r\n#Time Format: Local\r\n\
        #Fields: date time action protocol src-ip dst-ip src-port dst-port size tcpflags tcpsyn tcpack tcpwin icmptype icmpcode info path\r\n\r\n\
        2025-01-06 09:00:00 ALLOW TCP 10.0.0.5 203.0.113.9 50000 443 0 - 0 0 0 - - - SEND\r\n\
        2025-01-06 09:00:01 DROP TCP 10.0.0.9 10.0.0.5 50001 445 52 S 1 0 64240 - - - RECEIVE\r\n\
        2025-01-06 09:00:02 DROP ICMP 10.0.0.9 10.0.0.5 - - 60 - - - - 8 0 - RECEIVE\r\n\
        2025-01-06 09:00:03 INFO-EVENTS-LOST - - - - - - - - - - - - 4 -\r\n\0\0\0\0";
    let wanted = [
        "00:00,10.0.0.5,203.0.113.9,50000,443,6,,,,,,,,",
        "00:01,10.0.0.9,10.0.0.5,50001,445,6,1,52,,refused,1,,52,",
        "00:02,10.0.0.9,10.0.0.5,,,1,1,60,,refused,1,,60,",
    ];
    assert_eq!(connections(log), wanted);
    assert_eq!(connections(log.split_once("\r\n\r\n").unwrap().1), wanted);
}

#[test]
fn conntrack() {
    let log = "\
[1736154000.000000]\t    [NEW] tcp      6 120 SYN_SENT src=203.0.113.9 dst=192.0.2.1 sport=50000 dport=80 [UNREPLIED] src=10.0.1.5 dst=203.0.113.9 sport=8080 dport=50000
[1736154000.500000]\t [UPDATE] tcp      6 432000 ESTABLISHED src=203.0.113.9 dst=192.0.2.1 sport=50000 dport=80 src=10.0.1.5 dst=203.0.113.9 sport=8080 dport=50000 [ASSURED]
[1736154001.0     ]\t    [NEW] ipv4     2 tcp      6 120 SYN_SENT src=10.0.0.5 dst=203.0.113.9 sport=50001 dport=23 [UNREPLIED] src=203.0.113.9 dst=192.0.2.1 sport=23 dport=61000
[1736154002.000000]\t[DESTROY] tcp      6 119 CLOSE src=10.0.0.5 dst=203.0.113.9 sport=50002 dport=25 [UNREPLIED] src=203.0.113.9 dst=10.0.0.5 sport=25 dport=50002
[1736154009.000000]\t[DESTROY] tcp      6 src=203.0.113.9 dst=192.0.2.1 sport=50000 dport=80 packets=4 bytes=1200 src=10.0.1.5 dst=203.0.113.9 sport=8080 dport=50000 packets=6 bytes=3800 [ASSURED]
[1736154033.000000]\t[DESTROY] icmp     1 src=10.0.0.5 dst=10.0.1.9 type=8 code=0 id=7 packets=1 bytes=84 src=10.0.1.9 dst=10.0.0.5 type=0 code=0 id=7 packets=1 bytes=84 delta-time=30
[1736154121.000000]\t[DESTROY] ipv4     2 tcp      6 src=10.0.0.5 dst=203.0.113.9 sport=50001 dport=23 packets=3 bytes=180 [UNREPLIED] src=203.0.113.9 dst=192.0.2.1 sport=23 dport=61000 packets=0 bytes=0
2025-01-06T09:03:00Z fw ulogd[7]: [DESTROY] ORIG: SRC=10.0.0.6 DST=10.0.1.53 PROTO=UDP SPT=4000 DPT=53 PKTS=1 BYTES=70 , REPLY: SRC=10.0.1.53 DST=10.0.0.6 PROTO=UDP SPT=53 DPT=4000 PKTS=1 BYTES=130
";
    let wanted = [
        "00:00,203.0.113.9,10.0.1.5,50000,8080,6,10,5000,9,answered,4,6,1200,3800",
        "00:01,10.0.0.5,203.0.113.9,50001,23,6,3,180,0,unanswered,3,0,180,0",
        "00:02,10.0.0.5,203.0.113.9,50002,25,6,,,,refused,,,,",
        "00:03,10.0.0.5,10.0.1.9,,,1,2,168,30,answered,1,1,84,84",
        "03:00,10.0.0.6,10.0.1.53,4000,53,17,2,200,,answered,1,1,70,130",
    ];
    assert_eq!(connections(log), wanted);
}
