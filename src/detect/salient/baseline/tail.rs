//! How rare a value is, judged by all that came before it.
//!
//! Up to the *knee*, where values are still plentiful, this is read off a histogram. Beyond it
//! the tail is taken as exponential, falling as fast as it does just past the knee.

use std::hint::select_unpredictable;

/// The histogram covers levels up to 16, or 35 million flows, in steps of 13%.
const BINS: usize = 128;
const BIN_WIDTH: f32 = 0.125;
/// The knee leaves this share of the observations above it: enough to measure a slope, and no more
/// than is needed for that. The bounds are in observations. Fitted.
const ABOVE_KNEE: f64 = 0.02;
const LEAST_ABOVE_KNEE: f64 = 5.0;
const MOST_ABOVE_KNEE: f64 = 100.0;
/// Until it has been measured, the tail falls by a factor e over this much level, with the weight
/// of two observations. Fitted.
const PRIOR_SPREAD: f64 = 0.3;
const PRIOR_WEIGHT: f64 = 2.0;
/// The weight that is disregarded in measuring the spread, so that an attack during the warm-up,
/// when there is little else, does not set it.
const OUTLIERS: f64 = 2.0;
/// However regular the past, a value just above zero is worth at most this many nats, and each
/// further nat takes at least this much more level. Clockwork networks change a little too. Fitted.
const MOST_AT_ZERO: f32 = 5.0;
const LEAST_SPREAD: f32 = 0.15;

#[derive(Debug, Clone)]
pub(crate) struct Tail {
    pub(crate) seen: f64,
    /// The weight of the positive values.
    pub(crate) bins: [f64; BINS],
    /// The answer at the lower edge of each bin up to `knee`, as of the last refresh.
    pub(crate) nats: [f32; BINS],
    pub(crate) knee: usize,
    pub(crate) spread: f32,
}

impl Default for Tail {
    fn default() -> Self {
        Self {
            seen: 0.0,
            bins: [0.0; BINS],
            nats: [0.0; BINS],
            knee: 0,
            spread: PRIOR_SPREAD as f32,
        }
    }
}

impl Tail {
    /// −ln of the chance of a value at least this large.
    #[inline]
    pub(super) fn nats(&self, value: f32) -> f32 {
        // All three answers are worked out, since the processor cannot foresee which is wanted.
        let (place, knee) = (value / BIN_WIDTH, self.knee.min(BINS - 1));
        let bin = usize::from(place as u8).min(BINS - 2);
        // The histogram says nothing below zero, but the order of the values is kept.
        let below = 0.5 * self.nats[0] / (1.0 - value).powi(2);
        let within = self.nats[bin] + (place - bin as f32) * (self.nats[bin + 1] - self.nats[bin]);
        let beyond = self.nats[knee] + (value - knee as f32 * BIN_WIDTH) / self.spread;
        let above = select_unpredictable(place < knee as f32, within, beyond);
        select_unpredictable(value <= 0.0, below, above)
    }

    #[inline]
    pub(super) fn learn(&mut self, value: f32, weight: f32) {
        self.seen += f64::from(weight);
        if value > 0.0 {
            self.bins[usize::from((value / BIN_WIDTH) as u8).min(BINS - 1)] += f64::from(weight);
        }
    }

    /// Brings the answers up to date, and keeps the share `kept` of the weight of the past.
    pub(super) fn refresh(&mut self, kept: f64) {
        let mut above = [0.0; BINS + 1];
        let has_weight =
            |bins: &[f64]| bins.iter().fold(false, |any, &weight| any | (weight > 0.0));
        let used = self.bins.chunks_exact(8).rposition(has_weight).map_or(0, |last| 8 * (last + 1));
        for bin in (0..used).rev() {
            above[bin] = above[bin + 1] + self.bins[bin];
            self.bins[bin] *= kept;
        }
        let enough = (self.seen * ABOVE_KNEE).clamp(LEAST_ABOVE_KNEE, MOST_ABOVE_KNEE);
        self.knee = above.partition_point(|&weight| weight >= enough).saturating_sub(1);
        for (nats, above) in self.nats.iter_mut().zip(&above[..=self.knee]) {
            *nats = (((self.seen + 1.0) / (above + 1.0)) as f32).ln();
        }
        self.nats[0] = self.nats[0].min(MOST_AT_ZERO);
        self.seen *= kept;

        // The spread is the distance over which the weight falls by a factor e. Unlike a mean,
        // it is not widened by a few attacks that went unnoticed.
        let weight = above[self.knee];
        let target = weight / std::f64::consts::E;
        let bin = above.partition_point(|&weight| weight > target).saturating_sub(1).max(self.knee);
        let inside = (above[bin] - target) / (above[bin] - above[bin + 1]).max(f64::MIN_POSITIVE);
        let distance = ((bin - self.knee) as f64 + inside) * f64::from(BIN_WIDTH);
        let weight = (weight - OUTLIERS).max(0.0);
        let spread = (weight * distance + PRIOR_WEIGHT * PRIOR_SPREAD) / (weight + PRIOR_WEIGHT);
        self.spread = (spread as f32).max(LEAST_SPREAD);
    }
}

#[cfg(test)]
mod tests {
    use super::Tail;

    #[test]
    fn exponential_tail_is_recovered_despite_a_few_outliers() {
        let (mut tail, mut random) = (Tail::default(), fastrand::Rng::with_seed(1));
        (0..100_000).for_each(|_| tail.learn(-0.4 * (1.0 - random.f32()).ln(), 1.0));
        (0..10).for_each(|_| tail.learn(15.0, 1.0));
        tail.refresh(1.0);
        for nats in [1.0, 5.0, 12.0] {
            let measured = tail.nats(0.4 * nats);
            assert!((measured / nats - 1.0).abs() < 0.12, "{measured} for {nats}");
        }
    }
}
