//! The range of every setting.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Config;
use crate::ingest::Period;

/// Lateness keeps slices open, so it is limited in slices too.
const MOST_SLICES_LATE: i64 = 10_000;

#[derive(Debug, thiserror::Error)]
#[error("{key}: {problem}")]
pub(crate) struct Invalid {
    pub(crate) key: &'static str,
    pub(crate) problem: String,
}

impl Config {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let (slice, dominant) = (&self.slice, &self.dominant);
        require(
            "slice.duration",
            slice.duration,
            slice.duration >= Period::MILLISECOND,
            "at least 1ms",
        )?;
        within("slice.records", slice.records.unwrap_or(1), 1..=1_000_000_000_000)?;
        let open = slice.lateness.micros() / slice.duration.micros();
        let bounded = open <= MOST_SLICES_LATE || slice.lateness <= Period::seconds(60);
        require("slice.lateness", slice.lateness, bounded, "at most 10000 times slice.duration")?;
        within("slice.max_pairs", slice.max_pairs, 1..=100_000_000)?;

        within("dominant.window", dominant.window, 1..=100_000)?;
        within("dominant.every", dominant.every, 1..=100_000)?;
        within("dominant.terms", dominant.terms, 1..=100)?;
        require(
            "dominant.theta",
            dominant.theta,
            (0.0..1.0).contains(&dominant.theta),
            "at least 0 and below 1",
        )?;
        within("dominant.max_edges", dominant.max_edges, 1..=10_000_000)?;
        within("dominant.listed", dominant.listed, 1..=100)
    }
}

fn require(
    key: &'static str,
    value: impl Display,
    holds: bool,
    wanted: &str,
) -> Result<(), Invalid> {
    if holds {
        return Ok(());
    }
    let problem = format!("{value} is out of range; it must be {wanted}");
    Err(Invalid { key, problem })
}

fn within<T: Display + PartialOrd>(
    key: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Invalid> {
    let wanted = format!("from {} to {}", range.start(), range.end());
    require(key, &value, range.contains(&value), &wanted)
}
