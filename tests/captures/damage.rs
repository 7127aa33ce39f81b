//! Seeded property tests: no byte string panics a decoder. Overflow checks are on in these builds.

use fastrand::Rng;

use crate::common::wire::*;
use crate::common::{Scratch, piped};
use crate::{exported, files, layers, nfcapd};

/// A sound sample with a few changes, or now and then pure noise.
fn damaged(samples: &[Vec<u8>], random: &mut Rng) -> Vec<u8> {
    if random.u8(..20) == 0 {
        return (0..random.usize(..200)).map(|_| random.u8(..)).collect();
    }
    let mut bytes = samples[random.usize(..samples.len())].clone();
    for _ in 0..random.usize(..6) {
        let at = random.usize(..bytes.len().max(1));
        let end = (at + random.usize(1..9)).min(bytes.len());
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => _ = bytes.drain(at..end),
            2 => bytes.insert(at, random.u8(..)),
            3 => bytes[at..end].fill(0xff),
            4 => bytes[at..end].fill(0),
            _ => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte = random.u8(..)),
        }
    }
    bytes
}

fn records(capture: Vec<u8>, flags: &[&str]) -> usize {
    piped(&[&["flows", "-", "--slice", "1h"], flags].concat(), capture).ok().lines().count()
}

#[test]
fn no_packet_panics() {
    let mut random = Rng::with_seed(1);
    let mut packets: Vec<Vec<u8>> =
        layers::tunnels().into_iter().map(|(_, packet)| packet).collect();
    packets.extend(fragments(&udp("[::1]:1", "[::2]:4789", &[8; 100]), 48));
    packets.extend(fragments(&packets[2], 24));
    let links = layers::links().into_iter().map(|(_, link, frame)| (link, vec![frame], 10_000));
    for (link, samples, count) in links.chain([(101, packets, 200_000)]) {
        let frames =
            (0..count).map(|index| (f64::from(index) / 10.0, damaged(&samples, &mut random)));
        assert!(records(pcap(link, frames), &[]) > 100, "link type {link}");
    }
}

#[test]
fn no_capture_file_panics() {
    let (scratch, mut random) = (Scratch::new(), Rng::with_seed(2));
    let samples =
        [files::pcapng(), raw_pcap(layers::tunnels().into_iter().map(|(_, packet)| (0.0, packet)))];
    let flows = |_| {
        salient::ingest::read_flows(&[scratch.file("damaged", damaged(&samples, &mut random))])
            .unwrap()
            .flatten()
            .count()
    };
    assert!((0..10_000).map(flows).sum::<usize>() > 5000);
}

#[test]
fn no_nfcapd_file_panics() {
    let (scratch, mut random) = (Scratch::new(), Rng::with_seed(4));
    let samples = nfcapd::samples();
    for index in 0..1000 {
        scratch.file(&format!("files/{index}"), damaged(&samples, &mut random));
    }
    let flows = salient::ingest::read_flows(&[scratch.path("files")]).unwrap();
    assert!(flows.flatten().count() > 10);
}

#[test]
fn no_datagram_panics() {
    let mut random = Rng::with_seed(3);
    let mut samples = exported::samples();
    // Every element that is read, at any length and with any value, as a flow and as an option.
    for _ in 0..300 {
        let element =
            |_| [random.u16(..330), random.choice([0, 1, 2, 4, 8, 8, 16, 65_535]).unwrap()];
        let fields: Vec<[u16; 2]> =
            [[8, 4], [12, 4]].into_iter().chain((0..20).map(element)).collect();
        let noise: Vec<u8> = (0..400).map(|_| random.choice([0, 1, 0x7f, 0xff]).unwrap()).collect();
        let options = set(3, &[words(&[256, 22, 1]), words(fields.as_flattened())].concat());
        let layout = if random.bool() { template(2, 256, &fields) } else { options };
        samples.push(ipfix(random.u32(..), 1, &[layout, set(256, &noise)]));
    }
    // Every kind of sFlow record, and one that holds itself.
    let kinds = (1..1050).chain(2000..2210);
    samples.extend(kinds.map(|kind| sflow(u32::MAX, &[xdr(kind, &longs(&[1; 24]))])));
    let nested =
        (0..550).fold(xdr(1001, &[0; 16]), |inner, _| xdr(1016, &[longs(&[1, 1]), inner].concat()));
    samples.push(sflow(1, &[nested]));
    samples.extend(std::iter::repeat_n(exported::samples(), 200).flatten());

    let mut datagrams: Vec<Vec<u8>> =
        (0..100_000).map(|_| damaged(&samples, &mut random)).collect();
    datagrams.extend(samples);
    let packets = datagrams.iter().flat_map(|payload| {
        let packet = udp("192.0.2.1:5000", "192.0.2.99:2055", payload);
        match random.u8(..50) {
            0 => fragments(&packet, 64)
                .into_iter()
                .map(|part| damaged(&[part], &mut random))
                .collect(),
            _ => vec![packet],
        }
    });
    assert!(records(raw_pcap(packets.map(|packet| (0.0, packet))), &["--exported"]) > 10_000);
}
