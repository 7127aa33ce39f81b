//! Packs entries that come in any order into a [`Tensor`].
//!
//! A counting sort groups the entries by their smaller vertex, and each group is then sorted on its
//! own. A large tensor is done in bands of vertices, reading the entries again for each band, so
//! that packing takes little more room than the tensor itself.

use std::ops::Range;

use rayon::prelude::*;

use super::slice::SliceWriter;
use super::sparse::Tensor;

/// The entries in one band, unless a single vertex has more.
const BAND: usize = if cfg!(test) { 1 << 12 } else { 1 << 24 };
/// From this many entries on, a band is sorted on several threads.
const PARALLEL: usize = BAND / 16;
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
struct Grouped<V> {
    /// The larger vertex in the upper half, and the slice in the lower.
    key: u64,
    value: V,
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
        let mut group_sizes = Vec::new();
        let mut slice_sizes = vec![0; slices];
        entries.for_each(|[a, b], slice, _| {
            let smaller = a.min(b) as usize;
            if smaller >= group_sizes.len() {
                group_sizes.resize(smaller + 1, 0);
            }
            group_sizes[smaller] += usize::from(a != b);
            slice_sizes[slice as usize] += 1;
        });

        let mut pairs: Vec<[u32; 2]> = Vec::new();
        let mut writers: Vec<_> = slice_sizes.into_iter().map(SliceWriter::with_capacity).collect();
        let mut buffer = Vec::new();
        for band in bands(&group_sizes) {
            let groups =
                sorted_groups(entries, band.start, &group_sizes[band.clone()], &mut buffer);
            for (smaller, group) in band.zip(groups) {
                for repeats in group.chunk_by(|x, y| x.key == y.key) {
                    let pair = [smaller as u32, (repeats[0].key >> 32) as u32];
                    if pairs.last() != Some(&pair) {
                        pairs.push(pair);
                    }
                    let value = weigh(&mut repeats.iter().map(|entry| entry.value));
                    writers[repeats[0].key as u32 as usize].push(pairs.len() as u32 - 1, value);
                }
            }
        }
        drop(buffer);
        pairs.shrink_to_fit();
        Self::new(order, pairs, writers)
    }
}

/// Cuts the vertices into ranges of at most [`BAND`] entries.
fn bands(group_sizes: &[usize]) -> impl Iterator<Item = Range<usize>> {
    let mut first = 0;
    std::iter::from_fn(move || {
        let mut total = *group_sizes.get(first)?;
        let fitting = group_sizes[first + 1..].iter().take_while(|&&size| {
            total += size;
            total <= BAND
        });
        let band = first..first + 1 + fitting.count();
        first = band.end;
        Some(band)
    })
}

/// The groups of the vertices from `first` on, whose `sizes` are known. Repeated entries keep
/// their order, so that their sum is always rounded alike.
fn sorted_groups<'a, E: Entries>(
    entries: &E,
    first: usize,
    sizes: &[usize],
    buffer: &'a mut Vec<Grouped<E::Value>>,
) -> Vec<&'a mut [Grouped<E::Value>]> {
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
    let mut distribute = |gathered: &[(u32, Grouped<E::Value>)]| {
        for &(group, entry) in gathered {
            let free = &mut next_free[group as usize];
            buffer[*free] = entry;
            *free += 1;
        }
    };
    entries.for_each(|[a, b], slice, value| {
        let group = a.min(b).wrapping_sub(first as u32);
        let key = u64::from(a.max(b)) << 32 | u64::from(slice);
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
    let sort = |group: &mut &mut [Grouped<E::Value>]| group.sort_by_key(|entry| entry.key);
    if total >= PARALLEL {
        groups.par_iter_mut().for_each(sort);
    } else {
        groups.iter_mut().for_each(sort);
    }
    groups
}
