//! The dominant view: the expansion of the window itself. It says who carries the network's
//! structure now, which is seldom an attacker.

mod options;
mod subgraph;

use std::net::IpAddr;

pub(crate) use options::DominantConfig;
pub(crate) use subgraph::Subgraph;

use crate::ingest::Time;
use crate::slice::{Slice, Window, WindowStats, WindowTensor};
use crate::tensor::{ExpandOptions, Expander, Expansion, Term, WarmStart};

/// The dominant subgraphs of one window.
#[derive(Debug, Clone)]
pub(crate) struct Dominant {
    pub(crate) start: Time,
    pub(crate) end: Time,
    pub(crate) subgraphs: Vec<Subgraph>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DominantStats {
    pub(crate) window: WindowStats,
    pub(crate) runs: u64,
    pub(crate) unconverged: u64,
    pub(crate) capped: u64,
}

/// The last run, to start the next one from.
struct Previous {
    addresses: Vec<IpAddr>,
    first_number: i64,
    terms: Vec<Term>,
}

pub(super) struct DominantView {
    config: DominantConfig,
    options: ExpandOptions,
    window: Window,
    /// The newest slice that a run has seen.
    reported: Option<i64>,
    previous: Option<Previous>,
    stats: DominantStats,
}

impl DominantView {
    pub(super) fn new(config: &DominantConfig) -> Self {
        Self {
            config: config.clone(),
            options: config.monitor_options(),
            window: Window::new(config.window),
            reported: None,
            previous: None,
            stats: DominantStats::default(),
        }
    }

    pub(super) fn stats(&self) -> DominantStats {
        DominantStats { window: self.window.stats(), ..self.stats }
    }

    /// Makes the run that fell due in the silence before `slice`.
    pub(super) fn before(&mut self, slice: &Slice) -> Option<Dominant> {
        (slice.number - self.reported? > self.interval()).then(|| self.run())?
    }

    pub(super) fn observe(&mut self, slice: &Slice) -> Option<Dominant> {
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

    /// Expands the window, unless nothing has come since the last run.
    pub(super) fn run(&mut self) -> Option<Dominant> {
        if self.reported == self.window.newest() {
            return None;
        }
        self.reported = self.window.newest();
        let view = self.window.tensor(self.config.weight, self.config.normalize)?;
        let warm =
            self.previous.take().map(|previous| previous.carry_over(&view)).unwrap_or_default();
        let mut expander = Expander::new(&view.tensor, &self.options);
        let terms = (0..)
            .map_while(|index| expander.next_term(warm.get(index..=index).unwrap_or_default()));
        let expansion = Expansion::of(terms.collect());

        self.stats.runs += 1;
        for term in &expansion.terms {
            self.stats.unconverged += u64::from(!term.converged);
            self.stats.capped += u64::from(term.capped);
        }
        let result = Dominant {
            start: view.start,
            end: view.end,
            subgraphs: subgraph::describe(&expansion, &view, self.config.listed),
        };
        self.previous = Some(Previous {
            addresses: view.addresses,
            first_number: view.first_number,
            terms: expansion.terms,
        });
        Some(result)
    }
}

impl Previous {
    /// The terms, renumbered for the hosts and slices of `view`. New slices get the mean weight.
    fn carry_over(self, view: &WindowTensor<'_>) -> Vec<WarmStart> {
        let shift = (view.first_number - self.first_number) as usize;
        let places: Vec<Option<usize>> =
            view.addresses.iter().map(|a| self.addresses.binary_search(a).ok()).collect();
        let carry = |term: &Term| {
            let kept = term.w.get(shift..).filter(|kept| !kept.is_empty())?;
            let mut w = kept.to_vec();
            w.resize(view.tensor.shape()[2], kept.iter().sum::<f64>() / kept.len() as f64);
            let u = [0, 1].map(|i| {
                places.iter().map(|place| place.map_or(0.0, |at| term.u[i][at])).collect()
            });
            Some(WarmStart { u, w })
        };
        self.terms.iter().map_while(carry).collect()
    }
}
