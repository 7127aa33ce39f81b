//! Small numbers for the addresses in the window. An address is forgotten with its last use.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::Index;

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(from = "Slots")]
pub(super) struct Hosts {
    #[serde(skip)]
    ids: Index,
    /// The address of each id, and its number of uses. An id with none is free.
    slots: Vec<(IpAddr, u64)>,
    #[serde(skip)]
    free: Vec<u32>,
}

#[derive(Deserialize)]
struct Slots {
    slots: Vec<(IpAddr, u64)>,
}

impl From<Slots> for Hosts {
    fn from(Slots { slots }: Slots) -> Self {
        let with_uses =
            |used| slots.iter().zip(0..).filter(move |((_, uses), _)| (*uses > 0) == used);
        let mut ids = Index::default();
        with_uses(true).for_each(|(&(address, _), id)| ids.insert(&[address], id as usize));
        let free = with_uses(false).map(|(_, id)| id).collect();
        Self { ids, slots, free }
    }
}

impl Hosts {
    pub(super) fn contains(&self, address: IpAddr) -> bool {
        self.find(address).is_some()
    }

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
