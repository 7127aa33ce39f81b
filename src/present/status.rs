//! The snapshots that the engine posts and everything else reads.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};
use std::time::Instant;

use crossbeam_channel::Sender;

use super::decisions::DecisionRequest;
use super::directory::Directory;
use super::fault::Fault;
use super::health::{DaemonStatus, Phase};
use super::notices::Notices;
use crate::incident::History;
use crate::model::{
    Alert, Dominant, DominantStats, ExpectedRule, Figure, HostHistory, HostHistoryStats,
    OutboxStats, SalientStats, SlicerStats, Tally, TrackerStats, lock,
};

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
    pub(crate) tracker_stats: TrackerStats,
    pub(crate) alerts: Vec<Arc<Alert>>,
    /// Best first.
    pub(crate) leads: Arc<Vec<Arc<Alert>>>,
    pub(crate) notices: Notices,
    pub(crate) history: History,
    pub(crate) directory: Directory,
    pub(crate) host_history: Option<Arc<dyn HostHistory>>,
    /// Only in the status of the process, since its segments share one database.
    pub(crate) host_stats: Option<HostHistoryStats>,
    pub(crate) expected: Arc<Vec<ExpectedRule>>,
    /// Leads to the monitor that posted this.
    pub(crate) decisions: Option<Sender<DecisionRequest>>,
    /// Each allow rule's name, and the records it has matched.
    pub(crate) allowed: Vec<(String, u64)>,
    pub(crate) detection_seconds: f64,
    pub(crate) events: u64,
    pub(crate) daemon: Option<DaemonStatus>,
}

impl Status {
    /// The names that were lost, by reason.
    pub(crate) fn names_dropped(&self) -> [(&'static str, u64); 3] {
        [
            ("unreadable", self.slicer.unreadable_names),
            ("slice_full", self.slicer.dropped_names),
            ("max_names", self.directory.learned.evicted),
        ]
    }

    /// Everything that is wrong at `now`.
    pub(crate) fn fault_details(&self, now: Instant) -> Vec<Fault> {
        self.daemon.as_ref().map(|daemon| daemon.faults(now)).unwrap_or_default()
    }

    /// The same in sentences.
    pub(crate) fn faults(&self, now: Instant) -> Vec<String> {
        self.fault_details(now).iter().map(Fault::to_string).collect()
    }

    /// Why a liveness probe should fail at `now`. A quiet link or a full disk is no reason.
    pub(crate) fn failures(&self, now: Instant) -> Vec<String> {
        let failures = self.daemon.iter().flat_map(|daemon| daemon.failures(now));
        failures.map(|fault| fault.summary()).collect()
    }

    /// Why it is not ready at `now`. Nothing, if it is.
    pub(crate) fn obstacles(&self, now: Instant) -> Vec<String> {
        let waiting = match self.daemon.as_ref().map(|daemon| daemon.phase) {
            None if self.slicer.slices == 0 => "no slice has closed yet",
            Some(Phase::Starting) => "starting",
            Some(Phase::Stopping) => "stopping",
            _ => return self.faults(now),
        };
        vec![waiting.to_owned()]
    }
}

/// Each receiver's name, and how it is doing.
type ReceiverStats = Vec<(String, OutboxStats)>;

/// The lock is held only to swap or share a snapshot, so a slow reader cannot stall detection.
#[derive(Clone, Default)]
pub(crate) struct StatusRegistry(Arc<Shared>);

#[derive(Default)]
struct Shared {
    statuses: Mutex<BTreeMap<Option<String>, Arc<Status>>>,
    /// Where people reach the page, without a final slash.
    url: OnceLock<String>,
    receivers: OnceLock<Box<dyn Fn() -> ReceiverStats + Send + Sync>>,
}

impl StatusRegistry {
    pub(crate) fn set_url(&self, url: String) {
        self.0.url.get_or_init(|| url);
    }

    pub(crate) fn watch_receivers(
        &self,
        stats: impl Fn() -> ReceiverStats + Send + Sync + 'static,
    ) {
        self.0.receivers.get_or_init(|| Box::new(stats));
    }

    pub(crate) fn receivers(&self) -> ReceiverStats {
        self.0.receivers.get().map(|stats| stats()).unwrap_or_default()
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
    pub(crate) fn read(&self) -> Arc<Status> {
        self.statuses().get(&None).cloned().unwrap_or_default()
    }

    /// Of the process, and then of each segment.
    pub(crate) fn read_all(&self) -> Vec<Arc<Status>> {
        let own = self.read();
        let segments: Vec<_> =
            self.statuses().values().filter(|status| status.segment.is_some()).cloned().collect();
        [own].into_iter().chain(segments).collect()
    }

    /// The address of the page. Empty if none is served.
    pub(crate) fn home(&self) -> String {
        self.0.url.get().map(|url| format!("{url}/")).unwrap_or_default()
    }

    /// The address of an incident's page. Empty if no page is served.
    pub(crate) fn link(&self, segment: Option<&str>, id: &str) -> String {
        let segment = segment.map(|name| format!("segment={name}&")).unwrap_or_default();
        self.0.url.get().map(|url| format!("{url}/#{segment}incident={id}")).unwrap_or_default()
    }
}
