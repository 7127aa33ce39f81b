//! The time column. Its style is settled once for each file, from the first rows.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;

use super::time_minute::Minute;
use super::time_numbers::{are_serials, by_epoch, by_serial, is_compact_date};
use super::time_spellings::{by_pattern, respell};
use crate::ingest::error::quote;
use crate::model::{Time, by_iso};

/// The DARPA edge list. Nothing else joins date and time by a dash, so it is never ambiguous.
const DARPA: &str = "%m/%d/%Y-%H:%M";
const UNAMBIGUOUS_DATES: [&str; 17] = [
    "%Y/%m/%d",
    "%Y-%m-%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b %d %Y",
    "%B %d %Y",
    "%d/%b/%Y",
    "%Y-%b-%d",
    "%d %b %y",
    "%Y%m%d",
];
const MONTH_FIRST: [&str; 3] = ["%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y"];
const DAY_FIRST: [&str; 3] = ["%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y"];
const CLOCKS: [&str; 9] = [
    " %H:%M:%S%.f",
    " %H:%M",
    " %I:%M:%S%.f %p",
    " %I:%M %p",
    " %H:%M:%S%.f %z",
    " %H:%M:%S%.f %:z",
    " %H:%M %z",
    " %I:%M:%S%.f %p %z",
    "",
];

/// The two values of `--time-format` that are read as numbers.
const EPOCH: &str = "%s";
const SERIAL: &str = "serial";

/// A `strftime` pattern given by the user, or [`SERIAL`].
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TimeFormat(String);

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(pattern: &str) -> Result<Self, String> {
        if pattern == SERIAL {
            return Ok(Self(pattern.to_owned()));
        }
        let example = Timestamp::constant(1_700_000_000, 0).to_zoned_datetime(TimeZone::UTC);
        let written = strtime::format(pattern, &example).ok();
        match written.and_then(|text| by_pattern(pattern, text.as_bytes(), &TimeZone::UTC)) {
            Some(_) => Ok(Self(pattern.to_owned())),
            None => Err(format!(
                "{pattern:?} is not a strftime pattern with a full date; write one like \"%d/%m/%Y %H:%M:%S\""
            )),
        }
    }
}

crate::model::textual::deserialize_from_text!(TimeFormat);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DateOrder {
    MonthFirst,
    DayFirst,
}

impl DateOrder {
    /// The only order that a date like 13/02/2024 can have, by its first two numbers.
    pub(in crate::ingest) fn shown_by(date: &[u8]) -> Option<Self> {
        let mut numbers = without_weekday(date).split(|byte| b"/-".contains(byte));
        let mut is_no_month =
            || Some(std::str::from_utf8(numbers.next()?).ok()?.parse::<u8>().ok()? > 12);
        match (is_no_month()?, is_no_month()?) {
            (true, false) => Some(Self::DayFirst),
            (false, true) => Some(Self::MonthFirst),
            _ => None,
        }
    }
}

/// A date from its first digit on.
fn without_weekday(date: &[u8]) -> &[u8] {
    &date[date.iter().take_while(|byte| !byte.is_ascii_digit()).count()..]
}

#[derive(Clone)]
enum Style {
    Epoch,
    /// A spreadsheet's days.
    Serial,
    /// ISO 8601 if `iso`, then these patterns. The last to succeed is moved to the front.
    Text {
        iso: bool,
        patterns: Vec<String>,
        /// Whether the last time had to be respelled, as the next then will.
        respells: bool,
    },
}

#[derive(Clone)]
pub(in crate::ingest) struct TimeParser {
    /// Where the dates need one.
    pub(in crate::ingest) order: Option<DateOrder>,
    style: Style,
    zone: TimeZone,
    /// Logs repeat a timestamp for many rows, so the last one is remembered.
    last_text: Vec<u8>,
    last_time: Option<Time>,
    last_minute: Option<Minute>,
}

/// Day-first and month-first both fit every date seen.
pub(in crate::ingest) struct Ambiguous(pub(in crate::ingest) String);

impl TimeParser {
    pub(in crate::ingest) fn settle(
        samples: &[Vec<u8>],
        given: Option<&TimeFormat>,
        zone: &TimeZone,
        otherwise: Option<DateOrder>,
        may_be_serial: bool,
    ) -> Result<Self, Ambiguous> {
        let mut order = None;
        let first = &samples[..samples.len().min(200)];
        let share = |fits: &dyn Fn(&[u8]) -> bool| first.iter().filter(|text| fits(text)).count();
        let epochs = share(&|text| by_epoch(text, zone).is_some());
        // Under a second header, the same position may hold something that is no time at all.
        let is_epoch = 2 * epochs > first.len() || (epochs > 0 && share(&is_date) == 0);
        let style = if let Some(TimeFormat(pattern)) = given {
            match &**pattern {
                EPOCH => Style::Epoch,
                SERIAL => Style::Serial,
                _ => Style::Text { iso: false, patterns: vec![pattern.clone()], respells: false },
            }
        } else if may_be_serial && are_serials(samples) {
            Style::Serial
        } else if is_epoch && !first.iter().all(|text| is_compact_date(text)) {
            Style::Epoch
        } else {
            let mut patterns = with_clocks(&UNAMBIGUOUS_DATES);
            patterns.extend([DARPA.to_owned(), format!("{DARPA}:%S%.f")]);
            order =
                settle_order(samples, zone).or_else(|error| otherwise.map(Some).ok_or(error))?;
            patterns.extend(match order {
                Some(DateOrder::MonthFirst) => with_clocks(&MONTH_FIRST),
                Some(DateOrder::DayFirst) => with_clocks(&DAY_FIRST),
                None => Vec::new(),
            });
            Style::Text { iso: true, patterns, respells: false }
        };
        Ok(Self {
            order,
            style,
            zone: zone.clone(),
            last_text: Vec::new(),
            last_time: None,
            last_minute: None,
        })
    }

    /// What a reader of these times could not be sure of, given the first of them.
    pub(in crate::ingest) fn doubt(&mut self, first: &[u8]) -> Option<&'static str> {
        const YEAR_1980: i64 = 315_532_800_000_000;
        let time = self.parse(first)?;
        match self.style {
            Style::Serial => Some(
                "its times are read as a spreadsheet's serial dates; if they are seconds, pass --time-format %s",
            ),
            Style::Epoch if time.unix_micros() < YEAR_1980 => Some(
                "its times are small numbers, read as seconds from the start of 1970; \
                 if they are a spreadsheet's days, pass --time-format serial",
            ),
            _ => None,
        }
    }

    #[inline]
    pub(in crate::ingest) fn parse(&mut self, text: &[u8]) -> Option<Time> {
        if let Some(time) = self.last_minute.as_ref().and_then(|minute| minute.time_of(text)) {
            return Some(time);
        } else if text != self.last_text {
            text.clone_into(&mut self.last_text);
            self.last_time = self.parse_in_full(text);
            // A pattern that the user gives may have its seconds anywhere.
            if let Style::Text { iso: true, .. } = self.style {
                self.last_minute = self.last_time.and_then(|time| Minute::of(text, time));
            }
        }
        self.last_time
    }

    fn parse_in_full(&mut self, text: &[u8]) -> Option<Time> {
        match &mut self.style {
            Style::Epoch => by_epoch(text, &self.zone),
            Style::Serial => by_serial(text, &self.zone),
            Style::Text { iso, patterns, respells } => {
                let zone = &self.zone;
                let mut as_written = |text: &[u8]| {
                    let is_iso = *iso && text.get(4) == Some(&b'-');
                    is_iso.then(|| by_iso(text, zone)).flatten().or_else(|| {
                        let (index, time) = first_fit(patterns, text, zone)?;
                        patterns.swap(0, index);
                        Some(time)
                    })
                };
                // The way that worked last time is tried first.
                [*respells, !*respells].into_iter().find_map(|is_respelled| {
                    let time = match is_respelled {
                        true => as_written(respell(text, zone)?.as_bytes())?,
                        false => as_written(text)?,
                    };
                    *respells = is_respelled;
                    Some(time)
                })
            }
        }
    }
}

/// Whether `text` is a written-out date, in either order of day and month.
pub(in crate::ingest) fn is_date(text: &[u8]) -> bool {
    let dates = [&UNAMBIGUOUS_DATES[..], &MONTH_FIRST, &DAY_FIRST, &[DARPA]].concat();
    let fits = |text: &[u8]| {
        by_iso(text, &TimeZone::UTC).is_some()
            || first_fit(&with_clocks(&dates), text, &TimeZone::UTC).is_some()
    };
    text.len() >= 6
        && (fits(text) || respell(text, &TimeZone::UTC).is_some_and(|text| fits(text.as_bytes())))
}

fn with_clocks(dates: &[&str]) -> Vec<String> {
    dates.iter().flat_map(|date| CLOCKS.map(|clock| format!("{date}{clock}"))).collect()
}

fn first_fit(patterns: &[String], text: &[u8], zone: &TimeZone) -> Option<(usize, Time)> {
    let fit = |(index, pattern): (usize, &String)| Some((index, by_pattern(pattern, text, zone)?));
    patterns.iter().enumerate().find_map(fit)
}

/// Whichever order more of the samples demand; none if no sample needs one.
fn settle_order(samples: &[Vec<u8>], zone: &TimeZone) -> Result<Option<DateOrder>, Ambiguous> {
    /// Enough of a lead, and enough dates tried that fit both orders or neither.
    const ENOUGH: i64 = 100;
    let [month_first, day_first] = [with_clocks(&MONTH_FIRST), with_clocks(&DAY_FIRST)];
    let mut lead = 0_i64;
    let mut undecided = None;
    let mut tried = 0;
    let has_order =
        |text: &&Vec<u8>| without_weekday(text).iter().take(3).any(|byte| b"/-".contains(byte));
    for text in samples.iter().filter(has_order) {
        let respelled = respell(text, zone);
        let text = respelled.as_ref().map_or(&text[..], String::as_bytes);
        match DateOrder::shown_by(text) {
            _ if lead.abs() >= ENOUGH => break,
            Some(DateOrder::MonthFirst) => {
                lead += i64::from(first_fit(&month_first, text, zone).is_some())
            }
            Some(DateOrder::DayFirst) => {
                lead -= i64::from(first_fit(&day_first, text, zone).is_some())
            }
            None if undecided.is_none() && tried < ENOUGH => {
                undecided =
                    first_fit(&month_first, text, zone).map(|(index, _)| (quote(text), index));
                tried += 1;
            }
            None => {}
        }
    }
    match (lead, undecided) {
        (1.., _) => Ok(Some(DateOrder::MonthFirst)),
        (..0, _) => Ok(Some(DateOrder::DayFirst)),
        (0, None) => Ok(None),
        (0, Some((text, index))) => Err(Ambiguous(format!(
            "the date {} could be month-first or day-first; pass --time-format '{}' or --time-format '{}'",
            text, month_first[index], day_first[index]
        ))),
    }
}
