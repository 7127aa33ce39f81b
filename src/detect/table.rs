//! A bounded table of what has been learned. Rows keep their order, so that results do not depend
//! on a hash seed, and keep their positions until the table is trimmed.

use crate::model::{Index, RowKey};

#[derive(Debug)]
pub(crate) struct Table<K, V> {
    positions: Index,
    pub(crate) rows: Vec<(K, V)>,
    pub(super) limit: usize,
    /// Rows that were forgotten or refused for want of room.
    pub(super) lost: u64,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { positions: Index::default(), rows: Vec::new(), limit: usize::MAX, lost: 0 }
    }
}

impl<K: RowKey, V> Table<K, V> {
    pub(crate) fn of(rows: Vec<(K, V)>) -> Self {
        Self { positions: Index::of(rows.iter().map(|&(key, _)| key)), rows, ..Self::default() }
    }

    /// See [`Index::prefetch`].
    #[inline]
    pub(super) fn prefetch(&self, keys: impl Iterator<Item = K>) {
        self.positions.prefetch(keys, &self.rows);
    }

    #[inline]
    pub(super) fn find(&self, key: &K) -> Option<usize> {
        self.positions.find(key, |position| self.rows[position].0 == *key)
    }

    #[inline]
    pub(super) fn get(&self, key: &K) -> Option<&V> {
        self.find(key).map(|position| &self.rows[position].1)
    }

    /// Adds a row that is not there yet, whatever the limit, and returns its position.
    pub(super) fn add(&mut self, key: K, row: V) -> usize {
        self.positions.insert(&key, self.rows.len());
        self.rows.push((key, row));
        self.rows.len() - 1
    }

    /// The row of `key`, made by `new` if there is none. `None` if there is no room for it: between
    /// two trims the table may outgrow its limit by a quarter.
    #[inline]
    pub(super) fn row(&mut self, key: &K, new: impl FnOnce() -> V) -> Option<&mut V> {
        let position = match self.find(key) {
            Some(position) => position,
            None if self.rows.len() < self.limit.saturating_add(self.limit / 4) => {
                self.add(*key, new())
            }
            None => {
                self.lost += 1;
                return None;
            }
        };
        Some(&mut self.rows[position].1)
    }

    /// If the table is over its limit, forgets the rows of least `worth`, the older first. It goes
    /// a tenth below the limit, so that the cost is spread over many slices.
    pub(super) fn trim(&mut self, worth: impl Fn(&V) -> f64) {
        if self.rows.len() <= self.limit {
            return;
        }
        self.positions = Index::default();
        let surplus = self.rows.len() - (self.limit - self.limit / 10);
        let mut ranks: Vec<(f64, usize)> =
            self.rows.iter().map(|(_, row)| worth(row)).zip(0..).collect();
        ranks.select_nth_unstable_by(surplus, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mut stays = vec![true; ranks.len()];
        ranks.into_iter().take(surplus).for_each(|(_, position)| stays[position] = false);
        let mut stays = stays.into_iter();
        self.rows.retain(|_| stays.next() == Some(true));
        self.rows.shrink_to(self.limit + self.limit / 4);
        self.positions = Index::of(self.rows.iter().map(|&(key, _)| key));
        self.lost += surplus as u64;
    }
}
