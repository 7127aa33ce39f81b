use crate::common::wire::*;
use crate::common::{Scratch, piped, salient};
use crate::{rows, shortened};

fn probe(port: u16) -> Vec<u8> {
    tcp("10.0.0.1:40000", &format!("10.0.0.2:{port}"), SYN)
}

pub(crate) fn pcapng() -> Vec<u8> {
    let section = block(0x0a0d_0d0a, &longs(&[0x1a2b_3c4d, 0x0001_0000, u32::MAX, u32::MAX]));
    let interface = |link, options: &[u16]| block(1, &words(&[&[link, 0, 0, 0], options].concat()));
    let packet = |interface, ticks: u64, data: &[u8]| {
        let length = data.len() as u32;
        block(
            6,
            &[&longs(&[interface, (ticks >> 32) as u32, ticks as u32, length, length]), data]
                .concat(),
        )
    };
    let start = u64::from(START);
    let in_1024ths_from_start = [9, 1, 0x8a00, 0, 14, 8, 0, 0, (START >> 16) as u16, START as u16];
    [
        section.clone(),
        interface(1, &[]),
        interface(101, &[9, 1, 0x0900, 0]),
        interface(189, &[]),
        packet(0, start * 1_000_000 + 5, &ethernet(&[0x0800], &probe(1))),
        packet(1, start * 1_000_000_000 + 250_000_999, &probe(2)),
        packet(2, start * 1_000_000, &[0; 60]),
        section,
        interface(101, &in_1024ths_from_start),
        packet(0, 1536, &probe(3)),
        block(3, &[longs(&[40]), probe(4)].concat()),
    ]
    .concat()
}

#[test]
fn pcap_in_either_byte_order_and_resolution() {
    for (magic, fraction) in [(0xa1b2_c3d4, 250_000), (0xa1b2_3c4d, 250_000_000)] {
        for to_bytes in [u32::to_be_bytes, u32::to_le_bytes] {
            let version = if to_bytes(1)[0] == 1 { 0x0004_0002 } else { 0x0002_0004 };
            let header = [magic, version, 0, 0, 96, 101, START, fraction, 40, 40].map(to_bytes);
            let capture = [header.as_flattened(), &probe(80)].concat();
            let expected = "00:00.25,10.0.0.1,10.0.0.2,40000,80,6,1,40";
            assert_eq!(rows(&capture, &[]), [expected]);
            assert_eq!(rows(&capture.repeat(2), &[]), [expected.replace("6,1,40", "6,2,80")]);
        }
    }
}

#[test]
fn pcapng_with_sections_interfaces_and_link_types_of_its_own() {
    let outcome = piped(&["flows", "-"], pcapng())
        .ends(0, &["packet 3: link type 189 (USB_LINUX) is not supported", "1 unsupported_link"]);
    let times: Vec<String> = shortened(&outcome.stdout)
        .iter()
        .map(|row| row.replace(",10.0.0.1,10.0.0.2,40000", ""))
        .collect();
    assert_eq!(
        times,
        ["00:00.000005,1,6,1,40", "00:00.25,2,6,1,40", "00:01.5,3,6,1,40", "00:01.5,4,6,1,40"]
    );
}

#[test]
fn unsupported_link_type_is_named() {
    piped(&["replay", "-"], pcap(189, [(0.0, vec![0; 60])]))
        .ends(1, &["standard input: link type 189 (USB_LINUX) is not supported"]);
}

#[test]
fn cut_off_last_packet_loses_only_itself() {
    let capture = raw_pcap((1..=3).map(|port| (0.0, probe(port))));
    for cut in [1, 39, 45] {
        let outcome = piped(&["flows", "-"], &capture[..capture.len() - cut])
            .ends(0, &["packet 3: the file ends in the middle of it", "1 cut_short"]);
        assert_eq!(outcome.stdout.lines().count(), 3);
    }
    let huge = [capture, longs(&[START, 0, u32::MAX, 0])].concat();
    let outcome = piped(&["flows", "-"], huge).ends(1, &["packet 4: damaged"]);
    assert_eq!(outcome.stdout.lines().count(), 4);
}

#[test]
fn connection_goes_on_through_rotated_captures_beside_a_log() {
    let scratch = Scratch::new();
    let (client, server) = ("10.0.0.1:900", "10.0.0.2:40000");
    scratch.file("b.pcap", raw_pcap([(0.0, tcp(client, server, SYN))]));
    scratch.file("a.pcap", raw_pcap([(9.0, tcp(server, client, ACK))]));
    scratch.file("c.csv", format!("10.0.0.8,10.0.0.9,{}\n", START + 5));
    assert_eq!(
        shortened(&salient(&["flows", &scratch.path("")]).ok()),
        ["00:00,10.0.0.1,10.0.0.2,900,40000,6,2,80", "00:05,10.0.0.8,10.0.0.9,,,,,"]
    );
    assert_eq!(salient(&["expand", &scratch.path(""), "--json"]).json()["shape"][0], 4);
    assert_eq!(salient::ingest::read_flows(&[scratch.path("")]).unwrap().flatten().count(), 2);
}
