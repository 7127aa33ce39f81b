//! The time of a log or a topic, which is known only from its own records.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::watermarks::{Progress, Timing};
use crate::model::{Period, Time};

/// The time stands still in a pause this short. After it, it runs on with the clock.
pub(super) const PAUSE: Duration = Duration::from_secs(5);
/// The time is the median of this many records, as in a replay.
const MEDIAN_OF: usize = 9;
/// The slices that one batch may span. A record further than this ahead of the others is taken to
/// have a wrong time.
const MAX_SLICES_AHEAD: i64 = 32;

/// When the last few records were written, in microseconds.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Written(pub(crate) VecDeque<i64>);

/// How far the records of one message have spread.
#[derive(Default)]
pub(super) struct Span {
    first: Option<i64>,
    beyond: usize,
}

impl Span {
    pub(super) fn is_full(&self) -> bool {
        self.beyond > MEDIAN_OF
    }
}

impl Written {
    pub(super) fn note(&mut self, time: Time, span: &mut Span, width: Period) {
        let time = time.unix_micros();
        self.0.drain(..self.0.len().saturating_sub(MEDIAN_OF - 1));
        self.0.push_back(time);
        span.beyond +=
            usize::from(time - *span.first.get_or_insert(time) > MAX_SLICES_AHEAD * width.micros());
    }

    pub(super) fn median(&self) -> Option<i64> {
        let mut times = Vec::from_iter(self.0.iter().copied());
        times.sort_unstable();
        times.get(times.len().checked_sub(1)? / 2).copied()
    }

    /// `idle_since` is when the last record came, if there is no more to read.
    pub(super) fn progress(
        &self,
        idle_since: Option<Instant>,
        Timing { width, lateness }: Timing,
    ) -> Progress {
        let Some(median) = self.median() else { return Progress::Idle(None) };
        let reached = |micros| Time::at(micros).minus(lateness);
        let Some(heard) = idle_since else { return Progress::Reading(reached(median)) };
        let silence = heard.elapsed().saturating_sub(PAUSE).as_micros() as i64;
        // The last few records before a silence cannot move the median, so the newest one is used.
        let reach = MAX_SLICES_AHEAD * width.micros();
        let now = Time::now().unix_micros();
        let credible = |time: &i64| {
            silence > 0 && (time - median <= reach || (time + silence - now).abs() <= reach)
        };
        let newest = self.0.iter().copied().filter(credible).max();
        Progress::Idle(Some(reached(newest.unwrap_or(median) + silence)))
    }
}
