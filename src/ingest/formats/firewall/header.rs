//! What stands before a firewall's message: a time, a host and a program.
//!
//! `syslog_loose` reads the headers of BSD syslog (RFC 3164) and of RFC 5424. The rest of this file
//! is for the times that `journalctl`, `dmesg`, OpenWrt and `conntrack` put there instead.

use std::cell::Cell;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;
use syslog_loose::Variant;

use crate::model::Time;

/// A date without a year is kept in a leap year, so that it may be 29 February.
const ANY_YEAR: i16 = 2000;
/// No machine runs for so many seconds, so a larger number counts from 1970.
const LONGEST_UPTIME: i64 = 500_000_000;
const OTHER_TIMES: [&str; 10] = [
    "%Y-%m-%dT%H:%M:%S%.f%:z",
    "%Y-%m-%dT%H:%M:%S%.f%z",
    "%Y-%m-%dT%H:%M:%S%.f",
    "%Y-%m-%d %H:%M:%S%.f%:z",
    "%Y-%m-%d %H:%M:%S%.f",
    "%Y:%m:%d-%H:%M:%S",
    "%a %b %e %H:%M:%S %Y",
    "%a %Y-%m-%d %H:%M:%S",
    "%b %e %Y %H:%M:%S%.f",
    "%b %e %H:%M:%S%.f",
];

/// A time, as far as a header tells it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Stamp {
    Exact(Time),
    /// Without a zone.
    Local(DateTime),
    /// Without a zone or a year.
    Yearless(DateTime),
    /// Microseconds since the machine started.
    Uptime(i64),
}

#[derive(Default)]
pub(super) struct Header<'a> {
    pub(super) stamp: Option<Stamp>,
    /// Empty if there is none.
    pub(super) host: &'a str,
    /// All that follows the host.
    pub(super) rest: &'a str,
    /// The program's name, if it gives its process number as daemons do.
    daemon: Option<&'a str>,
    /// The part of its message that is in the text.
    message: &'a str,
}

impl<'a> Header<'a> {
    pub(super) fn parse(text: &'a [u8]) -> Self {
        let text = text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let header = Self::of_syslog(text).unwrap_or_else(|| Self::of_other(text));
        // A relay puts its own header before that of a Cisco device, which has the year.
        if matches!(header.stamp, Some(Stamp::Yearless(_)))
            && header.rest.starts_with(|first: char| first.is_uppercase() || first.is_numeric())
            && let Some(inner) = Self::of_syslog(header.rest)
            && matches!(inner.stamp, Some(Stamp::Exact(_) | Stamp::Local(_)))
        {
            return Self { stamp: inner.stamp, ..header };
        }
        header
    }

    /// The header, unless it shows that a daemon only quotes a firewall's message. Anyone can make
    /// `sshd` or a web server log such text.
    pub(super) fn of_firewall(text: &'a [u8]) -> Option<Self> {
        let header = Self::parse(text);
        let is_quoted = header.daemon.is_some_and(|name| !name.starts_with("ulogd"))
            && header.message.contains(char::is_alphabetic);
        (!is_quoted).then_some(header)
    }

    /// Whether this is surely a line of syslog, and not a row that begins with a time.
    pub(super) fn is_syslog(&self) -> bool {
        let is_tagged = self.rest.split(' ').next().is_some_and(|tag| tag.ends_with(':'));
        self.stamp.is_some()
            && (is_tagged || self.daemon.is_some() || matches!(self.stamp, Some(Stamp::Uptime(_))))
    }

    fn of_syslog(text: &'a str) -> Option<Self> {
        let lacks_year = Cell::new(false);
        let year = |_| {
            lacks_year.set(true);
            i32::from(ANY_YEAR)
        };
        let zone = Some(chrono::Utc);
        let parsed =
            syslog_loose::parse_message_with_year_exact_tz(text, year, zone, Variant::Either)
                .ok()?;
        // It stops before a fraction of a second in a BSD header.
        if parsed.hostname.is_none() && parsed.msg.starts_with('.') {
            return None;
        }
        let instant = Timestamp::from_microsecond(parsed.timestamp?.timestamp_micros()).ok()?;
        let stamp = match without_priority(text).starts_with(char::is_alphabetic) {
            true if lacks_year.get() => Stamp::Yearless(Offset::UTC.to_datetime(instant)),
            true => Stamp::Local(Offset::UTC.to_datetime(instant)),
            false => Stamp::Exact(Time::from_unix_micros(instant.as_microsecond())?),
        };
        let host = parsed.hostname.filter(|host| is_host_name(host)).unwrap_or_default();
        let rest = text.split_once(&format!(" {host}")).map_or(text, |(_, rest)| rest);
        let daemon = parsed.procid.and(parsed.appname);
        Some(Self {
            stamp: Some(stamp),
            host,
            rest: rest.trim_start(),
            daemon,
            message: parsed.msg,
        })
    }

    fn of_other(text: &'a str) -> Self {
        let text = without_priority(text);
        let text = text.strip_prefix("1 ").unwrap_or(text).trim_start_matches([':', '*', '[', ' ']);
        let Some((stamp, rest)) = seconds(text).or_else(|| written_time(text)) else {
            return Self { rest: text, ..Self::default() };
        };
        let rest = rest.trim_start_matches([']', ':']).trim_start();
        let (host, rest) = rest
            .split_once(' ')
            .filter(|(host, _)| is_host_name(host) && rest.contains(':'))
            .unwrap_or(("", rest));
        let (tag, message) = rest.split_once(": ").unwrap_or_default();
        let daemon =
            tag.strip_suffix(']').and_then(|tag| tag.split_once('[')).map(|(name, _)| name);
        let daemon = daemon.filter(|name| is_host_name(name));
        Self { stamp: Some(stamp), host, rest, daemon, message }
    }
}

fn is_host_name(word: &str) -> bool {
    word.starts_with(char::is_alphanumeric) && !word.ends_with(':') && !word.contains(['[', ']'])
}

/// A line without the `<134>` that begins it on the wire.
pub(super) fn without_priority(text: &str) -> &str {
    let after = text.strip_prefix('<').and_then(|rest| rest.split_once('>'));
    after.map_or(text, |(_, rest)| rest).trim_start()
}

/// Seconds with six decimals, and the text after them.
fn seconds(text: &str) -> Option<(Stamp, &str)> {
    let (whole, rest) = text.split_once('.')?;
    let (fraction, rest) = rest.split_at_checked(6)?;
    // Older versions of conntrack pad the microseconds with spaces, on the right.
    let fraction = fraction.trim_end().parse::<u32>().ok()?;
    let whole = i64::from(whole.parse::<u32>().ok()?);
    let micros = whole * 1_000_000 + i64::from(fraction);
    let stamp =
        if whole < LONGEST_UPTIME { Stamp::Uptime(micros) } else { Stamp::Exact(Time::at(micros)) };
    rest.starts_with([']', ' ']).then_some((stamp, rest))
}

/// A time in one of [`OTHER_TIMES`], and the text after it.
fn written_time(text: &str) -> Option<(Stamp, &str)> {
    let (mut parts, length) =
        OTHER_TIMES.iter().find_map(|pattern| BrokenDownTime::parse_prefix(pattern, text).ok())?;
    let has_year = parts.year().is_some();
    if !has_year {
        parts.set_year(Some(ANY_YEAR)).ok()?;
    }
    let local = parts.to_datetime().ok()?;
    let rest = text.get(length..)?;
    let (offset, rest) = match rest.strip_prefix('Z').or(rest.strip_prefix(" UTC")) {
        Some(rest) => (Some(Offset::UTC), rest),
        None => (parts.offset(), rest),
    };
    let stamp = match offset {
        _ if !has_year => Stamp::Yearless(local),
        Some(offset) => {
            Stamp::Exact(Time::from_unix_micros(offset.to_timestamp(local).ok()?.as_microsecond())?)
        }
        None => Stamp::Local(local),
    };
    Some((stamp, rest))
}
