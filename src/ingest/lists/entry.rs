//! One line of a threat list, in the ways that public feeds write it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use ipnet::IpNet;

/// The addresses from `first` to `last`, which are of one family.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Entry {
    pub(super) first: IpAddr,
    pub(super) last: IpAddr,
}

const fn v4(first: u8, second: u8, length: u8) -> IpNet {
    IpNet::new_assert(IpAddr::V4(Ipv4Addr::new(first, second, 0, 0)), length)
}

const fn v6(first: u16, length: u8) -> IpNet {
    IpNet::new_assert(IpAddr::V6(Ipv6Addr::new(first, 0, 0, 0, 0, 0, 0, 0)), length)
}

/// The ranges that any network may use inside.
const PRIVATE: [IpNet; 7] = [
    v4(10, 0, 8),
    v4(100, 64, 10),
    v4(169, 254, 16),
    v4(172, 16, 12),
    v4(192, 168, 16),
    v6(0xfc00, 7),
    v6(0xfe80, 10),
];
/// The ranges that hold no host on a network: unspecified, loopback, multicast and reserved.
const HOSTLESS: [IpNet; 5] = [v4(0, 0, 8), v4(127, 0, 8), v4(224, 0, 3), v6(0, 8), v6(0xff00, 8)];

/// Whether a line is empty, a comment, or the closing line of Spamhaus's JSON.
pub(super) fn is_remark(line: &str) -> bool {
    let line = line.trim();
    line.is_empty()
        || ["#", ";", "//", r#"{"type":"metadata""#].iter().any(|mark| line.starts_with(mark))
}

impl Entry {
    /// What the line begins with, or else its first cell or JSON string that is nothing but an
    /// entry. An address in the middle of a sentence, as on an error page, is none.
    pub(super) fn of_line(line: &str) -> Option<Self> {
        let line = line.split('#').next()?.trim();
        if line.starts_with("[{") || line.starts_with("[\"") {
            // A whole JSON document in one line would be taken for its first entry.
            return None;
        }
        let mut cells = line.split([',', ';', '\t', '|', '"', '\'']).map(str::trim);
        let first = cells.next()?;
        let leading = Self::parse(first).or_else(|| Self::parse(first.split_whitespace().next()?));
        match leading {
            Some(entry) => Some(entry.with_end(cells).unwrap_or(entry)),
            None => cells.find_map(Self::parse),
        }
    }

    /// DShield writes a block as its first address, its last address and its prefix length.
    fn with_end<'a>(self, mut cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let last = address(cells.next()?)?;
        let block = Self::block(self.first, cells.next()?)?;
        (block.last == last).then_some(block)
    }

    fn parse(text: &str) -> Option<Self> {
        if let Some(host) = address(text) {
            Some(Self { first: host, last: host })
        } else if let Some((start, length)) = text.split_once('/') {
            Self::block(address(start.trim_end_matches('\\'))?, length)
        } else {
            let (first, last) = text.split_once('-')?;
            let first = address(first.trim())?;
            let last = address(last.split_whitespace().next()?)?;
            (first <= last && first.is_ipv4() == last.is_ipv4()).then_some(Self { first, last })
        }
    }

    /// `length` is a prefix length or a netmask. Bits beyond the prefix are ignored.
    fn block(start: IpAddr, length: &str) -> Option<Self> {
        let block = match length.parse() {
            Ok(length) => IpNet::new(start, length),
            Err(_) => IpNet::with_netmask(start, address(length)?),
        };
        block.ok().map(|block| Self { first: block.network(), last: block.broadcast() })
    }

    /// Lists that are meant for a border firewall hold whole private and reserved ranges, which
    /// would make every host inside a listed one. A smaller private block is the operator's own.
    pub(super) fn is_reserved(self) -> bool {
        let covers =
            |range: &IpNet| self.first <= range.network() && range.broadcast() <= self.last;
        let lies_in = |range: &IpNet| range.contains(&self.first) && range.contains(&self.last);
        PRIVATE.iter().any(covers) || HOSTLESS.iter().any(lies_in)
    }
}

/// An address, which may have a port after it, zeros in front of its parts, or `[.]` for its dots.
fn address(text: &str) -> Option<IpAddr> {
    let with_port = || text.parse::<SocketAddr>().ok().map(|socket| socket.ip());
    let loose = || {
        let text = text.replace("[.]", ".");
        let is_octet = |part: &str| part.len() <= 3 && part.bytes().all(|c| c.is_ascii_digit());
        let octets = text.split('.').map(|part| part.parse().ok().filter(|_| is_octet(part)));
        <[u8; 4]>::try_from(octets.collect::<Option<Vec<u8>>>()?).ok().map(IpAddr::from)
    };
    text.parse().ok().or_else(with_port).or_else(loose).map(|address| address.to_canonical())
}

#[cfg(test)]
mod tests {
    use super::Entry;

    fn range(line: &str) -> Option<String> {
        Entry::of_line(line).map(|Entry { first, last }| format!("{first} {last}"))
    }

    #[test]
    fn each_spelling_of_a_host_gives_that_host() {
        for line in [
            " 192.0.2.7 ",
            "192.0.2.7\t5",
            "192.0.2.7 # was 192.0.2.9",
            "192.0.2.7#4#2#Malicious Host#NL",
            "192.0.2.7 seen on 2024-05-01",
            "192.0.2.7:8443",
            "192.000.002.007",
            "192.0.2[.]7",
            "::ffff:192.0.2.7",
            "192.0.2.7,198.51.100.1,6",
            r#""2024-05-01 10:00:00","192.0.2.7","443","online""#,
            "2024-05-01 10:00:00;192.0.2.7;443",
        ] {
            assert_eq!(range(line).as_deref(), Some("192.0.2.7 192.0.2.7"), "{line}");
        }
        assert_eq!(range("[2001:db8::1]:443").unwrap(), "2001:db8::1 2001:db8::1");
    }

    #[test]
    fn each_spelling_of_a_block_gives_that_block() {
        for line in [
            "192.0.2.0/24 ; SBL1",
            "192.0.2.9/24",
            "192.0.2.0/255.255.255.0",
            "192.0.2.0-192.0.2.255",
            "192.0.2.0 - 192.0.2.255 some remark",
            "192.000.002.000\t192.000.002.255\t24\t2939\tEXAMPLE",
            r#"{"cidr":"192.0.2.0/24","sblid":"SBL1"}"#,
            r#"{"cidr":"192.0.2.0\/24"}"#,
        ] {
            assert_eq!(range(line).as_deref(), Some("192.0.2.0 192.0.2.255"), "{line}");
        }
    }

    #[test]
    fn other_text_gives_nothing() {
        for line in [
            "example.org",
            "<p>Your address 192.0.2.7 is blocked</p>",
            "192.0.2.0/33",
            "192.0.2.256",
            "192.0.2",
            "192.0.2.9-192.0.2.1",
            "192.0.2.1-2001:db8::1",
            r#"["192.0.2.1","192.0.2.2"]"#,
        ] {
            assert_eq!(range(line), None, "{line}");
        }
    }

    #[test]
    fn whole_private_ranges_and_hostless_addresses_are_reserved() {
        let is_reserved = |line| Entry::of_line(line).unwrap().is_reserved();
        let reserved = ["0.0.0.0/0", "10.0.0.0/8", "224.0.0.0/3", "127.0.0.1", "8000::/1", "::1"];
        assert!(reserved.into_iter().all(is_reserved));
        assert!(!["10.1.2.0/24", "192.0.2.0/24", "2001:db8::/32"].into_iter().any(is_reserved));
    }
}
