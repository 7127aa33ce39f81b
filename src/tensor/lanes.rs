//! The numbers that the products compute with, and the innermost loops: one `f64`, or eight `f32`
//! in the lanes of a vector register, where each lane belongs to another start.
//!
//! No step is fused or reordered, so the result is the same whichever vector instructions the
//! processor turns out to have.

use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::{cast, f32x8};

/// Terms that are summed before their sum joins the total, which bounds the rounding.
pub(super) const RUN: usize = 512;

pub(super) trait Lanes:
    Copy + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + AddAssign
{
    /// `value` in every lane. It takes `self` as the proof that the processor has the instructions.
    fn splat(self, value: f64) -> Self;
}

impl Lanes for f64 {
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        value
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

#[inline(always)]
fn each(a: f32x8, b: f32x8, combine: impl Fn(f32, f32) -> f32) -> f32x8 {
    let [a, b]: [[f32; EIGHT]; 2] = cast([a, b]);
    cast(std::array::from_fn::<f32, EIGHT, _>(|lane| combine(a[lane], b[lane])))
}

impl<I: Instructions> Lanes for Eight<I> {
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self(cast([value as f32; EIGHT]), self.1)
    }
}

impl<I: Instructions> Eight<I> {
    pub(super) fn zero(instructions: I) -> Self {
        Self(cast([0.0_f32; EIGHT]), instructions)
    }

    /// Rounds tiny values to zero. They would become subnormal numbers, which are slow.
    #[inline(always)]
    pub(super) fn flushed(self) -> Self {
        (self + self.splat(1e-4)) - self.splat(1e-4)
    }

    #[inline(always)]
    pub(super) fn get(self, lane: usize) -> f64 {
        cast::<_, [f32; EIGHT]>(self.0)[lane].into()
    }

    #[inline(always)]
    pub(super) fn set(&mut self, lane: usize, value: f64) {
        pulp::bytemuck::cast_mut::<_, [f32; EIGHT]>(&mut self.0)[lane] = value as f32;
    }

    /// One over the root of each; zero for those that are not above `floor`.
    #[inline(always)]
    pub(super) fn inverse_root(self, floor: Self) -> Self {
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

/// `y += Sx` for two vectors side by side, where the symmetric S has `weigh(value)` at each pair.
#[inline(always)]
pub(super) fn add_product<L: Lanes, T: Copy>(
    pairs: &[[u32; 2]],
    values: &[T],
    weigh: impl Fn(T) -> L,
    x: &[[L; 2]],
    y: &mut [[L; 2]],
) {
    #[inline(always)]
    fn add<L: Lanes>(ends: [u32; 2], value: L, x: &[[L; 2]], y: &mut [[L; 2]]) {
        let a = ends[0] as usize;
        let b = ends[1] as usize;
        let [a0, a1] = x[a];
        let [b0, b1] = x[b];
        y[a] = [y[a][0] + value * b0, y[a][1] + value * b1];
        y[b] = [y[b][0] + value * a0, y[b][1] + value * a1];
    }
    // Neighbouring pairs share a vertex, and each sum into it would wait for the one before.
    // Taking the four quarters of the list in turn keeps the processor busy.
    let quarter = pairs.len() / 4;
    let values = &values[..pairs.len()];
    let y = &mut y[..x.len()];
    let ends: [_; 4] = std::array::from_fn(|part| &pairs[part * quarter..][..quarter]);
    let own: [_; 4] = std::array::from_fn(|part| &values[part * quarter..][..quarter]);
    for index in 0..quarter {
        add(ends[0][index], weigh(own[0][index]), x, y);
        add(ends[1][index], weigh(own[1][index]), x, y);
        add(ends[2][index], weigh(own[2][index]), x, y);
        add(ends[3][index], weigh(own[3][index]), x, y);
    }
    for index in 4 * quarter..pairs.len() {
        add(pairs[index], weigh(values[index]), x, y);
    }
}

/// Asks the processor to load the rows of the pairs' larger vertices, which lie far apart. It changes
/// nothing but the speed.
#[inline(always)]
pub(super) fn prefetch_rows(pairs: &[[u32; 2]], rows: &[[f64; 2]]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for &[_, larger] in pairs {
            let row = rows.as_ptr().wrapping_add(larger as usize);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(row.cast());
        }
    }
    let _ = (pairs, rows);
}

/// Entry (a, b) plus entry (b, a) of XYᵀ.
#[inline(always)]
pub(super) fn pair_product<L: Lanes>(x: &[[L; 2]], y: &[[L; 2]], ends: [u32; 2]) -> L {
    let a = ends[0] as usize;
    let b = ends[1] as usize;
    (x[a][0] * y[b][0] + x[b][0] * y[a][0]) + (x[a][1] * y[b][1] + x[b][1] * y[a][1])
}
