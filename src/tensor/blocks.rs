//! Cuts a tensor's pairs into ranges. A pass that takes all slices within one range before the next
//! keeps its numbers for those pairs in the cache, and the ranges can go to different threads.

use std::ops::Range;

use super::slice::{SliceView, SparseSlice};

/// The pairs in one block. A number for each of them fits in the processor's second cache.
const SIZE: usize = if cfg!(test) { 1 << 8 } else { 1 << 14 };
/// Blocks are made larger until a slice has this many entries in each, on average.
const LEAST_RUN: usize = 32;

/// Where each block lies in each slice.
#[derive(Debug, Clone)]
pub(super) struct BlockIndex {
    pairs: usize,
    block_size: usize,
    /// For each boundary between two blocks, how many entries of each slice come before it.
    boundaries: Vec<Vec<u32>>,
}

pub(super) struct Block<'a> {
    pub(super) pairs: Range<usize>,
    slices: &'a [SparseSlice],
    /// The boundaries on either side. The first and the last block lack one.
    before: Option<&'a Vec<u32>>,
    after: Option<&'a Vec<u32>>,
}

impl BlockIndex {
    pub(super) fn of(pairs: usize, slices: &[SparseSlice]) -> Self {
        let entries: usize = slices.iter().map(|slice| slice.view().pairs.len()).sum();
        let most_blocks = entries / (LEAST_RUN * slices.len()).max(1);
        let block_size = SIZE.max(pairs.div_ceil(most_blocks.max(1)));
        let boundary = |first: usize| {
            let is_before = |&pair: &u32| (pair as usize) < first;
            slices
                .iter()
                .map(|slice| slice.view().pairs.partition_point(is_before) as u32)
                .collect()
        };
        Self {
            pairs,
            block_size,
            boundaries: (block_size..pairs).step_by(block_size).map(boundary).collect(),
        }
    }

    pub(super) fn blocks<'a>(
        &'a self,
        slices: &'a [SparseSlice],
    ) -> impl ExactSizeIterator<Item = Block<'a>> {
        (0..self.boundaries.len() + 1).map(move |number| Block {
            pairs: number * self.block_size..self.pairs.min((number + 1) * self.block_size),
            slices,
            before: self.boundaries.get(number.wrapping_sub(1)),
            after: self.boundaries.get(number),
        })
    }
}

impl<'a> Block<'a> {
    /// The entries of slice `k` whose pairs are in this block.
    #[inline(always)]
    pub(super) fn slice(&self, k: usize) -> SliceView<'a> {
        let whole = self.slices[k].view();
        let first = self.before.map_or(0, |before| before[k] as usize);
        let end = self.after.map_or(whole.pairs.len(), |after| after[k] as usize);
        whole.part(first..end)
    }
}
