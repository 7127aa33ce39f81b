//! The samples of a slice that is still open.
//!
//! Links gain samples in any order, so all share one list. Each link's samples form a chain in it,
//! from the latest to the earliest. The link's [`SampleRange`] holds the place of the latest.

use crate::model::{Flow, SAMPLES_PER_LINK, SAMPLES_PER_SLICE, Sample, SampleRange};

/// A sample, and the place of the next earlier one of the same link.
#[derive(Debug)]
pub(crate) struct ChainedSample {
    pub(crate) sample: Sample,
    pub(crate) previous: u32,
}

/// Whether the slice takes no more samples. Those that it has are then the first to have come.
#[inline]
pub(super) fn is_full(all: &[ChainedSample]) -> bool {
    all.len() >= SAMPLES_PER_SLICE
}

/// Keeps a new connection if it is among the earliest of its link.
#[inline]
pub(super) fn add(all: &mut Vec<ChainedSample>, chain: &mut SampleRange, flow: &Flow) {
    if is_full(all) {
        return;
    } else if usize::from(chain.count) < SAMPLES_PER_LINK {
        all.push(ChainedSample { sample: Sample::of(flow), previous: chain.first });
        chain.first = all.len() as u32 - 1;
        chain.count += 1;
    } else if (flow.time, flow.src_port) < all[chain.first as usize].sample.order() {
        all[chain.first as usize].sample = Sample::of(flow);
    } else {
        return;
    }
    // The new sample sinks to its place in time.
    let mut place = chain.first as usize;
    for _ in 1..chain.count {
        let previous = all[place].previous as usize;
        let earlier = all[previous].sample;
        if earlier.order() <= all[place].sample.order() {
            break;
        }
        all[previous].sample = std::mem::replace(&mut all[place].sample, earlier);
        place = previous;
    }
}

/// Adds a further piece of a connection to its sample, if it has one.
pub(super) fn extend(all: &mut [ChainedSample], chain: SampleRange, flow: &Flow) {
    let more = Sample::of(flow);
    let is_same = |sample: &Sample| {
        (sample.src_port, sample.service) == (more.src_port, more.service)
            && sample.time <= more.time
    };
    let Some(place) = places(all, chain).find(|&place| is_same(&all[place].sample)) else { return };
    let sample = &mut all[place].sample;
    sample.outcome = sample.outcome.or(more.outcome);
    sample.duration.add(more.duration);
    sample.total.add(more.total);
    sample.sent.add(more.sent);
    sample.received.add(more.received);
}

/// Copies a link's samples to the end of `closed`, earliest first, and returns where they are there.
pub(super) fn close(
    all: &[ChainedSample],
    chain: SampleRange,
    closed: &mut Vec<Sample>,
) -> SampleRange {
    let first = closed.len();
    closed.extend(places(all, chain).map(|place| all[place].sample));
    closed[first..].reverse();
    SampleRange { first: first as u32, count: chain.count }
}

/// Latest first.
fn places(all: &[ChainedSample], chain: SampleRange) -> impl Iterator<Item = usize> {
    let previous = |&place: &usize| Some(all.get(place)?.previous as usize);
    std::iter::successors(Some(chain.first as usize), previous).take(chain.count.into())
}
