//! Nightly jobs. A burst of a few minutes a day never becomes usual by its weight, so incidents
//! are remembered, and one that keeps the same hour and size is no longer news.

use std::collections::VecDeque;

use super::graph::Shape;
use crate::detect::salient::tune;
use crate::ingest::Time;

const HOUR: i64 = 3_600_000_000;
const DAY: i64 = 24 * HOUR;
/// Wide enough for a change to or from summer time.
const PUNCTUAL: i64 = HOUR + HOUR / 4;
/// Long enough to see a weekly job twice.
const MEMORY: i64 = 15 * DAY;
const MAX_REMEMBERED: usize = 10_000;
/// A repeat may be this many times the largest before it.
const GROWTH: f64 = 4.0;

struct Occurrence {
    shape: Shape,
    since: Time,
    flows: f64,
}

#[derive(Default)]
pub(super) struct Habits(VecDeque<Occurrence>);

impl Habits {
    pub(super) fn remember(&mut self, shape: Shape, since: Time, flows: f64) {
        if self.0.len() == MAX_REMEMBERED {
            self.0.pop_front();
        }
        self.0.push_back(Occurrence { shape, since, flows });
    }

    /// If this has come at this hour on enough earlier days, the most flows that are still routine.
    pub(super) fn allowance(&self, shape: &Shape, since: Time) -> Option<f64> {
        let (mut days, mut largest) = (Vec::new(), 0.0_f64);
        for earlier in self.0.iter().filter(|earlier| earlier.shape == *shape) {
            let age = since.unix_micros() - earlier.since.unix_micros();
            let day = (age + DAY / 2).div_euclid(DAY);
            if day > 0 && age <= MEMORY && (age - day * DAY).abs() <= PUNCTUAL {
                days.push(day);
                largest = largest.max(earlier.flows);
            }
        }
        days.dedup();
        (days.len() >= tune("HABIT", 2.0) as usize).then_some(GROWTH * largest)
    }
}
