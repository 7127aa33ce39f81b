//! Finds the rows of a list by their keys.
//!
//! It is a hash table with linear probing that holds only positions, so it is small. Unlike the
//! tables of the usual crates, it can be asked to load a key's slot ahead of the look-up.

use std::hash::{BuildHasher, Hasher};
use std::net::IpAddr;

use foldhash::fast::RandomState;

use super::address::address_bits;
use super::prefetch::{PREFETCHED, prefetch};

const LEAST_SLOTS: usize = 32;
/// So few rows stay in the cache without help.
const CACHED_ROWS: usize = 2048;

/// What a row is found by.
pub(crate) trait RowKey: Copy + PartialEq {
    fn write_to(&self, hasher: &mut impl Hasher);
}

impl<const N: usize> RowKey for [IpAddr; N] {
    #[inline]
    fn write_to(&self, hasher: &mut impl Hasher) {
        self.iter().for_each(|&address| hasher.write_u128(address_bits(address)));
    }
}

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(8))]
struct Slot {
    /// The hash of the row's key. It is zero only in an empty slot.
    code: u32,
    position: u32,
}

#[derive(Debug)]
pub(crate) struct Index {
    /// At most two in three are in use.
    slots: Vec<Slot>,
    len: usize,
    seed: RandomState,
}

impl Default for Index {
    fn default() -> Self {
        Self::with_room(0)
    }
}

impl Index {
    pub(crate) fn with_room(rows: usize) -> Self {
        let slots = vec![Slot::default(); (2 * rows).max(LEAST_SLOTS)];
        Self { slots, len: 0, seed: RandomState::default() }
    }

    /// Of rows with these keys, in order.
    pub(crate) fn of(keys: impl ExactSizeIterator<Item = impl RowKey>) -> Self {
        let mut index = Self::with_room(keys.len());
        keys.enumerate().for_each(|(position, key)| index.insert(&key, position));
        index
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Forgets all rows, and keeps room for so many.
    pub(crate) fn clear(&mut self, rows: usize) {
        self.slots.clear();
        self.slots.resize((2 * rows).max(LEAST_SLOTS), Slot::default());
        self.slots.shrink_to(2 * self.slots.len());
        self.len = 0;
    }

    /// `is_it` says whether the row at a position is the one that is sought.
    #[inline]
    pub(crate) fn find(&self, key: &impl RowKey, is_it: impl Fn(usize) -> bool) -> Option<usize> {
        self.search(self.code(key), is_it).map(|at| self.slots[at].position as usize)
    }

    /// Loads the slot at which the search for a key begins.
    #[inline]
    pub(crate) fn prefetch_slot(&self, key: &impl RowKey) {
        prefetch(&self.slots[self.home(self.code(key))]);
    }

    /// Loads the slots of up to [`PREFETCHED`] keys, and then their rows. Returns the rows that it
    /// has asked for, which may be too few or wrong ones, so that what they point to can follow.
    #[inline]
    pub(crate) fn prefetch<'a, T>(
        &self,
        keys: impl Iterator<Item = impl RowKey>,
        rows: &'a [T],
    ) -> [Option<&'a T>; PREFETCHED] {
        let mut found = [None; PREFETCHED];
        if self.len > CACHED_ROWS {
            let (mut codes, mut count) = ([0; PREFETCHED], 0);
            for (code, key) in codes.iter_mut().zip(keys) {
                *code = self.code(&key);
                prefetch(&self.slots[self.home(*code)]);
                count += 1;
            }
            for (row, &code) in found.iter_mut().zip(&codes[..count]) {
                let slot = self.search(code, |_| true).map(|at| self.slots[at]);
                *row = slot.and_then(|slot| rows.get(slot.position as usize));
                row.iter().copied().for_each(prefetch);
            }
        }
        found
    }

    /// For a row that is not there yet.
    pub(crate) fn insert(&mut self, key: &impl RowKey, position: usize) {
        self.len += 1;
        if 3 * self.len > 2 * self.slots.len() {
            let larger = vec![Slot::default(); 2 * self.slots.len()];
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|slot| slot.code != 0).for_each(|slot| self.place(slot));
        }
        self.place(Slot { code: self.code(key), position: position as u32 });
    }

    pub(crate) fn remove(&mut self, key: &impl RowKey, position: usize) {
        let Some(mut gap) = self.search(self.code(key), |own| own == position) else { return };
        self.len -= 1;
        // Each later slot of the run moves back into the gap, unless that lies before its home.
        let mut at = self.after(gap);
        while self.slots[at].code != 0 {
            let behind =
                |from: usize| if from <= at { at - from } else { at + self.slots.len() - from };
            if behind(self.home(self.slots[at].code)) >= behind(gap) {
                self.slots[gap] = self.slots[at];
                gap = at;
            }
            at = self.after(at);
        }
        self.slots[gap] = Slot::default();
    }

    #[inline]
    fn code(&self, key: &impl RowKey) -> u32 {
        /// An odd number with well-mixed bits, which carries all of a hash into its upper half.
        const MIX: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut hasher = self.seed.build_hasher();
        key.write_to(&mut hasher);
        let hash = hasher.finish();
        ((hash ^ hash >> 32).wrapping_mul(MIX) >> 32) as u32 | 1
    }

    /// The first slot that a code may be in.
    #[inline]
    fn home(&self, code: u32) -> usize {
        ((u64::from(code) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    fn after(&self, at: usize) -> usize {
        if at + 1 == self.slots.len() { 0 } else { at + 1 }
    }

    /// The slot that has this code and the sought row.
    #[inline]
    fn search(&self, code: u32, is_it: impl Fn(usize) -> bool) -> Option<usize> {
        let mut at = self.home(code);
        loop {
            let slot = self.slots[at];
            if slot.code == code && is_it(slot.position as usize) {
                return Some(at);
            } else if slot.code == 0 {
                return None;
            }
            at = self.after(at);
        }
    }

    fn place(&mut self, slot: Slot) {
        let mut at = self.home(slot.code);
        while self.slots[at].code != 0 {
            at = self.after(at);
        }
        self.slots[at] = slot;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::net::{IpAddr, Ipv4Addr};

    use super::Index;

    #[test]
    fn index_finds_what_a_plain_set_holds_after_any_insertions_and_removals() {
        let key = |number: usize| [IpAddr::from(Ipv4Addr::from_bits(number as u32))];
        let mut random = fastrand::Rng::with_seed(1);
        for keys in [30, 40, 5000] {
            let (mut index, mut plain) = (Index::default(), BTreeSet::new());
            for _ in 0..50_000 {
                let number = random.usize(..keys);
                let found = index.find(&key(number), |position| position == number);
                assert_eq!(found, plain.get(&number).copied());
                if plain.insert(number) {
                    index.insert(&key(number), number);
                } else {
                    plain.remove(&number);
                    index.remove(&key(number), number);
                }
                assert_eq!(index.len(), plain.len());
            }
        }
    }
}
