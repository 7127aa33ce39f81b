//! The syslog port, on loopback.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::process::Command;

use crate::common::{Background, Serving, eventually, metric, read, salient, strings};
use crate::{Site, has_taken};

const FLAGS: [&str; 4] = ["--syslog", "127.0.0.1:0", "--slice", "200ms"];

fn address(daemon: &Serving) -> String {
    daemon.logged("taking syslog over UDP and TCP on ").rsplit(' ').next().unwrap().to_owned()
}

/// What pfSense logs when 10.0.0.5 is blocked on its way to this host.
fn blocked(host: usize) -> String {
    format!(
        "5,,,1,em0,match,block,in,4,0x0,,64,1,0,DF,6,tcp,60,10.0.0.5,10.0.1.{host},50000,445,0,S,1,,65535,,mss"
    )
}

fn has_skipped(daemon: &Serving, reason: &str, count: f64) {
    let series = format!("salient_rows_skipped_total{{reason=\"{reason}\"}}");
    daemon.metrics_once(|metrics| metric(metrics, &series) == Some(count));
}

#[test]
fn sweep_fires_from_both_transports_and_a_clock_that_is_years_out() {
    let site = Site::new("{}");
    let daemon = site.run(&FLAGS);
    let line = |host| format!("<134>1 2019-03-01T00:00:00Z fw filterlog 7 - - {}", blocked(host));
    let (socket, mut stream) =
        (UdpSocket::bind("127.0.0.1:0").unwrap(), TcpStream::connect(address(&daemon)).unwrap());
    socket.connect(address(&daemon)).unwrap();
    for host in 1..=30 {
        socket.send(line(host).as_bytes()).unwrap();
        writeln!(stream, "{}", line(100 + host)).unwrap();
        write!(stream, "{} {}", line(200 + host).len(), line(200 + host)).unwrap();
    }
    socket.send(b"<30>Mar  1 00:00:00 fw dhcpd[9]: DHCPACK on 10.0.0.5").unwrap();
    socket.send(line(999).as_bytes()).unwrap();
    has_taken(&daemon, 90);
    has_skipped(&daemon, "not_ip", 1.0);
    has_skipped(&daemon, "bad_address", 1.0);
    assert_eq!(strings(&site.wait_for("firing", 1)[0]["hubs"]), ["10.0.0.5"]);
    daemon.stop().ends(
        0,
        &["syslog from 127.0.0.1: its times are", "syslog from 127.0.0.1: dst: not an IP address"],
    );
}

#[test]
fn sender_that_is_not_allowed_is_refused_and_counted() {
    let site = Site::new("export: {exporters: [192.0.2.1]}");
    let daemon = site.run(&FLAGS);
    UdpSocket::bind("127.0.0.1:0")
        .unwrap()
        .send_to(blocked(1).as_bytes(), address(&daemon))
        .unwrap();
    assert_eq!(TcpStream::connect(address(&daemon)).unwrap().read(&mut [0]).unwrap(), 0);
    has_skipped(&daemon, "exporter_refused", 2.0);
    has_taken(&daemon, 0);
}

#[test]
fn idle_connections_and_long_messages_keep_nobody_out() {
    let site = Site::new("{}");
    let daemon = site.run(&FLAGS);
    let address = address(&daemon);
    let mut streams = Vec::from_iter((0..=128).map(|_| TcpStream::connect(&address).unwrap()));
    writeln!(streams[128], "{}\n{}", "x".repeat(3 << 20), blocked(1)).unwrap();
    has_taken(&daemon, 1);
    has_skipped(&daemon, "line_too_long", 1.0);
    assert_eq!(streams[0].read(&mut [0]).unwrap(), 0);
    salient(&["run", "--syslog", &address, "--listen", "127.0.0.1:0"])
        .ends(1, &["cannot take syslog on"]);
}

fn logger(address: &str, flags: &str, message: &str) {
    let (host, port) = address.split_once(':').unwrap();
    let mut logger = Command::new("logger");
    logger.args(["--server", host, "--port", port, "--tag", "filterlog"]).args(flags.split(' '));
    assert!(logger.arg(message).status().unwrap().success());
}

#[test]
#[ignore = "needs logger and rsyslogd"]
fn real_logger_and_rsyslog() {
    let site = Site::new("{}");
    let daemon = site.run(&FLAGS);
    let address = address(&daemon);
    let ways = [
        "--udp --rfc3164",
        "--udp --rfc5424 --id=7",
        "--tcp --rfc3164 --id=7",
        "--tcp --rfc5424 --octet-count",
    ];
    ways.iter().enumerate().for_each(|(host, flags)| logger(&address, flags, &blocked(host + 1)));
    has_taken(&daemon, ways.len());

    let relays = [
        r#"protocol="udp""#,
        r#"protocol="tcp" template="RSYSLOG_ForwardFormat""#,
        r#"protocol="tcp" TCP_Framing="octet-counted" template="RSYSLOG_SyslogProtocol23Format""#,
    ];
    let port = address.split_once(':').unwrap().1;
    let mut config = format!(
        "module(load=\"imtcp\")\ninput(type=\"imtcp\" address=\"127.0.0.1\" port=\"0\" listenPortFileName=\"{}\")\n",
        site.path("port")
    );
    for (index, relay) in relays.iter().enumerate() {
        config += &format!(
            "if $msg contains \"10.0.1.10{index},\" then action(type=\"omfwd\" target=\"127.0.0.1\" port=\"{port}\" {relay})\n"
        );
    }
    site.append("rsyslog.conf", config);
    let mut rsyslog = Command::new("/usr/sbin/rsyslogd");
    let _running = Background(
        rsyslog
            .args(["-n", "-f", &site.path("rsyslog.conf"), "-i", &site.path("pid")])
            .spawn()
            .unwrap(),
    );
    let relay = eventually(|| {
        std::fs::metadata(site.path("port")).ok()?;
        let relay = format!("127.0.0.1:{}", read(site.path("port")).trim());
        TcpStream::connect(&relay).ok().map(|_| relay)
    });
    (0..relays.len()).for_each(|index| logger(&relay, "--tcp --rfc3164", &blocked(100 + index)));
    has_taken(&daemon, ways.len() + relays.len());
}
