//! What the rows of the evidence's tables are found by.

use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr};

use crate::model::{RowKey, Service};

/// Stands in a key for an end that does not matter.
const ANY: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

/// What a row is about: a pair or one of its ends, on one service or on all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Key {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) service: Service,
}

impl Key {
    pub(super) const NETWORK: Self =
        Self { src: ANY, dst: ANY, service: Service { protocol: None, port: None } };

    pub(super) fn pair(src: IpAddr, dst: IpAddr) -> Self {
        Self { src, dst, ..Self::NETWORK }
    }

    pub(super) fn source(src: IpAddr) -> Self {
        Self { src, ..Self::NETWORK }
    }

    pub(super) fn destination(dst: IpAddr) -> Self {
        Self { dst, ..Self::NETWORK }
    }

    pub(super) fn on(self, service: Service) -> Self {
        Self { service, ..self }
    }
}

impl RowKey for Key {
    #[inline]
    fn write_to(&self, hasher: &mut impl Hasher) {
        [self.src, self.dst].write_to(hasher);
        hasher.write_u16(self.service.port.unwrap_or(0));
    }
}

impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.write_to(hasher);
    }
}
