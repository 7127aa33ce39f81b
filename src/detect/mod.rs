//! Detection: a synchronous state machine, slices in and findings out. Every command drives
//! this same one, so a replay predicts a live run.

mod dominant;
mod policy;
mod salient;
mod trend;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use dominant::DominantView;
pub(crate) use dominant::{Dominant, DominantConfig, DominantStats, Subgraph};
pub(crate) use policy::{AllowList, AllowRule, Networks};
use salient::SalientView;
pub(crate) use salient::{
    Ablation, Alert, AlertEvent, Kind, PairScore, SalientConfig, SalientStats,
};
pub(crate) use trend::Trend;

use crate::slice::Slice;

#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Dominant(Arc<Dominant>),
    Alert(AlertEvent),
}

impl From<Dominant> for Finding {
    fn from(result: Dominant) -> Self {
        Self::Dominant(Arc::new(result))
    }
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

    /// Takes the next slice. Findings come in time order.
    pub(crate) fn observe(&mut self, slice: &Slice) -> Vec<Finding> {
        let mut findings: Vec<Finding> =
            self.dominant.before(slice.number).map(Finding::from).into_iter().collect();
        findings.extend(self.salient.observe(slice).into_iter().map(Finding::Alert));
        findings.extend(self.dominant.observe(slice).map(Finding::from));
        findings
    }

    /// Takes the news that no slice before `number` is still to come. It finds only what the
    /// next slice would have found first.
    pub(crate) fn pass_silence(&mut self, number: i64) -> Vec<Finding> {
        let dominant = self.dominant.pass_silence(number).map(Finding::from);
        dominant
            .into_iter()
            .chain(self.salient.pass_silence(number).into_iter().map(Finding::Alert))
            .collect()
    }

    /// Slices before `number` went unseen, so they do not count toward resolving an alert.
    pub(crate) fn watch_from(&mut self, number: i64) {
        self.salient.watch_from(number);
    }

    /// What is left to say at the end of the input. Open alerts stay open.
    pub(crate) fn finish(&mut self) -> Vec<Finding> {
        self.dominant.run().map(Finding::from).into_iter().collect()
    }

    /// The scores of the links of the last slice that no rule allows, in the slice's order.
    pub(crate) fn pair_scores(&self) -> impl Iterator<Item = PairScore> {
        self.salient.pair_scores()
    }

    pub(crate) fn open_alerts(&self) -> Vec<Arc<Alert>> {
        self.salient.open_alerts()
    }

    pub(crate) fn dominant_stats(&self) -> DominantStats {
        self.dominant.stats()
    }

    pub(crate) fn salient_stats(&self) -> SalientStats {
        self.salient.stats()
    }
}
