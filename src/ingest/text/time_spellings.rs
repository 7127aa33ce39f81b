//! Times as search pages, browsers and spreadsheets spell them for people.
//!
//! [`respell`] brings such a text to the plain form `DATE CLOCK [PM] [OFFSET]`, which [`by_pattern`]
//! then reads.

use jiff::Timestamp;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;

use crate::model::{Time, locate};

const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Abbreviations that mean only one thing. CST, IST and BST do not.
const ZONES: [(&str, &str); 19] = [
    ("Z", "+0000"),
    ("UTC", "+0000"),
    ("GMT", "+0000"),
    ("WET", "+0000"),
    ("WEST", "+0100"),
    ("CET", "+0100"),
    ("CEST", "+0200"),
    ("EET", "+0200"),
    ("EEST", "+0300"),
    ("JST", "+0900"),
    ("AEST", "+1000"),
    ("AEDT", "+1100"),
    ("EDT", "-0400"),
    ("EST", "-0500"),
    ("CDT", "-0500"),
    ("MDT", "-0600"),
    ("MST", "-0700"),
    ("PDT", "-0700"),
    ("PST", "-0800"),
];
const LONGEST_TIME: usize = 96;

/// `None` if the text has no date and time of day, or has a zone that is not understood. `zone` is
/// the configured one, whose own abbreviations are understood too.
pub(super) fn respell(text: &[u8], zone: &TimeZone) -> Option<String> {
    let text = str::from_utf8(text).ok().filter(|text| text.len() <= LONGEST_TIME)?;
    // Browsers end with the zone's name in brackets, and web servers put all in square ones.
    let text = text.split('(').next()?.trim_matches(['[', ']']);
    let colon = clock_colon(text)?;
    let digits = text[..colon].bytes().rev().take(2).take_while(u8::is_ascii_digit).count();
    let (date, rest) = text.split_at(colon - digits);
    let clock_end =
        rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len());
    let (clock, rest) = rest.split_at(clock_end);

    let mut date =
        Vec::from_iter(words(date.trim_end_matches([':', 'T', '_'])).filter_map(date_word));
    let mut after = Vec::new();
    for word in words(rest) {
        let upper = word.replace('.', "").to_uppercase();
        let offset = upper.trim_start_matches("UTC").trim_start_matches("GMT");
        match &*upper {
            "AM" | "PM" => after.push(upper),
            _ if offset.starts_with(['+', '-']) => after.push(plain_offset(offset)),
            // C's ctime puts the year last.
            _ if word.len() == 4 && word.parse::<u16>().is_ok() => date.push(word),
            _ => match ZONES.iter().find(|(name, _)| *name == upper) {
                Some(_) if rest.contains(['+', '-']) => {}
                Some((_, offset)) => after.push((*offset).to_owned()),
                None if is_abbreviation_of(zone, word) => {}
                None => return None,
            },
        }
    }
    let clock = clock.trim_end_matches([',', '.']).replace(',', ".");
    let all = date.into_iter().chain([&*clock]).chain(after.iter().map(String::as_str));
    Some(Vec::from_iter(all).join(" "))
}

/// The colon after the hour. Web servers also put one after the year.
fn clock_colon(text: &str) -> Option<usize> {
    let follows_year =
        |at: usize| text[..at].bytes().rev().take_while(u8::is_ascii_digit).count() == 4;
    text.match_indices(':').map(|(at, _)| at).find(|&at| !follows_year(at))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty())
}

/// A word of the date without its ornaments. `None` for a weekday, and for what only joins.
fn date_word(word: &str) -> Option<&str> {
    let lower = word.trim_end_matches('.').to_lowercase();
    let is_weekday = lower.len() >= 3 && WEEKDAYS.iter().any(|day| day.starts_with(&lower));
    if is_weekday || ["@", "at", "-", "of"].contains(&&*lower) {
        return None;
    }
    let day = ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending));
    Some(match day.filter(|day| day.parse::<u8>().is_ok()) {
        Some(day) => day,
        None if lower == "sept" => "Sep",
        None => word.trim_end_matches('.'),
    })
}

/// `+1` and `+01:00` as `+0100`.
fn plain_offset(offset: &str) -> String {
    let (sign, rest) = offset.split_at(1);
    match rest.split_once(':') {
        None if rest.len() > 2 => offset.to_owned(),
        None => format!("{sign}{rest:0>2}00"),
        Some((hours, minutes)) => format!("{sign}{hours:0>2}{minutes}"),
    }
}

fn is_abbreviation_of(zone: &TimeZone, word: &str) -> bool {
    // A day in January and one in July show the names of winter and of summer time.
    [1_705_000_000, 1_720_000_000].into_iter().any(|second| {
        let day = Timestamp::constant(second, 0).to_zoned_datetime(zone.clone());
        strtime::format("%Z", &day).is_ok_and(|name| name == word)
    })
}

/// The time that a `strftime` pattern reads.
pub(super) fn by_pattern(pattern: &str, text: &[u8], zone: &TimeZone) -> Option<Time> {
    let parts = BrokenDownTime::parse(pattern, text).ok()?;
    if let Some(instant) = parts.timestamp() {
        return Time::from_unix_micros(instant.as_microsecond());
    }
    // %Y would take the 98 of 06/01/98 as the year 98.
    let local = parts.to_datetime().ok().filter(|local| local.year() >= 1000)?;
    locate(local, parts.offset(), zone)
}
