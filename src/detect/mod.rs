//! Detection: a synchronous state machine, slices in and findings out. Every command drives
//! this same one, so a replay predicts a live run.

mod dominant;

use std::sync::Arc;

use dominant::DominantView;
pub(crate) use dominant::{Dominant, DominantConfig, DominantStats, Subgraph};

use crate::slice::Slice;

#[derive(Debug, Clone)]
pub(crate) enum Finding {
    Dominant(Arc<Dominant>),
}

pub(crate) struct Detector {
    dominant: DominantView,
}

impl Detector {
    pub(crate) fn new(dominant: &DominantConfig) -> Self {
        Self { dominant: DominantView::new(dominant) }
    }

    /// Takes the next slice. Findings come in time order.
    pub(crate) fn observe(&mut self, slice: &Slice) -> Vec<Finding> {
        let overdue = self.dominant.before(slice);
        let due = self.dominant.observe(slice);
        overdue.into_iter().chain(due).map(|result| Finding::Dominant(Arc::new(result))).collect()
    }

    /// What is left to say at the end of the input.
    pub(crate) fn finish(&mut self) -> Vec<Finding> {
        self.dominant.run().into_iter().map(|result| Finding::Dominant(Arc::new(result))).collect()
    }

    pub(crate) fn dominant_stats(&self) -> DominantStats {
        self.dominant.stats()
    }
}
