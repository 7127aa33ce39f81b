//! Packets and exported flows: from a file, between two namespaces, and over loopback.

use std::fs::File;
use std::io::Write;
use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::wire::{
    ACK, FIN, OneWay, SYN, ethernet, netflow9, pcap_header, pcap_record, set, tcp, template, udp,
};
use crate::common::{BINARY, Background, Scratch, Serving, eventually, metric, read, total};
use crate::measure::{costs, generate, show};
use crate::network::{CLIENT, Network, SERVER, TAP};

const TRIAL: f64 = 4.0;

/// One of 5,000 clients, and one of the ten servers that it uses.
fn ends(flow: u32) -> [String; 2] {
    let (client, choice) = (flow.wrapping_mul(2_654_435_761) % 5000, flow / 7 % 10);
    [
        format!("10.1.{}.{}:{}", client / 250, client % 250, 10_000 + flow % 50_000),
        format!("10.0.0.{}:443", (client + 20 * choice) % 200),
    ]
}

/// An hour, with 5,000 connections of ten packets open at a time.
fn write_capture(out: &mut impl Write) {
    out.write_all(&pcap_header(1)).unwrap();
    let mut sent = 0;
    for first in (0..1_000_000).step_by(5000) {
        let open: Vec<[String; 2]> = (first..first + 5000).map(ends).collect();
        for (turn, flags) in [SYN, SYN | ACK, ACK, ACK, ACK, ACK, ACK, ACK, FIN | ACK, FIN | ACK]
            .into_iter()
            .enumerate()
        {
            for ends in &open {
                let frame = ethernet(&[0x0800], &tcp(&ends[turn % 2], &ends[1 - turn % 2], flags));
                out.write_all(&pcap_record(f64::from(sent) * 360e-6, &frame)).unwrap();
                sent += 1;
            }
        }
    }
}

pub(crate) fn capture_file() {
    let (scratch, sink) = (Scratch::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let (file, folder) = (generate(&scratch, "packets.pcap", write_capture), Scratch::new());
    let to_sink = sink.local_addr().unwrap().to_string();
    let [nfpcapd, softflowd, ours] = costs(
        3,
        [
            &["nfpcapd", "-r", &file, "-w", &folder.path("")],
            &["softflowd", "-d", "-r", &file, "-v", "9", "-n", &to_sink, "-c", "none"],
            &[BINARY, "replay", &file],
        ],
    );
    show("replay of 10 M packets in 1 M flows", ours, None);
    show("nfpcapd", nfpcapd, Some(ours));
    show("softflowd", softflowd, Some(ours));
}

/// Sends for [`TRIAL`] seconds, at `rate` a second or as fast as it goes. Returns how many.
fn paced(rate: f64, mut send: impl FnMut(usize)) -> usize {
    let (started, mut sent) = (Instant::now(), 0);
    while let now @ ..TRIAL = started.elapsed().as_secs_f64() {
        if sent as f64 > now * rate {
            std::thread::sleep(Duration::from_micros(200));
        } else {
            (sent..sent + 16).for_each(&mut send);
            sent += 16;
        }
    }
    std::thread::sleep(Duration::from_secs(2));
    sent
}

/// Lowers the rate by a tenth at a time until `trial`, which gives what was sent and lost, loses none.
fn highest_rate(mut trial: impl FnMut(f64) -> [usize; 2]) -> f64 {
    let mut rate = f64::INFINITY;
    for _ in 0..25 {
        match trial(rate) {
            [sent, 0] => return sent as f64 / TRIAL,
            [sent, lost] => rate = 0.9 * sent.min(2 * (sent - lost)) as f64 / TRIAL,
        }
    }
    0.0
}

/// Runs a tool during `work`, from when its log shows `ready`. Returns the whole log too.
fn beside<T>(command: &[&str], ready: &str, work: impl FnOnce() -> T) -> (T, String) {
    let scratch = Scratch::new();
    let log = File::create(scratch.path("log")).unwrap();
    let child = Command::new(command[0])
        .args(&command[1..])
        .stdin(Stdio::null())
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .spawn();
    let mut tool = Background(child.unwrap());
    eventually(|| read(scratch.path("log")).contains(ready).then_some(()));
    let result = work();
    kill(Pid::from_raw(tool.0.id() as i32), Signal::SIGINT).unwrap();
    tool.0.wait().unwrap();
    (result, read(scratch.path("log")))
}

pub(crate) fn live_capture() {
    let network = Network::enter();
    let frame = |flow: usize| {
        let (from, to) = (
            format!("{CLIENT}:{}", 10_000 + flow % 50_000),
            format!("{SERVER}:{}", 5000 + flow / 50_000),
        );
        ethernet(&[0x0800], &udp(&from, &to, b"small"))
    };
    let frames: Vec<Vec<u8>> = (0..100_000).map(frame).collect();
    let mut wire =
        network.as_client(|| pcap::Capture::from_device("eth0").unwrap().open().unwrap());
    // The sender's own socket is to take in nothing.
    wire.filter("less 1", true).unwrap();
    let mut blast =
        |rate| paced(rate, |index| wire.sendpacket(&frames[index % frames.len()][..]).unwrap());

    let rate = highest_rate(|rate| {
        let (sent, log) =
            beside(&["tcpdump", "-n", "-i", TAP, "-w", "/dev/null"], "listening", || blast(rate));
        let lost = log.lines().find(|line| line.contains("dropped by kernel")).unwrap();
        [sent, lost.split(' ').next().unwrap().parse().unwrap()]
    });
    println!("  {:36} {rate:8.0} packets a second", "tcpdump, without drops");
    let daemon = Serving::start(&["run", "--interface", TAP]).ready();
    let (sent, metrics) = (blast(rate), daemon.get("/metrics").unwrap());
    let lost = sent - total(&metrics, "salient_source_received_total") as usize
        + total(&metrics, "salient_source_shed_total") as usize;
    println!(
        "  {:36} {:8.0} packets a second, {lost} lost",
        "run --interface",
        sent as f64 / TRIAL
    );
}

pub(crate) fn netflow() {
    const RECORDS: usize = 40;
    let clock = [1_000_000, SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as u32];
    let record = |flow: u32| {
        let ends = ends(flow / 2);
        OneWay::new(
            &ends[flow as usize % 2],
            &ends[1 - flow as usize % 2],
            SYN | ACK | FIN,
            [999_000; 2],
        )
        .record()
    };
    let records: Vec<Vec<u8>> = (0..2_000_000).map(record).collect();
    let datagrams: Vec<Vec<u8>> = records
        .chunks(RECORDS)
        .map(|some| netflow9(clock, 1, &[set(256, &some.concat())]))
        .collect();
    let blast = |address: &str, rate: f64| {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(address).unwrap();
        socket.send(&netflow9(clock, 1, &[template(0, 256, &OneWay::FIELDS)])).unwrap();
        RECORDS
            * paced(rate / RECORDS as f64, |index| {
                _ = socket.send(&datagrams[index % datagrams.len()]).unwrap()
            })
    };

    let nfcapd = highest_rate(|rate| {
        let (folder, address) = (Scratch::new(), crate::common::free_address());
        let port = address.rsplit(':').next().unwrap();
        // With the buffer that Salient asks for.
        let command =
            ["nfcapd", "-b", "127.0.0.1", "-p", port, "-B", "67108864", "-w", &folder.path("")];
        let (sent, log) = beside(&command, "Startup", || blast(&address, rate));
        let stored = log
            .split("Flows: ")
            .skip(1)
            .map(|rest| rest.split(',').next().unwrap().parse::<usize>().unwrap());
        [sent, sent - stored.sum::<usize>()]
    });
    let ours = highest_rate(|rate| {
        let daemon = Serving::start(&["run", "--collect", "127.0.0.1:0"]).ready();
        let sent = blast(daemon.logged("udp://").rsplit('/').next().unwrap(), rate);
        [
            sent,
            sent - metric(&daemon.get("/metrics").unwrap(), "salient_records_total").unwrap()
                as usize,
        ]
    });
    println!("  {:36} {nfcapd:8.0} records a second without loss", "nfcapd");
    println!(
        "  {:36} {ours:8.0} records a second without loss   {:.2} ×",
        "run --collect",
        ours / nfcapd
    );
}
