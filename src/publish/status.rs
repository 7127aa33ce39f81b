//! The snapshots that the engine posts and everything else reads.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::delivery::Deliveries;
use super::health::DaemonStatus;
use super::history::History;
use super::notices::Notices;
use crate::detect::{Alert, Dominant, DominantStats, SalientStats};
use crate::ingest::Tally;
use crate::slice::SlicerStats;

#[derive(Debug, Clone, Default)]
pub(crate) struct Status {
    /// `None` for the process itself.
    pub(crate) segment: Option<String>,
    pub(crate) input: Arc<Tally>,
    pub(crate) slicer: SlicerStats,
    pub(crate) dominant_stats: DominantStats,
    pub(crate) dominant: Option<Arc<Dominant>>,
    pub(crate) salient_stats: SalientStats,
    pub(crate) alerts: Vec<Arc<Alert>>,
    pub(crate) notices: Notices,
    pub(crate) history: History,
    /// Each allow rule's name, and the records it has matched.
    pub(crate) allowed: Vec<(String, u64)>,
    pub(crate) detection_seconds: f64,
    pub(crate) events: u64,
    pub(crate) daemon: Option<DaemonStatus>,
}

/// The lock is held only to swap or share a snapshot, so a slow reader cannot stall detection.
#[derive(Clone, Default)]
pub(crate) struct Board(Arc<Shared>);

#[derive(Default)]
pub(super) struct Shared {
    statuses: Mutex<BTreeMap<Option<String>, Arc<Status>>>,
    /// Where people reach the page, without a final slash.
    pub(super) url: OnceLock<String>,
    pub(super) deliveries: OnceLock<Deliveries>,
}

impl Board {
    pub(super) fn shared(&self) -> &Shared {
        &self.0
    }

    fn statuses(&self) -> MutexGuard<'_, BTreeMap<Option<String>, Arc<Status>>> {
        self.0.statuses.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn post(&self, status: &Status) {
        let snapshot = Arc::new(status.clone());
        self.statuses().insert(status.segment.clone(), snapshot);
    }

    /// Of the process itself.
    pub(super) fn read(&self) -> Arc<Status> {
        self.statuses().get(&None).cloned().unwrap_or_default()
    }

    /// Of the process, and then of each segment.
    pub(super) fn read_all(&self) -> Vec<Arc<Status>> {
        let own = self.read();
        let segments: Vec<_> =
            self.statuses().values().filter(|status| status.segment.is_some()).cloned().collect();
        [own].into_iter().chain(segments).collect()
    }

    /// The address of an incident's page. Empty if no page is served.
    pub(super) fn link(&self, segment: Option<&str>, id: &str) -> String {
        let segment = segment.map(|name| format!("segment={name}&")).unwrap_or_default();
        self.0.url.get().map(|url| format!("{url}/#{segment}incident={id}")).unwrap_or_default()
    }
}
