use crate::common::piped;
use crate::common::wire::*;
use crate::rows;

const ROW: &str = "00:00,10.0.0.1,10.0.0.2,40000,80,6,1,40";

fn inner() -> Vec<u8> {
    tcp("10.0.0.1:40000", "10.0.0.2:80", SYN)
}

fn behind(header: &[u16], payload: &[u8]) -> Vec<u8> {
    [&words(header), payload].concat()
}

pub(crate) fn links() -> Vec<(&'static str, u32, Vec<u8>)> {
    let (packet, frame) = (inner(), ethernet(&[0x0800], &inner()));
    // A data frame with so many bytes of header, and these first two.
    let wifi = |first: u16, header: usize| {
        [words(&[first]), vec![0; header - 2], behind(&[0xaaaa, 0x0300, 0, 0x0800], &packet)]
            .concat()
    };
    vec![
        ("802.11", 105, wifi(0x0801, 24)),
        ("802.11 with QoS, between two bridges", 105, wifi(0x8803, 32)),
        ("802.11 with HT control", 105, wifi(0x8881, 30)),
        ("radiotap, and a padded header", 127, behind(&[0, 0x0800, 0, 0], &wifi(0x8802, 28))),
        ("PPI", 192, behind(&[0, 0x0800, 0x6900, 0], &wifi(0x0801, 24))),
        ("Prism", 119, behind(&[0x4400; 72], &wifi(0x0801, 24))),
        ("pflog", 117, behind(&[&[0x3d02][..], &[0; 31]].concat(), &packet)),
        ("padded Ethernet", 1, [frame.clone(), vec![0; 6]].concat()),
        ("three VLANs", 1, ethernet(&[0x88a8, 1, 0x9100, 2, 0x8100, 3, 0x0800], &packet)),
        ("MPLS", 1, ethernet(&[0x8847, 1, 0x0040, 2, 0x0140], &packet)),
        ("pseudowire", 1, ethernet(&[0x8100, 9, 0x8847, 2, 0x0140, 0, 0], &frame)),
        ("PPPoE", 1, ethernet(&[0x8864, 0x1100, 1, 42, 0x0021], &packet)),
        ("SNAP", 1, ethernet(&[48, 0xaaaa, 0x0300, 0, 0x0800], &packet)),
        ("loopback", 0, behind(&[0x0200, 0], &packet)),
        ("OpenBSD loopback", 108, behind(&[0, 2], &packet)),
        ("PPP", 9, behind(&[0xff03, 0x0021], &packet)),
        ("Cisco HDLC", 104, behind(&[0x0f00, 0x0800], &packet)),
        ("raw", 101, packet.clone()),
        ("SLL", 113, behind(&[0, 1, 6, 0, 0, 0, 0, 0x0800], &packet)),
        ("SLL2", 276, behind(&[0x0800, 0, 0, 1, 1, 6, 0, 0, 0, 0], &packet)),
        ("NFLOG", 239, behind(&[0x0200, 0, 0x0500, 0x0a00, 0, 0, 0x2c00, 0x0900], &packet)),
        ("big-endian NFLOG", 239, behind(&[0x0200, 0, 5, 10, 0, 0, 44, 9], &packet)),
    ]
}

pub(crate) fn tunnels() -> Vec<(&'static str, Vec<u8>)> {
    let frame = ethernet(&[0x8100, 5, 0x0800], &inner());
    let outer = |protocol, payload: &[u8]| ip("192.0.2.1", "192.0.2.2", protocol, payload);
    let to_port =
        |port, payload: &[u8]| udp("192.0.2.1:50000", &format!("192.0.2.2:{port}"), payload);
    let vxlan = to_port(4789, &behind(&[0x0800, 0, 0, 0x100], &frame));
    vec![
        ("IP-in-IP", outer(4, &inner())),
        ("in IPv6 in IPv4", outer(41, &ip("2001:db8::1", "2001:db8::2", 4, &inner()))),
        ("GRE with a key", outer(47, &behind(&[0x2000, 0x0800, 0, 9], &inner()))),
        ("bridged GRE", outer(47, &behind(&[0, 0x6558], &frame))),
        ("ERSPAN I", outer(47, &behind(&[0, 0x88be], &frame))),
        ("ERSPAN II", outer(47, &behind(&[0x1000, 0x88be, 0, 1, 0x1000, 0, 0, 0], &frame))),
        ("ERSPAN III", outer(47, &behind(&[0, 0x22eb, 0x2000, 0, 0, 0, 0, 1, 0, 0, 0, 0], &frame))),
        ("GENEVE with an option", to_port(6081, &behind(&[0x0100, 0x6558, 0, 0, 1, 0], &frame))),
        ("TZSP with tags", to_port(37_008, &behind(&[0x0100, 1, 0x2902, 0x003c, 0x0001], &frame))),
        ("VXLAN in GRE", outer(47, &behind(&[0, 0x0800], &vxlan))),
        ("VXLAN", vxlan),
    ]
}

#[test]
fn every_link_type_gives_the_same_flow() {
    for (name, link, frame) in links() {
        assert_eq!(rows(&pcap(link, [(0.0, frame)]), &[]), [ROW], "{name}");
    }
}

#[test]
fn tunnels_are_opened_unless_told_otherwise() {
    for (name, packet) in tunnels() {
        let capture = raw_pcap([(0.0, packet)]);
        assert_eq!(rows(&capture, &[]), [ROW], "{name}");
        assert!(
            rows(&capture, &["--no-tunnels"])[0].starts_with("00:00,192.0.2.1,192.0.2.2,"),
            "{name}"
        );
    }
}

#[test]
fn junk_on_a_tunnel_port_is_traffic_but_mirrored_arp_is_not() {
    let to_vxlan = |payload: &[u8]| udp("192.0.2.1:50000", "192.0.2.2:4789", payload);
    let arp = to_vxlan(&behind(&[0x0800, 0, 0, 0], &ethernet(&[0x0806], &[0; 28])));
    let capture = raw_pcap([(0.0, to_vxlan(b"junk")), (0.0, arp)]);
    assert_eq!(rows(&capture, &[]), ["00:00,192.0.2.1,192.0.2.2,50000,4789,17,1,32"]);
    piped(&["flows", "-"], capture).ends(0, &["1 row about something other than IP"]);
}

#[test]
fn vlan_is_no_part_of_a_host() {
    let reply = tcp("10.0.0.2:80", "10.0.0.1:40000", SYN | ACK);
    let frames =
        [ethernet(&[0x8100, 10, 0x0800], &inner()), ethernet(&[0x8100, 20, 0x0800], &reply)];
    assert_eq!(
        rows(&pcap(1, frames.map(|frame| (0.0, frame))), &[]),
        ["00:00,10.0.0.1,10.0.0.2,40000,80,6,2,80"]
    );
}

#[test]
fn ports_are_found_behind_ipv6_extension_headers() {
    let segment = &tcp("[2001:db8::1]:40000", "[2001:db8::2]:443", SYN)[40..];
    let headers = behind(&[43 << 8, 0, 0, 0, 60 << 8, 0, 0, 0, 6 << 8, 0, 0, 0], segment);
    let capture = raw_pcap([(0.0, ip("2001:db8::1", "2001:db8::2", 0, &headers))]);
    assert_eq!(rows(&capture, &[]), ["00:00,2001:db8::1,2001:db8::2,40000,443,6,1,84"]);
}

#[test]
fn fragments_belong_to_the_flow_of_their_first() {
    let big = udp("10.0.0.1:40000", "10.0.0.2:53", &[7; 3000]);
    for (packet, expected) in [
        (big.clone(), "00:00,10.0.0.1,10.0.0.2,40000,53,17,3,"),
        (ip("192.0.2.1", "192.0.2.2", 4, &big), "00:00,10.0.0.1,10.0.0.2,40000,53,17,3,"),
        (udp("[::1]:40000", "[::2]:53", &[7; 3000]), "00:00,::1,::2,40000,53,17,3,"),
    ] {
        let read =
            rows(&raw_pcap(fragments(&packet, 1200).into_iter().map(|part| (0.0, part))), &[]);
        assert!(read.len() == 1 && read[0].starts_with(expected), "{read:?}");
    }
    let orphan = fragments(&big, 1200).remove(1);
    assert_eq!(rows(&raw_pcap([(0.0, orphan)]), &[]), ["00:00,10.0.0.1,10.0.0.2,,,17,1,1220"]);
}

#[test]
fn encrypted_wifi_is_named_and_beacons_are_passed_over() {
    let frames = [0x0841, 0x8000].map(|first| (0.0, behind(&[first], &[0; 60])));
    piped(&["flows", "-"], pcap(105, frames))
        .ends(1, &["packet 1: an encrypted 802.11 frame", "1 encrypted", "passed over 1 row"]);
}
