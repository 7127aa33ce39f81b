//! An amount over time, in bounded room: its steps grow longer as it fills.

use std::collections::BTreeMap;

use super::time::Time;

/// A limit: about what a chart can show.
const MAX_STEPS: usize = 400;

#[derive(Debug, Clone, Default)]
pub(crate) struct Trend {
    /// In microseconds.
    pub(crate) step: i64,
    /// By the number of each step since 1970. Steps with nothing in them are left out.
    pub(crate) sums: BTreeMap<i64, f64>,
}

impl Trend {
    /// Adds to the slice of `length` microseconds that begins at `start`.
    pub(crate) fn add(&mut self, start: Time, length: i64, amount: f64) {
        if self.sums.is_empty() {
            self.step = length.max(1000);
        }
        *self.sums.entry(start.unix_micros().div_euclid(self.step)).or_default() += amount;
        while self.sums.len() > MAX_STEPS {
            self.step *= 2;
            for (number, sum) in std::mem::take(&mut self.sums) {
                *self.sums.entry(number.div_euclid(2)).or_default() += sum;
            }
        }
    }

    pub(crate) fn forget_before(&mut self, time: Time) {
        let is_old = |number: i64| (number + 1) * self.step <= time.unix_micros();
        while let Some(oldest) = self.sums.first_entry().filter(|step| is_old(*step.key())) {
            oldest.remove();
        }
    }

    /// The start of each step, and its sum.
    pub(crate) fn points(&self) -> impl Iterator<Item = (Time, f64)> {
        self.sums.iter().map(|(number, &sum)| (Time::at(number * self.step), sum))
    }
}

#[cfg(test)]
mod tests {
    use super::{MAX_STEPS, Time, Trend};

    #[test]
    fn long_run_keeps_its_total_and_a_wild_time_costs_one_step() {
        let mut trend = Trend::default();
        trend.add(Time::at(1 << 55), 1000, 1.0);
        (0..10_000).for_each(|slice| trend.add(Time::at(slice * 1000), 1000, 2.0));
        assert!(trend.points().count() <= MAX_STEPS);
        assert_eq!((trend.step, trend.points().map(|(_, sum)| sum).sum()), (32_000, 20_001.0));
    }
}
