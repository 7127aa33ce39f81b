//! Whether the monitor is doing its job, for `/healthz`, `/readyz` and the metrics.

use std::time::{Duration, Instant};

use crate::model::{LiveStats, OutboxStats, SaveStats};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Starting,
    Running,
    Stopping,
}

/// What only `salient run` has to tell.
#[derive(Debug, Clone, Default)]
pub(crate) struct DaemonStatus {
    pub(crate) phase: Phase,
    /// When the engine last came round its loop, and how long it may take to come again.
    pub(crate) pulse: Option<(Instant, Duration)>,
    pub(crate) live: LiveStats,
    pub(crate) outbox: OutboxStats,
    /// `None` without a state folder.
    pub(crate) state: Option<SaveStats>,
    /// Why the last save failed, if it did.
    pub(crate) save_failure: Option<String>,
    /// Reloads that were applied, and that were refused.
    pub(crate) reloads: [u64; 2],
}

impl DaemonStatus {
    /// What is wrong at `now`. Nothing, if it is healthy.
    pub(crate) fn faults(&self, now: Instant) -> Vec<String> {
        let stalled = self.pulse.and_then(|(last, limit)| {
            let silence = now.saturating_duration_since(last);
            (silence > limit)
                .then(|| format!("the engine has been stalled for {} s", silence.as_secs()))
        });
        let dead = self.live.sources.iter().filter_map(|source| {
            Some(format!("{} {}: {}", source.kind, source.name, source.fault()?))
        });
        stalled.into_iter().chain(dead).collect()
    }

    /// Why it is not ready at `now`. Nothing, if it is.
    pub(crate) fn obstacles(&self, now: Instant) -> Vec<String> {
        let waiting = match self.phase {
            Phase::Starting => "starting",
            Phase::Stopping => "stopping",
            Phase::Running => return self.faults(now),
        };
        vec![waiting.to_owned()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn engine_that_misses_its_pulse_is_neither_healthy_nor_ready() {
        let (start, limit) = (Instant::now(), Duration::from_secs(60));
        let status = DaemonStatus {
            phase: Phase::Running,
            pulse: Some((start, limit)),
            ..Default::default()
        };
        assert!(
            status.faults(start + limit).is_empty() && status.obstacles(start + limit).is_empty()
        );
        assert_eq!(status.faults(start + 2 * limit), ["the engine has been stalled for 120 s"]);
        assert_eq!(status.obstacles(start + 2 * limit), status.faults(start + 2 * limit));
    }
}
