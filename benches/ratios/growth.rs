//! How time and memory grow with the input.

use std::io::{BufWriter, Write};
use std::net::Ipv4Addr;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::common::{BINARY, Scratch, salient};
use crate::measure::{costs, generate, memory_mib, show};

pub(crate) fn write_row(out: &mut impl Write, slice: u32, hosts: [u32; 2]) {
    let [src, dst] = hosts.map(|host| Ipv4Addr::from(0x0a00_0000 + host));
    writeln!(out, "{src},{dst},{}", 1_700_000_040 + 60 * slice).unwrap();
}

/// In every slice each host calls one peer: one of its two regulars, or one time in ten a stranger.
/// Low-numbered hosts are called far more, as servers are.
pub(crate) fn write_network(out: &mut impl Write, hosts: u32, slices: u32) {
    let mut random = fastrand::Rng::with_seed(1);
    let peer = |random: &mut fastrand::Rng| (random.f64().powi(4) * f64::from(hosts)) as u32;
    let regulars: Vec<[u32; 2]> =
        (0..hosts).map(|_| [peer(&mut random), peer(&mut random)]).collect();
    for slice in 0..slices {
        for (host, regulars) in (0..).zip(&regulars) {
            let called =
                if random.u8(..10) == 0 { peer(&mut random) } else { regulars[random.usize(..2)] };
            write_row(out, slice, [host, called]);
        }
    }
}

pub(crate) fn tenfold() {
    let scratch = Scratch::new();
    let [base, longer, wider] =
        [("base", 1000, 600), ("longer", 1000, 6000), ("wider", 10_000, 600)].map(
            |(name, hosts, slices)| {
                generate(&scratch, name, |out| write_network(out, hosts, slices))
            },
        );
    let window = scratch.file("window.yaml", "dominant: {window: 600}");
    let [base, longer, wider, windowed] = costs(
        1,
        [
            &[BINARY, "replay", &base],
            &[BINARY, "replay", &longer],
            &[BINARY, "replay", &wider],
            &[BINARY, "replay", &longer, "--config", &window],
        ],
    );
    show("1,000 hosts for 600 slices", base, None);
    show("10 × the records", longer, Some(base));
    show("10 × the hosts", wider, Some(base));
    show("10 × the records, 10 × the window", windowed, Some(longer));
}

pub(crate) fn mesh() {
    let scratch = Scratch::new();
    let pairs = (0..2000).flat_map(|a| (0..a).map(move |b| [a, b]));
    let file = generate(&scratch, "mesh", |out| pairs.for_each(|hosts| write_row(out, 0, hosts)));
    let [cost] = costs(1, [&[BINARY, "expand", &file, "--terms", "1"]]);
    show("expand of a mesh of 2 M pairs", cost, None);
    let term = &salient(&["expand", &file, "--terms", "1", "--json"]).json()["terms"][0];
    println!(
        "  {} edges kept; capped: {}",
        term["edges"].as_array().unwrap().len(),
        term["capped"]
    );
}

/// Each slice has 250,000 records from 10,000 clients that never come again.
pub(crate) fn churn() {
    let mut command = Command::new(BINARY);
    let mut replay = command
        .args(["replay", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut out = BufWriter::new(replay.stdin.take().unwrap());
    let mut since = Instant::now();
    for slice in 0..400 {
        let mut rows = Vec::new();
        (slice * 10_000..(slice + 1) * 10_000)
            .for_each(|client| write_row(&mut rows, slice, [1000 + client, client % 1000]));
        (0..25).for_each(|_| out.write_all(&rows).unwrap());
        if (slice + 1) % 100 == 0 {
            println!(
                "  after {:3} M records: {:.0} ms a slice, peak {:.0} MiB",
                (slice + 1) / 4,
                10.0 * std::mem::replace(&mut since, Instant::now()).elapsed().as_secs_f64(),
                memory_mib(replay.id(), "VmHWM")
            );
        }
    }
    drop(out);
    assert!(replay.wait().unwrap().success());
}
