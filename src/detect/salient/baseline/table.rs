//! A bounded table of what has been learned, addressed by position within a slice.

use std::net::IpAddr;

use crate::slice::Index;

#[derive(Debug)]
pub(crate) struct Table<K, V> {
    positions: Index,
    pub(crate) rows: Vec<(K, V)>,
    pub(super) evicted: u64,
}

impl<K: Copy + Eq + AsRef<[IpAddr]>, V> Table<K, V> {
    pub(super) fn new() -> Self {
        Self { positions: Index::default(), rows: Vec::new(), evicted: 0 }
    }

    pub(crate) fn of(rows: Vec<(K, V)>) -> Self {
        let mut table = Self { rows, ..Self::new() };
        table.index();
        table
    }

    fn index(&mut self) {
        self.positions = Index::of(self.rows.iter().map(|(key, _)| key));
    }

    pub(super) fn find(&self, key: K) -> Option<usize> {
        self.positions.find(key.as_ref(), |position| self.rows[position].0 == key)
    }

    pub(super) fn add(&mut self, key: K, row: V) -> usize {
        self.positions.insert(key.as_ref(), self.rows.len());
        self.rows.push((key, row));
        self.rows.len() - 1
    }

    /// If there are more than `limit` rows, evicts those of least `worth`. It goes a tenth below
    /// the limit, so that the cost is spread over many slices. Positions change.
    pub(super) fn trim(&mut self, limit: usize, worth: impl Fn(&V) -> i64) {
        if self.rows.len() <= limit {
            return;
        }
        let surplus = self.rows.len() - (limit - limit / 10);
        let mut ranks: Vec<(i64, usize)> =
            self.rows.iter().map(|(_, row)| worth(row)).zip(0..).collect();
        let last_evicted = *ranks.select_nth_unstable(surplus - 1).1;
        let mut position = 0;
        self.rows.retain(|(_, row)| {
            position += 1;
            (worth(row), position - 1) > last_evicted
        });
        self.rows.shrink_to(limit + limit / 4);
        self.index();
        self.evicted += surplus as u64;
    }
}
