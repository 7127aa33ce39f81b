//! What the judging counts in.

use std::net::IpAddr;

/// Two hosts, the lower address first.
pub(super) type Pair = [IpAddr; 2];
/// A minute and a pair.
pub(super) type PairMinute = (i64, Pair);

/// Rounds as printing does, to the nearest decimal.
pub(super) fn to_places(value: f64, places: usize) -> f64 {
    format!("{value:.places$}").parse().unwrap_or(value)
}
