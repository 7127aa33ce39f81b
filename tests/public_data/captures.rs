//! Every public capture and flow export, against `tshark`.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::process::Command;

use serde_json::Value;

use crate::common::wire::{raw_pcap, udp};
use crate::common::{Outcome, Scratch, salient};
use crate::{files_under, shared};

/// The packets and bytes of each pair of hosts, both directions together.
type Pairs = BTreeMap<[IpAddr; 2], [u64; 2]>;

fn add(pairs: &mut Pairs, hosts: [&str; 2], counts: [u64; 2]) {
    let mut hosts = hosts.map(|host| host.parse::<IpAddr>().unwrap());
    hosts.sort();
    let sums = pairs.entry(hosts).or_default();
    *sums = [sums[0] + counts[0], sums[1] + counts[1]];
}

fn ours(printed: &str) -> Pairs {
    let mut pairs = Pairs::new();
    for row in printed.lines().skip(1).map(|row| Vec::from_iter(row.split(','))) {
        add(&mut pairs, [row[1], row[2]], [row[6], row[7]].map(|count| count.parse().unwrap_or(0)));
    }
    pairs
}

fn tshark(file: &str, args: &str) -> String {
    Outcome::of(Command::new("tshark").args(["-n", "-r", file]).args(args.split(' ')), b"").ok()
}

/// The IP layers of a frame that Salient looks through, outermost first. None if it has ARP inside.
fn ip_layers(protocols: &str) -> Vec<&str> {
    let opaque = ["tcp", "icmp", "icmpv6", "gtp", "teredo"];
    let layers = protocols.split(':').take_while(|layer| !opaque.contains(layer));
    layers.filter(|layer| ["ip", "ipv6"].contains(layer) && !protocols.contains(":arp")).collect()
}

#[test]
#[ignore = "needs SALIENT_SHARED and tshark: make test-all"]
fn captures_give_the_pairs_packets_bytes_and_connections_of_tshark() {
    let mut files = files_under("data/captures");
    files.push(shared("data/darpa/sample.tcpdump"));
    assert!(files.len() > 50);
    for file in files {
        let outcome = salient(&["flows", &file, "--strict"]);
        let fields = "frame.protocols ip.src ip.dst ip.len ipv6.src ipv6.dst ipv6.plen tcp.stream";
        let args = format!(
            "-o ip.defragment:false -o ipv6.defragment:false -T fields -e {}",
            fields.replace(' ', " -e ")
        );
        let (dissected, mut pairs, mut streams) =
            (tshark(&file, &args), Pairs::new(), BTreeSet::new());
        for row in dissected.lines().map(|row| Vec::from_iter(row.split('\t'))) {
            let layers = ip_layers(row[0]);
            let Some(innermost) = layers.last() else { continue };
            let depth = layers.iter().filter(|layer| *layer == innermost).count() - 1;
            let (first, header) = if *innermost == "ip" { (1, 0) } else { (4, 40) };
            let value = |column: usize| row[first + column].split(',').nth(depth).unwrap();
            add(&mut pairs, [value(0), value(1)], [1, header + value(2).parse::<u64>().unwrap()]);
            streams.extend(Some(row[7]).filter(|stream| !stream.is_empty()));
        }
        assert_eq!(ours(&outcome.stdout), pairs, "{file}");
        assert_eq!(outcome.status, i32::from(pairs.is_empty()), "{file}");
        // Without reassembly, tshark opens no GTP for Salient and no TCP in fragments.
        if !file.contains("gtp") && !file.contains("ipv4_fragmented") {
            let connections =
                outcome.stdout.lines().filter(|row| row.split(',').nth(5) == Some("6"));
            assert_eq!(connections.count(), streams.len(), "{file}");
        }
    }
}

/// The files of one exporter, its templates first: those whose names begin alike.
fn exporters() -> BTreeMap<String, Vec<String>> {
    let mut groups = BTreeMap::<String, Vec<String>>::new();
    for file in files_under("data/flow-export") {
        let name = file.rsplit('/').next().unwrap();
        let is_part = |word: &&str| {
            ["data", "tpl", "opttpl", "template", "options"]
                .iter()
                .any(|part| word.starts_with(part) && *word != "datalink")
        };
        let words = name.split(['-', '_', '.']).take_while(|word| !is_part(word));
        let is_whole = file.contains("sflow")
            || name.contains('+')
            || name.contains("tpldata")
            || name.contains("tpl_data");
        groups
            .entry(if is_whole { name.to_owned() } else { Vec::from_iter(words).join("_") })
            .or_default()
            .push(file.clone());
    }
    groups.values_mut().for_each(|files| {
        files.sort_by_key(|file| !file.contains("tpl") && !file.contains("template"))
    });
    groups
}

/// The UDP payloads of a file.
fn payloads(file: &str) -> Vec<Vec<u8>> {
    if !file.ends_with(".dat") {
        let bytes = |hex: &str| {
            (0..hex.len())
                .step_by(2)
                .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
                .collect()
        };
        return tshark(file, "-T fields -E occurrence=f -e udp.payload")
            .lines()
            .map(bytes)
            .collect();
    }
    let (mut rest, mut messages) = (std::fs::read(file).unwrap(), Vec::new());
    while let [0, version, high, low, ..] = rest[..] {
        let count = usize::from(u16::from_be_bytes([high, low]));
        let length = match version {
            5 => 24 + 48 * count,
            10 => count,
            _ => rest.len(),
        };
        messages.push(rest.drain(..length).collect());
    }
    messages
}

/// The values under the first of these keys that occurs, at any depth.
fn find<'a>(tree: &'a Value, keys: &[&str]) -> Vec<&'a str> {
    match keys.iter().find_map(|key| tree.get(key)) {
        Some(Value::Array(values)) => values.iter().filter_map(Value::as_str).collect(),
        Some(value) => value.as_str().into_iter().collect(),
        None => children(tree)
            .map(|child| find(child, keys))
            .find(|found| !found.is_empty())
            .unwrap_or_default(),
    }
}

/// The outer hosts of a record, and its packets and bytes in both directions.
fn exported_flow(tree: &Value) -> Option<([&str; 2], [u64; 2])> {
    let sum = |keys: &[&str]| {
        find(tree, keys).iter().map(|count| count.parse::<u64>().unwrap()).sum::<u64>()
    };
    let hosts = |keys: [&str; 2]| {
        let [src, dst] = keys.map(|key| find(tree, &[key]).first().copied());
        Some([src?, dst?])
            .filter(|hosts| !hosts.iter().all(|host| ["0.0.0.0", "::"].contains(host)))
    };
    // In these files, the delete event that follows each update of an ASA repeats its counters.
    if find(tree, &["cflow.firewall_event"]) == ["5"] {
        return None;
    }
    let length = |key| find(tree, &[key])[0].parse::<u64>().unwrap();
    let packets = sum(&["cflow.packets", "cflow.permanent_packets"]);
    let bytes = sum(&["cflow.octets", "cflow.permanent_octets"])
        + sum(&["cflow.initiator_octets"])
        + sum(&["cflow.responder_octets"]);
    (hosts(["cflow.srcaddrv6", "cflow.dstaddrv6"]).or(hosts(["cflow.srcaddr", "cflow.dstaddr"])))
        .map(|hosts| (hosts, [packets, bytes]))
        .or_else(|| Some((hosts(["ipv6.src", "ipv6.dst"])?, [1, 40 + length("ipv6.plen")])))
        .or_else(|| Some((hosts(["ip.src", "ip.dst"])?, [1, length("ip.len")])))
}

fn children(tree: &Value) -> impl Iterator<Item = &Value> {
    tree.as_object()
        .into_iter()
        .flat_map(|object| object.values())
        .chain(tree.as_array().into_iter().flatten())
}

/// The trees that tshark titles as one flow record or flow sample.
fn records<'a>(tree: &'a Value, found: &mut Vec<&'a Value>) {
    for (key, child) in tree.as_object().into_iter().flatten() {
        let is_flow =
            key.strip_prefix("Flow ").is_some_and(|rest| rest.starts_with(char::is_numeric));
        if is_flow || key.starts_with("pdu ") || key.to_lowercase().contains("flow sample") {
            found.push(child);
        } else {
            records(child, found);
        }
    }
    tree.as_array().into_iter().flatten().for_each(|child| records(child, found));
}

#[test]
#[ignore = "needs SALIENT_SHARED and tshark: make test-all"]
fn flow_export_gives_the_pairs_and_counts_of_tshark() {
    let (scratch, mut total) = (Scratch::new(), 0);
    for (name, files) in exporters() {
        let port = if files[0].contains("sflow") { "192.0.2.2:6343" } else { "192.0.2.2:2055" };
        let datagrams = files
            .iter()
            .flat_map(|file| payloads(file))
            .map(|payload| (0.0, udp("192.0.2.1:1", port, &payload)));
        let capture = scratch.file("export.pcap", raw_pcap(datagrams));
        let mut args = "-2 -T json --no-duplicate-keys -o cflow.max_template_fields:0".to_owned();
        if name.contains("control_word") {
            // Left to guess, tshark takes one of these pseudowires for something else.
            args += " -d mpls.label==16-1048575,pwethcw";
        }
        let dissected: Value = serde_json::from_str(&tshark(&capture, &args)).unwrap();
        let (mut trees, mut pairs) = (Vec::new(), Pairs::new());
        records(&dissected, &mut trees);
        trees
            .into_iter()
            .filter_map(exported_flow)
            .for_each(|(hosts, counts)| add(&mut pairs, hosts, counts));

        let flags = ["flows", "--exported", "--sampling-rate", "1", "--no-tunnels"];
        let read =
            salient(&Vec::from_iter(flags.into_iter().chain(files.iter().map(String::as_str))));
        if name == "netflow9_test_h3c" {
            // tshark gives up on a two-byte address after the first of the 16 records announced.
            assert_eq!(read.stdout.lines().skip(1).count(), 16);
            assert!(pairs.keys().all(|hosts| ours(&read.stdout).contains_key(hosts)));
            continue;
        }
        assert_eq!(ours(&read.stdout), pairs, "{name}");
        assert_eq!(read.status, i32::from(pairs.is_empty()), "{name}: {}", read.stderr);
        total += pairs.len();
    }
    assert!(total > 200, "{total}");
}
