//! Small numbers for the addresses in the window. An address is forgotten with its last use.

use std::net::IpAddr;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(from = "Slots")]
pub(super) struct Hosts {
    #[serde(skip)]
    ids: HashMap<IpAddr, u32>,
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
        let ids = with_uses(true).map(|(&(address, _), id)| (address, id)).collect();
        let free = with_uses(false).map(|(_, id)| id).collect();
        Self { ids, slots, free }
    }
}

impl Hosts {
    pub(super) fn contains(&self, address: IpAddr) -> bool {
        self.ids.contains_key(&address)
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
        let id = *self.ids.entry(address).or_insert_with(|| match self.free.pop() {
            Some(id) => id,
            None => {
                self.slots.push((address, 0));
                self.slots.len() as u32 - 1
            }
        });
        let slot = &mut self.slots[id as usize];
        *slot = (address, slot.1 + 1);
        id
    }

    pub(super) fn release(&mut self, id: u32) {
        let (address, uses) = &mut self.slots[id as usize];
        *uses -= 1;
        if *uses == 0 {
            self.ids.remove(address);
            self.free.push(id);
        }
    }

    /// The addresses in order, and the place of each id among them.
    pub(super) fn ranked(&self) -> (Vec<IpAddr>, Vec<u32>) {
        let mut sorted: Vec<(IpAddr, u32)> =
            self.ids.iter().map(|(&address, &id)| (address, id)).collect();
        sorted.sort_unstable();
        let mut ranks = vec![0; self.slots.len()];
        for (rank, &(_, id)) in (0..).zip(&sorted) {
            ranks[id as usize] = rank;
        }
        (sorted.into_iter().map(|(address, _)| address).collect(), ranks)
    }
}
