//! What the records of real exporters mean.

use std::net::SocketAddr;

use crate::briefly;
use crate::common::wire::*;
use crate::common::{Outcome, piped};

const ROUTER: &str = "192.0.2.1:5000";
const CLIENT: &str = "10.0.0.9:40000";
const SERVER: &str = "10.0.0.2:443";
const REVERSE: u32 = 29_305;
const TALK: u8 = SYN | ACK | PSH | FIN;

/// One IPFIX record with a template of its own. Its times are seconds after [`START`].
#[derive(Clone, Default)]
struct Exported {
    specifiers: Vec<Vec<u8>>,
    values: Vec<u8>,
    sent: u32,
}

impl Exported {
    fn new(from: &str, to: &str, protocol: u8) -> Self {
        let [from, to] = [from, to].map(|end| end.parse::<SocketAddr>().unwrap());
        let hosts = Self::default().field(0, 8, &octets(from.ip())).field(0, 12, &octets(to.ip()));
        hosts.with(7, from.port()).with(11, to.port()).with(4, protocol)
    }

    fn tcp(from: &str, to: &str, flags: u8, packets: u32) -> Self {
        Self::new(from, to, 6).with(6, flags).counts(packets)
    }

    fn udp(from: &str, to: &str, packets: u32) -> Self {
        Self::new(from, to, 17).counts(packets)
    }

    fn field(mut self, enterprise: u32, element: u16, value: &[u8]) -> Self {
        let length = value.len() as u16;
        self.specifiers.push(match enterprise {
            0 => words(&[element, length]),
            _ => [words(&[element | 0x8000, length]), longs(&[enterprise])].concat(),
        });
        self.values.extend(value);
        self
    }

    fn of(self, enterprise: u32, element: u16, number: impl Into<u64>) -> Self {
        self.field(enterprise, element, &number.into().to_be_bytes())
    }

    fn with(self, element: u16, number: impl Into<u64>) -> Self {
        self.of(0, element, number)
    }

    fn counts(self, packets: u32) -> Self {
        self.with(2, packets).with(1, 60 * packets)
    }

    fn during(self, start: u32, end: u32) -> Self {
        Self { sent: end, ..self.with(150, START + start).with(151, START + end) }
    }

    fn message(&self) -> Vec<u8> {
        let layout = [words(&[256, self.specifiers.len() as u16]), self.specifiers.concat()];
        ipfix(START + self.sent, 1, &[set(2, &layout.concat()), set(256, &self.values)])
    }
}

fn read_from<'a>(
    datagrams: impl IntoIterator<Item = (&'a str, f64, Vec<u8>)>,
    flags: &[&str],
) -> Outcome {
    let packet =
        |(from, at, payload): (_, _, Vec<u8>)| (at, udp(from, "192.0.2.99:2055", &payload));
    let args = [&["flows", "-", "--exported", "--wide"], flags].concat();
    piped(&args, raw_pcap(datagrams.into_iter().map(packet))).ends(0, &[])
}

fn read(records: impl IntoIterator<Item = Exported>, flags: &[&str]) -> Outcome {
    read_from(records.into_iter().map(|one| (ROUTER, one.sent.into(), one.message())), flags)
}

/// Asserts that the records are one flow from the client to the server.
#[track_caller]
fn is_one(records: impl IntoIterator<Item = Exported>, wanted: &str) {
    assert_eq!(briefly(&read(records, &[]).stdout), [format!("10.0.0.9 > 10.0.0.2 {wanted}")]);
}

#[test]
fn flags_and_the_reverse_record_tell_the_outcome() {
    let out = |flags, packets| Exported::tcp(CLIENT, SERVER, flags, packets).during(0, 2);
    let back = |flags, packets| Exported::tcp(SERVER, CLIENT, flags, packets).during(1, 3);
    is_one([back(TALK, 7), out(TALK, 5)], "answered 5/7 3s");
    is_one([back(RST | ACK, 1), out(SYN, 1)], "refused 1/1 3s");
    is_one([out(SYN, 3)], "unanswered 3/0 2s");
    is_one([out(TALK, 5)], "answered 5/? 2s");
    is_one([out(SYN, 1).with(34, 10_u8)], "? 10/? 2s");
    is_one([out(SYN, 1).with(89, 129_u8)], "refused 1/? 2s");

    let closed = Exported::new("10.0.0.2:0", "10.0.0.9:771", 1).counts(1).during(0, 0);
    let printed = read([Exported::udp(CLIENT, SERVER, 1).during(0, 0), closed], &[]).stdout;
    assert_eq!(briefly(&printed)[0], "10.0.0.9 > 10.0.0.2 refused 1/0 0s");
}

#[test]
fn one_sided_exporter_is_named_and_costs_no_other_its_unanswered() {
    let from = |port: u16, flags| Exported::tcp(&format!("10.0.0.9:{port}"), SERVER, flags, 5);
    let halves = (50_000..50_010).map(|port| (ROUTER, 0.0, from(port, TALK).message()));
    let probes = [
        (ROUTER, 0.0, from(40_001, SYN).message()),
        ("192.0.2.2:1", 0.0, from(40_002, SYN).message()),
    ];
    let outcome = read_from(probes.into_iter().chain(halves), &[]);
    assert_eq!(outcome.stderr.matches("exporter 192.0.2.1 sees only one direction").count(), 1);
    assert_eq!(
        briefly(&outcome.stdout)[..2],
        ["10.0.0.9 > 10.0.0.2 ? 5/? ?", "10.0.0.9 > 10.0.0.2 unanswered 5/0 ?"]
    );
}

#[test]
fn sampled_replies_from_many_servers_are_reflected_unless_they_were_asked_for() {
    let servers = || (1..=40).map(|host| format!("198.18.0.{host}:53"));
    let reply = |server: &str| Exported::udp(server, CLIENT, 1).with(34, 100_u8);
    let flood = briefly(&read(servers().map(|server| reply(&server)), &[]).stdout);
    assert!(flood.len() == 40 && flood.iter().all(|row| row.ends_with("> 10.0.0.9 ? 100/? ?")));

    let request = |server: &str| Exported::udp("10.0.0.9:50000", server, 1).with(34, 100_u8);
    let both = servers().flat_map(|server| [reply(&server), request(&server)]);
    assert!(briefly(&read(both, &[]).stdout).iter().all(|row| row.starts_with("10.0.0.9 >")));

    let syn_ack = Exported::tcp(SERVER, CLIENT, SYN | ACK, 3);
    let reset = Exported::tcp(CLIENT, SERVER, RST, 3);
    for order in [[syn_ack.clone(), reset.clone()], [reset, syn_ack]] {
        assert_eq!(briefly(&read(order, &[]).stdout), ["10.0.0.2 > 10.0.0.9 refused 3/3 ?"]);
    }
}

#[test]
fn nat_is_one_connection_between_its_real_ends() {
    let after = |record: Exported, to: &str| {
        let to: SocketAddr = to.parse().unwrap();
        record.field(0, 226, &octets(to.ip())).with(228, to.port())
    };
    let (public, forwarded) = ("203.0.113.1:61000", "203.0.113.1:8443");
    let out = after(Exported::tcp(CLIENT, SERVER, TALK, 5), "0.0.0.0:0");
    is_one([out, after(Exported::tcp(SERVER, public, TALK, 7), CLIENT)], "answered 5/7 ?");
    let inward = after(Exported::tcp(CLIENT, forwarded, TALK, 5), SERVER);
    is_one([inward, after(Exported::tcp(SERVER, CLIENT, TALK, 7), CLIENT)], "answered 5/7 ?");

    let event = |kind: u8, sent| {
        let logged = Exported::new(CLIENT, SERVER, 6).with(230, kind);
        Exported { sent, ..logged.with(323, 1000 * u64::from(START + sent)) }
    };
    is_one([event(4, 0), event(5, 200)], "? ?/? 200s");
}

#[test]
fn biflow_counts_both_directions_from_the_end_that_began() {
    let biflow = |from, to, flags: [u8; 2], packets: [u32; 2]| {
        let forward = Exported::tcp(from, to, flags[0], packets[0]);
        forward.of(REVERSE, 6, flags[1]).of(REVERSE, 2, packets[1]).of(REVERSE, 1, 60 * packets[1])
    };
    is_one([biflow(SERVER, CLIENT, [TALK; 2], [7, 5])], "answered 5/7 ?");
    is_one([biflow(SERVER, CLIENT, [0, SYN], [0, 2])], "unanswered 2/0 ?");
    is_one([biflow("10.0.0.2:50000", "10.0.0.9:900", [RST | ACK, SYN], [1, 1])], "refused 1/1 ?");
    let declared = biflow("10.0.0.2:50000", "10.0.0.9:900", [TALK; 2], [7, 5]).with(239, 2_u8);
    is_one([declared], "answered 5/7 ?");

    let nprobe = |packets: u32| {
        Exported::tcp(CLIENT, SERVER, TALK, 5).with(24, packets).with(23, 60 * packets)
    };
    is_one([nprobe(7)], "answered 5/7 ?");
    is_one([nprobe(5)], "answered 5/? ?");
    is_one([nprobe(5).of(35_632, 118, 7_u8)], "answered 5/5 ?");

    let avc = Exported::default().field(9, 12_236, &[10, 0, 0, 9]).field(9, 12_237, &[10, 0, 0, 2]);
    is_one([avc.with(4, 6_u8).with(298, 5_u8).with(299, 7_u8)], "answered 5/7 ?");
}

#[test]
fn first_packet_decides_between_equal_ports() {
    let (client, server) = ("10.0.0.9:123", "10.0.0.2:123");
    let (ask, answer) = (Exported::udp(client, server, 1), Exported::udp(server, client, 2));
    is_one([answer.clone().during(1, 1), ask.during(0, 0)], "answered 1/2 1s");
    let biflow = answer.during(1, 1).of(REVERSE, 2, 1_u8).of(REVERSE, 150, START);
    is_one([biflow], "answered 1/2 1s");
}

#[test]
fn long_connection_is_one_flow_however_it_is_reported() {
    let both = |flags, packets, start, end| {
        [(CLIENT, SERVER), (SERVER, CLIENT)]
            .map(|(from, to)| Exported::tcp(from, to, flags, packets).during(start, end))
    };
    let flags = |minute| if minute == 0 { SYN | ACK } else { ACK };
    let moving = (0..5).flat_map(|minute| both(flags(minute), 10, 60 * minute, 60 * minute + 60));
    let kept = (0..5).flat_map(|minute| both(SYN | ACK, 10, 0, 60 * minute + 60));
    let totals = (1..=5).map(|minute| {
        let record = Exported::new(CLIENT, SERVER, 6).during(0, 60 * minute);
        record.with(86, 10 * minute).of(REVERSE, 86, 10 * minute)
    });
    for records in [Vec::from_iter(moving), kept.collect(), totals.collect()] {
        is_one(records.clone(), "answered 50/50 300s");
        // Each minute has its own traffic, in one row or in one for each direction.
        let mut minutes = [[0; 2]; 5];
        let printed = read(records, &["--slice", "60s"]).stdout;
        for cells in printed.lines().skip(1).map(|row| Vec::from_iter(row.split(','))) {
            let sums = &mut minutes[cells[0][14..16].parse::<usize>().unwrap()];
            sums[0] += cells[10].parse().unwrap_or(0);
            sums[1] += cells[11].parse().unwrap_or(0);
        }
        assert_eq!((minutes, printed.matches("answered").count()), ([[10; 2]; 5], 1));
    }
    is_one(
        [0, 1800].into_iter().flat_map(|start| both(ACK, 9, start, start + 1800)),
        "answered 18/18 3600s",
    );
}

#[test]
fn firewall_events_are_one_flow() {
    let event = |kind: u8, at| Exported::new(CLIENT, SERVER, 6).with(233, kind).during(0, at);
    let counted = |kind, at, packets: u8| event(kind, at).with(298, packets).with(299, 2 * packets);
    let updates = [event(1, 0), counted(5, 60, 4), counted(5, 120, 4), counted(5, 130, 1)];
    is_one(updates.clone().into_iter().chain([counted(2, 130, 1)]), "answered 9/18 130s");
    is_one(updates.into_iter().chain([counted(2, 140, 10)]), "answered 10/20 140s");
    is_one([event(3, 0)], "refused ?/? 0s");
    is_one([event(1, 0), event(2, 30).with(298, 3_u8).with(299, 0_u8)], "unanswered 3/0 30s");
}

#[test]
fn two_exporters_on_one_path_count_once() {
    let record = |from, to, start| Exported::tcp(from, to, ACK, 10).during(start, start + 60);
    let reports = [0, 60].into_iter().flat_map(|start| {
        let both = [record(CLIENT, SERVER, start), record(SERVER, CLIENT, start)];
        let routers = if start == 0 { [ROUTER, "192.0.2.2:1"] } else { ["192.0.2.2:1", ROUTER] };
        routers.into_iter().flat_map(move |router| {
            both.clone().map(|one| (router, one.sent.into(), one.message()))
        })
    });
    let outcome = read_from(reports, &[]).ends(0, &["passed over 4 records", "read 8 records"]);
    assert_eq!(briefly(&outcome.stdout), ["10.0.0.9 > 10.0.0.2 answered 20/20 120s"]);
}

#[test]
fn sampling_rate_is_the_true_one_or_the_exporter_is_named() {
    let announce = |domain, sampler: u32, rate: u32| {
        ipfix(
            START,
            domain,
            &[set(3, &words(&[257, 2, 1, 302, 4, 34, 4])), set(257, &longs(&[sampler, rate]))],
        )
    };
    let flow = |port| Exported::tcp(&format!("10.0.0.9:{port}"), SERVER, SYN, 1);
    let scaled = |datagrams: Vec<(&str, Vec<u8>)>, said: &[&str]| {
        let outcome = read_from(datagrams.into_iter().map(|(from, data)| (from, 0.0, data)), &[])
            .ends(0, said);
        Vec::from_iter(
            outcome.stdout.lines().skip(1).map(|row| row.split(',').nth(6).unwrap().to_owned()),
        )
    };
    let plain = (ROUTER, flow(1).message());
    assert_eq!(scaled(vec![(ROUTER, announce(6, 1, 100)), plain.clone()], &[]), ["100"]);
    let unsure = vec![(ROUTER, announce(6, 1, 100)), (ROUTER, announce(6, 2, 50)), plain];
    assert_eq!(scaled(unsure, &["exporter 192.0.2.1: it samples, but"]), ["1"]);

    let other = "192.0.2.1:6000";
    let sampled = |port| flow(port).with(302, 1_u8).message();
    let two = vec![
        (ROUTER, announce(1, 1, 10)),
        (other, announce(1, 1, 1000)),
        (ROUTER, sampled(1)),
        (other, sampled(2)),
    ];
    assert_eq!(scaled(two, &[]), ["10", "1000"]);

    let swapped = flow(1).field(0, 34, &1000_u32.to_le_bytes()).message();
    assert_eq!(
        scaled(vec![(ROUTER, swapped)], &["exporter 192.0.2.1: its sampling rate"]),
        ["1000"]
    );
}

#[test]
fn ipfix_file_needs_no_flag_and_its_old_flows_keep_their_dates() {
    let old = |from, to| Exported {
        sent: 30 * 86_400,
        ..Exported::tcp(from, to, TALK, 5).during(10, 12)
    };
    let file = [old(CLIENT, SERVER).message(), old(SERVER, CLIENT).message()].concat();
    let wanted = ["00:10,10.0.0.9,10.0.0.2,40000,443,6,10,600"];
    assert_eq!(crate::rows(&file, &[]), wanted);
    assert_eq!(crate::rows(&file, &["--exported"]), wanted);
    assert!(crate::rows(&file, &["--sampling-rate", "10"])[0].ends_with(",100,6000"));
    let cut =
        piped(&["flows", "-"], &file[..file.len() - 9]).ends(0, &["standard input: ", "cut short"]);
    assert_eq!(cut.stdout.lines().count(), 2);
}

#[test]
fn odd_sflow_sample_costs_only_itself() {
    let frame = ethernet(&[0x0800], &tcp(CLIENT, SERVER, SYN));
    let good = sflow(10, &[sampled_frame(&frame)]);
    let short_counters = xdr(2, &[longs(&[1, 1, 1]), xdr(1, &[0; 8])].concat());
    let odd = [short_counters, xdr(1, &[0; 8]), xdr(77 << 12, &[1; 12])].concat();
    let datagram = [&good[..24], &longs(&[5]), &good[28..], &odd, &good[28..]].concat();
    let outcome = read_from([(ROUTER, 0.0, datagram)], &[]).ends(0, &["1 bad_datagram"]);
    assert_eq!(briefly(&outcome.stdout), ["10.0.0.9 > 10.0.0.2 ? 20/? ?"]);
}
