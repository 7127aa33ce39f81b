//! Addresses, ports, protocols and counts as logs spell them.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::names::{protocol_number, service_port};
use crate::model::Reason;
use crate::model::protocol::{ACK, FIN, PSH, RST, SYN, has_ports};

/// The largest weight, and the largest count that may be written with a fraction or a scale.
const HEAVIEST: f64 = 1e15;

/// Reads `a.b.c.d`, an IPv6 address, or either with a port. IPv4-mapped addresses become IPv4.
#[inline(always)]
pub(in crate::ingest) fn parse_endpoint(text: &[u8]) -> Option<(IpAddr, Option<u16>)> {
    match parse_ipv4(text) {
        Some(address) => Some((address.into(), None)),
        None => parse_other_endpoint(text),
    }
}

fn parse_other_endpoint(text: &[u8]) -> Option<(IpAddr, Option<u16>)> {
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
    let (mut address, mut rest) = (0, text);
    for place in 0..4 {
        if place > 0 {
            rest = rest.strip_prefix(b".")?;
        }
        let digit = |byte: u8| u32::from(byte - b'0');
        let (octet, length) = match *rest {
            [a @ b'0'..=b'9', b @ b'0'..=b'9', c @ b'0'..=b'9', ..] => {
                (100 * digit(a) + 10 * digit(b) + digit(c), 3)
            }
            [a @ b'0'..=b'9', b @ b'0'..=b'9', ..] => (10 * digit(a) + digit(b), 2),
            [a @ b'0'..=b'9', ..] => (digit(a), 1),
            _ => return None,
        };
        address = address << 8 | u32::from(u8::try_from(octet).ok()?);
        rest = &rest[length..];
    }
    rest.is_empty().then(|| address.into())
}

/// Whether a cell says that its value is not known.
#[inline]
pub(in crate::ingest) fn is_unknown(text: &[u8]) -> bool {
    const WORDS: [&[u8]; 8] = [b"-", b"n/a", b"na", b"nan", b"null", b"none", b"#n/a", b"(empty)"];
    text.first().is_none_or(|first| {
        !first.is_ascii_digit() && WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
    })
}

/// A whole number, or `None` where the log says it does not know.
#[inline]
pub(in crate::ingest) fn parse_count<T: TryFrom<u64>>(text: &[u8]) -> Result<Option<T>, Reason> {
    let count = match plain_digits(text) {
        None if is_unknown(text) => return Ok(None),
        plain => plain.or_else(|| respelled_count(str::from_utf8(text).ok()?)),
    };
    count.and_then(|count| T::try_from(count).ok()).map(Some).ok_or(Reason::BadNumber)
}

/// Up to 19 digits, which cannot overflow, and nothing else.
#[inline]
fn plain_digits(text: &[u8]) -> Option<u64> {
    if !(1..=19).contains(&text.len()) {
        return None;
    }
    let add =
        |sum: u64, byte: &u8| byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0'));
    text.iter().try_fold(0, add)
}

/// A count of packets or bytes, which may be scaled, as in `1.2 M` or `3KiB`.
#[inline]
pub(in crate::ingest) fn parse_size(text: &[u8]) -> Result<Option<u64>, Reason> {
    parse_count(text).or_else(|reason| scaled_size(text).map(Some).ok_or(reason))
}

#[cold]
fn scaled_size(text: &[u8]) -> Option<u64> {
    let (number, unit) = number_and_unit(text)?;
    let prefix =
        ["bytes", "byte", "b"].iter().find_map(|word| unit.strip_suffix(word)).unwrap_or(&unit);
    let (prefix, base) =
        prefix.strip_suffix('i').map_or((prefix, 1000_f64), |binary| (binary, 1024.0));
    if prefix.is_empty() {
        return respelled_count(number).filter(|_| !unit.is_empty());
    }
    let power = ["k", "m", "g", "t"].iter().position(|known| *known == prefix)?;
    let size = decimal(number)? * base.powi(power as i32 + 1);
    (0.0..=HEAVIEST).contains(&size).then_some(size.round() as u64)
}

/// The text before the first letter, and the rest in lower case.
fn number_and_unit(text: &[u8]) -> Option<(&str, String)> {
    let text = str::from_utf8(text).ok()?;
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    Some((number.trim_end(), unit.to_lowercase()))
}

/// A number with a decimal point or comma, and perhaps the other mark between thousands.
pub(super) fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let (whole, fraction) = text.rsplit_once([',', '.'])?;
        let whole = whole.parse().ok().or_else(|| respelled_count(whole))?;
        format!("{whole}.{fraction}").parse().ok()
    })
}

/// A port: a number, the name of a service, or either with more, as in `443/tcp` or `https (443)`.
#[inline]
pub(in crate::ingest) fn parse_port(text: &[u8]) -> Result<Option<u16>, Reason> {
    parse_count(text).or_else(|reason| described_port(text).map(Some).ok_or(reason))
}

#[cold]
fn described_port(text: &[u8]) -> Option<u16> {
    let mut numbers = parts(text).filter(|part| part[0].is_ascii_digit());
    match (numbers.next(), numbers.next()) {
        (Some(number), None) if text.iter().any(u8::is_ascii_alphabetic) => {
            parse_count(number).ok()?
        }
        (None, _) => parts(text).find_map(service_port),
        _ => None,
    }
}

/// The words and numbers of a cell like `443/tcp` or `TCP (6)`.
fn parts(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| b"/() :".contains(byte)).filter(|part| !part.is_empty())
}

/// The protocol in a port's cell, as in `443/tcp`.
#[inline]
pub(in crate::ingest) fn protocol_beside_port(text: &[u8]) -> Option<u8> {
    let named = |part: &[u8]| protocol_number(part).filter(|&protocol| has_ports(protocol));
    text.contains(&b'/').then(|| parts(text).find_map(named))?
}

/// A whole number as Argus (0x0303), a spreadsheet (3,400) or a data frame (80.0, 3.4e3) writes it.
fn respelled_count(text: &str) -> Option<u64> {
    if let Ok(count) = text.parse() {
        return Some(count);
    } else if let Some(hex) = text.strip_prefix("0x") {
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
    if let Some(whole @ ..=1_000_000) = plain_digits(text) {
        return Ok(whole as f64);
    }
    let text = std::str::from_utf8(text).map_err(|_| Reason::BadNumber)?;
    let weight = text.parse().ok().or_else(|| {
        // A decimal comma, unless it could as well mark thousands.
        let (whole, fraction) = text.split_once(',')?;
        (fraction.len() != 3 || whole == "0").then(|| format!("{whole}.{fraction}").parse().ok())?
    });
    weight.filter(|weight| (0.0..=HEAVIEST).contains(weight)).ok_or(Reason::BadNumber)
}

/// A length of time, in microseconds. `unit` is the microseconds in 1, unless the text has a unit of
/// its own or is like `1:02:03`.
#[inline]
pub(in crate::ingest) fn parse_duration(text: &[u8], unit: f64) -> Result<Option<i64>, Reason> {
    if is_unknown(text) {
        return Ok(None);
    }
    let plain = plain_decimal(text).map(|number| number * unit);
    let micros =
        plain.or_else(|| described_duration(text, unit)).filter(|micros| micros.is_finite());
    // The cast rounds toward zero, which is quicker than `round`.
    micros.map(|micros| Some((micros + 0.5_f64.copysign(micros)) as i64)).ok_or(Reason::BadNumber)
}

/// Digits with at most one point among them. This is much quicker than the general parser.
#[inline]
fn plain_decimal(text: &[u8]) -> Option<f64> {
    const TENS: [f64; 10] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
    let Some(point) = text.iter().position(|&byte| byte == b'.') else {
        return Some(plain_digits(text)? as f64);
    };
    let fraction = &text[point + 1..];
    Some(
        plain_digits(&text[..point])? as f64
            + plain_digits(fraction)? as f64 / TENS.get(fraction.len())?,
    )
}

fn described_duration(text: &[u8], unit: f64) -> Option<f64> {
    let whole = str::from_utf8(text).ok()?;
    if whole.contains(':') {
        let seconds = whole.split(':').try_fold(0.0, |sum, part| Some(sum * 60.0 + decimal(part)?));
        return Some(seconds? * 1e6);
    } else if let Ok(number) = whole.parse::<f64>() {
        return Some(number * unit);
    }
    let (number, name) = number_and_unit(text)?;
    let micros = match &*name {
        // Nobody writes fractions of the smaller units, so there a comma marks thousands.
        "" if unit < 1e6 => return Some(respelled_count(number)? as f64 * unit),
        "" => unit,
        "ns" => 1e-3,
        "us" | "µs" => 1.0,
        "ms" => 1e3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1e6,
        "m" | "min" | "minute" | "minutes" => 6e7,
        "h" | "hour" | "hours" => 3.6e9,
        _ => return None,
    };
    Some(decimal(number)? * micros)
}

/// Zeek's `T` and `F`, or JSON's `true` and `false`.
#[inline]
pub(in crate::ingest) fn parse_truth(text: &[u8]) -> Option<bool> {
    match text {
        b"T" | b"true" | b"True" | b"TRUE" | b"1" => Some(true),
        b"F" | b"false" | b"False" | b"FALSE" | b"0" => Some(false),
        _ => None,
    }
}

/// TCP flags as a number, as nfdump's letters, or as names like `SYN,ACK`.
pub(in crate::ingest) fn parse_flags(text: &[u8]) -> u8 {
    const FLAGS: [(&[u8], u8); 5] =
        [(b"FIN", FIN), (b"SYN", SYN), (b"RST", RST), (b"PSH", PSH), (b"ACK", ACK)];
    if text.first().is_none_or(u8::is_ascii_digit) || is_unknown(text) {
        return parse_count::<u16>(text).ok().flatten().unwrap_or(0) as u8;
    }
    let has_name = |name: &[u8]| text.windows(3).any(|word| word.eq_ignore_ascii_case(name));
    let is_named = !text.contains(&b'.') && FLAGS.iter().any(|(name, _)| has_name(name));
    let is_set = |name: &[u8]| if is_named { has_name(name) } else { text.contains(&name[0]) };
    FLAGS.iter().filter(|(name, _)| is_set(name)).map(|(_, flag)| flag).sum()
}

/// The IP protocol number, from a number, a name, or both as in `TCP (6)`. The error is
/// [`Reason::NotIp`] for ARP and the like.
#[inline]
pub(in crate::ingest) fn parse_protocol(text: &[u8]) -> Result<Option<u8>, Reason> {
    match text {
        b"tcp" | b"TCP" => Ok(Some(6)),
        b"udp" | b"UDP" => Ok(Some(17)),
        _ => parse_count(text).or_else(|_| named_protocol(text)),
    }
}

fn named_protocol(text: &[u8]) -> Result<Option<u8>, Reason> {
    let is_one_of =
        |names: &str| names.split(' ').any(|name| text.eq_ignore_ascii_case(name.as_bytes()));
    if let Some(number) = protocol_number(text) {
        Ok(Some(number))
    } else if is_one_of("arp rarp llc ipx/spx man lldp loop") {
        Err(Reason::NotIp)
    } else if is_one_of("unknown_transport unknown unas other any ip") {
        Ok(None)
    } else {
        parts(text).find_map(protocol_number).map(Some).ok_or(Reason::BadNumber)
    }
}
