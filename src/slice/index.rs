//! Finds rows by their addresses. It holds only positions, so it stays small enough for the cache
//! where a map with the addresses as keys would not.

use std::hash::{BuildHasher, Hasher};
use std::net::IpAddr;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::model::address_bits;

#[derive(Debug, Default)]
pub(crate) struct Index {
    /// Each row's code and position.
    table: HashTable<(u32, u32)>,
    seed: RandomState,
}

/// The table wants its bits at both ends.
fn spread(code: u32) -> u64 {
    u64::from(code) << 32 | u64::from(code)
}

impl Index {
    #[inline]
    fn code(&self, key: &[IpAddr]) -> u32 {
        let mut hasher = self.seed.build_hasher();
        key.iter().for_each(|&address| hasher.write_u128(address_bits(address)));
        let hash = hasher.finish();
        (hash ^ hash >> 32) as u32
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    /// `is_it` says whether the row at a position is the one that is sought.
    #[inline]
    pub(crate) fn find(&self, key: &[IpAddr], is_it: impl Fn(usize) -> bool) -> Option<usize> {
        let code = self.code(key);
        let found = self
            .table
            .find(spread(code), |&(own, position)| own == code && is_it(position as usize));
        found.map(|&(_, position)| position as usize)
    }

    /// For a row that is not there yet.
    pub(crate) fn insert(&mut self, key: &[IpAddr], position: usize) {
        let code = self.code(key);
        self.table.insert_unique(spread(code), (code, position as u32), |&(code, _)| spread(code));
    }

    pub(crate) fn remove(&mut self, key: &[IpAddr], position: usize) {
        let hash = spread(self.code(key));
        if let Ok(entry) = self.table.find_entry(hash, |&(_, own)| own as usize == position) {
            entry.remove();
        }
    }

    /// Of rows with these keys, in order.
    pub(crate) fn of(keys: impl ExactSizeIterator<Item = impl AsRef<[IpAddr]>>) -> Self {
        let mut index = Self { table: HashTable::with_capacity(keys.len()), ..Self::default() };
        keys.enumerate().for_each(|(position, key)| index.insert(key.as_ref(), position));
        index
    }
}
