use serde_json::{Value, json};

use super::{CLIENT, HOSTILE, HOSTILE_SHOWN, LISTED, Site};
use crate::common::wire::{ACK, SYN, ip, longs, octets, pcap_header, pcap_record, tcp, udp, words};
use crate::common::{events, salient};

fn with_length(bytes: &[u8]) -> Vec<u8> {
    [&words(&[bytes.len() as u16]), bytes].concat()
}

/// An answer that leads through an alias to `addresses`.
fn dns_answer(name: &str, addresses: &[&str]) -> Vec<u8> {
    let labels =
        name.split('.').flat_map(|label| [&[label.len() as u8], label.as_bytes()].concat());
    let mut message = words(&[7, 0x8180, 1, 1 + addresses.len() as u16, 0, 0]);
    message.extend(labels.chain([0]).chain(words(&[1, 1])));
    message.extend([words(&[0xc00c, 5, 1, 0, 60]), with_length(b"\x03cdn\xc0\x0c")].concat());
    for address in addresses.iter().map(|address| octets(address.parse().unwrap())) {
        let kind = if address.len() == 4 { 1 } else { 28 };
        message.extend([words(&[0xc00c, kind, 1, 0, 60]), with_length(&address)].concat());
    }
    message
}

fn from_resolver(message: &[u8]) -> Vec<u8> {
    udp("10.0.0.1:53", &format!("{CLIENT}:5000"), message)
}

/// A ClientHello in which `padding` bytes stand before the server name.
fn hello(name: &str, padding: usize) -> Vec<u8> {
    let server_name = with_length(&[&[0], &with_length(name.as_bytes())[..]].concat());
    let extensions =
        [words(&[21]), with_length(&vec![0; padding]), words(&[0]), with_length(&server_name)];
    let body =
        [&[3, 3][..], &[9; 32], &[0, 0, 2, 0x13, 1, 1, 0], &with_length(&extensions.concat())];
    [&[0x16, 3, 1], &with_length(&[&[1, 0], &with_length(&body.concat())[..]].concat())[..]]
        .concat()
}

fn segment(port: u16, sequence: u32, data: &[u8]) -> Vec<u8> {
    let header = [words(&[40_000, port]), longs(&[sequence, 1]), words(&[0x5018, 512, 0, 0])];
    ip(CLIENT, LISTED, 6, &[&header.concat(), data].concat())
}

fn dhcp(kind: u8, given: [u8; 4], options: &[u8]) -> Vec<u8> {
    let fixed = [&[1, 1, 6, 0, 0, 0, 0, 42][..], &[0; 8], &given, &[0; 216], &[99, 130, 83, 99]];
    let message = [&fixed.concat()[..], &[53, 1, kind], options, &[255]].concat();
    match kind {
        5 => udp("10.0.0.1:67", "255.255.255.255:68", &message),
        _ => udp("0.0.0.0:68", "255.255.255.255:67", &message),
    }
}

/// A capture of `packets`, cut to `snap_length`, and then of a connection to the listed address.
fn site_with(packets: &[Vec<u8>], snap_length: usize) -> Site {
    let (client, server) = (format!("{CLIENT}:40000"), format!("{LISTED}:443"));
    let handshake = [tcp(&client, &server, SYN), tcp(&server, &client, SYN | ACK)];
    let mut capture = pcap_header(101);
    for (turn, packet) in packets.iter().chain(&handshake).enumerate() {
        let mut record =
            pcap_record(1.0 + turn as f64 / 1e3, &packet[..packet.len().min(snap_length)]);
        record[12..16].copy_from_slice(&longs(&[packet.len() as u32]));
        capture.extend(record);
    }
    let site = Site::new(LISTED, "");
    site.files.file("in/tap.pcap", capture);
    site
}

fn names(packets: &[Vec<u8>]) -> Value {
    let names = site_with(packets, usize::MAX).alert()["names"].clone();
    if names.is_null() { json!({}) } else { names }
}

#[test]
fn dns_answer_gives_its_addresses_the_name_that_was_asked_for() {
    let answer = dns_answer("UpDate.example.net", &["2001:db8::9", "0.0.0.0", LISTED]);
    let alert = site_with(&[from_resolver(&answer)], usize::MAX).alert();
    assert_eq!(alert["names"], json!({LISTED: "update.example.net"}));
    assert!(alert["summary"].as_str().unwrap().contains("203.0.113.9 (update.example.net)"));

    let header = [words(&[53, 5000]), longs(&[1, 1]), words(&[0x5018, 512, 0, 0])].concat();
    let over_tcp = ip("10.0.0.1", CLIENT, 6, &[header, with_length(&answer)].concat());
    assert_eq!(names(&[over_tcp]), alert["names"]);
}

#[test]
fn tls_name_is_found_in_one_segment_or_two_but_not_at_a_proxy() {
    let named = json!({LISTED: "c2.example.net"});
    assert_eq!(names(&[segment(443, 1, &hello("c2.example.net", 0))]), named);
    assert_eq!(names(&[segment(3128, 1, &hello("c2.example.net", 0))]), json!({}));
    let long = hello("c2.example.net", 1700);
    // The second cut is in the middle of the name, and the sequence numbers wrap.
    for cut in [1400, long.len() - 5] {
        let start = u32::MAX - 100;
        let first = segment(443, start, &long[..cut]);
        let second = segment(443, start.wrapping_add(cut as u32), &long[cut..]);
        assert_eq!(names(&[first.clone(), second]), named);
        assert_eq!(names(&[first]), json!({}));
    }
}

#[test]
fn dhcp_name_comes_from_a_request_or_with_its_acknowledgement() {
    let name = b"\x0c\x0aFront-Desk";
    let named = json!({CLIENT: "Front-Desk"});
    assert_eq!(names(&[dhcp(3, [0; 4], &[&name[..], &[50, 4, 10, 0, 0, 23]].concat())]), named);
    assert_eq!(names(&[dhcp(1, [0; 4], name), dhcp(5, [10, 0, 0, 23], &[])]), named);
    assert_eq!(names(&[dhcp(1, [0; 4], &[&name[..], &[50, 4, 10, 0, 0, 23]].concat())]), json!({}));
}

#[test]
fn cut_and_damaged_messages_are_counted_and_cost_no_flow() {
    let mut pointer_loop = words(&[7, 0x8180, 1, 1, 0, 0]);
    pointer_loop.extend(words(&[0xc00c, 1, 1]));
    let packets = [
        from_resolver(&dns_answer("cut.example.net", &[LISTED; 20])),
        from_resolver(&pointer_loop),
        segment(443, 1, &hello("lost.example.net", 500)),
    ];
    let site = site_with(&packets, 200);
    let replay = salient(&["replay", &site.files.path("in"), "--config", &site.config, "--json"]);
    let log = replay.ends(0, &["3 unreadable"]).stdout;
    assert_eq!(events(&log, "firing")[0]["names"], json!({LISTED: "cut.example.net"}));
    // Names are no flows.
    let flows = salient(&["flows", &site.files.path("in")]).ok();
    assert!(
        flows.lines().skip(1).all(|row| row.contains(",40000,") || row.contains(",5000,")),
        "{flows}"
    );
}

#[test]
fn hostile_names_stay_text_in_events_the_table_and_the_report() {
    let option = [&[12, HOSTILE.len() as u8], HOSTILE.as_bytes(), &[50, 4, 10, 0, 0, 23]].concat();
    for naming in
        [from_resolver(&dns_answer(HOSTILE, &[LISTED])), segment(443, 1, &hello(HOSTILE, 0))]
    {
        let site = site_with(&[naming, dhcp(3, [0; 4], &option)], usize::MAX);
        assert_eq!(site.alert()["names"], json!({CLIENT: HOSTILE_SHOWN, LISTED: HOSTILE_SHOWN}));
        let [input, report] = ["in", "report.html"].map(|name| site.files.path(name));
        let table =
            salient(&["replay", &input, "--config", &site.config, "--report", &report]).ok();
        for shown in [table, crate::common::read(&report)] {
            assert!(shown.contains(HOSTILE_SHOWN));
            assert!(!["img src=x", "$(id)", "\u{202e}.ex"].iter().any(|raw| shown.contains(raw)));
        }
    }
}
