//! The outcome and the bytes each way of the connections in the public captures: against `tshark`,
//! and against what softflowd exports of the same packets.

use std::collections::BTreeMap;
use std::net::UdpSocket;
use std::process::Command;

use crate::common::wire::{raw_pcap, udp};
use crate::common::{Outcome, Scratch, salient};
use crate::{files_under, shared};

/// An address and a port.
type End = (String, String);

#[derive(Debug, Default, PartialEq)]
struct Connection {
    outcome: String,
    /// What each end has sent.
    bytes: BTreeMap<End, u64>,
}

/// By the protocol and the two ends in order. Connections that share those are added up.
type Connections = BTreeMap<(String, [End; 2]), Connection>;

fn entry<'a>(all: &'a mut Connections, protocol: &str, ends: &[End; 2]) -> &'a mut Connection {
    let mut ends = ends.clone();
    ends.sort();
    let bytes = ends.clone().map(|end| (end, 0)).into();
    all.entry((protocol.to_owned(), ends)).or_insert(Connection { bytes, ..Connection::default() })
}

fn ends(cells: [&str; 4]) -> [End; 2] {
    let [src, dst, src_port, dst_port] = cells.map(str::to_owned);
    [(src, src_port), (dst, dst_port)]
}

fn rows(printed: &str) -> impl Iterator<Item = Vec<&str>> {
    let all = printed.lines().skip(1).map(|row| Vec::from_iter(row.split(',')));
    all.filter(|cells| ["6", "17"].contains(&cells[5]))
}

fn ours(printed: &str) -> Connections {
    let mut all = Connections::new();
    for cells in rows(printed) {
        let ends = ends([cells[1], cells[2], cells[3], cells[4]]);
        let connection = entry(&mut all, cells[5], &ends);
        if connection.outcome.is_empty() {
            connection.outcome = cells[9].to_owned();
        }
        for (end, bytes) in ends.iter().zip(&cells[12..14]) {
            *connection.bytes.get_mut(end).unwrap() += bytes.parse().unwrap_or(0);
        }
    }
    all
}

/// `None` for a capture with tunnels, fragments, options or ICMP errors, whose layers take more to follow.
fn of_tshark(file: &str) -> Option<Connections> {
    let fields = "frame.protocols ip.src ip.dst ip.len ipv6.src ipv6.dst ipv6.plen tcp.srcport \
                  tcp.dstport udp.srcport udp.dstport tcp.flags eth.dst.ig ip.flags.mf";
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-r", file, "-T", "fields"]);
    tshark.args(fields.split(' ').flat_map(|field| ["-e", field]));
    let (dissected, mut all) = (Outcome::of(&mut tshark, b"").ok(), Connections::new());
    for row in dissected.lines().map(|row| Vec::from_iter(row.split('\t'))) {
        let layers = row[0].split(':').filter(|layer| ["ip", "ipv6"].contains(layer)).count();
        // tshark puts a mobile host's home address in the place of the one in the header.
        let has_options = row[0].contains("fraghdr") || row[0].contains("dstopts");
        if layers > 1 || has_options || ["1", "True"].contains(&row[13]) {
            return None;
        }
        let (hosts, header) = if row[1].is_empty() { (4, 40) } else { (1, 0) };
        let (protocol, ports) = if row[7].is_empty() { ("17", 9) } else { ("6", 7) };
        if row[ports].is_empty() {
            continue;
        }
        let ends = ends([row[hosts], row[hosts + 1], row[ports], row[ports + 1]]);
        let connection = entry(&mut all, protocol, &ends);
        let is_reply = connection.bytes[&ends[1]] > 0;
        *connection.bytes.get_mut(&ends[0]).unwrap() +=
            header + row[hosts + 2].parse::<u64>().unwrap();
        let flags = u16::from_str_radix(row[11].trim_start_matches("0x"), 16).unwrap_or(0);
        let is_group = ["1", "True"].contains(&row[12])
            || ends[1].0 == "255.255.255.255"
            || ends[1].0.parse::<std::net::IpAddr>().unwrap().is_multicast();
        connection.outcome = match connection.outcome.as_str() {
            "" | "unanswered" if is_reply && flags & 0x04 != 0 => "refused",
            "" | "unanswered" if is_reply => "answered",
            // A SYN-ACK with nothing before it is its reflector's own attempt.
            "" if (flags & 0x10 == 0 || flags == 0x12) && !is_group => "unanswered",
            settled => settled,
        }
        .to_owned();
    }
    Some(all)
}

#[test]
#[ignore = "needs SALIENT_SHARED and tshark: make test-all"]
fn captures_give_the_outcomes_and_bytes_each_way_of_tshark() {
    let (mut compared, mut differences) = (0, Vec::new());
    for file in
        files_under("data/captures").into_iter().chain([shared("data/darpa/sample.tcpdump")])
    {
        let Some(theirs) = of_tshark(&file) else { continue };
        let ours = ours(&salient(&["flows", &file, "--wide", "--no-tunnels"]).stdout);
        assert_eq!(ours.len(), theirs.len(), "{file}");
        for (key, wanted) in &theirs {
            let found = &ours[key];
            assert_eq!(found.bytes, wanted.bytes, "{file}");
            // With one direction alone, the flags may still show that the handshake was made.
            let is_one_way = wanted.bytes.values().any(|&bytes| bytes == 0);
            if found.outcome != wanted.outcome
                && !(is_one_way && key.0 == "6" && found.outcome == "answered")
            {
                differences.push(format!("{file}: {found:?}, not {}", wanted.outcome));
            }
        }
        compared += theirs.len();
    }
    println!("{compared} connections compared");
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(compared > 100, "{compared}");
}

/// A capture of what softflowd exports of `file`.
fn exported(file: &str, flags: &[&str]) -> Vec<u8> {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
    let mut softflowd = Command::new("softflowd");
    softflowd.args([
        "-d",
        "-6",
        "-c",
        "none",
        "-r",
        file,
        "-n",
        &socket.local_addr().unwrap().to_string(),
    ]);
    Outcome::of(softflowd.args(flags), b"").ok();
    socket.set_nonblocking(true).unwrap();
    let mut buffer = [0; 2000];
    raw_pcap(std::iter::from_fn(|| {
        let length = socket.recv(&mut buffer).ok()?;
        Some((0.0, udp("192.0.2.1:5000", "192.0.2.2:2055", &buffer[..length])))
    }))
}

#[test]
#[ignore = "needs SALIENT_SHARED and softflowd: make test-all"]
fn packets_and_their_export_by_softflowd_give_the_same_flows() {
    // The ends, the protocol, the outcome and the packets each way. softflowd's bytes include the
    // padding of short Ethernet frames.
    let flows = |printed: &str| {
        let brief = |cells: Vec<&str>| {
            let mut ends = [[1, 3, 10], [2, 4, 11]].map(|columns| columns.map(|at| cells[at]));
            ends.iter_mut().filter(|end| end[2].is_empty()).for_each(|end| end[2] = "0");
            // softflowd gives both directions one start, so between ports of one class its export
            // does not show who began.
            let class = |port: &str| [1024, 32_768].map(|edge| port.parse::<u16>().unwrap() < edge);
            if class(cells[3]) == class(cells[4]) {
                ends.sort();
            }
            format!("{ends:?} {} {}", cells[5], cells[9])
        };
        let mut all = Vec::from_iter(rows(printed).map(brief));
        all.sort();
        all
    };
    let (scratch, mut differences) = (Scratch::new(), Vec::new());
    for name in
        ["captures/zeek/wikipedia.pcap", "captures/zeek/ftp_ipv6.pcap", "darpa/sample.tcpdump"]
    {
        let file = shared(&format!("data/{name}"));
        let wanted = flows(&salient(&["flows", &file, "--wide"]).ok());
        for flags in [&["-v", "9"][..], &["-v", "10"], &["-v", "10", "-b"]] {
            let capture = scratch.file("export.pcap", exported(&file, flags));
            let read = salient(&["flows", &capture, "--exported", "--wide"]);
            assert!(!read.stderr.contains("lost"), "{name} {flags:?}: {}", read.stderr);
            let found = flows(&read.ok());
            println!("{name} {flags:?}: {} flows, and {} exported", wanted.len(), found.len());
            let only = |these: &[String], not: &[String], source: &str| {
                let lone = these.iter().filter(|flow| !not.contains(flow));
                Vec::from_iter(lone.map(|flow| format!("{name} {flags:?}: only {source}: {flow}")))
            };
            differences.extend(only(&wanted, &found, "captured"));
            differences.extend(only(&found, &wanted, "exported"));
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
