//! When a flow happened, from an exporter whose clock may be wrong and whose uptime wraps.
//!
//! Every time in a message is first turned into an age, by the message's own clock. Ages are
//! right even where that clock is not.

use crate::model::{Period, Record, Time};

/// An exporter's clock is believed while it is this near the time of arrival.
const TOLERANCE: i64 = Period::seconds(5).micros();
/// No cache keeps a flow this long after its end, or exports it so long after its start.
const OLDEST: i64 = Period::seconds(86_400).micros();
/// A flow that gives the date of its start is believed to have lasted up to a year.
const LONGEST_DATED: i64 = 366 * OLDEST;
/// A date before 1990 is a count of something else, or from a clock that was never set.
const EARLIEST: i64 = 631_152_000_000_000;
/// Seconds from 1900, where NTP counts from, to 1970.
const NTP_ERA: u32 = 2_208_988_800;

#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    /// When the message was sent, in microseconds: by the exporter, and in truth.
    claimed: i64,
    sent: i64,
    /// The exporter's milliseconds since it started, if the message says.
    uptime: Option<u32>,
    /// Whether the message has just come over the network. A file may be made of older flows.
    is_live: bool,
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

impl Stamp {
    /// Whether it is the zero that stands for no time.
    pub(super) fn is_blank(self) -> bool {
        matches!(self, Self::Uptime(0) | Self::Seconds(0) | Self::Milliseconds(0) | Self::Ntp(0))
    }

    fn is_date(self) -> bool {
        matches!(self, Self::Seconds(_) | Self::Milliseconds(_) | Self::Ntp(_))
    }
}

impl Clock {
    pub(super) fn new(
        claimed: i64,
        uptime: Option<u32>,
        arrival: Option<Time>,
        is_live: bool,
    ) -> Self {
        let wrong = arrival.map(Time::unix_micros).filter(|at| (at - claimed).abs() > TOLERANCE);
        Self { claimed, sent: wrong.unwrap_or(claimed), uptime, is_live }
    }

    /// The microseconds by which the exporter's clock is ahead, if it is not believed.
    pub(super) fn offset(self) -> i64 {
        self.claimed - self.sent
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
    /// A `duration`, in microseconds, makes up for a missing start or end.
    #[inline(always)]
    pub(super) fn date(
        self,
        record: &mut Record,
        start: Option<Stamp>,
        end: Option<Stamp>,
        duration: Option<u64>,
    ) {
        let (start_age, end_age, lasted) = match (start, end) {
            (Some(Stamp::Uptime(0)), Some(Stamp::Uptime(0))) => (None, None, None),
            (Some(Stamp::Uptime(first)), Some(end @ Stamp::Uptime(last))) => {
                (None, self.age(end), Some(1000 * i64::from(last.wrapping_sub(first) as i32)))
            }
            _ => (start.and_then(|at| self.age(at)), end.and_then(|at| self.age(at)), None),
        };
        let between = start_age.zip(end_age).map(|(start, end)| start.saturating_sub(end));
        let lasted = lasted.or(between).or(duration.and_then(|micros| micros.try_into().ok()));
        let has_date = start.is_some_and(Stamp::is_date)
            && start_age.is_some_and(|age| self.claimed - age > EARLIEST);
        let longest = if has_date { LONGEST_DATED } else { OLDEST };
        let lasted = lasted.filter(|&lasted| lasted >= 0).map(|lasted| lasted.min(longest));
        record.lasted = lasted.unwrap_or(0);
        record.flow.duration = lasted.map(i64::unsigned_abs).into();

        let age = end_age.or(start_age.map(|age| age.saturating_sub(record.lasted)));
        let is_dated = !self.is_live && end.or(start).is_some_and(Stamp::is_date);
        let ended = match age {
            Some(age) if (-TOLERANCE..=OLDEST).contains(&age) => self.sent - age,
            Some(age) if is_dated && age > 0 && self.claimed - age > EARLIEST => self.claimed - age,
            _ => self.sent,
        };
        record.flow.time = Time::at(ended - record.lasted);
    }
}
