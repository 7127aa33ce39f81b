//! The packet list that Wireshark exports as CSV. Each row is a packet.
//!
//! Its protocol column names the topmost protocol, and ports are given only in the Info of bare TCP
//! and UDP packets. Other packets take the ports last seen between their two hosts, or else the
//! usual port of their protocol.

use std::net::IpAddr;

use foldhash::{HashMap, HashSet};

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::{parse_endpoint, parse_port, parse_protocol};
use crate::model::protocol::{ACK, FIN, ICMP, ICMP6, PSH, RST, SYN, TCP, UDP};
use crate::model::{Flow, Record, Scope};

const INFO: Field = Field::Own(0);

/// Pairs of hosts that are remembered. With more, all are forgotten.
const MAX_PAIRS: usize = 1 << 16;

/// How a name in the protocol column begins, what carries that protocol, and its usual port.
const APPLICATIONS: [(&str, u8, u16); 26] = [
    ("TLS", TCP, 443),
    ("SSL", TCP, 443),
    ("HTTP3", UDP, 443),
    ("HTTP", TCP, 80),
    ("OCSP", TCP, 80),
    ("SSH", TCP, 22),
    ("TELNET", TCP, 23),
    ("FTP", TCP, 21),
    ("SMTP", TCP, 25),
    ("POP", TCP, 110),
    ("IMAP", TCP, 143),
    ("SMB", TCP, 445),
    ("LDAP", TCP, 389),
    ("RDP", TCP, 3389),
    ("DNS", UDP, 53),
    ("MDNS", UDP, 5353),
    ("LLMNR", UDP, 5355),
    ("NBNS", UDP, 137),
    ("BROWSER", UDP, 138),
    ("NTP", UDP, 123),
    ("DHCPv6", UDP, 547),
    ("DHCP", UDP, 67),
    ("SSDP", UDP, 1900),
    ("SNMP", UDP, 161),
    ("Syslog", UDP, 514),
    ("QUIC", UDP, 443),
];

#[derive(Default)]
pub(super) struct Wireshark {
    /// The source and destination ports, by source and destination.
    tcp_ports: HashMap<[IpAddr; 2], [u16; 2]>,
    /// The hosts that asked first, each with the host that it asked and the service's port.
    clients: HashSet<([IpAddr; 2], u16)>,
}

impl Dialect for Wireshark {
    const NAME: &'static str = "Wireshark CSV";
    const TITLES: OwnTitles = &[(INFO, "info"), (Field::Bytes, "length")];
    const IS_UNORDERED: bool = false;
    const IS_HAND_MADE: bool = true;

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |titles| {
            titles.has("source destination protocol")
                && titles.has_any("no info")
                && titles.has_any("length info")
        }))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        let name = row.text(Field::Protocol);
        let info = row.text(INFO);
        let application =
            APPLICATIONS.iter().find(|(known, ..)| name.starts_with(known.as_bytes()));
        let carrier = match name {
            [b'I', b'G', b'M', b'P', ..] => parse_protocol(b"igmp"),
            _ => parse_protocol(name),
        };
        let protocol = application.map(|&(_, protocol, _)| protocol).or(carrier.unwrap_or(None));
        // ARP, spanning tree and the like are between Ethernet addresses.
        if protocol.is_none() && parse_endpoint(row.text(Field::Src)).is_none() {
            return Err(row.not_a_flow());
        }
        let mut record = row.record(protocol)?;
        let Record { flow, seen, .. } = &mut record;
        flow.packets = Some(1);
        seen.scope = Scope::Packet;
        let info = String::from_utf8_lossy(info);
        if let Some([src, dst]) = ports_in(&info).filter(|_| application.is_none()) {
            flow.src_port = Some(src);
            flow.dst_port = Some(dst);
        }
        match protocol {
            Some(ICMP | ICMP6) => seen.icmp_type = echo_type(&info, protocol == Some(ICMP6)),
            Some(TCP) if application.is_none() => seen.tcp_flags = flags_in(&info),
            _ => {}
        }
        if protocol.is_none_or(|protocol| protocol == TCP) {
            self.complete_tcp(flow);
        }
        if let Some(&(.., port)) = application.filter(|_| flow.dst_port.is_none()) {
            self.complete_by_service(flow, port, info.contains("response"));
        }
        if flow.protocol == Some(TCP) && seen.tcp_flags == 0 {
            seen.tcp_flags = ACK | PSH;
        }
        Ok(record)
    }
}

impl Wireshark {
    /// Remembers a TCP packet's ports, or gives it the last ones between its hosts.
    fn complete_tcp(&mut self, flow: &mut Flow) {
        let hosts = [flow.src, flow.dst];
        match (flow.src_port, flow.dst_port) {
            (Some(src), Some(dst)) if flow.protocol == Some(TCP) => {
                if self.tcp_ports.len() >= MAX_PAIRS {
                    self.tcp_ports.clear();
                }
                self.tcp_ports.insert(hosts, [src, dst]);
                self.tcp_ports.insert([flow.dst, flow.src], [dst, src]);
            }
            (None, None) => {
                if let Some(&[src, dst]) = self.tcp_ports.get(&hosts) {
                    flow.protocol = Some(TCP);
                    flow.src_port = Some(src);
                    flow.dst_port = Some(dst);
                }
            }
            _ => {}
        }
    }

    /// Gives the server's end the usual port. The client is the host that spoke first.
    fn complete_by_service(&mut self, flow: &mut Flow, port: u16, is_response: bool) {
        if is_response || self.clients.contains(&([flow.dst, flow.src], port)) {
            flow.src_port = Some(port);
        } else {
            flow.dst_port = Some(port);
            if self.clients.len() >= MAX_PAIRS {
                self.clients.clear();
            }
            self.clients.insert(([flow.src, flow.dst], port));
        }
    }
}

/// The ports in an Info like `50000 → 443 [SYN]`. Exports spell the arrow in several ways.
fn ports_in(info: &str) -> Option<[u16; 2]> {
    let words = Vec::from_iter(info.split_whitespace());
    let port = |word: &str| parse_port(word.as_bytes()).ok().flatten();
    let is_arrow = |word: &str| !word.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '[');
    words
        .windows(3)
        .find_map(|words| is_arrow(words[1]).then_some([port(words[0])?, port(words[2])?]))
}

/// The flags in the first brackets that hold only flags, as `[SYN, ACK]` does.
fn flags_in(info: &str) -> u8 {
    let flag = |name| match name {
        "SYN" => Some(SYN),
        "ACK" => Some(ACK),
        "FIN" => Some(FIN),
        "RST" => Some(RST),
        "PSH" => Some(PSH),
        "URG" | "ECE" | "ECN" | "CWR" => Some(0),
        _ => None,
    };
    let mut bracketed = info.split('[').skip(1).filter_map(|rest| Some(rest.split_once(']')?.0));
    let all = |names| str::split(names, ", ").try_fold(0, |all, name| Some(all | flag(name)?));
    bracketed.find_map(all).unwrap_or(0)
}

fn echo_type(info: &str, is_ipv6: bool) -> Option<u8> {
    let is_reply = info.strip_prefix("Echo (ping) ")?.starts_with("reply");
    Some(match (is_ipv6, is_reply) {
        (false, false) => 8,
        (false, true) => 0,
        (true, false) => 128,
        (true, true) => 129,
    })
}
