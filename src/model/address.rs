//! Quick ways to hash and sort addresses.

use std::net::IpAddr;

/// An address as one number, which is quick to hash.
#[inline]
pub(crate) fn address_bits(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

/// Sorts as addresses do, but quicker.
#[inline]
pub(crate) fn address_order(address: IpAddr) -> (bool, u128) {
    (address.is_ipv6(), address_bits(address))
}
