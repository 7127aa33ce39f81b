//! Everything that the monitor has gathered and learned, and the steps that a slice takes through it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::detect::{DominantRun, DominantView, SalientView};
use crate::incident::{History, Tracker, TrackerConfig};
use crate::model::{AlertEvent, Dominant, Slice, Time};
use crate::present::Describer;
use crate::slice::Slicer;

/// What a slice gives, in time order.
pub(super) enum Verdict {
    Alert(AlertEvent),
    /// A window of the dominant view that is to be solved.
    Due(DominantRun),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Detector {
    pub(super) dominant: DominantView,
    pub(super) salient: SalientView<Tracker>,
    #[serde(skip)]
    describer: Describer,
}

impl Detector {
    pub(super) fn observe(&mut self, slice: &Slice) -> Vec<Verdict> {
        let mut verdicts = Vec::from_iter(self.dominant.before(slice.number).map(Verdict::Due));
        if self.salient.observe(slice) {
            let events =
                self.salient.tracker.end(|incident, id| self.describer.describe(incident, id));
            verdicts.extend(events.into_iter().map(Verdict::Alert));
        }
        verdicts.extend(self.dominant.observe(slice).map(Verdict::Due));
        verdicts
    }

    /// Takes the news that no slice before `number` is still to come. It finds only what the
    /// next slice would have found first.
    pub(super) fn pass_silence(&mut self, number: i64) -> Vec<Verdict> {
        let due = self.dominant.pass_silence(number).map(Verdict::Due);
        let events = self.salient.tracker.pass_silence(number);
        due.into_iter().chain(events.into_iter().map(Verdict::Alert)).collect()
    }

    /// What is left to say at the end of the input. Open alerts stay open.
    pub(super) fn finish(&mut self) -> Vec<Verdict> {
        self.dominant.run().map(Verdict::Due).into_iter().collect()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct MonitorState {
    pub(super) slicer: Slicer,
    pub(super) detector: Detector,
    /// The last result, while its window holds traffic.
    pub(super) dominant: Option<Arc<Dominant>>,
    pub(super) history: History,
}

impl MonitorState {
    pub(super) fn new(config: &Config) -> Self {
        let slicer = Slicer::new(&config.slice, config.dominant.window);
        let detector = Detector {
            dominant: DominantView::default(),
            salient: SalientView::new(Tracker::new()),
            describer: Describer::default(),
        };
        let mut engine = Self { slicer, detector, dominant: None, history: History::default() };
        engine.configure(config);
        engine
    }

    /// Settings are not saved, so this follows every load. What has been learned stays.
    pub(super) fn configure(&mut self, config: &Config) {
        let (detector, salient) = (&mut self.detector, &config.salient);
        self.slicer.configure(&config.slice, config.dominant.window);
        detector.dominant.configure(&config.dominant);
        detector.salient.configure(salient);
        detector.salient.tracker.config = TrackerConfig {
            resolve_after: salient.resolve_after,
            max_alerts: salient.max_alerts,
            learn_daily: salient.learn_daily,
        };
        detector.describer = Describer {
            networks: config.networks.clone(),
            listed: salient.listed,
            is_detailed: salient.is_detailed,
        };
        self.dominant.take_if(|_| !config.dominant.enabled);
    }

    /// Nobody watched before `time`, so that was no quiet spell for the open alerts.
    pub(super) fn watch_from(&mut self, time: Time) {
        self.detector.salient.tracker.watch_from(self.slicer.number_at(time));
    }
}
