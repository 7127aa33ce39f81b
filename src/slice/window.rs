//! The newest slices, kept compactly, and their tensor.

use std::collections::VecDeque;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::hosts::Hosts;
use super::options::Weight;
use super::{Link, Slice, fair_share};
use crate::ingest::Time;
use crate::tensor::{Scaling, Tensor, TensorBuilder};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct WindowStats {
    pub(crate) slices: usize,
    pub(crate) hosts: usize,
    pub(crate) links: usize,
    /// Links that found no room for their hosts.
    pub(crate) left_out: u64,
}

#[derive(Debug, Serialize, Deserialize)]
struct Stored {
    number: i64,
    #[serde(with = "crate::ingest::as_micros")]
    start: Time,
    #[serde(with = "crate::ingest::as_micros")]
    end: Time,
    /// The ids of source and destination, and the flows between them.
    links: Vec<([u32; 2], f32)>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Window {
    #[serde(skip)]
    length: usize,
    #[serde(skip)]
    max_hosts: usize,
    #[serde(skip)]
    left_out: u64,
    slices: VecDeque<Stored>,
    hosts: Hosts,
}

/// The window as a tensor. Vertices are in address order, so ties are broken by address.
pub(crate) struct WindowTensor<'a> {
    pub(crate) tensor: Tensor,
    pub(crate) addresses: Vec<IpAddr>,
    /// The number of the tensor's first slice.
    pub(crate) first_number: i64,
    pub(crate) start: Time,
    pub(crate) end: Time,
    window: &'a Window,
    ranks: Vec<u32>,
}

impl Window {
    pub(crate) fn configure(&mut self, length: usize, max_hosts: usize) {
        (self.length, self.max_hosts) = (length, max_hosts);
    }

    /// Forgets the slices that are too old to stand beside slice `number`.
    pub(crate) fn expire(&mut self, number: i64) {
        let expired = number - self.length as i64;
        while self.slices.front().is_some_and(|oldest| oldest.number <= expired) {
            let links = self.slices.pop_front().into_iter().flat_map(|oldest| oldest.links);
            links.flat_map(|(ends, _)| ends).for_each(|id| self.hosts.release(id));
        }
    }

    pub(crate) fn push(&mut self, slice: &Slice) {
        self.expire(slice.number);
        // A link can bring two hosts. A crowd brings one each, and so leaves room for what follows.
        let room = self.max_hosts.saturating_sub(self.hosts.len()) / 2;
        let is_new =
            |link: &Link| !(self.hosts.contains(link.src) && self.hosts.contains(link.dst));
        let kept = fair_share(&slice.links, room, is_new);
        self.left_out += kept.iter().filter(|&&kept| !kept).count() as u64;
        let links = slice.links.iter().zip(kept).filter(|(_, kept)| *kept).map(|(link, _)| {
            ([link.src, link.dst].map(|address| self.hosts.acquire(address)), link.flows as f32)
        });
        self.slices.push_back(Stored {
            number: slice.number,
            start: slice.start,
            end: slice.end,
            links: links.collect(),
        });
        if self.hosts.capacity() > 4 * self.hosts.len() + 1024 {
            self.renumber();
        }
    }

    /// Gives back the room that a crowd of hosts took, once it has left.
    fn renumber(&mut self) {
        let old = std::mem::take(&mut self.hosts);
        for (ends, _) in self.slices.iter_mut().flat_map(|slice| &mut slice.links) {
            *ends = ends.map(|id| self.hosts.acquire(old.address(id)));
        }
    }

    pub(crate) fn newest(&self) -> Option<i64> {
        self.slices.back().map(|slice| slice.number)
    }

    pub(crate) fn stats(&self) -> WindowStats {
        WindowStats {
            slices: self.slices.len(),
            hosts: self.hosts.len(),
            links: self.slices.iter().map(|slice| slice.links.len()).sum(),
            left_out: self.left_out,
        }
    }

    #[cfg(test)]
    pub(super) fn host_capacity(&self) -> usize {
        self.hosts.capacity()
    }

    /// From the oldest slice with traffic to the newest. `None` if there is none.
    pub(crate) fn tensor(&self, weight: Weight, scaling: Scaling) -> Option<WindowTensor<'_>> {
        let (oldest, newest) = (self.slices.front()?, self.slices.back()?);
        let (addresses, ranks) = self.hosts.ranked();
        let mut builder =
            TensorBuilder::new(addresses.len(), (newest.number - oldest.number + 1) as usize);
        for slice in &self.slices {
            for &(ends, flows) in &slice.links {
                let [a, b] = ends.map(|id| ranks[id as usize]);
                builder.push(a, b, (slice.number - oldest.number) as usize, f64::from(flows));
            }
        }
        Some(WindowTensor {
            tensor: weight.apply(builder.build(), scaling),
            addresses,
            first_number: oldest.number,
            start: oldest.start,
            end: newest.end,
            window: self,
            ranks,
        })
    }
}

impl WindowTensor<'_> {
    /// Source vertex, destination vertex and flows, for each link of each slice.
    pub(crate) fn links(&self) -> impl Iterator<Item = ([usize; 2], f64)> {
        let links = self.window.slices.iter().flat_map(|slice| &slice.links);
        links.map(|&(ends, flows)| {
            (ends.map(|id| self.ranks[id as usize] as usize), f64::from(flows))
        })
    }
}
