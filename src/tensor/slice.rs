//! One slice of a tensor: which of the tensor's pairs it holds, and their values.
//!
//! A weighted slice is a `sprs` vector over those pairs: one column of a sparse pairs × slices
//! matrix. A slice whose values are all equal, as in a binary tensor, keeps that value once instead,
//! and so takes a third of the room.

use std::ops::Range;

use sprs::CsVecI;

use super::lanes::{Lanes, RUN};

#[derive(Debug, Clone)]
pub(super) enum SparseSlice {
    Uniform { pairs: Vec<u32>, value: f64 },
    Weighted(CsVecI<f64, u32>),
}

impl SparseSlice {
    #[inline(always)]
    pub(super) fn view(&self) -> SliceView<'_> {
        match self {
            Self::Uniform { pairs, value } => SliceView { pairs, values: Values::Uniform(*value) },
            Self::Weighted(column) => {
                SliceView { pairs: column.indices(), values: Values::Each(column.data()) }
            }
        }
    }

    pub(super) fn map_values(&mut self, map: impl Fn(f64) -> f64) {
        match self {
            Self::Uniform { value, .. } => *value = map(*value),
            Self::Weighted(column) => column.map_inplace(|&value| map(value)),
        }
    }
}

/// Makes a slice from entries that come in the order of their pairs.
#[derive(Clone, Default)]
pub(super) struct SliceWriter {
    pairs: Vec<u32>,
    /// Empty while all values are equal to `first`.
    values: Vec<f64>,
    first: f64,
}

impl SliceWriter {
    pub(super) fn with_capacity(entries: usize) -> Self {
        Self { pairs: Vec::with_capacity(entries), ..Self::default() }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, pair: u32, value: f64) {
        if !self.values.is_empty() {
            self.values.push(value);
        } else if self.pairs.is_empty() {
            self.first = value;
        } else if value != self.first {
            self.values.reserve_exact(self.pairs.capacity());
            self.values.resize(self.pairs.len(), self.first);
            self.values.push(value);
        }
        self.pairs.push(pair);
    }

    /// `pair_count` is the number of pairs in the tensor.
    pub(super) fn finish(self, pair_count: usize) -> SparseSlice {
        let Self { pairs, values, first } = self;
        if values.is_empty() {
            SparseSlice::Uniform { pairs, value: first }
        } else {
            SparseSlice::Weighted(CsVecI::new(pair_count, pairs, values))
        }
    }
}

#[derive(Clone, Copy)]
enum Values<'a> {
    Uniform(f64),
    Each(&'a [f64]),
}

/// The entries of a slice, or a run of them.
#[derive(Clone, Copy)]
pub(super) struct SliceView<'a> {
    /// Positions in the tensor's list of pairs, ascending.
    pub(super) pairs: &'a [u32],
    values: Values<'a>,
}

impl<'a> SliceView<'a> {
    fn value(self, index: usize) -> f64 {
        match self.values {
            Values::Uniform(value) => value,
            Values::Each(values) => values[index],
        }
    }

    /// The value of a pair, if the slice holds it.
    pub(super) fn get(self, pair: usize) -> Option<f64> {
        self.pairs.binary_search(&(pair as u32)).ok().map(|index| self.value(index))
    }

    /// Each pair with its value. In a loop that matters, [`Self::for_each`] is quicker.
    pub(super) fn entries(self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        self.pairs.iter().enumerate().map(move |(index, &pair)| (pair as usize, self.value(index)))
    }

    #[inline(always)]
    pub(super) fn for_each(self, mut visit: impl FnMut(usize, f64)) {
        match self.values {
            Values::Uniform(value) => {
                for &pair in self.pairs {
                    visit(pair as usize, value);
                }
            }
            Values::Each(values) => {
                for (&pair, &value) in self.pairs.iter().zip(values) {
                    visit(pair as usize, value);
                }
            }
        }
    }

    /// The entries at these places.
    #[inline(always)]
    pub(super) fn part(self, places: Range<usize>) -> Self {
        let values = match self.values {
            Values::Each(values) => Values::Each(&values[places.clone()]),
            uniform @ Values::Uniform(_) => uniform,
        };
        Self { pairs: &self.pairs[places], values }
    }

    /// The sum of the squares of the values.
    pub(super) fn energy(self) -> f64 {
        match self.values {
            Values::Uniform(value) => value * value * self.pairs.len() as f64,
            Values::Each(values) => values.iter().map(|value| value * value).sum(),
        }
    }

    /// The sum of `of_pair(pair) · weigh(value)` over the entries.
    #[inline(always)]
    pub(super) fn dot<L: Lanes>(
        self,
        zero: L,
        of_pair: impl Fn(usize) -> L,
        weigh: impl Fn(f64) -> L,
    ) -> L {
        let pairs = self.pairs;
        match self.values {
            Values::Uniform(value) => {
                weigh(value)
                    * sum(
                        zero,
                        pairs.len(),
                        #[inline(always)]
                        |i| of_pair(pairs[i] as usize),
                    )
            }
            Values::Each(values) => {
                let values = &values[..pairs.len()];
                sum(
                    zero,
                    pairs.len(),
                    #[inline(always)]
                    |i| of_pair(pairs[i] as usize) * weigh(values[i]),
                )
            }
        }
    }
}

/// Sums even and odd terms apart, so that no addition waits for the one before.
#[inline(always)]
fn sum<L: Lanes>(zero: L, count: usize, term: impl Fn(usize) -> L) -> L {
    let mut total = if count % 2 == 1 { term(count - 1) } else { zero };
    let mut first = 0;
    while first < count / 2 {
        let mut even = zero;
        let mut odd = zero;
        for half in first..(count / 2).min(first + RUN) {
            even += term(2 * half);
            odd += term(2 * half + 1);
        }
        total += even + odd;
        first += RUN;
    }
    total
}
