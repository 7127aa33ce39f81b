//! The packet log of Linux, which iptables, nftables, UFW, firewalld, Shorewall, OpenWrt and UniFi
//! all write: a rule's prefix, and then `IN=eth0 OUT= SRC=… DST=…`.
//!
//! The kernel does not log its verdict. Only the prefix can tell that a packet was blocked.

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::{Pairs, cut, find, flags_named};
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple, no_flow, number};
use crate::ingest::log::logged_packet::LoggedPacket;

/// In a prefix, in any case. The last ones are UniFi's, as in `[WAN_IN-default-D]`.
const BLOCKING: [&str; 10] =
    ["block", "drop", "reject", "deny", "denied", "refuse", "-d]", "-r]", "-d-", "-r-"];
const PASSING: [&str; 5] = ["allow", "accept", "audit", "-a]", "-a-"];

pub(super) struct Netfilter;

impl Firewall for Netfilter {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        let start = memchr::memmem::rfind(&line[..find(line, " OUT=")?], b"IN=")?;
        let header = Header::of_firewall(&line[..start])?;
        // An ICMP error quotes another packet in brackets.
        let pairs = Pairs::of_words(cut(&line[start..], b'[').0);
        // ARP has neither, and a later fragment has no ports.
        let is_later_fragment =
            || find(line, " FRAG:").is_some_and(|at| !line[at..].starts_with(b" FRAG:0 "));
        if pairs.has("ARP") || (pairs.has("MACPROTO") && !pairs.has("SRC")) || is_later_fragment() {
            return Some(Err(no_flow(line)));
        }
        let ends = FiveTuple {
            src: pairs.get("SRC"),
            dst: pairs.get("DST"),
            src_port: pairs.get("SPT"),
            dst_port: pairs.get("DPT"),
            protocol: pairs.get("PROTO"),
        };
        let packet = LoggedPacket {
            is_blocked: is_blocking(header.rest),
            tcp_flags: flags_named(|name| pairs.has(name)),
            icmp_type: number(pairs.get("TYPE")),
            length: cells.count("bytes", pairs.get("LEN")),
        };
        Some(calendar.time_of(&header, line).and_then(|time| {
            Ok(Entry::new(packet.describe(ends.record(time, cells)?), time, header.host.as_bytes()))
        }))
    }
}

/// The first word of a verdict decides, since a rule's description may follow it.
fn is_blocking(prefix: &str) -> bool {
    let prefix = prefix.to_ascii_lowercase();
    let first = |words: &[&str]| words.iter().filter_map(|word| prefix.find(word)).min();
    first(&BLOCKING)
        .is_some_and(|blocking| first(&PASSING).is_none_or(|passing| blocking < passing))
}
