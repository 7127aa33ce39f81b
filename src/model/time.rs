//! Instants, lengths of time and time zones.

use std::fmt;
use std::str::FromStr;

use jiff::fmt::temporal::Pieces;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp, civil};
use serde::{Serialize, Serializer};

const MICROS: i64 = 1_000_000;
/// The years 1 to 9990, which leaves room to add any [`Period`].
const SECONDS: std::ops::RangeInclusive<i64> = -62_135_596_800..=253_086_768_000;

/// An instant, to the microsecond. It is displayed as RFC 3339 in UTC.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

impl Time {
    /// The instant so many microseconds after 1970 began, if it lies in the years 1 to 9990.
    pub fn from_unix_micros(micros: i64) -> Option<Self> {
        SECONDS.contains(&(micros / MICROS)).then_some(Self(micros))
    }

    /// Microseconds since 1970 began.
    pub fn unix_micros(self) -> i64 {
        self.0
    }

    /// For values that come from arithmetic on other times, and so need no check.
    pub(crate) const fn at(micros: i64) -> Self {
        Self(micros)
    }

    pub(crate) fn now() -> Self {
        Self(Timestamp::now().as_microsecond())
    }

    pub(crate) fn minus(self, period: Period) -> Self {
        Self(self.0 - period.0)
    }

    /// Like `20250106T070100Z`, for ids and file names.
    pub(crate) fn compact(self) -> String {
        self.to_string().replace(['-', ':'], "")
    }

    pub(crate) fn unix_seconds(self) -> f64 {
        self.0 as f64 / MICROS as f64
    }
}

impl fmt::Display for Time {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let instant = Timestamp::from_microsecond(self.0).unwrap_or(Timestamp::MAX);
        formatter.pad(&instant.to_string())
    }
}

impl FromStr for Time {
    type Err = String;

    /// Reads ISO 8601. A date alone is its midnight, and a time without an offset is UTC.
    fn from_str(text: &str) -> Result<Self, String> {
        let time = by_iso(text.as_bytes(), &TimeZone::UTC);
        time.ok_or_else(|| {
            format!("{text:?} is not a time like 2025-01-31 or 2025-01-31T08:00:00Z")
        })
    }
}

crate::model::textual::deserialize_from_text!(Time);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A length of time from zero to a year, written like `90s`, `5m` or `1h30m`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Period(i64);

impl Period {
    pub(crate) const MILLISECOND: Self = Self(1000);
    const LONGEST: Self = Self::seconds(366 * 86_400);

    pub(crate) const fn seconds(seconds: i64) -> Self {
        Self(seconds * MICROS)
    }

    pub(crate) const fn milliseconds(milliseconds: i64) -> Self {
        Self(milliseconds * 1000)
    }

    pub(crate) const fn micros(self) -> i64 {
        self.0
    }

    pub(crate) fn to_duration(self) -> std::time::Duration {
        std::time::Duration::from_micros(self.0.unsigned_abs())
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let span: Span = match text.trim() {
            "0" => Span::new(),
            text => text.parse().map_err(|_| {
                format!("{text:?} is not a length of time; write a number and a unit, like 60s, 5m or 1h")
            })?,
        };
        let duration = span.to_duration(SpanRelativeTo::days_are_24_hours());
        let micros = duration.ok().and_then(|d| i64::try_from(d.as_micros()).ok());
        micros
            .filter(|micros| (0..=Self::LONGEST.0).contains(micros))
            .map(Self)
            .ok_or_else(|| format!("{text:?} is not between 0s and 366d"))
    }
}

crate::model::textual::deserialize_from_text!(Period);

impl fmt::Display for Period {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:#}", SignedDuration::from_micros(self.0))
    }
}

/// The zone of times that name none: an IANA name or a fixed offset.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Zone(pub(crate) TimeZone);

impl Default for Zone {
    fn default() -> Self {
        Self(TimeZone::UTC)
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let offset = || -> Option<Offset> {
            let parse = |format| jiff::fmt::strtime::parse(format, text).ok()?.offset();
            parse("%:z").or_else(|| parse("%z"))
        };
        let zone = TimeZone::get(text).ok().or_else(|| offset().map(TimeZone::fixed));
        zone.map(Self).ok_or_else(|| {
            format!("{text:?} is not a time zone; write a name like America/New_York or an offset like -05:00")
        })
    }
}

crate::model::textual::deserialize_from_text!(Zone);

pub(crate) fn by_iso(text: &[u8], zone: &TimeZone) -> Option<Time> {
    let (text, named) =
        text.strip_suffix(b" UTC").map_or((text, None), |text| (text, Some(Offset::UTC)));
    let pieces = Pieces::parse(text).ok()?;
    let local = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    locate(local, pieces.to_numeric_offset().or(named), zone)
}

/// The instant of a local time: by its offset if it has one, and else in `zone`.
pub(crate) fn locate(
    local: civil::DateTime,
    offset: Option<Offset>,
    zone: &TimeZone,
) -> Option<Time> {
    let instant = match offset {
        Some(offset) => offset.to_timestamp(local),
        None => zone.to_timestamp(local),
    };
    Time::from_unix_micros(instant.ok()?.as_microsecond())
}
