use salient::ingest::Outcome;
use salient::simulate::{Attack, AttackKind, Scenario};

use crate::common::wire::*;
use crate::common::{Scratch, events, piped};
use crate::rows;

const CLIENT: &str = "10.0.0.9:40000";
const SERVER: &str = "10.0.0.2:80";

/// The source and packets of each flow.
fn sources(packets: impl IntoIterator<Item = (f64, Vec<u8>)>) -> Vec<String> {
    let brief = |row: &String| {
        let fields: Vec<&str> = row.split(',').collect();
        format!("{} sent {}", fields[1], fields[6])
    };
    rows(&raw_pcap(packets), &[]).iter().map(brief).collect()
}

#[test]
fn initiator_is_the_source_wherever_the_capture_begins() {
    let exchange = [
        tcp(CLIENT, SERVER, SYN),
        tcp(SERVER, CLIENT, SYN | ACK),
        tcp(CLIENT, SERVER, ACK),
        tcp(SERVER, CLIENT, ACK),
        tcp(CLIENT, SERVER, FIN | ACK),
    ];
    for skipped in 0..exchange.len() {
        let rest = exchange[skipped..].iter().map(|packet| (1.0, packet.clone()));
        assert_eq!(sources(rest), [format!("10.0.0.9 sent {}", exchange.len() - skipped)]);
    }
    // NFS from a reserved port: the flags outweigh the ports.
    let nfs =
        [(1.0, tcp(CLIENT, "10.0.0.2:900", SYN | ACK)), (1.0, tcp("10.0.0.2:900", CLIENT, SYN))];
    assert_eq!(sources(nfs), ["10.0.0.2 sent 2"]);
}

#[test]
fn answer_is_no_new_flow_even_if_it_is_read_first() {
    let (query, answer) = (udp(CLIENT, "10.0.0.2:53", b"?"), udp("10.0.0.2:53", CLIENT, b"!"));
    assert_eq!(sources([(1.0, query.clone()), (1.1, answer.clone())]), ["10.0.0.9 sent 2"]);
    assert_eq!(sources([(1.1, answer.clone()), (1.0, query)]), ["10.0.0.9 sent 2"]);
    assert_eq!(sources([(1.0, answer)]), ["10.0.0.2 sent 1"], "reflection is from the reflector");

    let icmp = |src, dst, kind| (1.0, ip(src, dst, 1, &[kind, 0, 0, 0, 0, 1, 0, 1]));
    let [a, b] = ["10.0.0.9", "10.0.0.2"];
    let pings = [icmp(b, a, 0), icmp(a, b, 8), icmp(a, b, 8), icmp(b, a, 8), icmp(a, b, 0)];
    assert_eq!(sources(pings), ["10.0.0.9 sent 3", "10.0.0.2 sent 2"]);
}

#[test]
fn same_ports_are_a_new_connection_after_a_close_or_a_silence() {
    let packets = [
        (0.0, tcp(CLIENT, SERVER, SYN)),
        (1.0, tcp(CLIENT, SERVER, SYN)),
        (1.1, tcp(SERVER, CLIENT, RST | ACK)),
        (2.0, tcp(CLIENT, SERVER, SYN)),
        (200.0, tcp(CLIENT, SERVER, ACK)),
        (900.0, tcp(CLIENT, SERVER, ACK)),
    ];
    assert_eq!(sources(packets), ["10.0.0.9 sent 3", "10.0.0.9 sent 2", "10.0.0.9 sent 1"]);
}

#[test]
fn long_connection_is_in_each_slice_where_it_is_active() {
    let later = [30.0, 70.0, 71.0, 200.0].map(|second| (second, tcp(SERVER, CLIENT, ACK)));
    let capture = raw_pcap([(0.0, tcp(CLIENT, SERVER, SYN))].into_iter().chain(later));
    let piece =
        |time, packets| format!("{time},10.0.0.9,10.0.0.2,40000,80,6,{packets},{}", 40 * packets);
    assert_eq!(rows(&capture, &[]), [piece("00:00", 5)]);
    assert_eq!(
        rows(&capture, &["--slice", "60s"]),
        [piece("00:00", 2), piece("01:10", 2), piece("03:20", 1)]
    );

    let scores = piped(&["replay", "-", "--pair-scores", "-"], &capture)
        .ends(0, &["read 1 record into 3 slices"]);
    let pairs: Vec<&str> = scores.stdout.lines().skip(1).map(|row| &row[14..38]).collect();
    assert_eq!(pairs, ["00", "01", "03"].map(|minute| format!("{minute}:00Z,10.0.0.9,10.0.0.2")));
}

#[test]
fn full_flow_table_forgets_connections_but_no_packet() {
    let scratch = Scratch::new();
    let config = scratch.file("small.yaml", "input: {max_flows: 100}");
    let probes =
        (0..3000).map(|port| (0.0, tcp(CLIENT, &format!("10.0.0.2:{}", port % 1000), SYN)));
    let outcome =
        piped(&["flows", "-", "--config", &config], raw_pcap(probes)).ends(0, &["max_flows"]);
    let packets = outcome
        .stdout
        .lines()
        .skip(1)
        .map(|row| row.split(',').nth(6).unwrap().parse::<u32>().unwrap());
    assert_eq!(packets.sum::<u32>(), 3000);
}

#[test]
fn packets_give_the_alerts_that_their_log_gives() {
    let mut scenario = Scenario::default();
    scenario.minutes = 60;
    scenario.clients = 30;
    scenario.attacks =
        vec![Attack::new(AttackKind::PortScan, 30, 2), Attack::new(AttackKind::Sweep, 45, 2)];
    let mut log =
        "time,src,dst,src_port,dst_port,protocol,duration,outcome,src_packets,dst_packets,\
                   src_bytes,dst_bytes\n"
            .to_owned();
    let mut packets = Vec::new();
    for (index, (flow, _)) in scenario.flows().enumerate() {
        let port = flow.dst_port.unwrap();
        let ends = [(flow.src, 2000 + (index % 60_000) as u16), (flow.dst, port)];
        let [from, to] = ends.map(|end| std::net::SocketAddr::from(end).to_string());
        let second = flow.time.unix_micros() as f64 / 1e6 - f64::from(START);
        let (outcome, reply) = match flow.outcome {
            Some(Outcome::Unanswered) => ("unanswered", None),
            Some(Outcome::Refused) => ("refused", Some(RST | ACK)),
            _ => ("answered", Some(SYN | ACK)),
        };
        packets.push((second, tcp(&from, &to, SYN)));
        packets.extend(reply.map(|flags| (second, tcp(&to, &from, flags))));
        let (hosts, replies) = (format!("{},{}", flow.src, flow.dst), reply.iter().count());
        let counts = format!("1,{replies},40,{}", 40 * replies);
        log += &format!("{},{hosts},{},{port},6,0,{outcome},{counts}\n", flow.time, ends[0].1);
    }
    let replay = |input: &[u8]| piped(&["replay", "-", "--json"], input).ok();
    let from_packets = replay(&raw_pcap(packets));
    assert_eq!(events(&from_packets, "firing").len(), 2, "{from_packets}");
    assert_eq!(from_packets, replay(log.as_bytes()));
}
