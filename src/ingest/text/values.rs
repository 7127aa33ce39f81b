//! Addresses, ports, protocols and counts as logs spell them.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::model::Reason;
use crate::model::protocol::{ACK, FIN, PSH, RST, SYN};

const HEAVIEST: f64 = 1e15;

/// Reads `a.b.c.d`, an IPv6 address, or either with a port. IPv4-mapped addresses become IPv4.
pub(in crate::ingest) fn parse_endpoint(text: &[u8]) -> Option<(IpAddr, Option<u16>)> {
    if let Some(address) = parse_ipv4(text) {
        return Some((address.into(), None));
    }
    let text = std::str::from_utf8(text).ok()?;
    let ipv6 = |text: &str| {
        let unscoped = text.split_once('%').map_or(text, |(address, _)| address);
        Some(unscoped.parse::<Ipv6Addr>().ok()?.to_canonical())
    };
    if let Some(bracketed) = text.strip_prefix('[') {
        return match bracketed.split_once(']')? {
            (address, "") => Some((ipv6(address)?, None)),
            (address, port) => Some((ipv6(address)?, Some(port.strip_prefix(':')?.parse().ok()?))),
        };
    }
    ipv6(text).map(|address| (address, None)).or_else(|| {
        let (address, port) = text.split_once(':')?;
        Some((parse_ipv4(address.as_bytes())?.into(), Some(port.parse().ok()?)))
    })
}

/// Unlike the standard library, this takes zero-padded octets, and takes them as decimal.
fn parse_ipv4(text: &[u8]) -> Option<Ipv4Addr> {
    let (mut address, mut octet, mut digits, mut dots) = (0_u32, 0_u32, 0, 0);
    for &byte in text {
        if byte.is_ascii_digit() && digits < 3 {
            (octet, digits) = (octet * 10 + u32::from(byte - b'0'), digits + 1);
        } else if byte == b'.' && digits > 0 && octet <= 255 && dots < 3 {
            (address, octet, digits, dots) = (address << 8 | octet, 0, 0, dots + 1);
        } else {
            return None;
        }
    }
    (dots == 3 && digits > 0 && octet <= 255).then(|| (address << 8 | octet).into())
}

fn is_unknown(text: &[u8]) -> bool {
    const WORDS: [&[u8]; 8] = [b"-", b"n/a", b"na", b"nan", b"null", b"none", b"#n/a", b"(empty)"];
    text.first().is_none_or(|first| {
        !first.is_ascii_digit() && WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
    })
}

/// A whole number, or `None` where the log says it does not know.
pub(in crate::ingest) fn parse_count<T: TryFrom<u64>>(text: &[u8]) -> Result<Option<T>, Reason> {
    if is_unknown(text) {
        return Ok(None);
    }
    let text = std::str::from_utf8(text).map_err(|_| Reason::BadNumber)?;
    let count = text.parse().ok().or_else(|| respelled_count(text));
    count.and_then(|count| T::try_from(count).ok()).map(Some).ok_or(Reason::BadNumber)
}

/// A whole number as Argus (0x0303), a spreadsheet (3,400) or a data frame (80.0, 3.4e3) writes it.
fn respelled_count(text: &str) -> Option<u64> {
    if let Some(hex) = text.strip_prefix("0x") {
        return u64::from_str_radix(hex, 16).ok();
    }
    let groups: Vec<&str> = text.split([',', '.', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    let grouped = groups[0].len() <= 3
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    match groups[..] {
        // Three, or three thousand?
        [_, "000"] if grouped && text.contains('.') => None,
        _ if grouped && groups.concat().bytes().all(|byte| byte.is_ascii_digit()) => {
            groups.concat().parse().ok()
        }
        _ => text
            .parse()
            .ok()
            .filter(|x: &f64| x.fract() == 0.0 && (0.0..=HEAVIEST).contains(x))
            .map(|x| x as u64),
    }
}

pub(in crate::ingest) fn parse_weight(text: &[u8]) -> Result<f64, Reason> {
    let text = std::str::from_utf8(text).map_err(|_| Reason::BadNumber)?;
    let weight = text.parse().ok().or_else(|| {
        // A decimal comma, unless it could as well mark thousands.
        let (whole, fraction) = text.split_once(',')?;
        (fraction.len() != 3 || whole == "0").then(|| format!("{whole}.{fraction}").parse().ok())?
    });
    weight.filter(|weight| (0.0..=HEAVIEST).contains(weight)).ok_or(Reason::BadNumber)
}

/// A length of time in seconds, as microseconds.
pub(in crate::ingest) fn parse_seconds(text: &[u8]) -> Option<i64> {
    Some((std::str::from_utf8(text).ok()?.parse::<f64>().ok()? * 1e6) as i64)
}

/// TCP flags as a number, or as nfdump's letters.
pub(in crate::ingest) fn parse_flags(text: &[u8]) -> u8 {
    let letters = [(b'F', FIN), (b'S', SYN), (b'R', RST), (b'P', PSH), (b'A', ACK)];
    let named = letters.iter().filter(|(letter, _)| text.contains(letter)).map(|(_, flag)| flag);
    parse_count::<u16>(text).ok().flatten().map_or_else(|| named.sum(), |flags| flags as u8)
}

/// The IP protocol number. A name that is not known leaves it open.
pub(in crate::ingest) fn parse_protocol(text: &[u8]) -> Result<Option<u8>, Reason> {
    if !text.first().is_some_and(u8::is_ascii_alphabetic) {
        return parse_count(text);
    }
    let mut name = [0; 12];
    let Some(name) = name.get_mut(..text.len()) else {
        return Ok(None);
    };
    name.copy_from_slice(text);
    name.make_ascii_lowercase();
    Ok(Some(match &*name {
        b"icmp" => 1,
        b"igmp" => 2,
        b"tcp" => 6,
        // Argus names these three by what rides on UDP.
        b"udp" | b"rtp" | b"rtcp" | b"udt" => 17,
        b"ipv6" => 41,
        b"gre" => 47,
        b"esp" => 50,
        b"ah" => 51,
        b"icmp6" | b"icmpv6" | b"ipv6-icmp" => 58,
        b"ospf" => 89,
        b"pim" => 103,
        b"vrrp" => 112,
        b"sctp" => 132,
        b"arp" | b"rarp" | b"llc" | b"ipx/spx" | b"man" => return Err(Reason::NotIp),
        _ => return Ok(None),
    }))
}
