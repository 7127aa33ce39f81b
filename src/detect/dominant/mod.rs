//! The dominant view: the expansion of the window itself. It says who carries the network's
//! structure now, which is seldom an attacker.

mod options;
mod subgraph;

pub(crate) use options::DominantConfig;

use crate::model::{Dominant, Slice, WindowStats};
use crate::slice::{Snapshot, Window};
use crate::tensor::{Expander, Expansion};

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

    /// The same; and a window in which all traffic is too old is emptied.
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

    /// No slice may leave the window unseen.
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
    /// A measure of the work.
    pub(crate) fn links(&self) -> usize {
        self.window.links()
    }

    pub(crate) fn solve(self) -> Dominant {
        let Self { window, config } = self;
        let (start, end, options) = (window.start, window.end, config.monitor_options());
        let view = window.into_tensor(config.weight, config.normalize);
        let mut expander = Expander::new(&view.tensor, &options);
        let expansion = Expansion::of(std::iter::from_fn(|| expander.next_term()).collect());
        Dominant { start, end, subgraphs: subgraph::describe(expansion, &view, config.listed) }
    }
}
