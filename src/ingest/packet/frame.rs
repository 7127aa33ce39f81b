//! A packet as it was captured.

use super::layers::LinkType;
use crate::model::Time;

#[derive(Clone, Copy)]
pub(in crate::ingest) struct Frame<'a> {
    pub(in crate::ingest) time: Time,
    pub(in crate::ingest) link: LinkType,
    pub(in crate::ingest) data: &'a [u8],
    /// The bytes that the snap length cut off.
    pub(in crate::ingest) missing: u32,
}

impl Frame<'_> {
    /// Whether the link layer sent it to a broadcast or multicast address.
    #[inline]
    pub(super) fn is_broadcast(&self) -> bool {
        match (self.link, self.data) {
            (LinkType::ETHERNET, [destination, ..]) => destination & 1 == 1,
            (LinkType::SLL, [0, kind, ..]) => matches!(kind, 1 | 2),
            (LinkType::SLL2, _) => matches!(self.data.get(10), Some(1 | 2)),
            _ => false,
        }
    }

    /// Whether the pf firewall has logged it as blocked.
    pub(super) fn is_blocked(&self) -> bool {
        const PF_DROP: u8 = 1;
        self.link == LinkType::PFLOG && self.data.get(2) == Some(&PF_DROP)
    }
}
