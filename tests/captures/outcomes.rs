//! What happened on a connection, by its packets.

use crate::briefly;
use crate::common::wire::*;
use crate::common::{Outcome, piped};

const CLIENT: &str = "10.0.0.9:40000";
const SERVER: &str = "10.0.0.2:80";
const ONE_SIDED: &str = "sees only one direction";

/// One packet a second.
fn read(packets: impl IntoIterator<Item = Vec<u8>>, flags: &[&str]) -> Outcome {
    let capture = raw_pcap((0..).map(f64::from).zip(packets));
    piped(&[&["flows", "-", "--wide", "--strict"], flags].concat(), capture).ends(0, &[])
}

fn flows(packets: impl IntoIterator<Item = Vec<u8>>) -> Vec<String> {
    briefly(&read(packets, &[]).stdout)
}

fn out(flags: u8) -> Vec<u8> {
    tcp(CLIENT, SERVER, flags)
}

fn back(flags: u8) -> Vec<u8> {
    tcp(SERVER, CLIENT, flags)
}

#[test]
fn handshake_tells_the_outcome() {
    for (packets, wanted) in [
        (vec![out(SYN), back(SYN | ACK), out(ACK), back(RST)], "answered 2/2 3s"),
        (vec![out(SYN), back(SYN | ACK), out(RST)], "answered 2/1 2s"),
        (vec![out(SYN), out(SYN), back(RST | ACK)], "refused 2/1 2s"),
        (vec![out(SYN), out(SYN), out(SYN)], "unanswered 3/0 2s"),
        (vec![out(FIN)], "unanswered 1/0 0s"),
        (vec![out(ACK), back(RST)], "refused 1/1 1s"),
        (vec![back(ACK), out(ACK)], "answered 1/1 1s"),
        (vec![out(ACK)], "? 1/0 0s"),
        (vec![back(RST | ACK)], "? 0/1 0s"),
    ] {
        assert_eq!(flows(packets), [format!("10.0.0.9 > 10.0.0.2 {wanted}")]);
    }
}

#[test]
fn unreachable_refuses_the_packet_that_it_quotes() {
    let error = |from, to, protocol, kind: [u8; 2], quoted: &[u8]| {
        ip(from, to, protocol, &[&kind[..], &[0; 6], quoted].concat())
    };
    let query = udp(CLIENT, "10.0.0.2:161", b"?");
    let first = |packets: [Vec<u8>; 2]| flows(packets).remove(0);
    let closed = error("10.0.0.2", "10.0.0.9", 1, [3, 3], &query[..28]);
    assert_eq!(first([query.clone(), closed]), "10.0.0.9 > 10.0.0.2 refused 1/0 0s");
    let filtered = error("10.0.0.254", "10.0.0.9", 1, [3, 13], &out(SYN)[..28]);
    assert_eq!(first([out(SYN), filtered]), "10.0.0.9 > 10.0.0.2 refused 1/0 0s");
    let too_big = error("10.0.0.254", "10.0.0.9", 1, [3, 4], &query[..28]);
    assert_eq!(first([query, too_big]), "10.0.0.9 > 10.0.0.2 unanswered 1/0 0s");

    let query = udp("[2001:db8::9]:40000", "[2001:db8::2]:161", b"?");
    let closed = error("2001:db8::2", "2001:db8::9", 58, [1, 4], &query);
    assert_eq!(first([query, closed]), "2001:db8::9 > 2001:db8::2 refused 1/0 0s");
}

#[test]
fn broadcast_and_multicast_expect_no_answer() {
    for to in ["224.0.0.251:5353", "255.255.255.255:67", "10.0.0.255:137"] {
        assert!(flows([udp(CLIENT, to, b"?")])[0].contains(" ? 1/0"), "{to}");
    }
    let mut frame = ethernet(&[0x0800], &udp(CLIENT, "10.0.0.127:137", b"?"));
    frame[..6].fill(0xff);
    let printed = piped(&["flows", "-", "--wide"], pcap(1, [(0.0, frame)])).ok();
    assert_eq!(briefly(&printed), ["10.0.0.9 > 10.0.0.127 ? 1/0 0s"]);
}

#[test]
fn answer_in_the_next_slice_is_the_outcome_of_the_start_alone() {
    let packets = [out(SYN), out(SYN), back(SYN | ACK), out(ACK), back(ACK)];
    assert_eq!(
        briefly(&read(packets, &["--slice", "2s"]).stdout),
        ["answered 2/0 1s", "? 1/1 2s", "? 0/1 1s"]
            .map(|rest| format!("10.0.0.9 > 10.0.0.2 {rest}"))
    );
}

#[test]
fn one_sided_tap_has_nothing_unanswered_but_a_scan_has() {
    let to = |port: u16, flags| tcp(&format!("10.0.0.9:{}", 40_000 + port), SERVER, flags);
    let scan = || (100..140).map(|port| to(port, [SYN, FIN, ACK][usize::from(port % 3)]));
    let alone = read(scan(), &[]);
    assert_eq!(alone.stdout.matches("unanswered").count(), 27);
    assert!(!alone.stderr.contains(ONE_SIDED));

    let halves =
        (0..5).flat_map(|port| [SYN, ACK, PSH | ACK, FIN | ACK].map(|flags| to(port, flags)));
    let tapped = read(scan().chain(halves), &[]);
    assert_eq!(tapped.stderr.matches(ONE_SIDED).count(), 1, "{}", tapped.stderr);
    assert!(!tapped.stdout.contains("unanswered"));
    assert_eq!(briefly(&tapped.stdout)[40], "10.0.0.9 > 10.0.0.2 answered 4/? 3s");
}

#[test]
fn syn_ack_that_nobody_asked_for_is_from_its_reflector() {
    assert_eq!(
        flows([back(SYN | ACK), back(SYN | ACK)]),
        ["10.0.0.2 > 10.0.0.9 unanswered 2/0 1s"]
    );
    assert_eq!(flows([back(SYN | ACK), out(RST)]), ["10.0.0.2 > 10.0.0.9 refused 1/1 1s"]);
    assert_eq!(flows([back(SYN | ACK), back(PSH | ACK)]), ["10.0.0.9 > 10.0.0.2 answered 0/2 1s"]);
}

#[test]
fn pflog_says_what_was_blocked_and_nothing_of_answers() {
    let logged =
        |action: u8, packet: Vec<u8>| (0.0, [&[61, 2, action][..], &[0; 61], &packet].concat());
    let capture = pcap(117, [logged(0, out(SYN)), logged(1, tcp(CLIENT, "10.0.0.3:22", SYN))]);
    assert_eq!(
        briefly(&piped(&["flows", "-", "--wide"], capture).ok()),
        ["10.0.0.9 > 10.0.0.2 ? 1/? ?", "10.0.0.9 > 10.0.0.3 refused 1/? ?"]
    );
}
