//! Whether the daemon is doing its job, for `/healthz`, `/readyz` and the metrics.

use std::time::{Duration, Instant};

use super::fault::{Fault, FaultKind, FaultList};
use crate::model::{LiveStats, OutboxStats, SaveStats};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Starting,
    Running,
    Stopping,
}

/// When the engine last came round its loop, and how long it may take to come again.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LastTurn {
    pub(crate) at: Instant,
    pub(crate) limit: Duration,
}

/// Reloads of the configuration.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reloads {
    pub(crate) applied: u64,
    pub(crate) refused: u64,
}

/// What only a daemon or an analyser has to tell.
#[derive(Debug, Clone, Default)]
pub(crate) struct DaemonStatus {
    pub(crate) phase: Phase,
    pub(crate) pulse: Option<LastTurn>,
    pub(crate) live: LiveStats,
    pub(crate) outbox: OutboxStats,
    /// `None` without a state folder.
    pub(crate) state: Option<SaveStats>,
    pub(crate) reloads: Reloads,
    /// Why the last save failed, if it did.
    pub(crate) save_failure: Option<String>,
    /// What keeps a sensor from spooling or sending its slices.
    pub(crate) sensor_faults: Vec<Fault>,
    pub(crate) declared: FaultList,
}

impl DaemonStatus {
    pub(crate) fn stall(&self, now: Instant) -> Option<Fault> {
        let LastTurn { at, limit } = self.pulse?;
        let silence = now.saturating_duration_since(at);
        let cause = format!("the engine has been stalled for {} s", silence.as_secs());
        let advice = "Check the machine's load and memory. If it lasts, restart Salient.";
        (silence > limit).then(|| Fault::new(FaultKind::EngineStalled, "", cause, advice))
    }

    /// A stalled engine and dead sources: the faults that a restart might mend.
    pub(crate) fn failures(&self, now: Instant) -> Vec<Fault> {
        let dead = self.live.sources.iter().filter_map(|source| {
            let advice = "Nothing of this source is seen until that is mended.";
            Some(Fault::new(FaultKind::SourceDown, source.subject(), source.fault()?, advice))
        });
        self.stall(now).into_iter().chain(dead).collect()
    }

    /// The declared faults, and failures that are too new to have been declared.
    pub(crate) fn faults(&self, now: Instant) -> Vec<Fault> {
        let mut faults = self.declared.get();
        for failure in self.failures(now) {
            if !faults.iter().any(|fault| fault.is_same_as(&failure)) {
                faults.push(failure);
            }
        }
        faults
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn engine_that_misses_its_turn_has_a_fault() {
        let turn = LastTurn { at: Instant::now(), limit: Duration::from_secs(60) };
        let status = DaemonStatus { pulse: Some(turn), ..Default::default() };
        assert!(status.faults(turn.at + turn.limit).is_empty());
        let [fault] = &status.faults(turn.at + 2 * turn.limit)[..] else { unreachable!() };
        assert_eq!(fault.summary(), "the engine has been stalled for 120 s");
    }
}
