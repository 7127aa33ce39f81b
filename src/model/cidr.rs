//! Blocks of addresses, as settings name them.

use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;

/// An address or a CIDR block.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Cidr(IpNet);

impl Cidr {
    pub(crate) fn contains(self, host: IpAddr) -> bool {
        self.0.contains(&host)
    }

    /// Whether all of `other` lies in it.
    pub(crate) fn holds(self, other: Self) -> bool {
        self.0.contains(&other.0)
    }

    pub(crate) fn first(self) -> IpAddr {
        self.0.network()
    }

    pub(crate) fn last(self) -> IpAddr {
        self.0.broadcast()
    }

    pub(crate) fn prefix_len(self) -> u8 {
        self.0.prefix_len()
    }

    /// The smallest block that holds both hosts, if they are of one family.
    pub(crate) fn around(a: IpAddr, b: IpAddr) -> Option<Self> {
        let shared = match (a, b) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            _ => return None,
        };
        Some(Self(IpNet::new(a, shared as u8).ok()?.trunc()))
    }

    pub(crate) fn is_host(self) -> bool {
        self.0.prefix_len() == self.0.max_prefix_len()
    }

    pub(crate) fn as_host(self) -> Option<IpAddr> {
        self.is_host().then(|| self.0.addr())
    }

    /// The prefix length of one network of this family.
    pub(crate) fn subnet_len(self) -> u8 {
        if self.0.addr().is_ipv4() { 24 } else { 64 }
    }

    /// Widened to a whole network or more, as people write blocks. A single host stays itself.
    pub(crate) fn rounded(self) -> Self {
        let length = self.prefix_len().min(self.subnet_len()) / 8 * 8;
        let wider = IpNet::new(self.0.addr(), length).ok().filter(|_| !self.is_host());
        wider.map_or(self, |net| Self(net.trunc()))
    }
}

impl From<IpAddr> for Cidr {
    fn from(host: IpAddr) -> Self {
        Self(host.into())
    }
}

impl fmt::Display for Cidr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_host() { self.0.addr().fmt(formatter) } else { self.0.fmt(formatter) }
    }
}

impl serde::Serialize for Cidr {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl FromStr for Cidr {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let net =
            text.parse::<IpNet>().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from));
        match net {
            Some(net) if net == net.trunc() => Ok(Self(net)),
            Some(net) => {
                Err(format!("{text:?} has host bits set; write {} or {}", net.trunc(), net.addr()))
            }
            None => Err(format!("{text:?} is not an address or a block like 10.0.0.0/8")),
        }
    }
}

crate::model::textual::deserialize_from_text!(Cidr);
