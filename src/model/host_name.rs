//! A host name that was learned from traffic. Anyone may have chosen it, so it is made harmless
//! once, here, and can then be shown anywhere.

use std::net::IpAddr;
use std::sync::Arc;

/// The longest name that DNS allows.
const LONGEST: usize = 253;
/// Stands for the beginning of a name that was too long.
const OMISSION: &str = "...";

/// Where a name was learned. The order is that of trust: a host says in DHCP what it is called,
/// a resolver says which address a name has, and a TLS client may claim any name for a server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum NameSource {
    Dhcp,
    Dns,
    Tls,
}

impl NameSource {
    pub(crate) const ALL: [Self; 3] = [Self::Dhcp, Self::Dns, Self::Tls];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Dhcp => "dhcp",
            Self::Dns => "dns",
            Self::Tls => "tls",
        }
    }
}

/// Up to [`LONGEST`] letters, digits, dots, hyphens and underscores, with `%XX` for any other byte.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct HostName(pub(super) Arc<String>);

/// A hyphen in front would begin a command's option, or a spreadsheet's formula.
fn is_plain(byte: u8, position: usize) -> bool {
    byte.is_ascii_alphanumeric() || matches!((byte, position), (b'.' | b'_', _) | (b'-', 1..))
}

impl HostName {
    /// `None` if the text is empty, or is an address and so names nothing.
    pub(crate) fn new(text: &[u8], source: NameSource) -> Option<Self> {
        const HEX: &[u8; 16] = b"0123456789ABCDEF";
        // Some DHCP clients send the zero that ends a string in C.
        let length = text.iter().rposition(|byte| !matches!(byte, b'.' | 0))? + 1;
        let text = &text[length.saturating_sub(LONGEST + 1)..length];
        if std::str::from_utf8(text).is_ok_and(|text| text.parse::<IpAddr>().is_ok()) {
            return None;
        }
        let mut name = String::with_capacity(text.len());
        for (position, &byte) in text.iter().enumerate() {
            if !is_plain(byte, position) {
                let [high, low] = [byte >> 4, byte & 0xf].map(|digit| HEX[usize::from(digit)]);
                name.extend([b'%', high, low].map(char::from));
            } else if source == NameSource::Dhcp {
                name.push(byte.into());
            } else {
                // Resolvers vary the case of a question at random, to make forgery harder.
                name.push(byte.to_ascii_lowercase().into());
            }
        }
        if name.len() > LONGEST {
            // The end of a name says whose it is.
            name = [OMISSION, &name[name.len() - (LONGEST - OMISSION.len())..]].concat();
        }
        Some(Self(name.into()))
    }

    /// Takes back a name that was stored or sent. Text that is no such name is made into one.
    pub(crate) fn restore(text: String) -> Self {
        let is_allowed = |(position, byte)| is_plain(byte, position) || byte == b'%';
        if (1..=LONGEST).contains(&text.len()) && text.bytes().enumerate().all(is_allowed) {
            return Self(text.into());
        }
        Self::new(text.as_bytes(), NameSource::Dhcp).unwrap_or(Self(OMISSION.to_owned().into()))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(text: &[u8], source: NameSource) -> Option<String> {
        let name = HostName::new(text, source)?;
        assert_eq!(HostName::restore(name.as_str().to_owned()), name);
        Some(name.as_str().to_owned())
    }

    #[test]
    fn ordinary_names_lose_only_their_ending_and_in_dns_their_case() {
        assert_eq!(name(b"wWw.Ex-ample.ORG.", NameSource::Dns).unwrap(), "www.ex-ample.org");
        assert_eq!(name(b"DESKTOP_7\0", NameSource::Dhcp).unwrap(), "DESKTOP_7");
        for nothing in [&b""[..], b".", b"192.0.2.1", b"2001:db8::1"] {
            assert_eq!(name(nothing, NameSource::Tls), None);
        }
    }

    #[test]
    fn every_other_byte_is_escaped_and_a_long_name_keeps_its_end() {
        let hostile = name(b"-<b>\n\x1b\xe2\x80\xae%", NameSource::Dns).unwrap();
        assert_eq!(hostile, "%2D%3Cb%3E%0A%1B%E2%80%AE%25");
        for filler in [b'a', b'<'] {
            let long = [&[filler; 9000][..], b".example.org"].concat();
            let long = name(&long, NameSource::Tls).unwrap();
            assert!(long.starts_with("...") && long.ends_with(".example.org"), "{long}");
            assert_eq!(long.len(), LONGEST);
        }
        assert_eq!(HostName::restore("a\"b".to_owned()).as_str(), "a%22b");
    }
}
