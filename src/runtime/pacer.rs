//! `--speed`: holds slices back so that event time passes at a set multiple of real time.

use std::time::{Duration, Instant};

use crate::model::{Slice, Time};

/// A longer silence is shortened to this many slices, so that a gap of years costs nothing.
const LONGEST_WAIT: i64 = 10;

pub(crate) struct Pacer {
    speed: f64,
    /// The end of the last slice, and when it was due.
    last: Option<(Time, Instant)>,
}

impl Pacer {
    pub(crate) fn new(speed: f64) -> Self {
        Self { speed, last: None }
    }

    pub(crate) fn wait_for(&mut self, slice: &Slice) {
        let due = self.last.map_or_else(Instant::now, |(end, due)| {
            let length = slice.end.unix_micros() - slice.start.unix_micros();
            let passed =
                (slice.end.unix_micros() - end.unix_micros()).clamp(0, LONGEST_WAIT * length);
            due + Duration::from_secs_f64(passed as f64 / 1e6 / self.speed)
        });
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        self.last = Some((slice.end, due));
    }
}
