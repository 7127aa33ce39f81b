//! Detection: a synchronous state machine, slices in and findings out. Every command drives
//! this same one, so a replay predicts a live run.

mod dominant;
mod policy;
mod salient;

use std::sync::Arc;

use dominant::DominantView;
pub(crate) use dominant::{Dominant, DominantConfig, DominantStats, Subgraph};
pub(crate) use policy::{AllowList, AllowRule, Networks};
use salient::SalientView;
pub(crate) use salient::{
    Ablation, Alert, AlertEvent, Kind, PairScore, SalientConfig, SalientStats,
};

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

pub(crate) struct Detector {
    dominant: DominantView,
    salient: SalientView,
}

impl Detector {
    pub(crate) fn new(
        dominant: &DominantConfig,
        salient: &SalientConfig,
        networks: &Networks,
    ) -> Self {
        Self {
            dominant: DominantView::new(dominant),
            salient: SalientView::new(salient, networks.clone()),
        }
    }

    /// Takes the next slice. Findings come in time order.
    pub(crate) fn observe(&mut self, slice: &Slice) -> Vec<Finding> {
        let mut findings: Vec<Finding> =
            self.dominant.before(slice).map(Finding::from).into_iter().collect();
        findings.extend(self.salient.observe(slice).into_iter().map(Finding::Alert));
        findings.extend(self.dominant.observe(slice).map(Finding::from));
        findings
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
