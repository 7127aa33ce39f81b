//! How far each firewall's clock is from ours.
//!
//! Most firewalls send their local time and name no zone. A line cannot come from the future, so a
//! clock that is ahead is corrected at once. A line from the past may have waited in a relay's
//! queue, and should then keep its time. So a clock is taken to be behind only if it is so by a
//! zone's difference, or by more than a day, or by the same amount for half a minute.

use std::net::IpAddr;

use crate::ingest::recent::Recent;
use crate::model::{Observer, Period, Time};

const MAX_CLOCKS: usize = 2000;
/// In microseconds. Smaller differences are left alone.
const TOLERANCE: i64 = Period::seconds(5).micros();
const STEADY: i64 = Period::seconds(30).micros();
const ZONE_STEP: i64 = Period::seconds(900).micros();
const LONGEST_QUEUE: i64 = Period::seconds(86_400).micros();

/// A relay passes on the lines of several firewalls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Device {
    pub(super) sender: IpAddr,
    pub(super) name: Observer,
}

#[derive(Default)]
struct Clock {
    /// The microseconds by which it is ahead.
    offset: i64,
    /// Set while its lines come late.
    lag: Option<Lag>,
}

#[derive(Clone, Copy)]
struct Lag {
    offset: i64,
    since: Time,
}

pub(super) struct Clocks(Recent<Device, Clock>);

impl Clocks {
    pub(super) fn new() -> Self {
        Self(Recent::new(MAX_CLOCKS))
    }

    /// The microseconds by which the clock of a device is ahead, given that a line which it has
    /// `written` arrives `now`.
    pub(super) fn offset(&mut self, device: Device, written: Time, now: Time) -> i64 {
        self.0.make_room();
        let clock = self.0.entry(device, Clock::default);
        let seen = written.unix_micros() - now.unix_micros();
        let is_like = |offset: i64| (seen - offset).abs() <= TOLERANCE;
        let nearest_zone = (seen + ZONE_STEP / 2).div_euclid(ZONE_STEP) * ZONE_STEP;
        let lag = clock.lag.take();
        let steady = lag.filter(|lag| is_like(lag.offset));
        if is_like(clock.offset) {
            return clock.offset;
        }
        if seen > clock.offset
            || clock.offset - seen > LONGEST_QUEUE
            || (lag.is_none() && is_like(nearest_zone))
            || steady.is_some_and(|lag| now.unix_micros() - lag.since.unix_micros() >= STEADY)
        {
            clock.offset = if is_like(nearest_zone) { nearest_zone } else { seen };
        } else {
            clock.lag = steady.or(Some(Lag { offset: seen, since: now }));
        }
        clock.offset
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The offsets in seconds, for lines that arrive at these seconds and are so far ahead.
    fn offsets(lines: &[(i64, i64)]) -> Vec<i64> {
        let (mut clocks, second) = (Clocks::new(), 1_000_000);
        let device = Device { sender: [10, 0, 0, 1].into(), name: Observer::default() };
        let offset = |&(now, ahead): &(i64, i64)| {
            clocks.offset(device, Time::at((now + ahead) * second), Time::at(now * second)) / second
        };
        lines.iter().map(offset).collect()
    }

    #[test]
    fn zone_or_wild_clock_is_corrected_at_once_and_so_is_its_repair() {
        assert_eq!(offsets(&[(0, -18_001), (9, -17_999), (20, 1)]), [-18_000, -18_000, 0]);
        assert_eq!(offsets(&[(0, 0), (1, 99_999_999), (2, -1)]), [0, 99_999_999, 0]);
    }

    #[test]
    fn backlog_keeps_its_times_but_a_slow_clock_does_not() {
        assert_eq!(offsets(&[(0, -2000), (20, -1800), (40, -900), (60, -300), (70, 0)]), [0; 5]);
        assert_eq!(offsets(&[(0, -200), (20, -201), (40, -200), (41, -199)]), [0, 0, -200, -200]);
    }
}
