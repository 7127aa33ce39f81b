//! Makes times of the stamps in a firewall's log, and infers what they leave out.
//!
//! BSD syslog has no year. A line is put in the year that brings it nearest to the line before,
//! which carries a log over New Year. The first line gets the latest year in which the whole log
//! has been written by the time its file was last changed.

use std::fmt;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};

use super::header::{Header, Stamp, without_priority};
use crate::ingest::log::Fault;
use crate::model::{Period, Reason, Time, locate};

/// A line may seem this far ahead, through its zone or a wrong clock, and not be from last year.
const SLACK: Period = Period::seconds(2 * 86_400);
const HALF_YEAR: Period = Period::seconds(183 * 86_400);
/// The furthest that a 29 February can lie back.
const LEAP_YEARS_APART: i16 = 8;

/// The time of a line that has none.
#[derive(Clone, Copy)]
pub(super) enum Undated {
    IsAnError,
    WhenRead,
    At(Time),
}

/// What a calendar has had to infer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Inferred {
    Year(i16),
    Boot,
    WholeTime,
}

impl fmt::Display for Inferred {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Year(year) => {
                write!(formatter, "its times have no year, and are taken to begin in {year}")
            }
            Self::Boot => formatter.write_str(
                "its times count from the start of the machine, and are taken to end with the \
                 file's last change; `journalctl -k -o short-iso` prints the true ones",
            ),
            Self::WholeTime => formatter.write_str(
                "its lines have no time, and get that of the file's last change or of reading; \
                 log them through syslog, or use `conntrack -E -o timestamp`",
            ),
        }
    }
}

#[derive(Clone)]
pub(super) struct Calendar {
    zone: TimeZone,
    /// The latest that the first line can be. `None` in a live log, where each line is recent.
    begun_by: Option<Time>,
    previous: Option<Time>,
    /// When the machine started, in microseconds since 1970.
    boot: Option<i64>,
    pub(super) undated: Undated,
    /// The first thing that it inferred.
    pub(super) inferred: Option<Inferred>,
    pub(super) has_seen_stamp: bool,
}

impl Calendar {
    /// `changed` is when the log was last written to, unless it still is.
    pub(super) fn new(zone: &TimeZone, changed: Option<Time>) -> Self {
        Self {
            zone: zone.clone(),
            begun_by: changed,
            previous: None,
            boot: None,
            undated: Undated::WhenRead,
            inferred: None,
            has_seen_stamp: false,
        }
    }

    /// The time of a line with this header.
    pub(super) fn time_of(&mut self, header: &Header<'_>, line: &[u8]) -> Result<Time, Fault> {
        let time = match (header.stamp, self.undated) {
            (Some(stamp), _) => self.place(stamp),
            (None, Undated::IsAnError) => None,
            (None, Undated::WhenRead) => Some(Time::now()),
            (None, Undated::At(time)) => Some(time),
        };
        if header.stamp.is_none() && time.is_some() {
            self.inferred.get_or_insert(Inferred::WholeTime);
        }
        time.ok_or_else(|| Fault::new(Reason::BadTime, "time", line))
    }

    /// A time that a firewall has put in its own message. Without `offset`, it is in the log's zone.
    pub(super) fn parse(&self, pattern: &str, text: &[u8], offset: Option<Offset>) -> Option<Time> {
        let local = BrokenDownTime::parse(pattern, text).ok()?.to_datetime().ok()?;
        locate(local, offset, &self.zone)
    }

    fn place(&mut self, stamp: Stamp) -> Option<Time> {
        self.has_seen_stamp = true;
        let time = match stamp {
            Stamp::Exact(time) => time,
            Stamp::Local(local) => locate(local, None, &self.zone)?,
            Stamp::Yearless(local) => {
                let latest = match (self.begun_by, self.previous) {
                    (None, _) => Time::now().unix_micros() + SLACK.micros(),
                    (Some(begun_by), None) => begun_by.unix_micros() + SLACK.micros(),
                    (Some(_), Some(previous)) => previous.unix_micros() + HALF_YEAR.micros(),
                };
                self.last_occurrence(local, latest)?
            }
            Stamp::Uptime(uptime) => {
                self.inferred.get_or_insert(Inferred::Boot);
                let first = self.begun_by.unwrap_or_else(Time::now);
                Time::at(*self.boot.get_or_insert(first.unix_micros() - uptime) + uptime)
            }
        };
        self.previous = Some(time);
        Some(time)
    }

    /// The last time up to `latest` that has the day and the time of day of `local`.
    fn last_occurrence(&mut self, local: DateTime, latest: i64) -> Option<Time> {
        let last_year = self.zone.to_datetime(Timestamp::from_microsecond(latest).ok()?).year();
        let (year, time) = (last_year - LEAP_YEARS_APART..=last_year).rev().find_map(|year| {
            let time = locate(local.with().year(year).build().ok()?, None, &self.zone)?;
            (time.unix_micros() <= latest).then_some((year, time))
        })?;
        self.inferred.get_or_insert(Inferred::Year(year));
        Some(time)
    }
}

/// A walk through a whole log, to learn how long before its end it began.
pub(super) struct Survey {
    calendar: Calendar,
    first: Option<Time>,
    /// The first time that was written in full, which says more than the file's date.
    dated: Option<Stamp>,
    /// How the last line that was looked at began. Only a new day needs a look.
    day: Vec<u8>,
}

impl Survey {
    pub(super) fn new(calendar: &Calendar) -> Self {
        Self { calendar: calendar.clone(), first: None, dated: None, day: Vec::new() }
    }

    /// Returns whether further lines can tell more.
    pub(super) fn look_at(&mut self, line: &[u8]) -> bool {
        let beginning = &line[..line.len().min(80)];
        let text = beginning.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let day = without_priority(text).get(.."Jan 31".len()).unwrap_or_default();
        if day.as_bytes() == self.day && !day.starts_with('[') {
            return true;
        }
        day.as_bytes().clone_into(&mut self.day);
        match Header::parse(beginning).stamp {
            Some(stamp @ (Stamp::Yearless(_) | Stamp::Uptime(_))) => {
                self.first = self.first.or(self.calendar.place(stamp));
            }
            stamp => self.dated = stamp,
        }
        self.dated.is_none()
    }

    /// Tells `calendar` the latest that its first line can be.
    pub(super) fn settle(mut self, calendar: &mut Calendar) {
        let span = self.first.zip(self.calendar.previous);
        let span = span.map_or(0, |(first, last)| last.unix_micros() - first.unix_micros());
        let end = self.dated.and_then(|stamp| self.calendar.place(stamp)).or(calendar.begun_by);
        calendar.begun_by = end.map(|end| Time::at(end.unix_micros() - span.max(0)));
    }
}
