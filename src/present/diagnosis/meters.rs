//! Turns counters that only grow into verdicts on the recent past.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::model::Time;

/// Fewer refused rows than this say nothing: a log may begin with a few odd lines.
const LEAST_REFUSED: u64 = 10;
/// A silence is a fault at this multiple of the usual one.
const SILENCE_FACTOR: u32 = 3;
/// Long enough to have seen two weekends.
const SILENCES_KEPT_FOR: Duration = Duration::from_secs(15 * 86_400);
const MAX_SILENCES: usize = 1000;

/// Of `all` things, `bad` were refused or lost.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Share {
    pub(super) bad: u64,
    pub(super) all: u64,
}

impl Share {
    fn since(self, earlier: Self) -> Self {
        let bad = self.bad.saturating_sub(earlier.bad);
        Self { bad, all: self.all.saturating_sub(earlier.all).max(bad) }
    }
}

/// Remembers the last period in which too much was lost.
#[derive(Default)]
pub(super) struct LossMeter {
    before: Share,
    last_bad: Option<(Instant, Share)>,
}

impl LossMeter {
    /// Ends a period at which the counters stand at `total`.
    pub(super) fn read(&mut self, total: Share, is_too_much: fn(Share) -> bool, now: Instant) {
        let period = total.since(std::mem::replace(&mut self.before, total));
        if is_too_much(period) {
            self.last_bad = Some((now, period));
        }
    }

    /// The last bad period, unless `hold` has passed since.
    pub(super) fn verdict(&self, hold: Duration, now: Instant) -> Option<Share> {
        self.last_bad.filter(|&(at, _)| now - at < hold).map(|(_, share)| share)
    }
}

/// Whether most of what a source brings is refused. Only good input clears that, not silence.
#[derive(Default)]
pub(super) struct RefusalMeter {
    before: Share,
    records_before: u64,
    pub(super) verdict: Option<Share>,
}

impl RefusalMeter {
    /// Ends a period. One that shows too little is added to the next.
    pub(super) fn read(&mut self, total: Share, records: u64) {
        let period = total.since(self.before);
        let is_most = 2 * period.bad > period.all;
        if is_most && period.bad >= LEAST_REFUSED {
            self.verdict = Some(period);
        } else if !is_most && period.all > 0 && records > self.records_before {
            self.verdict = None;
        } else {
            return;
        }
        self.before = total;
        self.records_before = records;
    }
}

/// Learns how long a source is usually silent.
pub(super) struct SilenceMeter {
    last_received: Option<Time>,
    heard: Instant,
    /// The end and the length of each silence that was long enough to matter.
    earlier: VecDeque<(Instant, Duration)>,
}

impl SilenceMeter {
    pub(super) fn new(now: Instant) -> Self {
        Self { last_received: None, heard: now, earlier: VecDeque::new() }
    }

    /// The length of the present silence, if it is at least `least` and far longer than is usual.
    pub(super) fn read(
        &mut self,
        last_received: Option<Time>,
        least: Duration,
        now: Instant,
    ) -> Option<Duration> {
        let silence = now - self.heard;
        if std::mem::replace(&mut self.last_received, last_received) != last_received {
            self.heard = now;
            if SILENCE_FACTOR * silence > least {
                self.earlier.truncate(MAX_SILENCES - 1);
                self.earlier.push_front((now, silence));
            }
            return None;
        }
        (silence >= least && silence > SILENCE_FACTOR * self.usual(now)).then_some(silence)
    }

    /// The second longest, so that a single outage does not become usual.
    fn usual(&self, now: Instant) -> Duration {
        let recent = self.earlier.iter().filter(|&&(end, _)| now - end < SILENCES_KEPT_FOR);
        let mut lengths: Vec<Duration> = recent.map(|&(_, length)| length).collect();
        lengths.sort_unstable();
        lengths.into_iter().nth_back(1).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silence_becomes_usual_once_it_has_come_twice() {
        let start = Instant::now();
        let mut meter = SilenceMeter::new(start);
        let mut is_fault = |minute: u64, last_heard: i64| {
            let now = start + Duration::from_secs(60 * minute);
            meter.read(Some(Time::at(last_heard)), Duration::from_secs(600), now).is_some()
        };
        assert!(!is_fault(0, 0) && !is_fault(9, 0) && is_fault(10, 0));
        assert!(!is_fault(60, 60) && is_fault(70, 60), "one outage teaches nothing");
        assert!(!is_fault(120, 120) && !is_fault(300, 120) && is_fault(301, 120));
    }

    #[test]
    fn slow_refusals_add_up_and_only_good_rows_clear_them() {
        let mut meter = RefusalMeter::default();
        for count in 1..=10 {
            assert_eq!(meter.verdict, None);
            meter.read(Share { bad: count, all: count }, 0);
        }
        meter.read(Share { bad: 10, all: 10 }, 0);
        assert_eq!(meter.verdict, Some(Share { bad: 10, all: 10 }));
        meter.read(Share { bad: 40, all: 110 }, 70);
        assert_eq!(meter.verdict, None);
    }
}
