//! The counters that each stage keeps of its work, for the metrics and the closing summary.

use super::alert::Kind;
use super::behaviour::Behaviour;
use super::dominant::Dominant;
use super::scale::SCALES;
use super::time::Time;

/// Everything that the slicer has taken in, and what it has left out.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SlicerStats {
    pub(crate) records: u64,
    pub(crate) late: u64,
    pub(crate) future: u64,
    /// Late, and put in a later slice.
    pub(crate) delayed: u64,
    pub(crate) self_pairs: u64,
    pub(crate) over_limit: u64,
    /// Messages whose name could not be read, and names that found no room.
    pub(crate) unreadable_names: u64,
    pub(crate) dropped_names: u64,
    pub(crate) slices: u64,
    pub(crate) rewinds: u64,
    pub(crate) open_slices: usize,
    pub(crate) watermark: Option<Time>,
}

impl SlicerStats {
    /// Records that are in no slice, by the reason's name in metrics and summaries.
    pub(crate) fn dropped(&self) -> [(&'static str, u64); 4] {
        [
            ("late", self.late),
            ("future", self.future),
            ("self_pair", self.self_pairs),
            ("pair_limit", self.over_limit),
        ]
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct WindowStats {
    pub(crate) slices: usize,
    pub(crate) hosts: usize,
    pub(crate) links: usize,
    /// Links that found no room for their hosts.
    pub(crate) left_out: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DominantStats {
    pub(crate) window: WindowStats,
    pub(crate) runs: u64,
    pub(crate) skipped: u64,
    pub(crate) unconverged: u64,
    pub(crate) capped: u64,
}

impl DominantStats {
    pub(crate) fn count(&mut self, result: &Dominant) {
        self.runs += 1;
        for subgraph in &result.subgraphs {
            self.unconverged += u64::from(!subgraph.converged);
            self.capped += u64::from(subgraph.capped);
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BaselineStats {
    pub(crate) pairs: usize,
    pub(crate) sources: usize,
    pub(crate) destinations: usize,
    pub(crate) evicted: u64,
    /// Links beyond a slice's limit on new pairs.
    pub(crate) unjudged: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TrackerStats {
    /// By the kind they had when they fired, in the order of [`Kind::ALL`].
    pub(crate) fired: [u64; Kind::ALL.len()],
    pub(crate) fired_by_behaviour: [u64; Behaviour::ALL.len()],
    /// Incidents kept quiet as daily habits.
    pub(crate) recurring: u64,
    /// Terms that passed the threshold while the most alerts allowed were open.
    pub(crate) over_limit: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ScaleStats {
    pub(crate) slices: i64,
    /// From 0 to 1, at which the scale may raise alerts.
    pub(crate) warm_up: f64,
    pub(crate) threshold: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SalientStats {
    pub(crate) scales: [ScaleStats; SCALES],
    pub(crate) baselines: BaselineStats,
    pub(crate) relationships: usize,
    /// Rows that the kinds of evidence had no room for.
    pub(crate) evidence_rows_lost: u64,
    /// Links that wait in the tensors, and those that found no room there.
    pub(crate) evidence: usize,
    pub(crate) evidence_dropped: u64,
    pub(crate) terms: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct OutboxStats {
    pub(crate) waiting: usize,
    pub(crate) written: u64,
    pub(crate) dropped: u64,
    pub(crate) failures: u64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SaveStats {
    pub(crate) saves: u64,
    pub(crate) failures: u64,
    pub(crate) bytes: usize,
    pub(crate) last: Option<Time>,
}

/// A series that only some roles have.
#[derive(Debug, Clone)]
pub(crate) struct Figure {
    pub(crate) name: &'static str,
    pub(crate) help: &'static str,
    pub(crate) is_counter: bool,
    pub(crate) value: f64,
}

#[cfg(feature = "kafka")]
impl Figure {
    pub(crate) fn gauge(name: &'static str, help: &'static str, value: f64) -> Self {
        Self { name, help, is_counter: false, value }
    }

    pub(crate) fn counter(name: &'static str, help: &'static str, count: u64) -> Self {
        Self { name, help, is_counter: true, value: count as f64 }
    }
}
