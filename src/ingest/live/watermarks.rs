//! How far in event time the sources have got, taken together.

use crate::model::{Period, Time};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Timing {
    /// The length of a slice.
    pub(crate) width: Period,
    /// How long a slice stays open after its end.
    pub(crate) lateness: Period,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Reached {
    /// No source will send anything earlier, unless it is late.
    pub(crate) everywhere: Time,
    /// The furthest that any source has got.
    pub(crate) furthest: Time,
}

/// A source has sent what it has from before this time.
#[derive(Debug, Clone, Copy)]
pub(super) enum Progress {
    /// An interface or a collector, by the system's clock.
    Live(Time),
    /// A log with more to read, by its own times.
    Reading(Time),
    /// A log of names alone with more to read. It holds the others back, and moves no time on.
    Names(Time),
    /// A log at its end, or not there yet. It holds back no other source.
    Idle(Option<Time>),
}

/// `None` for a source that has not reported yet.
pub(super) struct SourceWatermarks(Vec<Option<Progress>>);

impl SourceWatermarks {
    pub(super) fn new(sources: usize) -> Self {
        Self(vec![None; sources])
    }

    /// No progress means that the source has ended.
    pub(super) fn note(&mut self, source: usize, progress: Option<Progress>) {
        self.0[source] = progress.or(Some(Progress::Idle(None)));
    }

    pub(super) fn reached(&self) -> Option<Reached> {
        let (mut least, mut most) = (None::<Time>, None);
        let mut limit = Time::at(i64::MAX);
        for progress in &self.0 {
            match (*progress)? {
                Progress::Live(time) | Progress::Reading(time) => {
                    least = Some(least.map_or(time, |least| least.min(time)));
                    most = most.max(Some(time));
                }
                Progress::Names(time) => limit = limit.min(time),
                Progress::Idle(time) => most = most.max(time),
            }
        }
        Some(Reached { everywhere: least.or(most)?.min(limit), furthest: most? })
    }
}

#[cfg(feature = "kafka")]
impl SourceWatermarks {
    /// These sources as a single one.
    pub(super) fn as_one(&self) -> Progress {
        let is_reading =
            self.0.iter().any(|progress| matches!(progress, Some(Progress::Reading(_))));
        match self.reached() {
            Some(reached) if is_reading => Progress::Reading(reached.everywhere),
            reached => Progress::Idle(reached.map(|reached| reached.furthest)),
        }
    }
}
