//! The newest slices, kept compactly, and their tensor.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashMap;

use super::fair_share;
use super::hosts::Hosts;
use super::options::Weight;
use super::window_links::WindowLinks;
use crate::model::{Link, PREFETCHED, Slice, Time, WindowStats, address_order, prefetch};
use crate::tensor::{Entries, Scaling, Tensor};

#[derive(Debug, Clone)]
pub(crate) struct WindowSlice {
    pub(crate) number: i64,
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) links: WindowLinks,
}

#[derive(Debug, Default)]
pub(crate) struct Window {
    length: usize,
    max_hosts: usize,
    left_out: u64,
    pub(crate) slices: VecDeque<Arc<WindowSlice>>,
    pub(crate) hosts: Hosts,
}

/// The window as it stood, for another thread to work on. It shares the slices.
#[derive(Debug)]
pub(crate) struct Snapshot {
    slices: Vec<Arc<WindowSlice>>,
    /// Each address with its id.
    hosts: Vec<(IpAddr, u32)>,
    ids: usize,
    pub(crate) start: Time,
    pub(crate) end: Time,
}

/// The window as a tensor. Vertices are in address order, so ties are broken by address.
pub(crate) struct WindowTensor {
    pub(crate) tensor: Tensor,
    pub(crate) addresses: Vec<IpAddr>,
    slices: Vec<Arc<WindowSlice>>,
    /// The id of each vertex.
    ids: Vec<u32>,
}

impl Window {
    pub(crate) fn configure(&mut self, length: usize, max_hosts: usize) {
        self.length = length;
        self.max_hosts = max_hosts;
    }

    /// Forgets the slices that are too old to stand beside slice `number`.
    pub(crate) fn expire(&mut self, number: i64) {
        let expired = number - self.length as i64;
        while let Some(oldest) = self.slices.front().filter(|oldest| oldest.number <= expired) {
            oldest.links.iter().flat_map(|(ends, _)| ends).for_each(|id| self.hosts.release(id));
            self.slices.pop_front();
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
        let mut links = Vec::with_capacity(slice.links.len());
        for (position, link) in slice.links.iter().enumerate() {
            if position % PREFETCHED == 0 {
                let next = slice.links[position..].iter();
                self.hosts.prefetch(next.clone().map(|link| link.src));
                self.hosts.prefetch(next.map(|link| link.dst));
            }
            if !kept[position] || link.flows <= 0.0 {
                continue;
            }
            let ends = [self.hosts.acquire(link.src), self.hosts.acquire(link.dst)];
            // A late link joins its own slice, if the window has that.
            let own = (link.delay > 0).then(|| self.links_of(slice.number - i64::from(link.delay)));
            match own.flatten() {
                Some(own) => own.push(ends, link.flows as f32),
                None => links.push((ends, link.flows as f32)),
            }
        }
        let links = WindowLinks::of(links);
        let &Slice { number, start, end, .. } = slice;
        self.slices.push_back(Arc::new(WindowSlice { number, start, end, links }));
        if self.hosts.capacity() > 4 * self.hosts.len() + 1024 {
            self.renumber();
        }
    }

    fn links_of(&mut self, number: i64) -> Option<&mut WindowLinks> {
        let place = self.slices.binary_search_by_key(&number, |slice| slice.number).ok()?;
        Some(&mut Arc::make_mut(&mut self.slices[place]).links)
    }

    /// Gives back the room that a crowd of hosts took, once it has left.
    fn renumber(&mut self) {
        let old = std::mem::take(&mut self.hosts);
        for slice in &mut self.slices {
            let renumbered = |(ends, flows): ([u32; 2], f32)| {
                (ends.map(|id| self.hosts.acquire(old.address(id))), flows)
            };
            Arc::make_mut(slice).links =
                WindowLinks::of(slice.links.iter().map(renumbered).collect());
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
    pub(crate) fn snapshot(&self) -> Option<Snapshot> {
        Some(Snapshot {
            start: self.slices.front()?.start,
            end: self.slices.back()?.end,
            slices: self.slices.iter().cloned().collect(),
            hosts: self.hosts.in_use().collect(),
            ids: self.hosts.capacity(),
        })
    }
}

impl Snapshot {
    pub(crate) fn links(&self) -> usize {
        self.slices.iter().map(|slice| slice.links.len()).sum()
    }

    pub(crate) fn into_tensor(mut self, weight: Weight, scaling: Scaling) -> WindowTensor {
        self.hosts.sort_unstable_by_key(|&(address, _)| address_order(address));
        let (addresses, ids): (Vec<IpAddr>, Vec<u32>) = self.hosts.into_iter().unzip();
        let mut vertices = vec![0; self.ids];
        (0..).zip(&ids).for_each(|(vertex, &id)| vertices[id as usize] = vertex);

        let first = self.slices.first().map_or(0, |slice| slice.number);
        let length = self.slices.last().map_or(0, |slice| slice.number - first) as usize + 1;
        let slices = &self.slices[..];
        let vertices = &vertices[..];
        let mut tensor = if weight == Weight::Binary {
            let links = Links { slices, vertices, value: |_| Some(()) };
            Tensor::assemble(ids.len(), length, &links, |_| 1.0)
        } else {
            let links =
                Links { slices, vertices, value: |flows: f32| (flows > 0.0).then_some(flows) };
            Tensor::assemble(ids.len(), length, &links, |flows| {
                weight.of(flows.map(f64::from).sum())
            })
        };
        tensor.scale(scaling);
        WindowTensor { tensor, addresses, slices: self.slices, ids }
    }
}

/// The links of a window as the entries of a tensor.
struct Links<'a, F> {
    slices: &'a [Arc<WindowSlice>],
    /// The vertex of each id.
    vertices: &'a [u32],
    /// What is kept of a link's flows, if the link counts at all.
    value: F,
}

impl<V: Copy + Default + Send, F: Fn(f32) -> Option<V>> Entries for Links<'_, F> {
    type Value = V;

    fn for_each(&self, mut visit: impl FnMut([u32; 2], u32, V)) {
        const AT_ONCE: usize = 256;
        // The vertices of some links are asked for together, so that their waits for memory overlap.
        let mut some = [([0; 2], 0.0); AT_ONCE];
        for slice in self.slices {
            let place = (slice.number - self.slices[0].number) as u32;
            let mut links = slice.links.iter();
            while links.len() > 0 {
                let some = &mut some[..links.len().min(AT_ONCE)];
                for (own, link @ ([_, destination], _)) in some.iter_mut().zip(&mut links) {
                    prefetch(&self.vertices[destination as usize]);
                    *own = link;
                }
                for &(ends, flows) in &*some {
                    if let Some(value) = (self.value)(flows) {
                        visit(ends.map(|id| self.vertices[id as usize]), place, value);
                    }
                }
            }
        }
    }
}

impl WindowTensor {
    /// The flows of the whole window from the first vertex of each pair to the second, and back.
    pub(crate) fn flows(&self, pairs: impl Iterator<Item = [usize; 2]>) -> Vec<[f64; 2]> {
        let keys: Vec<[u32; 2]> = pairs.map(|ends| ends.map(|vertex| self.ids[vertex])).collect();
        let mut sums: HashMap<[u32; 2], f64> =
            keys.iter().flat_map(|&[a, b]| [([a, b], 0.0), ([b, a], 0.0)]).collect();
        let mut is_wanted =
            vec![false; keys.iter().flatten().max().map_or(0, |&id| id as usize + 1)];
        keys.iter().flatten().for_each(|&id| is_wanted[id as usize] = true);
        let is_wanted = |id: u32| is_wanted.get(id as usize) == Some(&true);
        for slice in &self.slices {
            for (ends, flows) in slice.links.iter() {
                if is_wanted(ends[0]) & is_wanted(ends[1])
                    && let Some(sum) = sums.get_mut(&ends)
                {
                    *sum += f64::from(flows);
                }
            }
        }
        keys.iter().map(|&[a, b]| [sums[&[a, b]], sums[&[b, a]]]).collect()
    }
}
