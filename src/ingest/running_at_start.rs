//! Connections that were already running when a log began.
//!
//! A log that is written when connections end holds a few that began hours before it. In time order
//! they come first, thinly spread, and the monitor would spend its warm-up learning that the network
//! is nearly silent. So they are counted in the log's first slice instead.

use std::collections::BinaryHeap;

use crate::model::{Period, Record, Time};

/// The log has begun once this many connections have ended. Fewer may have timed out long before
/// they were written.
const ENDED: usize = 9;
/// How many times thicker connections must then start than before, and how many show it at least.
const THICKER: i64 = 8;
const LEAST_SHOWN: usize = 20;
/// The most records that are looked at.
const LONGEST_LOOK: usize = 1 << 18;

/// Whether the first records, which are in time order, are enough to find the log's beginning.
pub(super) fn is_enough<H>(first: &[Record<H>]) -> bool {
    let is_shown = |begun: Time| {
        let early = first.partition_point(|record| record.flow.time < begun);
        first.len() >= 2 * early + LEAST_SHOWN
    };
    first.len() >= LONGEST_LOOK || beginning(first).is_some_and(is_shown)
}

/// Moves the connections that began before the log to the start of its first slice.
pub(super) fn move_to_first_slice<H>(first: &mut [Record<H>], width: Period) {
    let Some(begun) = beginning(first) else { return };
    let start = begun.unix_micros() - begun.unix_micros().rem_euclid(width.micros());
    let count = first.iter().take_while(|record| record.flow.time.unix_micros() < start).count();
    let (early, later) = first.split_at_mut(count);
    let shown = count.max(LEAST_SHOWN);
    let (Some(earliest), Some(last_shown)) = (early.first(), later.get(shown - 1)) else { return };
    let time_before = start - earliest.flow.time.unix_micros();
    let time_after = last_shown.flow.time.unix_micros() - later[0].flow.time.unix_micros();
    let is_thin = time_before as f64 / count as f64 >= (THICKER * time_after) as f64 / shown as f64;
    let running = early.iter().filter(|record| end(record) >= start).count();
    if !is_thin || time_before <= width.micros() || 3 * running < 2 * count {
        return;
    }
    for record in early {
        record.lasted = (record.end().unix_micros() - start).max(0);
        record.flow.time = Time::at(start);
    }
    tracing::info!(
        "the log begins at {}; the connections that began before it ({count}) count from then",
        Time::at(start)
    );
}

fn end<H>(Record { flow, .. }: &Record<H>) -> i64 {
    flow.time.unix_micros().saturating_add_unsigned(flow.duration.get().unwrap_or(0))
}

/// When the first [`ENDED`] connections had ended.
fn beginning<H>(first: &[Record<H>]) -> Option<Time> {
    let mut ends = BinaryHeap::new();
    for record in first {
        if let Some(&last) = ends.peek().filter(|_| ends.len() == ENDED)
            && record.flow.time.unix_micros() >= last
        {
            return Some(Time::at(last));
        }
        ends.push(end(record));
        if ends.len() > ENDED {
            ends.pop();
        }
    }
    None
}
