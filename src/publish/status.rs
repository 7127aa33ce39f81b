//! The snapshots that the engine posts and everything else reads.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use super::delivery::Deliveries;
use super::health::DaemonStatus;
use super::history::History;
use super::notices::Notices;
use crate::detect::{Alert, Dominant, DominantStats, SalientStats};
use crate::ingest::Tally;
use crate::slice::SlicerStats;
use crate::sync::lock;

/// What a status has to tell.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(not(feature = "kafka"), allow(dead_code, reason = "only Kafka divides the work"))]
pub(crate) enum Role {
    /// It reads traffic and judges it, or judges a segment.
    #[default]
    Monitor,
    /// It only reads.
    Sensor,
    /// It leaves all that to the statuses of its segments.
    Analyser,
}

/// A series that only some roles have.
#[derive(Debug, Clone)]
pub(crate) struct Figure {
    pub(super) name: &'static str,
    pub(super) help: &'static str,
    pub(super) is_counter: bool,
    pub(super) value: f64,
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

#[derive(Debug, Clone, Default)]
pub(crate) struct Status {
    pub(crate) role: Role,
    pub(crate) figures: Vec<Figure>,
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
        lock(&self.0.statuses)
    }

    pub(crate) fn post(&self, status: &Status) {
        let snapshot = Arc::new(status.clone());
        self.statuses().insert(status.segment.clone(), snapshot);
    }

    /// For a segment that has gone to another analyser.
    #[cfg(feature = "kafka")]
    pub(crate) fn withdraw(&self, segment: &str) {
        self.statuses().remove(&Some(segment.to_owned()));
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
