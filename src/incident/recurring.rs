//! Nightly jobs. A burst of a few minutes a day never becomes usual by its weight, so incidents
//! are remembered, and one that keeps its hosts, hour and size is no longer news.

use std::collections::VecDeque;
use std::net::IpAddr;

use super::graph::{Graph, Shape};
use crate::model::Time;

const HOUR: i64 = 3_600_000_000;
const DAY: i64 = 24 * HOUR;
const PUNCTUAL: i64 = HOUR / 3;
/// Earlier days on which an incident must have come.
const DAYS: usize = 2;
/// A repeat must have one of this many of the strongest pairs.
const PAIRS: usize = 5;
/// Long enough to see a weekly job twice.
const MEMORY: i64 = 15 * DAY;
const MAX_REMEMBERED: usize = 10_000;
/// A repeat may be this many times the largest before it.
const GROWTH: f64 = 4.0;

pub(crate) struct Occurrence {
    pub(crate) shape: Shape,
    pub(crate) pairs: Vec<(IpAddr, IpAddr)>,
    pub(crate) since: Time,
    pub(crate) flows: f64,
}

#[derive(Default)]
pub(crate) struct RecurringJobs(pub(crate) VecDeque<Occurrence>);

impl RecurringJobs {
    pub(crate) fn remember(&mut self, shape: Shape, graph: &Graph, since: Time) {
        if self.0.len() == MAX_REMEMBERED {
            self.0.pop_front();
        }
        let pairs =
            graph.strongest(PAIRS).iter().map(|edge| (edge.link.src, edge.link.dst)).collect();
        self.0.push_back(Occurrence { shape, pairs, since, flows: graph.flows });
    }

    /// If this has come at this hour on enough earlier days, the most flows that are still routine.
    pub(crate) fn allowance(&self, shape: &Shape, graph: &Graph, since: Time) -> Option<f64> {
        let (mut days, mut largest) = (Vec::new(), 0.0_f64);
        let alike = |earlier: &&Occurrence| {
            earlier.shape == *shape && earlier.pairs.iter().any(|&(src, dst)| graph.joins(src, dst))
        };
        for earlier in self.0.iter().filter(alike) {
            let age = since.unix_micros() - earlier.since.unix_micros();
            let day = (age + DAY / 2).div_euclid(DAY);
            if day > 0 && age <= MEMORY && (age - day * DAY).abs() <= PUNCTUAL {
                days.push(day);
                largest = largest.max(earlier.flows);
            }
        }
        days.dedup();
        (days.len() >= DAYS).then_some(GROWTH * largest)
    }
}
