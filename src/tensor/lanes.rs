//! The numbers that power iteration computes with: one `f64`, or eight `f32` in the lanes of a
//! vector register, where each lane belongs to another start.
//!
//! No step is fused or reordered, so the result is the same whichever vector instructions the
//! processor turns out to have.

use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::{cast, f32x8};

/// Terms that are summed before their sum joins the total, which bounds the rounding.
const RUN: usize = 512;

pub(super) trait Lanes:
    Copy + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + AddAssign
{
    const COUNT: usize;
    /// The least relative change that is not rounding error, roughly.
    const RESOLUTION: f64;

    /// `value` in every lane. It takes `self` as the proof that the processor has the instructions.
    fn splat(self, value: f64) -> Self;

    fn get(self, lane: usize) -> f64;

    fn set(&mut self, lane: usize, value: f64);

    /// One over the root of each; zero for those that are not above `floor`.
    fn inverse_root(self, floor: Self) -> Self;

    /// Rounds tiny values to zero. They would become subnormal numbers, which are slow.
    #[inline(always)]
    fn flushed(self) -> Self {
        (self + self.splat(1e-4)) - self.splat(1e-4)
    }
}

impl Lanes for f64 {
    const COUNT: usize = 1;
    const RESOLUTION: f64 = 1e-13;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
    }

    fn get(self, _: usize) -> f64 {
        self
    }

    fn set(&mut self, _: usize, value: f64) {
        *self = value;
    }

    fn inverse_root(self, floor: Self) -> Self {
        if self > floor.max(1e-200) { self.sqrt().recip() } else { 0.0 }
    }
}

/// A way to work on eight numbers of single precision.
pub(super) trait Instructions: Copy + Send + Sync {
    fn add(self, a: f32x8, b: f32x8) -> f32x8;

    fn sub(self, a: f32x8, b: f32x8) -> f32x8;

    fn mul(self, a: f32x8, b: f32x8) -> f32x8;
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Eight<I>(f32x8, I);

pub(super) const EIGHT: usize = 8;

impl<I: Instructions> Eight<I> {
    pub(super) fn zero(instructions: I) -> Self {
        Self(cast([0.0_f32; EIGHT]), instructions)
    }
}

#[inline(always)]
fn each(a: f32x8, b: f32x8, combine: impl Fn(f32, f32) -> f32) -> f32x8 {
    let [a, b]: [[f32; EIGHT]; 2] = cast([a, b]);
    cast(std::array::from_fn::<f32, EIGHT, _>(|lane| combine(a[lane], b[lane])))
}

impl<I: Instructions> Lanes for Eight<I> {
    const COUNT: usize = EIGHT;
    const RESOLUTION: f64 = 1e-5;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(cast([value as f32; EIGHT]), self.1)
    }

    #[inline(always)]
    fn get(self, lane: usize) -> f64 {
        cast::<_, [f32; EIGHT]>(self.0)[lane].into()
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, value: f64) {
        pulp::bytemuck::cast_mut::<_, [f32; EIGHT]>(&mut self.0)[lane] = value as f32;
    }

    #[inline(always)]
    fn inverse_root(self, floor: Self) -> Self {
        let roots = each(self.0, floor.0, |square, _| square.sqrt().recip());
        let margins = each(self.0, floor.0, |square, floor| square - floor);
        Self(each(roots, margins, |root, margin| if margin > 1e-30 { root } else { 0.0 }), self.1)
    }
}

macro_rules! operations {
    ($($operation:ident $method:ident $wide:ident),*) => {
        /// On any processor.
        impl Instructions for pulp::Scalar {$(
            #[inline(always)]
            fn $method(self, a: f32x8, b: f32x8) -> f32x8 {
                each(a, b, f32::$method)
            }
        )*}

        /// AVX2.
        #[cfg(target_arch = "x86_64")]
        impl Instructions for pulp::x86::V3 {$(
            #[inline(always)]
            fn $method(self, a: f32x8, b: f32x8) -> f32x8 {
                self.$wide(a, b)
            }
        )*}

        $(impl<I: Instructions> $operation for Eight<I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.1.$method(self.0, other.0), self.1)
            }
        })*
    };
}
operations!(Add add add_f32x8, Sub sub sub_f32x8, Mul mul mul_f32x8);

impl<I: Instructions> AddAssign for Eight<I> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// `N` sums over the indices below `count`.
#[inline(always)]
pub(super) fn sums<L: Lanes, const N: usize>(
    zero: L,
    count: usize,
    mut terms: impl FnMut(usize) -> [L; N],
) -> [L; N] {
    let mut totals = [zero; N];
    let mut first = 0;
    while first < count {
        let mut run = [zero; N];
        for index in first..count.min(first + RUN) {
            let terms = terms(index);
            for (sum, term) in run.iter_mut().zip(terms) {
                *sum += term;
            }
        }
        for (total, sum) in totals.iter_mut().zip(run) {
            *total += sum;
        }
        first += RUN;
    }
    totals
}

/// The sum of the chosen values, in two halves so that no addition waits for the one before.
#[inline(always)]
pub(super) fn gather<L: Lanes>(zero: L, values: &[L], chosen: &[u32]) -> L {
    let (twos, rest) = chosen.as_chunks::<2>();
    let mut total = if let [last] = rest { values[*last as usize] } else { zero };
    for run in twos.chunks(RUN) {
        let mut even = zero;
        let mut odd = zero;
        for &[a, b] in run {
            even += values[a as usize];
            odd += values[b as usize];
        }
        total += even + odd;
    }
    total
}
