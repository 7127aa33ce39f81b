use crate::common::wire::*;
use crate::common::{Outcome, Scratch, piped};
use crate::shortened;

const ROUTER: &str = "192.0.2.1:5000";
/// The exporter has been up for an hour when the capture starts.
const CLOCK: [u32; 2] = [3_600_000, START];
const NOW: [u32; 2] = [CLOCK[0]; 2];
const ROW: &str = "00:00,10.0.0.1,10.0.0.2,40000,80,6,1,100";

fn request() -> OneWay {
    OneWay::new("10.0.0.1:40000", "10.0.0.2:80", SYN, NOW)
}

fn layout() -> Vec<u8> {
    template(0, 256, &OneWay::FIELDS)
}

fn data(flow: OneWay) -> Vec<u8> {
    set(256, &flow.record())
}

/// Runs `flows --exported` on these datagrams, each from its exporter.
fn read(datagrams: &[(&str, Vec<u8>)], flags: &[&str]) -> Outcome {
    let packets =
        datagrams.iter().map(|(from, payload)| (0.0, udp(from, "192.0.2.99:2055", payload)));
    piped(&[&["flows", "-", "--exported"], flags].concat(), raw_pcap(packets))
}

fn rows(payloads: &[Vec<u8>], flags: &[&str]) -> Vec<String> {
    let datagrams: Vec<_> = payloads.iter().map(|payload| (ROUTER, payload.clone())).collect();
    shortened(&read(&datagrams, &[flags, &["--strict"]].concat()).ok())
}

/// One sound datagram of each protocol.
pub(crate) fn samples() -> Vec<Vec<u8>> {
    let frame = ethernet(
        &[0x0800],
        &ip(
            "10.0.0.1",
            "10.0.0.2",
            6,
            &[&tcp("10.0.0.1:40000", "10.0.0.2:80", SYN)[20..], &[0; 60]].concat(),
        ),
    );
    // A vendor's field, one of variable length, and one of no length.
    let odd = [
        &words(&[300, 13, 0x8001, 2, 0, 9, 82, 65_535, 210, 0])[..],
        &words(OneWay::FIELDS.as_flattened()),
    ]
    .concat();
    let odd_record = [&[1, 2, 255, 0, 3, b'e', b't', b'h'][..], &request().record()].concat();
    vec![
        netflow5(CLOCK, 0, &[request()]),
        netflow9(CLOCK, 1, &[layout(), data(request())]),
        ipfix(START, 1, &[set(2, &odd), set(300, &odd_record)]),
        ipfix(START, 1, &[template(2, 400, &[[315, frame.len() as u16]]), set(400, &frame)]),
        sflow(1, &[sampled_frame(&frame)]),
        sflow(0, &[xdr(3, &longs(&[100, 6, 0x0a00_0001, 0x0a00_0002, 40_000, 80, 2, 0]))]),
    ]
}

#[test]
fn every_protocol_gives_the_same_flow() {
    for (index, sample) in samples().into_iter().enumerate() {
        assert_eq!(rows(&[sample], &[]), [ROW], "sample {index}");
    }
}

#[test]
fn data_waits_for_its_template_or_is_counted_with_a_remedy() {
    let (early, late) = (netflow9(CLOCK, 1, &[data(request())]), netflow9(CLOCK, 1, &[layout()]));
    assert_eq!(rows(&[early.clone(), late], &[]), [ROW]);
    assert_eq!(rows(&[netflow9(CLOCK, 1, &[data(request()), layout()])], &[]), [ROW]);
    read(&[(ROUTER, early)], &[]).ends(
        1,
        &["exporter 192.0.2.1: data for template 256", "repeat its templates", "1 no_template"],
    );
}

#[test]
fn templates_are_scoped_by_exporter_and_domain_and_survive_a_new_port() {
    let mut swapped = OneWay::FIELDS;
    swapped.swap(0, 1);
    let flow = |host| data(OneWay::new(&format!("10.0.0.{host}:40000"), "10.0.0.9:80", SYN, NOW));
    let outcome = read(
        &[
            (ROUTER, netflow9(CLOCK, 1, &[layout()])),
            (ROUTER, netflow9(CLOCK, 2, &[template(0, 256, &swapped)])),
            ("192.0.2.2:5000", netflow9(CLOCK, 1, &[template(0, 256, &swapped)])),
            (ROUTER, ipfix(START, 1, &[template(2, 256, &swapped)])),
            ("192.0.2.1:6000", netflow9(CLOCK, 1, &[flow(1)])),
            (ROUTER, netflow9(CLOCK, 2, &[flow(2)])),
            ("192.0.2.2:5000", netflow9(CLOCK, 1, &[flow(3)])),
            // A second exporter behind the same address.
            ("192.0.2.1:7000", netflow9(CLOCK, 1, &[template(0, 256, &swapped), flow(4)])),
            (ROUTER, netflow9(CLOCK, 1, &[flow(5)])),
        ],
        &[],
    );
    let sources: Vec<String> =
        shortened(&outcome.ok()).iter().map(|row| row[6..14].to_owned()).collect();
    assert_eq!(sources, [1, 9, 9, 9, 5].map(|host| format!("10.0.0.{host}")));
}

#[test]
fn sampling_rates_scale_packets_and_bytes() {
    let counts = |payloads: &[Vec<u8>], flags: &[&str]| -> Vec<String> {
        rows(payloads, flags).iter().map(|row| row.rsplit(',').nth(1).unwrap().to_owned()).collect()
    };
    assert_eq!(counts(&[netflow5(CLOCK, 0x4000 | 64, &[request()])], &[]), ["64"]);

    let by_sampler = template(0, 256, &[&OneWay::FIELDS[..], &[[48, 1]]].concat());
    let options = set(1, &words(&[257, 4, 8, 1, 4, 48, 1, 50, 4]));
    let rate = |sampler, rate| [longs(&[0]), vec![sampler], longs(&[rate])].concat();
    let flows = [1, 2, 3].map(|sampler| [request().record(), vec![sampler]].concat());
    let announced = netflow9(CLOCK, 1, &[options, set(257, &[rate(1, 100), rate(2, 0)].concat())]);
    let v9 = [
        announced,
        netflow9(CLOCK, 7, std::slice::from_ref(&by_sampler)),
        netflow9(CLOCK, 7, &[set(256, &flows.concat())]),
    ];
    assert_eq!(counts(&v9, &[]), ["100", "1", "1"]);
    assert_eq!(counts(&v9, &["--sampling-rate", "5"]), ["5", "5", "5"]);
    let scratch = Scratch::new();
    let own = scratch.file(
        "own.yaml",
        "export: {sampling_rate: 5, sampling_rates: [{exporter: 192.0.2.0/24, rate: 7}]}",
    );
    assert_eq!(counts(&v9, &["--config", &own]), ["7", "7", "7"]);

    let one_then_nine =
        [set(3, &words(&[257, 3, 1, 149, 4, 305, 4, 306, 4])), set(257, &longs(&[1, 1, 9]))];
    let flow = [template(2, 256, &OneWay::FIELDS), data(request())];
    assert_eq!(counts(&[ipfix(START, 1, &one_then_nine), ipfix(START, 1, &flow)], &[]), ["10"]);
}

#[test]
fn times_are_right_across_the_uptime_wrap_and_by_a_wrong_clock() {
    let time = |payload: Vec<u8>| rows(&[payload], &[])[0].split(',').next().unwrap().to_owned();
    let wrapped = OneWay { uptimes: [u32::MAX - 6999, 1000], ..request() };
    for claimed in [START, 0, START + 86_400 * 400] {
        assert_eq!(time(netflow5([3000, claimed], 0, &[wrapped])), "2025-01-06T05:59:50");
        assert_eq!(
            time(netflow9([3000, claimed], 1, &[layout(), data(wrapped)])),
            "2025-01-06T05:59:50"
        );
    }
    let absolute = |claimed: u32, start: u64| {
        let record = [&request().record()[..8], &(start * 1000).to_be_bytes()].concat();
        ipfix(claimed, 1, &[template(2, 256, &[[8, 4], [12, 4], [152, 8]]), set(256, &record)])
    };
    assert_eq!(time(absolute(1_000_000, 999_990)), "2025-01-06T05:59:50");
    assert_eq!(
        time(absolute(START, u64::from(START) + 7200)),
        "00:00",
        "no flow is from the future"
    );
}

#[test]
fn two_directions_are_one_connection_in_either_order() {
    for (flags, server) in [(SYN | ACK | FIN, "10.0.0.2:80"), (0, "10.0.0.2:53")] {
        let out = OneWay::new("10.0.0.7:40000", server, flags, NOW);
        let back = OneWay { packets: 4, ends: [out.ends[1], out.ends[0]], ..out };
        for order in [[out, back], [back, out]] {
            let read = rows(&order.map(|flow| netflow5(CLOCK, 0, &[flow])), &[]);
            assert!(
                read.len() == 1 && read[0].starts_with("00:00,10.0.0.7,10.0.0.2,40000,"),
                "{read:?}"
            );
            assert!(read[0].ends_with(",5,500"));
        }
        assert_eq!(rows(&[netflow5(CLOCK, 0, &[out, out, back, back])], &[]).len(), 2);
    }
    // Between two high ports, the earlier direction began it.
    let first = OneWay::new("10.0.0.7:40000", "10.0.0.2:50000", 0, [NOW[0] - 20, NOW[1]]);
    let second = OneWay::new("10.0.0.2:50000", "10.0.0.7:40000", 0, NOW);
    assert!(rows(&[netflow5(CLOCK, 0, &[second, first])], &[])[0].contains(",10.0.0.7,10.0.0.2,"));
}

#[test]
fn flow_exported_long_after_it_began_is_shared_among_its_slices() {
    let long = OneWay { packets: 3000, uptimes: [NOW[0] - 1_800_000, NOW[1]], ..request() };
    let payloads = [netflow5(CLOCK, 0, &[request(); 20]), netflow5(CLOCK, 0, &[long])];
    let pieces = rows(&payloads, &["--slice", "60s"]);
    assert_eq!(pieces.len(), 50);
    assert!(
        pieces[0].starts_with("2025-01-06T05:30:00,")
            && pieces[..30].iter().all(|row| row.ends_with(",100,10000"))
    );

    let capture = raw_pcap(payloads.map(|payload| (0.0, udp(ROUTER, "192.0.2.99:2055", &payload))));
    let replay =
        piped(&["replay", "-", "--exported"], capture).ends(0, &["read 21 records into 31 slices"]);
    assert!(!replay.stderr.contains("late"));
}

#[test]
fn exporters_and_templates_are_limited() {
    let datagrams = [ROUTER, "198.51.100.1:5000"].map(|from| (from, samples().remove(1)));
    let outcome = read(&datagrams, &["--exporter", "192.0.2.0/24"]);
    let outcome = outcome
        .ends(0, &["exporter 198.51.100.1: not one of", "export.exporters", "1 exporter_refused"]);
    assert_eq!(shortened(&outcome.stdout), [ROW]);

    let scratch = Scratch::new();
    let config = scratch.file("one.yaml", "export: {max_templates: 1}");
    read(&datagrams, &["--config", &config])
        .ends(0, &["198.51.100.1", "raise export.max_templates", "read 1 record"]);
}

#[test]
fn bad_datagram_is_named_and_costs_only_itself() {
    let whole = netflow9(CLOCK, 1, &[layout(), data(request()), data(request())]);
    let datagrams =
        [(ROUTER, whole[..whole.len() - 3].to_vec()), ("192.0.2.7:1", words(&[7, 0, 0, 0]))];
    let outcome = read(&datagrams, &[]).ends(
        0,
        &[
            "exporter 192.0.2.1: the datagram is cut short",
            "exporter 192.0.2.7: NetFlow version 7 is not supported",
        ],
    );
    assert_eq!(shortened(&outcome.stdout), [ROW]);
}

#[test]
fn fragmented_datagram_and_bare_payloads_are_read() {
    let many = netflow9(CLOCK, 1, &[layout(), set(256, &request().record().repeat(100))]);
    let parts = fragments(&udp(ROUTER, "192.0.2.99:2055", &many), 1200).into_iter().rev();
    piped(&["flows", "-", "--exported"], raw_pcap(parts.map(|part| (0.0, part))))
        .ends(0, &["read 100 records"]);

    let payloads = samples()[..4].concat();
    piped(&["flows", "-", "--exported", "--strict"], &payloads).ends(0, &["read 4 records"]);
    piped(&["flows", "-"], &payloads).ends(1, &["pass --exported"]);
}
