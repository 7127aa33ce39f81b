//! Packs entries that come in any order into a [`Tensor`].
//!
//! A counting sort groups the entries by their smaller vertex, and each group is then sorted on its
//! own. A large tensor is done in bands of groups, reading the entries again for each band, so
//! that packing takes little more room than the tensor itself.

use std::ops::Range;

use rayon::prelude::*;

use super::slice::SliceWriter;
use super::sparse::Tensor;

/// The bytes of one band, unless a single group needs more.
const BAND_BYTES: usize = if cfg!(test) { 1 << 15 } else { 1 << 27 };
/// From this many entries on, a band is sorted on several threads.
const PARALLEL: usize = BAND_BYTES / 128;
/// If a vertex has more bits than the first, neighbouring vertices share a group, whose number has
/// as many bits as the second. Filling more groups at once would miss the cache at every entry.
const OWN_GROUP_BITS: u32 = if cfg!(test) { 6 } else { 16 };
const SHARED_GROUP_BITS: u32 = OWN_GROUP_BITS - 4;
/// The entries that are sent to their groups together.
const GATHERED: usize = 64;

/// Entries that can be read more than once, always in the same order.
pub(crate) trait Entries {
    /// What an entry holds. Where only its presence counts, `()` saves room.
    type Value: Copy + Default + Send;

    /// Calls `visit` with the two vertices, the slice and the value of each entry.
    fn for_each(&self, visit: impl FnMut([u32; 2], u32, Self::Value));
}

/// An entry in the group of its smaller vertex.
#[derive(Clone, Copy, Default)]
struct Grouped<K, V> {
    /// See [`Layout`].
    key: K,
    value: V,
}

/// The number that holds a key. The narrower one halves the work, and is enough for most tensors.
trait Key: Copy + Default + Ord + Send + Into<u64> {
    fn of(bits: u64) -> Self;
}

impl Key for u32 {
    fn of(bits: u64) -> Self {
        bits as Self
    }
}

impl Key for u64 {
    fn of(bits: u64) -> Self {
        bits
    }
}

/// The bits of a key. From the top: what tells the smaller vertex from the others of its group,
/// the larger vertex, and the slice.
#[derive(Clone, Copy)]
struct Layout {
    member_bits: u32,
    vertex_bits: u32,
    slice_bits: u32,
}

impl Layout {
    fn of(order: usize, slices: usize) -> Self {
        let [vertex_bits, slice_bits] =
            [order, slices].map(|count| count.next_power_of_two().ilog2().min(u32::BITS));
        let wanted = if vertex_bits > OWN_GROUP_BITS { vertex_bits - SHARED_GROUP_BITS } else { 0 };
        let member_bits = wanted.min(u64::BITS - vertex_bits - slice_bits);
        Self { member_bits, vertex_bits, slice_bits }
    }

    fn bits(self) -> u32 {
        self.member_bits + self.vertex_bits + self.slice_bits
    }

    #[inline(always)]
    fn group(self, [a, b]: [u32; 2]) -> u32 {
        a.min(b) >> self.member_bits
    }

    #[inline(always)]
    fn key(self, [a, b]: [u32; 2], slice: u32) -> u64 {
        let member = lowest(a.min(b).into(), self.member_bits);
        (member << self.vertex_bits | u64::from(a.max(b))) << self.slice_bits | u64::from(slice)
    }

    /// The pair, with its smaller vertex first, and the slice.
    #[inline(always)]
    fn entry(self, group: usize, key: u64) -> ([u32; 2], usize) {
        let ends = key >> self.slice_bits;
        let smaller = (group as u64) << self.member_bits | ends >> self.vertex_bits;
        let larger = lowest(ends, self.vertex_bits);
        ([smaller as u32, larger as u32], lowest(key, self.slice_bits) as usize)
    }
}

#[inline(always)]
fn lowest(number: u64, bits: u32) -> u64 {
    number & ((1 << bits) - 1)
}

impl Tensor {
    /// A symmetric tensor of `entries`, which must lie within the shape. Those on the diagonal are
    /// left out. `weigh` turns the values given for one pair and slice into one positive number.
    pub(crate) fn assemble<E: Entries>(
        order: usize,
        slices: usize,
        entries: &E,
        weigh: impl Fn(&mut dyn Iterator<Item = E::Value>) -> f64,
    ) -> Self {
        let layout = Layout::of(order, slices);
        let (pairs, writers) = match layout.bits() <= u32::BITS {
            true => pack::<u32, E>(layout, slices, entries, weigh),
            false => pack::<u64, E>(layout, slices, entries, weigh),
        };
        Self::new(order, pairs, writers)
    }
}

/// The distinct pairs in order, and the slices.
fn pack<K: Key, E: Entries>(
    layout: Layout,
    slices: usize,
    entries: &E,
    weigh: impl Fn(&mut dyn Iterator<Item = E::Value>) -> f64,
) -> (Vec<[u32; 2]>, Vec<SliceWriter>) {
    let mut group_sizes = Vec::new();
    let mut slice_sizes = vec![0; slices];
    entries.for_each(|[a, b], slice, _| {
        let group = layout.group([a, b]) as usize;
        if group >= group_sizes.len() {
            group_sizes.resize(group + 1, 0);
        }
        group_sizes[group] += usize::from(a != b);
        slice_sizes[slice as usize] += 1;
    });

    let mut pairs: Vec<[u32; 2]> = Vec::new();
    let mut writers: Vec<_> = slice_sizes.into_iter().map(SliceWriter::with_capacity).collect();
    let mut buffer: Vec<Grouped<K, E::Value>> = Vec::new();
    for band in bands(&group_sizes, BAND_BYTES / size_of::<Grouped<K, E::Value>>()) {
        let sizes = &group_sizes[band.clone()];
        let groups = sorted_groups(entries, band.start, sizes, layout, &mut buffer);
        for (number, group) in band.zip(groups) {
            for repeats in group.chunk_by(|x, y| x.key == y.key) {
                let (pair, slice) = layout.entry(number, repeats[0].key.into());
                if pairs.last() != Some(&pair) {
                    pairs.push(pair);
                }
                let value = weigh(&mut repeats.iter().map(|entry| entry.value));
                writers[slice].push(pairs.len() as u32 - 1, value);
            }
        }
    }
    drop(buffer);
    pairs.shrink_to_fit();
    (pairs, writers)
}

/// Cuts the groups into ranges of at most `limit` entries.
fn bands(group_sizes: &[usize], limit: usize) -> impl Iterator<Item = Range<usize>> {
    let mut first = 0;
    std::iter::from_fn(move || {
        let mut total = *group_sizes.get(first)?;
        let fitting = group_sizes[first + 1..].iter().take_while(|&&size| {
            total += size;
            total <= limit
        });
        let band = first..first + 1 + fitting.count();
        first = band.end;
        Some(band)
    })
}

/// The groups from `first` on, whose `sizes` are known. Repeated entries keep
/// their order, so that their sum is always rounded alike.
fn sorted_groups<'a, K: Key, E: Entries>(
    entries: &E,
    first: usize,
    sizes: &[usize],
    layout: Layout,
    buffer: &'a mut Vec<Grouped<K, E::Value>>,
) -> Vec<&'a mut [Grouped<K, E::Value>]> {
    let mut total = 0;
    let mut next_free = Vec::with_capacity(sizes.len());
    for size in sizes {
        next_free.push(total);
        total += size;
    }
    buffer.reserve_exact(total.saturating_sub(buffer.len()));
    buffer.resize(total, Grouped::default());
    // The band's entries are gathered a few at a time without a branch, which could not be foreseen.
    let (mut gathered, mut count) = ([(0, Grouped::default()); GATHERED], 0);
    let mut distribute = |gathered: &[(u32, Grouped<K, E::Value>)]| {
        for &(group, entry) in gathered {
            let free = &mut next_free[group as usize];
            buffer[*free] = entry;
            *free += 1;
        }
    };
    entries.for_each(|[a, b], slice, value| {
        let group = layout.group([a, b]).wrapping_sub(first as u32);
        let key = K::of(layout.key([a, b], slice));
        gathered[count % GATHERED] = (group, Grouped { key, value });
        count += usize::from(((group as usize) < sizes.len()) & (a != b));
        if count == GATHERED {
            distribute(&gathered);
            count = 0;
        }
    });
    distribute(&gathered[..count]);

    let mut rest = &mut buffer[..];
    let mut groups: Vec<_> = sizes.iter().filter_map(|&size| rest.split_off_mut(..size)).collect();
    let sort = |group: &mut &mut [Grouped<K, E::Value>]| match size_of::<E::Value>() {
        0 => group.sort_unstable_by_key(|entry| entry.key),
        _ => group.sort_by_key(|entry| entry.key),
    };
    if total >= PARALLEL {
        groups.par_iter_mut().for_each(sort);
    } else {
        groups.iter_mut().for_each(sort);
    }
    groups
}
