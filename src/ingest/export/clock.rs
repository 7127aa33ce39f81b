//! When a flow happened, from an exporter whose clock may be wrong and whose uptime wraps.
//!
//! Every time in a message is first turned into an age, by the message's own clock. Ages are
//! right even where that clock is not.

use crate::model::{Period, Record, Time};

/// An exporter's clock is believed while it is this near the time of arrival.
const TOLERANCE: i64 = Period::seconds(5).micros();
/// No cache keeps a flow this long after its end, or exports it so long after its start.
const OLDEST: i64 = Period::seconds(86_400).micros();
/// Seconds from 1900, where NTP counts from, to 1970.
const NTP_ERA: u32 = 2_208_988_800;

#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    /// When the message was sent, in microseconds: by the exporter, and in truth.
    claimed: i64,
    sent: i64,
    /// The exporter's milliseconds since it started, if the message says.
    uptime: Option<u32>,
}

/// One end of a flow, as a record gives it.
#[derive(Debug, Clone, Copy)]
pub(super) enum Stamp {
    Uptime(u32),
    Seconds(u64),
    Milliseconds(u64),
    Ntp(u64),
    MicrosecondsAgo(u64),
}

impl Clock {
    pub(super) fn new(claimed: i64, uptime: Option<u32>, arrival: Option<Time>) -> Self {
        let wrong = arrival.map(Time::unix_micros).filter(|at| (at - claimed).abs() > TOLERANCE);
        Self { claimed, sent: wrong.unwrap_or(claimed), uptime }
    }

    pub(super) fn sent(self) -> Time {
        Time::at(self.sent)
    }

    /// IPFIX has no uptime in its header, but may say when the exporter started.
    pub(super) fn started_at(self, milliseconds: Option<u64>) -> Self {
        let since = |start: u64| (self.claimed as u64 / 1000).wrapping_sub(start) as u32;
        Self { uptime: self.uptime.or(milliseconds.filter(|&start| start > 0).map(since)), ..self }
    }

    #[inline(always)]
    fn age(self, stamp: Stamp) -> Option<i64> {
        let since = |count: u64, unit: i64| {
            let micros = i64::try_from(count).ok().filter(|&count| count > 0)?.checked_mul(unit)?;
            Some(self.claimed - micros)
        };
        match stamp {
            // The difference is right across the wrap, and may be slightly negative.
            Stamp::Uptime(at) => Some(1000 * i64::from(self.uptime?.wrapping_sub(at) as i32)),
            Stamp::Seconds(seconds) => since(seconds, 1_000_000),
            Stamp::Milliseconds(milliseconds) => since(milliseconds, 1000),
            Stamp::Ntp(0) => None,
            Stamp::Ntp(stamp) => {
                let seconds = u64::from(((stamp >> 32) as u32).wrapping_sub(NTP_ERA));
                since(seconds * 1_000_000 + (((stamp & 0xffff_ffff) * 1_000_000) >> 32), 1)
            }
            Stamp::MicrosecondsAgo(age) => age.try_into().ok(),
        }
    }

    /// Sets when `record` began and how long it lasted. Without a credible end, it has just ended.
    #[inline(always)]
    pub(super) fn date(self, record: &mut Record, start: Option<Stamp>, end: Option<Stamp>) {
        let (start_age, end_age, lasted) = match (start, end) {
            (Some(Stamp::Uptime(0)), Some(Stamp::Uptime(0))) => (None, None, None),
            (Some(Stamp::Uptime(first)), Some(end @ Stamp::Uptime(last))) => {
                (None, self.age(end), Some(1000 * i64::from(last.wrapping_sub(first) as i32)))
            }
            _ => (start.and_then(|at| self.age(at)), end.and_then(|at| self.age(at)), None),
        };
        let between = start_age.zip(end_age).map(|(start, end)| start.saturating_sub(end));
        record.lasted = lasted.or(between).unwrap_or(0).clamp(0, OLDEST);
        let ended = end_age.or(start_age).filter(|age| (-TOLERANCE..=OLDEST).contains(age));
        record.flow.time = Time::at(self.sent - ended.unwrap_or(0) - record.lasted);
    }
}
