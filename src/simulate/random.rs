//! The few distributions that traffic needs.

use crate::model::Time;

/// In microseconds.
pub(super) const MINUTE: i64 = 60_000_000;

pub(super) struct Random(fastrand::Rng);

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub(super) fn below(&mut self, limit: u32) -> u32 {
        self.0.u32(..limit)
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    fn exponential(&mut self) -> f64 {
        -(1.0 - self.0.f64()).ln()
    }

    pub(super) fn poisson(&mut self, mean: f64) -> u32 {
        let (mut count, mut elapsed) = (0, self.exponential());
        while elapsed < mean {
            (count, elapsed) = (count + 1, elapsed + self.exponential());
        }
        count
    }

    /// A factor with median 1, whose logarithm has deviation `spread`.
    pub(super) fn log_normal(&mut self, spread: f64) -> f64 {
        let normal =
            (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.0.f64()).cos();
        (spread * normal).exp()
    }

    /// A rank below `limit`, with odds about inverse to the rank.
    pub(super) fn popular(&mut self, limit: u32) -> u32 {
        (f64::from(limit + 1).powf(self.0.f64()) as u32 - 1).min(limit - 1)
    }

    /// A factor between 1 − `share` and 1 + `share`.
    pub(super) fn jitter(&mut self, share: f64) -> f64 {
        1.0 + share * (2.0 * self.0.f64() - 1.0)
    }

    pub(super) fn within(&mut self, range: std::ops::Range<u64>) -> u64 {
        self.0.u64(range)
    }

    pub(super) fn client_port(&mut self) -> u16 {
        self.0.u16(32_768..61_000)
    }

    /// Some moment in the minute from `start`.
    pub(super) fn moment(&mut self, start: Time) -> Time {
        Time::at(start.unix_micros() + self.0.i64(0..MINUTE))
    }
}
