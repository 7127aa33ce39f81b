//! The narrowest patterns that cover an incident's traffic, and a Wireshark filter made of them.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::graph_summary::{group, prefix};
use crate::model::protocol::{ICMP, ICMP6, SCTP, TCP, UDP};
use crate::model::{Alert, Cidr, Link, Pattern, Service};

/// More hosts than this are given as blocks, and more services are left open.
const MAX_HOSTS: usize = 16;
const MAX_SERVICES: usize = 8;
/// Hosts that need a block wider than this prefix are scattered all over, and stand for anyone.
const WIDEST: u8 = 8;

/// `None` if neither the sources nor the destinations can be named.
pub(super) fn pattern_of(links: &[&Link]) -> Option<Pattern> {
    let mut services: BTreeSet<Service> =
        links.iter().flat_map(|link| link.ports.services()).collect();
    let has_unlisted = |link: &&Link| link.ports.count() as usize > link.ports.listed().len();
    if services.len() > MAX_SERVICES || links.iter().any(has_unlisted) {
        services.clear();
    }
    let pattern = Pattern {
        src: blocks_of(links.iter().map(|link| link.src).collect()),
        dst: blocks_of(links.iter().map(|link| link.dst).collect()),
        services: services.into_iter().collect(),
    };
    (!pattern.src.is_empty() || !pattern.dst.is_empty()).then_some(pattern)
}

fn blocks_of(mut hosts: Vec<IpAddr>) -> Vec<Cidr> {
    hosts.sort_unstable();
    hosts.dedup();
    if hosts.len() <= MAX_HOSTS {
        return hosts.into_iter().map(Cidr::from).collect();
    }
    // The next sweep of a network will not meet just the same hosts, so it is taken whole.
    let widened = |block: Cidr| match block.prefix_len() > block.subnet_len() {
        true => block.rounded(),
        false => block,
    };
    let groups = group(&hosts, |_| 1.0).into_iter();
    let mut blocks: Vec<Cidr> = groups.filter_map(prefix).map(widened).collect();
    blocks.dedup();
    if blocks.iter().any(|block| block.prefix_len() < WIDEST) {
        blocks.clear();
    }
    blocks
}

/// Joins the terms with "or", in brackets if there are several.
fn any_of(terms: impl Iterator<Item = String>) -> Option<String> {
    let terms: Vec<String> = terms.collect();
    match &terms[..] {
        [] => None,
        [only] => Some(only.clone()),
        _ => Some(format!("({})", terms.join(" || "))),
    }
}

fn host_term(block: &Cidr) -> String {
    format!("{}.addr == {block}", if block.first().is_ipv4() { "ip" } else { "ipv6" })
}

fn service_term(service: &Service) -> String {
    match (service.protocol, service.port) {
        (Some(TCP), Some(port)) => format!("tcp.port == {port}"),
        (Some(UDP), Some(port)) => format!("udp.port == {port}"),
        (Some(SCTP), Some(port)) => format!("sctp.port == {port}"),
        (_, Some(port)) => format!("(tcp.port == {port} || udp.port == {port})"),
        (Some(ICMP), None) => "icmp".to_owned(),
        (Some(ICMP6), None) => "icmpv6".to_owned(),
        (Some(number), None) => format!("(ip.proto == {number} || ipv6.nxt == {number})"),
        (None, None) => "frame".to_owned(),
    }
}

/// A display filter for the packets of an alert, both ways, while it was active.
pub(crate) fn wireshark_filter(alert: &Alert) -> String {
    let of_pattern = |Pattern { src, dst, services }: &Pattern| {
        let terms = [
            any_of(src.iter().map(host_term)),
            any_of(dst.iter().map(host_term)),
            any_of(services.iter().map(service_term)),
        ];
        let all = terms.into_iter().flatten().collect::<Vec<_>>().join(" && ");
        if alert.traffic().len() > 1 { format!("({all})") } else { all }
    };
    let hosts = any_of(alert.traffic().iter().map(of_pattern))
        .or_else(|| any_of(alert.hubs.iter().map(|&hub| host_term(&hub.into()))));
    let times = format!(
        "frame.time_epoch >= {} && frame.time_epoch <= {}",
        alert.since.unix_seconds().floor(),
        alert.last_seen.unix_seconds().ceil()
    );
    hosts.into_iter().chain([times]).collect::<Vec<_>>().join(" && ")
}
