//! A bounded table of what has been learned, addressed by position within a slice.

use std::net::IpAddr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::slice::Index;

#[derive(Debug)]
pub(super) struct Table<K, V> {
    positions: Index,
    pub(super) rows: Vec<(K, V)>,
    pub(super) evicted: u64,
}

impl<K: Serialize, V: Serialize> Serialize for Table<K, V> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.rows.serialize(out)
    }
}

impl<'de, K: Copy + Eq + AsRef<[IpAddr]> + Deserialize<'de>, V: Deserialize<'de>> Deserialize<'de>
    for Table<K, V>
{
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let mut table = Self { rows: Vec::deserialize(input)?, ..Self::new() };
        table.index();
        Ok(table)
    }
}

impl<K: Copy + Eq + AsRef<[IpAddr]>, V> Table<K, V> {
    pub(super) fn new() -> Self {
        Self { positions: Index::default(), rows: Vec::new(), evicted: 0 }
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
