//! Detection: a synchronous state machine, slices in and findings out. Every command drives
//! this same one, so a replay predicts a live run.

mod dominant;
mod policy;
mod salient;
mod trend;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use dominant::DominantView;
pub(crate) use dominant::{Dominant, DominantConfig, DominantRun, DominantStats, Subgraph};
pub(crate) use policy::{AllowList, AllowRule, Networks};
use salient::SalientView;
pub(crate) use salient::{
    Ablation, Alert, AlertEvent, Kind, PairScore, SalientConfig, SalientStats,
};
pub(crate) use trend::Trend;

use crate::slice::{Slice, WindowStats};

#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Dominant(Arc<Dominant>),
    Alert(AlertEvent),
}

/// What the detector gives, in time order.
pub(crate) enum Outcome {
    Alert(AlertEvent),
    Due(DominantRun),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Detector {
    dominant: DominantView,
    salient: SalientView,
}

impl Detector {
    /// Follow with [`Self::configure`].
    pub(crate) fn new() -> Self {
        Self { dominant: DominantView::default(), salient: SalientView::new() }
    }

    /// What has been learned stays.
    pub(crate) fn configure(
        &mut self,
        dominant: &DominantConfig,
        salient: &SalientConfig,
        networks: &Networks,
    ) {
        self.dominant.configure(dominant);
        self.salient.configure(salient, networks);
    }

    /// Takes the next slice.
    pub(crate) fn observe(&mut self, slice: &Slice) -> Vec<Outcome> {
        let mut findings: Vec<Outcome> =
            self.dominant.before(slice.number).map(Outcome::Due).into_iter().collect();
        findings.extend(self.salient.observe(slice).into_iter().map(Outcome::Alert));
        findings.extend(self.dominant.observe(slice).map(Outcome::Due));
        findings
    }

    /// Takes the news that no slice before `number` is still to come. It finds only what the
    /// next slice would have found first.
    pub(crate) fn pass_silence(&mut self, number: i64) -> Vec<Outcome> {
        let dominant = self.dominant.pass_silence(number).map(Outcome::Due);
        dominant
            .into_iter()
            .chain(self.salient.pass_silence(number).into_iter().map(Outcome::Alert))
            .collect()
    }

    /// Slices before `number` went unseen, so they do not count toward resolving an alert.
    pub(crate) fn watch_from(&mut self, number: i64) {
        self.salient.watch_from(number);
    }

    /// What is left to say at the end of the input. Open alerts stay open.
    pub(crate) fn finish(&mut self) -> Vec<Outcome> {
        self.dominant.run().map(Outcome::Due).into_iter().collect()
    }

    /// The scores of the links of the last slice that no rule allows, in the slice's order.
    pub(crate) fn pair_scores(&self) -> impl Iterator<Item = PairScore> {
        self.salient.pair_scores()
    }

    pub(crate) fn open_alerts(&self) -> Vec<Arc<Alert>> {
        self.salient.open_alerts()
    }

    pub(crate) fn window_stats(&self) -> WindowStats {
        self.dominant.stats()
    }

    pub(crate) fn salient_stats(&self) -> SalientStats {
        self.salient.stats()
    }
}
