//! Writes connections as each firewall, cloud and collector would log them.

use std::net::{IpAddr, SocketAddr};

use salient::ingest::{Flow, Outcome};
use serde_json::json;

/// One connection, which lasts a second if it is answered. A firewall blocks any other.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub(crate) second: i64,
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) src_port: u16,
    pub(crate) dst_port: u16,
    pub(crate) is_tcp: bool,
    pub(crate) is_answered: bool,
}

#[derive(Clone, Copy)]
struct Traffic {
    packets: u32,
    bytes: u32,
}

impl Call {
    /// `None` unless it is TCP or UDP.
    pub(crate) fn of(flow: &Flow, src_port: u16) -> Option<Self> {
        Some(Self {
            second: flow.time.unix_micros() / 1_000_000,
            src: flow.src,
            dst: flow.dst,
            src_port,
            dst_port: flow.dst_port?,
            is_tcp: flow.protocol.filter(|protocol| [6, 17].contains(protocol))? == 6,
            is_answered: flow.outcome == Some(Outcome::Answered),
        })
    }

    fn at(self, pattern: &str) -> String {
        jiff::Timestamp::from_second(self.second).unwrap().strftime(pattern).to_string()
    }

    fn iso(self) -> String {
        self.at("%FT%TZ")
    }

    fn protocol(self) -> (u8, &'static str) {
        if self.is_tcp { (6, "tcp") } else { (17, "udp") }
    }

    fn either<T>(self, answered: T, failed: T) -> T {
        if self.is_answered { answered } else { failed }
    }

    /// Sizes differ from call to call, as those of people's traffic do.
    fn sent(self) -> Traffic {
        self.either(
            Traffic { packets: 5, bytes: 600 + u32::from(self.src_port) * 37 % 900 },
            Traffic { packets: 1, bytes: 60 },
        )
    }

    fn received(self) -> Traffic {
        self.either(
            Traffic { packets: 7, bytes: 900 + u32::from(self.src_port) * 611 % 9000 },
            Traffic { packets: 0, bytes: 0 },
        )
    }

    /// The row of each direction that has traffic.
    fn directions(self, row: impl Fn(Self, Traffic) -> String) -> String {
        let reply = Self {
            src: self.dst,
            dst: self.src,
            src_port: self.dst_port,
            dst_port: self.src_port,
            ..self
        };
        row(self, self.sent())
            + &self.either(format!("\n{}", row(reply, self.received())), String::new())
    }
}

pub(crate) struct Product {
    pub(crate) name: &'static str,
    head: &'static str,
    lines: fn(Call) -> String,
}

impl Product {
    pub(crate) fn write(&self, calls: &[Call]) -> String {
        calls.iter().fold(self.head.to_owned(), |log, &call| log + &(self.lines)(call) + "\n")
    }
}

pub(crate) const FILTERLOG: Product = Product { name: "filterlog", head: "", lines: filterlog };
pub(crate) const PRODUCTS: [Product; 16] = [
    FILTERLOG,
    Product { name: "UFW", head: "", lines: ufw },
    Product { name: "FortiGate", head: "", lines: fortigate },
    Product { name: "PAN-OS", head: "", lines: pan_os },
    Product { name: "Cisco ASA", head: "", lines: cisco_asa },
    Product {
        name: "Windows Firewall",
        head: "#Software: Microsoft Windows Firewall\n",
        lines: windows,
    },
    Product { name: "conntrack", head: "", lines: conntrack },
    Product { name: "Azure", head: "", lines: azure },
    Product { name: "Google Cloud", head: "", lines: google_cloud },
    Product { name: "AWS", head: "", lines: aws },
    Product { name: "Hubble", head: "", lines: hubble },
    Product { name: "Tailscale", head: "", lines: tailscale },
    Product { name: "nfdump text", head: "", lines: nfdump_text },
    Product {
        name: "pmacct",
        head: "SRC_IP,DST_IP,SRC_PORT,DST_PORT,PROTOCOL,TIMESTAMP_START,PACKETS,BYTES\n",
        lines: pmacct,
    },
    Product { name: "SiLK", head: "sIP|dIP|sPort|dPort|pro|packets|bytes|sTime|\n", lines: silk },
    Product {
        name: "Kibana",
        head: "\"@timestamp\",\"source.ip\",\"destination.ip\",\"source.port\",\"destination.port\",\"network.transport\",\"source.packets\",\"destination.packets\",\"source.bytes\",\"destination.bytes\"\n",
        lines: kibana,
    },
];

fn filterlog(call @ Call { src, dst, src_port, dst_port, .. }: Call) -> String {
    let (number, name) = call.protocol();
    let (action, rest) =
        (call.either("pass", "block"), if call.is_tcp { "0,S,1,,65535,,mss" } else { "40" });
    format!(
        "{} fw filterlog[1]: 5,,,1,em0,match,{action},in,4,0x0,,64,1,0,DF,{number},{name},60,{src},{dst},{src_port},{dst_port},{rest}",
        call.iso()
    )
}

fn ufw(call @ Call { src, dst, src_port, dst_port, .. }: Call) -> String {
    let (action, rest) =
        (call.either("ALLOW", "BLOCK"), if call.is_tcp { "SYN URGP=0" } else { "LEN=40" });
    let protocol = call.protocol().1.to_uppercase();
    format!(
        "{} fw kernel: [UFW {action}] IN=eth0 OUT=eth1 SRC={src} DST={dst} LEN=60 PROTO={protocol} SPT={src_port} DPT={dst_port} {rest}",
        call.iso()
    )
}

fn fortigate(call @ Call { second, src, dst, src_port, dst_port, .. }: Call) -> String {
    let (sent, received) = (call.sent(), call.received());
    format!(
        "eventtime={} logid=\"0000000013\" type=\"traffic\" srcip={src} srcport={src_port} dstip={dst} dstport={dst_port} proto={} action=\"{}\" duration=1 sentbyte={} rcvdbyte={} sentpkt={} rcvdpkt={}",
        second + 1,
        call.protocol().0,
        call.either("close", "timeout"),
        sent.bytes,
        received.bytes,
        sent.packets,
        received.packets
    )
}

fn pan_os(call @ Call { src, dst, src_port, dst_port, .. }: Call) -> String {
    let (sent, received, time) = (call.sent(), call.received(), call.at("%Y/%m/%d %T"));
    format!(
        "1,{time},0012,TRAFFIC,end,1,{time},{src},{dst},,,,,,,,,,,,,,1,1,{src_port},{dst_port},0,0,0x0,{},allow,,{},{},,{time},1,any,,1,0x0,,,,{},{},aged-out",
        call.protocol().1,
        sent.bytes,
        received.bytes,
        sent.packets,
        received.packets
    )
}

fn cisco_asa(call @ Call { second, src, dst, src_port, dst_port, .. }: Call) -> String {
    let (built, protocol) = if call.is_tcp { (302_013, "TCP") } else { (302_015, "UDP") };
    let ends =
        format!("{protocol} connection 1 for outside:{dst}/{dst_port} to inside:{src}/{src_port}");
    let (seconds, rest) = call.either(
        (1, format!("{} TCP FINs", call.received().bytes)),
        (30, "0 SYN Timeout".to_owned()),
    );
    let end = Call { second: second + seconds, ..call };
    let [start, end] = [call, end].map(|call| call.at("%b %d %Y %T"));
    format!(
        "{start} fw : %ASA-6-{built}: Built outbound {ends}\n{end} fw : %ASA-6-{}: Teardown {ends} duration 0:00:{seconds:02} bytes {rest}",
        built + 1
    )
}

fn windows(call @ Call { src, dst, src_port, dst_port, .. }: Call) -> String {
    let protocol = call.protocol().1.to_uppercase();
    format!(
        "{} {} {protocol} {src} {dst} {src_port} {dst_port} 0 - 0 0 0 - - - SEND",
        call.at("%F %T"),
        call.either("ALLOW", "DROP")
    )
}

fn conntrack(call @ Call { second, src, dst, src_port, dst_port, .. }: Call) -> String {
    let (number, name) = call.protocol();
    let original = format!("{name} {number} src={src} dst={dst} sport={src_port} dport={dst_port}");
    let reply = format!("src={dst} dst={src} sport={dst_port} dport={src_port}");
    let (end, mark) = call.either((second + 1, ""), (second + 120, "[UNREPLIED] "));
    format!(
        "[{second}.000000]\t[NEW] {original} [UNREPLIED] {reply}\n[{end}.000000]\t[DESTROY] {original} {mark}{reply}"
    )
}

fn azure(call @ Call { second, src, dst, src_port, dst_port, .. }: Call) -> String {
    let (sent, received) = (call.sent(), call.received());
    let ends = format!("{src},{dst},{src_port},{dst_port},{},O", call.protocol().0);
    let counts = format!("{},{},{},{}", sent.packets, sent.bytes, received.packets, received.bytes);
    let tuples = [
        format!("{second}000,{ends},B,NX,0,0,0,0"),
        format!("{}000,{ends},E,NX,{counts}", second + call.either(1, 60)),
    ];
    json!({"flowRecords": {"flows": [{"flowGroups": [{"flowTuples": tuples}]}]}}).to_string()
}

/// Flow logs are sampled, so only the firewall's log can show a failure.
fn google_cloud(call: Call) -> String {
    call.directions(|one, traffic| {
        let connection = json!({"src_ip": one.src, "dest_ip": one.dst, "src_port": one.src_port, "dest_port": one.dst_port, "protocol": one.protocol().0});
        let payload = call.either(
            json!({"connection": connection, "reporter": "SRC", "start_time": call.iso(), "packets_sent": traffic.packets, "bytes_sent": traffic.bytes}),
            json!({"connection": connection, "disposition": "DENIED"}),
        );
        json!({"timestamp": call.iso(), "jsonPayload": payload}).to_string()
    })
}

fn aws(call: Call) -> String {
    call.directions(|Call { second, src, dst, src_port, dst_port, .. }, Traffic { packets, bytes }| {
        format!("2 123456789012 eni-1 {src} {dst} {src_port} {dst_port} {} {packets} {bytes} {second} {second} {} OK", call.protocol().0, call.either("ACCEPT", "REJECT"))
    })
}

fn hubble(call: Call) -> String {
    call.directions(|one, _| {
        let ports = json!({"source_port": one.src_port, "destination_port": one.dst_port});
        json!({"flow": {"time": call.iso(), "verdict": call.either("FORWARDED", "DROPPED"), "is_reply": one.src != call.src,
            "IP": {"source": one.src, "destination": one.dst}, "l4": {call.protocol().1.to_uppercase(): ports}}}).to_string()
    })
}

fn tailscale(call @ Call { src, dst, src_port, dst_port, .. }: Call) -> String {
    let (sent, received) = (call.sent(), call.received());
    json!({"nodeId": src, "start": call.iso(), "end": call.iso(), "subnetTraffic": [{
        "proto": call.protocol().0, "src": SocketAddr::new(src, src_port), "dst": SocketAddr::new(dst, dst_port),
        "txPkts": sent.packets, "txBytes": sent.bytes, "rxPkts": received.packets, "rxBytes": received.bytes,
    }]}).to_string()
}

fn nfdump_text(call: Call) -> String {
    call.directions(|Call { src, dst, src_port, dst_port, .. }, Traffic { packets, bytes }| {
        let mark = if src.is_ipv4() { ':' } else { '.' };
format!(
            "{}.000  1.000 {}  {src}{mark}{src_port} -> {dst}{mark}{dst_port}  {packets}  {bytes}  1",
            call.at("%F %T"),
            call.protocol().1.to_uppercase()
        )
    })
}

fn pmacct(call: Call) -> String {
    call.directions(|Call { src, dst, src_port, dst_port, .. }, Traffic { packets, bytes }| {
        format!(
            "{src},{dst},{src_port},{dst_port},{},{}.000000,{packets},{bytes}",
            call.protocol().1,
            call.at("%F %T")
        )
    })
}

fn silk(call: Call) -> String {
    call.directions(|Call { src, dst, src_port, dst_port, .. }, Traffic { packets, bytes }| {
        format!(
            "{src}|{dst}|{src_port}|{dst_port}|{}|{packets}|{bytes}|{}.000|",
            call.protocol().0,
            call.at("%Y/%m/%dT%T")
        )
    })
}

fn kibana(call @ Call { src, dst, src_port, dst_port, .. }: Call) -> String {
    let (sent, received) = (call.sent(), call.received());
    format!(
        "\"{}.000\",{src},{dst},{src_port},{dst_port},{},{},{},{},{}",
        call.at("%b %-d, %Y @ %T"),
        call.protocol().1,
        sent.packets,
        received.packets,
        sent.bytes,
        received.bytes
    )
}
