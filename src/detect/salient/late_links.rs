//! Brings the late links of one slice together in the tensor of surprise.
//!
//! The first few connections of a burst are no surprise. When a later one shows that their slice held
//! a burst after all, they are recalled: they enter the newest slice of the tensor beside it, each
//! with its share. So the term has the whole subgraph, as in a replay.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::baseline::late::Subject;
use super::surprises::Surprises;
use crate::model::{Measure, Scale, ScoredLink, Time};

/// A limit on the links that wait, some 25 MB. The first to come go first.
const MAX_WAITING: usize = 50_000;
/// A link waits for this many slices. It is the longest that the tensors look back.
const LONGEST_WAIT: i64 = 256;

/// Late links that began connections and were no surprise, each with the clock of its arrival.
#[derive(Default)]
pub(crate) struct LateLinks {
    pub(crate) waiting: VecDeque<(i64, ScoredLink)>,
    pub(super) dropped: u64,
}

/// Whose surprise a link mostly has, and in which measure.
fn surprise_of(scored: &ScoredLink) -> (Subject, Measure) {
    let ScoredLink { link, pair, fan_out, fan_in, .. } = scored;
    if pair.nats > fan_out.nats.max(fan_in.nats) {
        (Subject::pair(link), pair.measure)
    } else if fan_out.nats > fan_in.nats {
        (Subject::source(link.src), fan_out.measure)
    } else {
        (Subject::destination(link.dst), fan_in.measure)
    }
}

/// What `earlier` adds to the measure that made `witness` surprising, as a share of what that adds.
fn share(earlier: &ScoredLink, witness: &ScoredLink) -> f32 {
    let weight = |scored: &ScoredLink| match surprise_of(witness).1 {
        Measure::Newcomers => f32::from(scored.idle.is_none()),
        Measure::Strangers => scored.idle.map_or(1.0, |idle| Scale::SLOWEST.faded(idle.into())),
        Measure::Volume => scored.link.flows as f32,
        _ => 1.0,
    };
    (weight(earlier) / weight(witness).max(f32::MIN_POSITIVE)).min(1.0)
}

impl LateLinks {
    pub(super) fn add(&mut self, links: impl Iterator<Item = ScoredLink>, clock: i64) {
        self.waiting
            .drain(..self.waiting.partition_point(|&(time, _)| time <= clock - LONGEST_WAIT));
        for link in links {
            if self.waiting.len() >= MAX_WAITING {
                self.waiting.pop_front();
                self.dropped += 1;
            }
            self.waiting.push_back((clock, link));
        }
    }

    /// Recalls the earlier links that belong with the late surprises of the newest slice.
    pub(super) fn recall(&mut self, surprises: &mut Surprises, clock: i64) {
        let fastest = Scale::FASTEST.index();
        // For each slice and series, the late link that has the most of its surprise.
        let mut witnesses: HashMap<(Time, Subject), ScoredLink> = HashMap::default();
        let newest = surprises.links.iter().rev().take_while(|(time, _)| *time == clock);
        for (_, scored) in
            newest.filter(|(_, scored)| scored.link.delay > 0 && scored.energy[fastest] > 0.0)
        {
            let known = witnesses
                .entry((scored.start, surprise_of(scored).0))
                .or_insert_with(|| scored.clone());
            if scored.energy[fastest] > known.energy[fastest] {
                known.clone_from(scored);
            }
        }
        if witnesses.is_empty() {
            return;
        }
        let witness_for = |scored: &ScoredLink| {
            let link = &scored.link;
            let subjects =
                [Subject::pair(link), Subject::source(link.src), Subject::destination(link.dst)];
            let found =
                subjects.into_iter().filter_map(|subject| witnesses.get(&(scored.start, subject)));
            found.map(|witness| (witness, share(scored, witness))).find(|&(_, share)| share > 0.0)
        };

        // A link that is in the tensor already moves too, or it would count in two of its slices.
        let mut recalled = Vec::new();
        for links in [&mut self.waiting, &mut surprises.links] {
            links.retain(|(time, scored)| {
                let Some((witness, share)) = witness_for(scored).filter(|_| *time < clock) else {
                    return true;
                };
                let mut scored = scored.clone();
                scored.energy[fastest] = share * witness.energy[fastest];
                match surprise_of(witness).0 {
                    Subject { src: None, .. } => scored.fan_in = witness.fan_in,
                    Subject { dst: None, .. } => scored.fan_out = witness.fan_out,
                    _ => scored.pair = witness.pair,
                }
                scored.in_crowd |= witness.in_crowd;
                recalled.push((clock, scored));
                false
            });
        }
        surprises.links.extend(recalled);
    }
}
