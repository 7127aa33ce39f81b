//! The numbers in a record. nfdump writes them as they are in memory, and so little-endian.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

#[derive(Clone, Copy)]
pub(super) struct Bytes<'a>(pub(super) &'a [u8]);

impl Bytes<'_> {
    fn at<const N: usize>(self, offset: usize) -> Option<[u8; N]> {
        self.0.get(offset..)?.first_chunk().copied()
    }

    pub(super) fn u8(self, offset: usize) -> Option<u8> {
        self.0.get(offset).copied()
    }

    pub(super) fn u16(self, offset: usize) -> Option<u16> {
        self.at(offset).map(u16::from_le_bytes)
    }

    pub(super) fn u32(self, offset: usize) -> Option<u32> {
        self.at(offset).map(u32::from_le_bytes)
    }

    pub(super) fn u64(self, offset: usize) -> Option<u64> {
        self.at(offset).map(u64::from_le_bytes)
    }

    /// The source and destination that stand at `offset`. An IPv6 address is two 64-bit numbers.
    pub(super) fn hosts(self, offset: usize, is_v6: bool) -> Option<[IpAddr; 2]> {
        let v4 = |at| self.u32(at).map(|bits| Ipv4Addr::from(bits).into());
        let v6 = |at| {
            let bits = u128::from(self.u64(at)?) << 64 | u128::from(self.u64(at + 8)?);
            Some(Ipv6Addr::from(bits).to_canonical())
        };
        Some(if is_v6 { [v6(offset)?, v6(offset + 16)?] } else { [v4(offset)?, v4(offset + 4)?] })
    }

    /// Takes the first record or element, which begins with its type and its whole length.
    pub(super) fn take_item(&mut self) -> Option<(u16, Self)> {
        let (kind, length) = (self.u16(0)?, self.u16(2).filter(|&length| length >= 4)?);
        let (item, rest) = self.0.split_at_checked(length.into())?;
        self.0 = rest;
        Some((kind, Self(item)))
    }
}
