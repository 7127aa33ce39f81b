//! The dominant view: the expansion of the window itself. It says who carries the network's
//! structure now, which is seldom an attacker.
//!
//! [`DominantView`] keeps the window and decides when a solve is due. Each solve is a
//! [`DominantRun`], which any thread can do, and `subgraph` puts its terms in addresses and flows.

mod options;
mod subgraph;

pub(crate) use options::DominantConfig;

use crate::model::{Dominant, Slice, WindowStats};
use crate::slice::{Snapshot, Window};
use crate::tensor::Expander;

/// A window that is due. Its result depends on nothing else, so it can be solved on any thread.
pub(crate) struct DominantRun {
    window: Snapshot,
    config: DominantConfig,
}

#[derive(Default)]
pub(crate) struct DominantView {
    config: DominantConfig,
    pub(crate) window: Window,
    /// The newest slice that a run has seen.
    pub(crate) reported: Option<i64>,
}

impl DominantView {
    pub(crate) fn configure(&mut self, config: &DominantConfig) {
        if !config.enabled {
            *self = Self::default();
        }
        self.config.clone_from(config);
        self.window.configure(config.window, config.max_hosts);
    }

    pub(crate) fn stats(&self) -> WindowStats {
        self.window.stats()
    }

    /// Makes the run that fell due in the silence before slice `number`.
    pub(crate) fn before(&mut self, number: i64) -> Option<DominantRun> {
        (number - self.reported? > self.interval()).then(|| self.run())?
    }

    /// Like [`Self::before`], and empties the window if all its traffic has become too old.
    pub(crate) fn pass_silence(&mut self, number: i64) -> Option<DominantRun> {
        let result = self.before(number);
        if self.window.newest().is_some_and(|newest| number - newest > self.config.window as i64) {
            self.window.expire(number);
        }
        result
    }

    pub(crate) fn observe(&mut self, slice: &Slice) -> Option<DominantRun> {
        if !self.config.enabled {
            return None;
        }
        self.window.push(slice);
        let due = self.reported.is_none_or(|reported| slice.number - reported >= self.interval());
        due.then(|| self.run())?
    }

    /// The slices between runs: at most the window's length, so that every slice is in some run.
    fn interval(&self) -> i64 {
        self.config.every.min(self.config.window) as i64
    }

    /// The window to expand, unless nothing has come since the last run.
    pub(crate) fn run(&mut self) -> Option<DominantRun> {
        if self.window.newest() <= self.reported {
            return None;
        }
        self.reported = self.window.newest();
        Some(DominantRun { window: self.window.snapshot()?, config: self.config.clone() })
    }
}

impl DominantRun {
    /// The links in the window, as a measure of the work.
    pub(crate) fn links(&self) -> usize {
        self.window.links()
    }

    pub(crate) fn solve(self) -> Dominant {
        let Self { window, config } = self;
        let Snapshot { start, end, .. } = window;
        let view = window.into_tensor(config.weight, config.normalize);
        let expansion =
            Expander::new(&view.tensor, &config.monitor_options()).finish_without_vectors();
        Dominant { start, end, subgraphs: subgraph::describe(expansion, &view, config.listed) }
    }
}
