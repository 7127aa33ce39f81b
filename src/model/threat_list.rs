//! An entry of the `lists` setting: a named set of addresses that no host should talk to.

use std::net::IpAddr;

use serde::Deserialize;

use super::watched_file::WatchedFile;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ThreatList {
    pub(crate) name: String,
    #[serde(rename = "path")]
    pub(crate) file: WatchedFile<AddressSet>,
}

/// The addresses from `first` to `last`, as numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct AddressRange<T> {
    pub(crate) first: T,
    pub(crate) last: T,
}

/// Sorted ranges that do not overlap. One takes 8 bytes, or 32 for IPv6.
#[derive(Debug)]
pub(crate) struct AddressSet {
    v4: Vec<AddressRange<u32>>,
    v6: Vec<AddressRange<u128>>,
    /// The lines of the file that gave a range, and those that should have and did not.
    pub(crate) entries: usize,
    pub(crate) skipped: usize,
}

impl AddressSet {
    pub(crate) fn new(
        v4: Vec<AddressRange<u32>>,
        v6: Vec<AddressRange<u128>>,
        skipped: usize,
    ) -> Self {
        Self { entries: v4.len() + v6.len(), skipped, v4: merged(v4), v6: merged(v6) }
    }

    pub(crate) fn contains(&self, address: IpAddr) -> bool {
        match address {
            IpAddr::V4(address) => holds(&self.v4, address.to_bits()),
            IpAddr::V6(address) => holds(&self.v6, address.to_bits()),
        }
    }
}

fn merged<T: Copy + Ord>(mut ranges: Vec<AddressRange<T>>) -> Vec<AddressRange<T>> {
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let overlaps = next.first <= kept.last;
        if overlaps {
            kept.last = kept.last.max(next.last);
        }
        overlaps
    });
    ranges.shrink_to_fit();
    ranges
}

fn holds<T: Copy + Ord>(ranges: &[AddressRange<T>], address: T) -> bool {
    let place = ranges.partition_point(|range| range.last < address);
    ranges.get(place).is_some_and(|range| range.first <= address)
}
