//! Outputs that must not fail with another, or let the wrong reader in.

use std::net::TcpStream;
use std::process::Command;

use crate::common::{BINARY, Outcome, Receiver, Scratch, Serving, events, read};
use crate::{flooded, serve_flood};

#[test]
fn closed_pipe_costs_no_other_output() {
    let (scratch, hook) = (Scratch::new(), Receiver::answering(200));
    let input = scratch.file("flows.csv", flooded(20));
    let (report, log) = (scratch.path("report.html"), scratch.path("events"));
    let others: [&[&str]; 4] =
        [&[], &["--report", &report], &["--events", &log], &["--webhook", &hook.url]];
    for flags in others {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut replay = Command::new(BINARY);
        let ended = replay.args(["replay", &input]).args(flags).stdout(writer).output().unwrap();
        let has_read_all = String::from_utf8(ended.stderr).unwrap().contains("1 alert fired");
        assert!(ended.status.success() && has_read_all != flags.is_empty(), "{flags:?}");
    }
    assert!(read(report).contains("203.0.113.10"));
    assert_eq!([events(&read(log), "resolved").len(), hook.got(200).len()], [1, 2]);
}

#[test]
fn replay_onto_a_full_disk_fails_and_leaves_whole_lines() {
    let scratch = Scratch::new();
    let (input, log) = (scratch.file("flows.csv", flooded(20)), scratch.path("events"));
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 21; exec \"$@\"", "sh", BINARY]);
    Outcome::of(limited.args(["replay", &input, "--events", &log]), b"")
        .ends(1, &["File too large"]);
    assert!(read(&log).ends_with('\n') && !events(&read(&log), "dominant").is_empty());
}

#[test]
fn metrics_answer_only_to_names_that_no_outside_site_can_own() {
    let scratch = Scratch::new();
    let config = scratch.file("salient.yaml", "publish: {host_names: [Proxy.example.org]}");
    let replay = serve_flood(&scratch, &config);
    let machine = read("/proc/sys/kernel/hostname");
    let own = [
        "salient:9184",
        "host.docker.internal",
        "MON.local.",
        "127.0.0.1",
        "proxy.example.org:443",
        machine.trim(),
    ];
    let foreign =
        ["example.org", "local.example.org", "127.0.0.1.example.org", "x.proxy.example.org", "a b"];
    for route in ["/metrics", "/api/v1/status"] {
        let status = |name| replay.answer_with(route, ("host", name)).0;
        assert_eq!((own.map(status), foreign.map(status)), ([200; 6], [403; 5]), "{route}");
    }
}

#[test]
fn idle_connections_make_way_for_a_scrape() {
    let scratch = Scratch::new();
    let replay = Serving::start(&["run", "--follow", &scratch.file("flows.csv", "")]);
    let idle = Vec::from_iter((0..300).map(|_| TcpStream::connect(&replay.address).unwrap()));
    assert_eq!(replay.answer("/metrics").0, 200);
    let is_open = |stream: &TcpStream| {
        stream.set_nonblocking(true).unwrap();
        stream.peek(&mut [0]).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
    };
    // Had the scrape waited for connections to time out, far more would be closed.
    assert!(!is_open(&idle[0]) && idle[50..].iter().all(is_open));
}
