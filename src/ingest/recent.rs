//! A bounded map that forgets what has not been used lately, at constant cost.

use std::hash::Hash;

use foldhash::HashMap;

/// Two generations. Using an entry moves it to the young one, and the old one is dropped whole.
pub(super) struct Recent<K, V> {
    young: HashMap<K, V>,
    old: HashMap<K, V>,
    limit: usize,
}

impl<K: Copy + Eq + Hash, V> Recent<K, V> {
    pub(super) fn new(limit: usize) -> Self {
        Self { young: HashMap::default(), old: HashMap::default(), limit }
    }

    pub(super) fn len(&self) -> usize {
        self.young.len() + self.old.len()
    }

    pub(super) fn get(&self, key: &K) -> Option<&V> {
        self.young.get(key).or_else(|| self.old.get(key))
    }

    pub(super) fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        self.young.get_mut(key).or_else(|| self.old.get_mut(key))
    }

    pub(super) fn has_room(&self, count: usize) -> bool {
        self.young.len() + count <= self.limit.div_ceil(2)
    }

    /// Call before [`Self::entry`]. Makes room for one entry.
    pub(super) fn make_room(&mut self) {
        if !self.has_room(1) {
            self.age();
        }
    }

    /// Forgets the entries that were not used since the last call, and returns their number.
    pub(super) fn age(&mut self) -> usize {
        let forgotten = self.old.len();
        self.old.clear();
        self.swap_generations();
        forgotten
    }

    /// The same, but spares the entries for which `rank` gives a number. If they would take more
    /// than a quarter of the room, only those with the lowest numbers are spared.
    pub(super) fn age_sparing(&mut self, rank: impl Fn(&V) -> Option<u8>) -> usize {
        let before = self.old.len();
        self.old.retain(|_, value| rank(value).is_some());
        while self.old.len() > self.limit / 4 {
            let highest = self.old.values().filter_map(&rank).max();
            self.old.retain(|_, value| rank(value) < highest);
        }
        let forgotten = before - self.old.len();
        self.swap_generations();
        forgotten
    }

    fn swap_generations(&mut self) {
        // Only a table that is far too large is given back, or a flood would make it grow anew each time.
        self.old.shrink_to(2 * self.young.len());
        std::mem::swap(&mut self.young, &mut self.old);
    }

    #[inline]
    pub(super) fn entry(&mut self, key: K, new: impl FnOnce() -> V) -> &mut V {
        self.young.entry(key).or_insert_with(|| self.old.remove(&key).unwrap_or_else(new))
    }
}
