//! The time scales, and how long each takes to warm up.

use std::array::from_fn;
use std::sync::LazyLock;

pub(crate) const SCALES: usize = 3;
/// The length of each scale, in slices: at the default a minute, some minutes and an hour. No more
/// attacks of DARPA were found with a fourth of 512.
const SLICES: [i64; SCALES] = [1, 8, 64];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Scale(u8);

impl Scale {
    pub(crate) const FASTEST: Self = Self(0);
    pub(crate) const SLOWEST: Self = Self(SCALES as u8 - 1);

    /// Fastest first.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..SCALES as u8).map(Self)
    }

    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }

    pub(crate) fn slices(self) -> i64 {
        SLICES[self.index()]
    }

    /// The slices between expansions. A slow scale changes little from one slice to the next.
    pub(crate) fn stride(self) -> i64 {
        (self.slices() / 16).max(1)
    }

    /// How much of a running sum has faded after `gap` slices. It is also how much a new
    /// observation tells that the last one did not.
    #[inline]
    pub(crate) fn faded(self, gap: i64) -> f32 {
        /// The answers for short gaps, which are most.
        static KNOWN: LazyLock<[[f32; SCALES]; 256]> = LazyLock::new(|| {
            from_fn(|gap| from_fn(|scale| Scale(scale as u8).compute_faded(gap as i64)))
        });
        let known = usize::try_from(gap).ok().and_then(|gap| KNOWN.get(gap));
        known.map_or_else(|| self.compute_faded(gap), |known| known[self.index()])
    }

    fn compute_faded(self, gap: i64) -> f32 {
        if self == Self::FASTEST { 1.0 } else { 1.0 - (-(gap as f32) / self.slices() as f32).exp() }
    }

    /// Until then all traffic is taken as usual: for one length of the scale, and four slices more.
    pub(crate) fn has_settled(self, clock: i64) -> bool {
        clock > 4 + self.slices()
    }

    /// Between settling and arming, the scale learns how much surprise is routine.
    pub(crate) fn is_armed(self, clock: i64) -> bool {
        self.warm_up(clock) >= 1.0
    }

    pub(crate) fn warm_up(self, clock: i64) -> f64 {
        (clock as f64 / (13 + 2 * self.slices()) as f64).min(1.0)
    }
}
