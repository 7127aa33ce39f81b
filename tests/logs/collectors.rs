//! What the flow collectors nfdump, pmacct and SiLK print.

use crate::common::piped;
use crate::connections;

const JOINED: &str = "00:00,10.0.0.5,203.0.113.9,50000,443,6,10,5000,1,answered,4,6,1200,3800";

#[test]
fn nfdump_json() {
    let object = |src: (&str, u16), dst: (&str, u16), packets: u8, bytes: u16, more: &str| {
        format!(
            "{{\n\t\"type\" : \"FLOW\",\n\t\"first\" : \"2025-01-06T09:00:00.000\",\n\t\"last\" : \"2025-01-06T09:00:01.000\",\n\t\"in_packets\" : {packets},\n\t\"in_bytes\" : {bytes},\n\t\"proto\" : 6,\n\t\"tcp_flags\" : \"...AP.SF\",\n\t\"src_port\" : {},\n\t\"dst_port\" : {},{more}\n\t\"src4_addr\" : \"{}\",\n\t\"dst4_addr\" : \"{}\"\n}}",
            src.1, dst.1, src.0, dst.0
        )
    };
    let (client, server) = (("10.0.0.5", 50_000), ("203.0.113.9", 443));
    let through_nat = "\"dst4_xlt_ip\" : \"10.0.0.5\", \"dst_xlt_port\" : 50000,";
    let objects = [
        object(server, ("192.0.2.1", 61_000), 6, 3800, through_nat),
        object(client, server, 4, 1200, ""),
    ];
    let array = format!("[\n{}\n]\n", objects.join(",\n"));
    let lines = objects.map(|object| object.replace(['\n', '\t'], "") + "\n").concat();
    let old = array.replace("\"first", "\"t_first").replace("\"last", "\"t_last");
    for log in [array, lines, old] {
        assert_eq!(connections(log), [JOINED]);
    }
}

#[test]
fn nfdump_text() {
    let long = "\
Date first seen             Duration     Proto      Src IP Addr:Port          Dst IP Addr:Port     Flags Tos  Packets    Bytes Flows
2025-01-06 09:00:00.000     00:00:01.000 TCP           10.0.0.5:50000 ->      203.0.113.9:443   ...AP.SF   0        4     1200     1
2025-01-06 09:00:00.000     00:00:01.000 TCP        203.0.113.9:443   ->         10.0.0.5:50000 ...AP.SF   0        6     3800     1
2025-01-06 09:00:01.000            2.000 UDP        2001:db8::5.4000  ->      2001:db8::9.514   ........   0     1000    1.2 M     1
2025-01-06 09:00:02.000     00:00:00.000 ICMP          10.0.0.5:0     ->         10.0.1.9:8.0   ........   0        1       84     1
Summary: total flows: 4, total bytes: 1.2 M, total packets: 1011, avg bps: 9590, avg pps: 2, avg bpp: 420
Time window: 2025-01-06 09:00:00 - 2025-01-06 09:00:03
Total flows processed: 4, passed: 4, Blocks skipped: 0, Bytes read: 872
Sys: 0.0000s User: 0.0019s Wall: 0.0009s flows/second: 11507.0 Runtime: 0.0009s
";
    let found = connections(long);
    assert_eq!(found[0], JOINED);
    assert!(
        found[1].starts_with("00:01,2001:db8::5,2001:db8::9,4000,514,17,1000,1200000,2,"),
        "{found:?}"
    );
    assert!(found[2].starts_with("00:02,10.0.0.5,10.0.1.9,,,1,1,84,0,unanswered"), "{found:?}");
    assert_eq!(connections(long.split_once('\n').unwrap().1), found);
    let both_ways = "2025-01-06 09:00:00.000  00:00:01.000 TCP  10.0.0.5:50000 <->  203.0.113.9:443  6  4  3800  1200  2\n";
    assert_eq!(connections(both_ways), [JOINED]);

    piped(&["flows", "-"], long.replace("2001:db8::5", "2001:db..:1::5"))
        .ends(0, &["line 4", "-6"]);
    let undated = "1970-01-01 00:00:00.000 INVALID  Ignore TCP  10.0.0.5:50000 ->  203.0.113.9:443  0.0.0.0:0 ->  0.0.0.0:0  1200  0\n";
    piped(&["flows", "-"], undated).ends(1, &["nfdump -o long"]);
    let denied = undated.replace("1970-01-01 00", "2025-01-06 09").replace("INVALID", "DENIED");
    assert!(
        connections(denied)[0].starts_with("00:00,10.0.0.5,203.0.113.9,50000,443,6,,1200,,refused")
    );
}

#[test]
fn pmacct() {
    let csv = "\
SRC_IP,DST_IP,SRC_PORT,DST_PORT,TCP_FLAGS,PROTOCOL,TIMESTAMP_START,TIMESTAMP_END,PACKETS,BYTES
--START (1)--
203.0.113.9,10.0.0.5,443,50000,27,tcp,2025-01-06 09:00:00.000000,0000-00-00 00:00:00.000000,6,3800
10.0.0.5,203.0.113.9,50000,443,27,tcp,2025-01-06 09:00:00.000000,2025-01-06 09:00:01.000000,4,1200
--END (1)--
";
    assert_eq!(connections(csv), [JOINED]);
    assert_eq!(connections(csv.replace(',', "   ")), [JOINED]);
    let json = r#"{"event_type": "purge_init", "writer_id": "a/1"}
{"event_type": "purge", "ip_src": "203.0.113.9", "ip_dst": "10.0.0.5", "port_src": 443, "port_dst": 50000, "ip_proto": "tcp", "stamp_inserted": "1736154000", "packets": 6, "bytes": 3800}
{"event_type": "purge", "ip_src": "10.0.0.5", "ip_dst": "203.0.113.9", "port_src": 50000, "port_dst": 443, "ip_proto": "tcp", "stamp_inserted": "1736154000", "packets": 4, "bytes": 1200}
"#;
    assert_eq!(connections(json), [JOINED.replace(",1,answered", ",,answered")]);
}

#[test]
fn silk_rwcut() {
    let log = "        sIP|        dIP|sPort|dPort|pro|packets|bytes|   flags|                  sTime| duration|                  eTime|sen|
203.0.113.9|   10.0.0.5|  443|50000|  6|      6| 3800|FS PA   |2025/01/06T09:00:00.000|    1.000|2025/01/06T09:00:01.000| S0|
   10.0.0.5|203.0.113.9|50000|  443|  6|      4| 1200|FS PA   |2025/01/06T09:00:00.000|    1.000|2025/01/06T09:00:01.000| S0|
   10.0.0.5|   10.0.1.9|    0| 2048|  1|      1|   84|        |2025/01/06T09:00:01.000|    0.000|2025/01/06T09:00:01.000| S0|
";
    let found = connections(log);
    assert_eq!(found[0], JOINED);
    assert!(found[1].starts_with("00:01,10.0.0.5,10.0.1.9,,,1,1,84,0,unanswered"), "{found:?}");
    let others = [
        log.split_once('\n').unwrap().1.to_owned(),
        log.replace(' ', "").replace('|', ",").replace("pro", "protocol"),
        log.replace("2025/01/06T", "01/06/2025 "),
        log.replace("2025/01/06T09:00:0", "173615400"),
    ];
    others.iter().for_each(|other| assert_eq!(connections(other), found, "{other}"));
}
