//! Blocks of addresses, as settings name them.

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

    pub(crate) fn prefix_len(self) -> u8 {
        self.0.prefix_len()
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

crate::textual::deserialize_from_text!(Cidr);
