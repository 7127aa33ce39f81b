//! Times that are one number: since 1970, a date without its marks, or a spreadsheet's days.

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use super::time_spellings::by_pattern;
use super::values::decimal;
use crate::model::{Time, locate};

/// The serial number of 1 January 1970. Spreadsheets count days from 30 December 1899.
const SERIAL_1970: f64 = 25_569.0;
/// The serial numbers of 1990 to 2049.
const LIKELY_SERIALS: std::ops::Range<f64> = 32_874.0..54_789.0;
/// The first rows of a spreadsheet span no more days than this.
const LONGEST_SERIAL_SPAN: f64 = 366.0;

/// Seconds, milliseconds, microseconds or nanoseconds since 1970, told apart by size.
pub(in crate::ingest) fn by_epoch(text: &[u8], zone: &TimeZone) -> Option<Time> {
    let point = text.iter().position(|&byte| byte == b'.' || byte == b',');
    let (whole, fraction) = point.map_or((text, &[][..]), |at| (&text[..at], &text[at + 1..]));
    if !(1..=19).contains(&whole.len()) || !whole.iter().chain(fraction).all(u8::is_ascii_digit) {
        return by_epoch(&without_exponent(text).or_else(|| without_separators(text))?, zone);
    }
    let places = match whole.len() {
        ..=11 => 6,
        // As milliseconds, fourteen digits would be centuries away.
        14 if point.is_none() => return by_pattern("%Y%m%d%H%M%S", text, zone),
        // And these twelve would be in 1976.
        12 if point.is_none() && text.starts_with(b"20") => {
            return by_pattern("%Y%m%d%H%M", text, zone);
        }
        12..=14 => 3,
        15..=17 => 0,
        _ => -3,
    };
    let digits = whole.iter().chain(fraction).chain(std::iter::repeat(&b'0'));
    let micros = digits.take(whole.len().saturating_add_signed(places));
    Time::from_unix_micros(micros.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))
}

/// Rewrites 1.7104212005e+09 in plain digits, unless digits were lost, as in 1.71E+09.
fn without_exponent(text: &[u8]) -> Option<Vec<u8>> {
    let (mantissa, exponent) = std::str::from_utf8(text).ok()?.split_once(['e', 'E'])?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let (moved, rest) = fraction.split_at_checked(exponent.parse().ok()?)?;
    Some(format!("{whole}{moved}.{rest}").into_bytes())
}

/// Rewrites 1,710,421,200 in plain digits.
fn without_separators(text: &[u8]) -> Option<Vec<u8>> {
    let mark = *text.iter().find(|byte| b",.' ".contains(byte))?;
    let groups = Vec::from_iter(text.split(|&byte| byte == mark));
    let is_group =
        |group: &&[u8]| group.iter().take_while(|byte| byte.is_ascii_digit()).count() == 3;
    (groups.len() > 3 && groups[0].len() <= 3 && groups[1..].iter().all(is_group))
        .then(|| groups.concat())
}

/// Like 20240314. As seconds, it would be in August 1970.
pub(super) fn is_compact_date(text: &[u8]) -> bool {
    matches!(text, [b'1', b'9', b'9', ..] | [b'2', b'0', ..])
        && text.len() == 8
        && by_pattern("%Y%m%d", text, &TimeZone::UTC).is_some()
}

/// Whether numbers are more likely a spreadsheet's days than seconds since a capture began.
pub(super) fn are_serials(samples: &[Vec<u8>]) -> bool {
    // Most logs are told apart by their first times, which saves reading the rest.
    let is_likely =
        |text: &Vec<u8>| serial_number(text).is_some_and(|days| LIKELY_SERIALS.contains(&days));
    if !samples.iter().take(10).any(is_likely) {
        return false;
    }
    let mut numbers = Vec::from_iter(samples.iter().filter_map(|text| serial_number(text)));
    let count = numbers.len();
    numbers.retain(|number| LIKELY_SERIALS.contains(number));
    numbers.sort_by(f64::total_cmp);
    let span = numbers.last().zip(numbers.first()).map(|(last, first)| last - first);
    2 * count > samples.len()
        && 10 * numbers.len() >= 9 * count
        && span.is_some_and(|span| span <= LONGEST_SERIAL_SPAN)
}

/// The number in a cell, with a decimal point or comma.
fn serial_number(text: &[u8]) -> Option<f64> {
    decimal(str::from_utf8(text).ok()?).filter(|number| number.is_finite())
}

/// A spreadsheet's days and their fraction, in local time, to the millisecond.
pub(super) fn by_serial(text: &[u8], zone: &TimeZone) -> Option<Time> {
    let days = serial_number(text).filter(|days| (1.0..1e6).contains(days))?;
    let mut millis = ((days - SERIAL_1970) * 86_400_000.0).round() as i64;
    // With fewer than eight decimals, fractions of a second are only errors of rounding.
    let decimals = text.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    if decimals < 8 {
        millis = (millis + 500).div_euclid(1000) * 1000;
    }
    let as_if_utc = Timestamp::from_millisecond(millis).ok()?;
    let local: civil::DateTime = TimeZone::UTC.to_datetime(as_if_utc);
    locate(local, None, zone)
}
