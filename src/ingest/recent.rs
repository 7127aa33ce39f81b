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

    /// Call before [`Self::entry`]. Makes room for `count`, and returns how many had to go.
    pub(super) fn make_room(&mut self, count: usize) -> usize {
        if self.young.len() + count > self.limit.div_ceil(2) { self.age() } else { 0 }
    }

    /// Forgets the entries that were not used since the last call, and returns their number.
    pub(super) fn age(&mut self) -> usize {
        let forgotten = self.old.len();
        self.old.clear();
        // Only a table that is far too large is given back, or a flood would make it grow anew each time.
        self.old.shrink_to(2 * self.young.len());
        std::mem::swap(&mut self.young, &mut self.old);
        forgotten
    }

    pub(super) fn entry(&mut self, key: K, new: impl FnOnce() -> V) -> &mut V {
        self.young.entry(key).or_insert_with(|| self.old.remove(&key).unwrap_or_else(new))
    }
}
