//! A bounded map that forgets what has not been used lately, at constant cost.

use std::hash::{Hash, Hasher};

use crate::model::{Index, RowKey};

/// Two generations. Using an entry moves it to the young one, and the old one is dropped whole.
pub(super) struct Recent<K, V> {
    young: Generation<K, V>,
    old: Generation<K, V>,
    limit: usize,
}

/// Entries in the order of their arrival, so that those in use lie together.
struct Generation<K, V> {
    positions: Index,
    /// An entry that has moved on leaves `None`.
    rows: Vec<(K, Option<V>)>,
    moved: usize,
}

#[derive(Clone, Copy, PartialEq)]
struct Hashed<K>(K);

impl<K: Copy + Eq + Hash> RowKey for Hashed<K> {
    #[inline]
    fn write_to(&self, hasher: &mut impl Hasher) {
        self.0.hash(hasher);
    }
}

impl<K: Copy + Eq + Hash, V> Generation<K, V> {
    fn new() -> Self {
        Self { positions: Index::default(), rows: Vec::new(), moved: 0 }
    }

    fn len(&self) -> usize {
        self.rows.len() - self.moved
    }

    #[inline]
    fn find(&self, key: &K) -> Option<usize> {
        self.positions.find(&Hashed(*key), |position| self.rows[position].0 == *key)
    }

    fn values(&self) -> impl Iterator<Item = &V> {
        self.rows.iter().flat_map(|(_, value)| value)
    }
}

impl<K: Copy + Eq + Hash, V> Recent<K, V> {
    pub(super) fn new(limit: usize) -> Self {
        Self { young: Generation::new(), old: Generation::new(), limit }
    }

    pub(super) fn len(&self) -> usize {
        self.young.len() + self.old.len()
    }

    /// See [`Index::prefetch_slot`].
    #[inline]
    pub(super) fn prefetch_slots(&self, key: K) {
        self.young.positions.prefetch_slot(&Hashed(key));
        self.old.positions.prefetch_slot(&Hashed(key));
    }

    /// See [`Index::prefetch`]. `follow` is shown the young entries that were found.
    #[inline]
    pub(super) fn prefetch(&self, keys: impl Iterator<Item = K> + Clone, follow: impl Fn(&V)) {
        let young = self.young.positions.prefetch(keys.clone().map(Hashed), &self.young.rows);
        let others = keys.zip(young).filter(|(_, row)| row.is_none()).map(|(key, _)| Hashed(key));
        self.old.positions.prefetch(others, &self.old.rows);
        young.into_iter().flatten().flat_map(|(_, value)| value).for_each(follow);
    }

    #[inline]
    pub(super) fn get(&self, key: &K) -> Option<&V> {
        match self.young.find(key) {
            Some(position) => self.young.rows[position].1.as_ref(),
            None => self.old.rows[self.old.find(key)?].1.as_ref(),
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        match self.young.find(key) {
            Some(position) => self.young.rows[position].1.as_mut(),
            None => self.old.find(key).and_then(|position| self.old.rows[position].1.as_mut()),
        }
    }

    pub(super) fn has_room(&self) -> bool {
        self.young.len() < self.limit.div_ceil(2)
    }

    /// Call before [`Self::entry`]. Makes room for one entry.
    pub(super) fn make_room(&mut self) {
        if !self.has_room() {
            self.age();
        }
    }

    /// Forgets the entries that were not used since the last call, and returns their number.
    pub(super) fn age(&mut self) -> usize {
        let forgotten = self.old.len();
        self.old.rows.clear();
        self.swap_generations();
        forgotten
    }

    /// The same, but spares the entries for which `rank` gives a number. If they would take more
    /// than a quarter of the room, only those with the lowest numbers are spared.
    pub(super) fn age_sparing(&mut self, rank: impl Fn(&V) -> Option<u8>) -> usize {
        let before = self.old.len();
        let rank_of = |(_, value): &(K, Option<V>)| value.as_ref().and_then(&rank);
        self.old.rows.retain(|row| rank_of(row).is_some());
        while self.old.rows.len() > self.limit / 4 {
            let highest = self.old.values().filter_map(&rank).max();
            self.old.rows.retain(|row| rank_of(row) < highest);
        }
        let forgotten = before - self.old.rows.len();
        self.swap_generations();
        forgotten
    }

    /// The old generation, which has only the rows that were spared, becomes the young one.
    fn swap_generations(&mut self) {
        let Generation { positions, rows, moved } = &mut self.old;
        *moved = 0;
        // Only a table that is far too large is given back, or a flood would make it grow anew each time.
        rows.shrink_to(2 * self.young.len());
        positions.clear(self.young.len());
        rows.iter().enumerate().for_each(|(at, &(key, _))| positions.insert(&Hashed(key), at));
        std::mem::swap(&mut self.young, &mut self.old);
    }

    #[inline]
    pub(super) fn entry(&mut self, key: K, new: impl FnOnce() -> V) -> &mut V {
        let position = self.young.find(&key).unwrap_or_else(|| {
            let earlier = self.old.find(&key).and_then(|position| self.old.rows[position].1.take());
            self.old.moved += usize::from(earlier.is_some());
            self.young.positions.insert(&Hashed(key), self.young.rows.len());
            self.young.rows.push((key, earlier));
            self.young.rows.len() - 1
        });
        self.young.rows[position].1.get_or_insert_with(new)
    }
}

#[cfg(test)]
mod tests {
    use super::Recent;

    #[test]
    fn entry_lasts_two_generations_unless_it_is_used_or_spared() {
        let mut recent = Recent::new(100);
        (0..10_u8).for_each(|key| _ = recent.entry(key, || key));
        assert_eq!(recent.age(), 0);
        assert_eq!(*recent.entry(3, || 99), 3);
        assert_eq!((recent.len(), recent.get(&4)), (10, Some(&4)));
        assert_eq!(recent.age_sparing(|&value| (value == 7).then_some(0)), 8);
        let known = Vec::from_iter((0..10).filter(|key| recent.get(key).is_some()));
        assert_eq!((known, recent.age(), recent.age(), recent.len()), (vec![3, 7], 1, 1, 0));
    }
}
