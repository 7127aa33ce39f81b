//! Small numbers for the addresses in the window. An address is forgotten with its last use.

use std::net::IpAddr;

use crate::model::Index;

#[derive(Debug, Default)]
pub(crate) struct Hosts {
    ids: Index,
    /// The address of each id, and its number of uses. An id with none is free.
    pub(crate) slots: Vec<(IpAddr, u64)>,
    free: Vec<u32>,
}

impl Hosts {
    /// Finds the ids again after the slots have been loaded.
    pub(crate) fn index(&mut self) {
        for (id, &(address, uses)) in self.slots.iter().enumerate() {
            if uses > 0 {
                self.ids.insert(&[address], id);
            } else {
                self.free.push(id as u32);
            }
        }
    }

    pub(super) fn contains(&self, address: IpAddr) -> bool {
        self.find(address).is_some()
    }

    /// See [`Index::prefetch`].
    pub(super) fn prefetch(&self, addresses: impl Iterator<Item = IpAddr>) {
        self.ids.prefetch(addresses.map(|address| [address]), &self.slots);
    }

    #[inline]
    fn find(&self, address: IpAddr) -> Option<usize> {
        self.ids.find(&[address], |id| self.slots[id].0 == address)
    }

    pub(super) fn len(&self) -> usize {
        self.ids.len()
    }

    /// One more than the highest id that was ever given out.
    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn address(&self, id: u32) -> IpAddr {
        self.slots[id as usize].0
    }

    #[inline]
    pub(super) fn acquire(&mut self, address: IpAddr) -> u32 {
        let id = self.find(address).unwrap_or_else(|| {
            let id = self.free.pop().map_or(self.slots.len(), |id| id as usize);
            self.slots.resize(self.slots.len().max(id + 1), (address, 0));
            self.slots[id].0 = address;
            self.ids.insert(&[address], id);
            id
        });
        self.slots[id].1 += 1;
        id as u32
    }

    pub(super) fn release(&mut self, id: u32) {
        let (address, uses) = &mut self.slots[id as usize];
        *uses -= 1;
        if *uses == 0 {
            self.ids.remove(&[*address], id as usize);
            self.free.push(id);
        }
    }

    pub(super) fn in_use(&self) -> impl Iterator<Item = (IpAddr, u32)> {
        self.slots
            .iter()
            .zip(0..)
            .filter(|((_, uses), _)| *uses > 0)
            .map(|(&(address, _), id)| (address, id))
    }
}
