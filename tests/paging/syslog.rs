use std::net::UdpSocket;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{Background, eventually, free_address, read};
use crate::tls::authority;
use crate::{flooded, replay_to, swept_lately, test_notify};

#[test]
fn large_event_is_cut_to_one_datagram_and_stays_json() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let receiver =
        format!("{{type: syslog, address: '{}', facility: local3}}", socket.local_addr().unwrap());
    let log = swept_lately(57..58);
    replay_to(&format!("salient: {{listed: 200}}\nnotify: {{receivers: [{receiver}]}}"), &log).ok();
    socket.set_nonblocking(true).unwrap();
    let mut datagram = [0; 65_536];
    let length = socket.recv(&mut datagram).unwrap();
    let fields = Vec::from_iter(std::str::from_utf8(&datagram[..length]).unwrap().splitn(8, ' '));
    let [priority, time, _, "salient", _, "firing", "-", json] = fields[..] else {
        panic!("{fields:?}")
    };
    let event: Value = serde_json::from_str(json).unwrap();
    let severity = ["high", "medium", "low"].iter().position(|&name| event["severity"] == name);
    assert_eq!(priority, format!("<{}>1", 19 * 8 + 2 + severity.unwrap()));
    assert!(length <= 2048 && event["time"] == time && event["truncated"] == true, "{json}");
    assert!(event["edges"][0]["src"].is_string());
}

#[test]
fn closed_port_is_a_failure_over_udp_and_tcp() {
    for transport in ["udp", "tcp"] {
        let receiver =
            format!("{{type: syslog, address: '{}', transport: {transport}}}", free_address());
        assert!(test_notify(&receiver).ends(1, &[]).stdout.contains("refused"), "{transport}");
    }
}

#[test]
#[ignore = "needs rsyslog and openssl: make test-all"]
fn rsyslog_parses_what_comes_over_udp_tcp_and_tls() {
    let scratch = authority();
    let [ca, cert, key, out] =
        ["ca.pem", "own.pem", "own.key", "out"].map(|name| scratch.path(name));
    let addresses = [(); 3].map(|()| free_address());
    let [udp, tcp, tls] = addresses.each_ref().map(|address| address.split(':').nth(1).unwrap());
    let config = format!(
        r#"global(DefaultNetstreamDriverCAFile="{ca}" DefaultNetstreamDriverCertFile="{cert}"
                  DefaultNetstreamDriverKeyFile="{key}")
        module(load="imudp")
        module(load="imtcp")
        input(type="imudp" address="127.0.0.1" port="{udp}" name="udp")
        input(type="imtcp" address="127.0.0.1" port="{tcp}" name="tcp")
        input(type="imtcp" address="127.0.0.1" port="{tls}" name="tls"
              StreamDriver.Name="ossl" StreamDriver.Mode="1" StreamDriver.AuthMode="x509/certvalid")
        template(name="parts" type="string"
                 string="%inputname% %protocol-version% %pri-text% %msgid% %timereported:::date-rfc3339% %msg%\n")
        if $app-name == "salient" then action(type="omfile" file="{out}" template="parts")"#
    );
    let mut rsyslog = Command::new("/usr/sbin/rsyslogd");
    rsyslog
        .args(["-n", "-iNONE", "-f", &scratch.file("rsyslog.conf", config)])
        .stderr(Stdio::null());
    let _rsyslog = Background(rsyslog.spawn().unwrap());

    let [udp, tcp, tls] = &addresses;
    let anonymous = format!("type: syslog, address: '{tls}', transport: tls, ca_file: {ca}");
    let receivers = format!(
        "{{type: syslog, name: udp, address: '{udp}'}}, \
         {{type: syslog, name: tcp, address: '{tcp}', transport: tcp}}, \
         {{{anonymous}, cert_file: {cert}, key_file: {key}}}"
    );
    eventually(|| (test_notify(&receivers).status == 0).then_some(()));
    test_notify(&format!("{{type: syslog, address: '{tls}', transport: tls}}")).ends(1, &[]);
    test_notify(&format!("{{{anonymous}}}")).ends(1, &[]);

    replay_to(&format!("notify: {{receivers: [{receivers}]}}"), &flooded(20)).ok();
    for transport in ["udp", "tcp", "tls"] {
        for (event, priority) in [("firing", "crit"), ("resolved", "notice")] {
            let start = format!("{transport} 1 daemon.{priority} {event} 2025-01-06T06:");
            let line = eventually(|| {
                std::fs::metadata(&out).ok()?;
                read(&out).lines().find(|line| line.starts_with(&start)).map(str::to_owned)
            });
            let json: Value = serde_json::from_str(line.splitn(6, ' ').last().unwrap()).unwrap();
            assert_eq!(json["hubs"][0], "203.0.113.10");
        }
    }
}
