//! The snapshot that the engine posts and scrapes read.

use std::sync::{Arc, Mutex, PoisonError};

use super::health::DaemonStatus;
use crate::detect::{Alert, Dominant, DominantStats, SalientStats};
use crate::ingest::Tally;
use crate::slice::SlicerStats;

#[derive(Debug, Clone, Default)]
pub(crate) struct Status {
    pub(crate) input: Arc<Tally>,
    pub(crate) slicer: SlicerStats,
    pub(crate) dominant_stats: DominantStats,
    pub(crate) dominant: Option<Arc<Dominant>>,
    pub(crate) salient_stats: SalientStats,
    pub(crate) alerts: Vec<Arc<Alert>>,
    /// Each allow rule's name, and the records it has matched.
    pub(crate) allowed: Vec<(String, u64)>,
    pub(crate) detection_seconds: f64,
    pub(crate) events: u64,
    pub(crate) daemon: Option<DaemonStatus>,
}

/// The lock is held only to copy a snapshot, so a slow scrape cannot stall detection.
#[derive(Debug, Clone, Default)]
pub(crate) struct Board(Arc<Mutex<Status>>);

impl Board {
    pub(crate) fn post(&self, status: &Status) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone_from(status);
    }

    pub(super) fn read(&self) -> Status {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
