//! A bounded table whose rows keep their order, so that results do not depend on a hash seed.

use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr};

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::model::{Service, address_bits};

/// Stands in a key for an end that does not matter.
const ANY: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

/// What a row is about: a pair or one of its ends, on one service or on all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Key {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) service: Service,
}

impl Key {
    pub(super) const NETWORK: Self =
        Self { src: ANY, dst: ANY, service: Service { protocol: None, port: None } };

    pub(super) fn pair(src: IpAddr, dst: IpAddr) -> Self {
        Self { src, dst, ..Self::NETWORK }
    }

    pub(super) fn source(src: IpAddr) -> Self {
        Self { src, ..Self::NETWORK }
    }

    pub(super) fn destination(dst: IpAddr) -> Self {
        Self { dst, ..Self::NETWORK }
    }

    pub(super) fn on(self, service: Service) -> Self {
        Self { service, ..self }
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u128(address_bits(self.src));
        hasher.write_u128(address_bits(self.dst));
        hasher.write_u16(self.service.port.unwrap_or(0));
    }
}

#[derive(Debug)]
pub(crate) struct Table<V> {
    pub(crate) rows: IndexMap<Key, V, RandomState>,
    pub(super) limit: usize,
    /// Rows that were forgotten or refused for want of room.
    pub(super) lost: u64,
}

impl<V> Default for Table<V> {
    fn default() -> Self {
        Self { rows: IndexMap::default(), limit: usize::MAX, lost: 0 }
    }
}

impl<V> Table<V> {
    /// The row of `key`, made by `new` if there is none. `None` if there is no room for it: within
    /// one slice the table may outgrow its limit by a quarter.
    pub(super) fn row(&mut self, key: Key, new: impl FnOnce() -> V) -> Option<&mut V> {
        if self.rows.len() < self.limit.saturating_add(self.limit / 4) {
            return Some(self.rows.entry(key).or_insert_with(new));
        }
        let row = self.rows.get_mut(&key);
        self.lost += u64::from(row.is_none());
        row
    }

    /// If the table is over its limit, forgets the rows of least `worth`, the older first. It goes
    /// a tenth below the limit, so that the cost is spread over many slices.
    pub(super) fn trim(&mut self, worth: impl Fn(&V) -> f32) {
        if self.rows.len() <= self.limit {
            return;
        }
        let surplus = self.rows.len() - (self.limit - self.limit / 10);
        let mut ranks: Vec<(f32, usize)> = self.rows.values().map(worth).zip(0..).collect();
        ranks.select_nth_unstable_by(surplus, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mut stays = vec![true; ranks.len()];
        ranks[..surplus].iter().for_each(|&(_, position)| stays[position] = false);
        let mut stays = stays.into_iter();
        self.rows.retain(|_, _| stays.next() == Some(true));
        self.lost += surplus as u64;
    }
}
