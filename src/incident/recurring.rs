//! Nightly jobs. A burst of a few minutes a day never becomes usual by its weight, so incidents
//! are remembered, and one that keeps its hosts, hour and size is no longer news.

use std::collections::VecDeque;
use std::net::IpAddr;

use super::graph::Graph;
use super::shape::Shape;
use crate::model::{Period, Time};

const DAY: i64 = Period::seconds(86_400).micros();
/// A job may start this much earlier or later than before, as when it waits for another.
const PUNCTUAL: i64 = Period::seconds(20 * 60).micros();
/// Earlier days on which an incident must have come. One could be chance.
const DAYS: usize = 2;
/// A repeat must have one of this many of the strongest pairs: those that an analyst reads.
const PAIRS: usize = 5;
/// Long enough to see a weekly job twice.
const MEMORY: i64 = 15 * DAY;
/// A limit. The oldest go first.
const MAX_REMEMBERED: usize = 10_000;
/// A repeat may be this many times the largest before it. Fitted to DARPA's one nightly job.
const GROWTH: f64 = 4.0;

#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    pub(crate) flows: f64,
    /// From the sources. `None` where the input does not say.
    pub(crate) bytes: Option<f64>,
}

pub(crate) struct Occurrence {
    pub(crate) shape: Shape,
    pub(crate) pairs: Vec<(IpAddr, IpAddr)>,
    pub(crate) since: Time,
    pub(crate) size: Size,
}

#[derive(Default)]
pub(crate) struct RecurringJobs {
    pub(crate) occurrences: VecDeque<Occurrence>,
}

impl Size {
    pub(super) fn of(graph: &Graph) -> Self {
        let bytes = graph.total().and_then(|total| total.sent.bytes.get());
        Self { flows: graph.flows, bytes: bytes.map(|bytes| bytes as f64) }
    }

    pub(super) fn covers(self, other: Self) -> bool {
        other.flows <= self.flows
            && self.bytes.zip(other.bytes).is_none_or(|(own, other)| other <= own)
    }
}

impl RecurringJobs {
    pub(super) fn remember(&mut self, shape: &Shape, graph: &Graph, since: Time) {
        if self.occurrences.len() == MAX_REMEMBERED {
            self.occurrences.pop_front();
        }
        let pairs =
            graph.strongest(PAIRS).iter().map(|edge| (edge.link.src, edge.link.dst)).collect();
        self.occurrences.push_back(Occurrence {
            shape: shape.clone(),
            pairs,
            since,
            size: Size::of(graph),
        });
    }

    /// If this has come at this hour on enough earlier days, the most that is still routine.
    pub(super) fn allowance(&self, shape: &Shape, graph: &Graph, since: Time) -> Option<Size> {
        let (mut days, mut allowed) = (Vec::new(), Size::default());
        let alike = |earlier: &&Occurrence| {
            earlier.shape == *shape && earlier.pairs.iter().any(|&(src, dst)| graph.joins(src, dst))
        };
        for earlier in self.occurrences.iter().filter(alike) {
            let age = since.unix_micros() - earlier.since.unix_micros();
            let day = (age + DAY / 2).div_euclid(DAY);
            if day > 0 && age <= MEMORY && (age - day * DAY).abs() <= PUNCTUAL {
                days.push(day);
                allowed.flows = allowed.flows.max(GROWTH * earlier.size.flows);
                let bytes = earlier.size.bytes.map(|bytes| GROWTH * bytes);
                allowed.bytes = allowed.bytes.into_iter().chain(bytes).reduce(f64::max);
            }
        }
        days.dedup();
        (days.len() >= DAYS).then_some(allowed)
    }
}
