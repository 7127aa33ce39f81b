//! The dominant view: the expansion of the window itself. It says who carries the network's
//! structure now, which is seldom an attacker.

mod options;
mod subgraph;

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

pub(crate) use options::DominantConfig;
pub(crate) use subgraph::Subgraph;

use crate::ingest::Time;
use crate::slice::{Slice, Window, WindowStats, WindowTensor};
use crate::tensor::{ExpandOptions, Expander, Expansion, Term, WarmStart};

/// The dominant subgraphs of one window.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Dominant {
    #[serde(with = "crate::ingest::as_micros")]
    pub(crate) start: Time,
    #[serde(with = "crate::ingest::as_micros")]
    pub(crate) end: Time,
    pub(crate) subgraphs: Vec<Subgraph>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DominantStats {
    pub(crate) window: WindowStats,
    pub(crate) runs: u64,
    pub(crate) skipped: u64,
    pub(crate) unconverged: u64,
    pub(crate) capped: u64,
}

/// The last run, to start the next one from.
#[derive(Serialize, Deserialize)]
struct Previous {
    addresses: Vec<IpAddr>,
    first_number: i64,
    terms: Vec<WarmStart>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct DominantView {
    #[serde(skip)]
    config: DominantConfig,
    #[serde(skip)]
    options: ExpandOptions,
    window: Window,
    /// The newest slice that a run has seen.
    reported: Option<i64>,
    previous: Option<Previous>,
    #[serde(skip)]
    stats: DominantStats,
}

impl DominantView {
    pub(super) fn configure(&mut self, config: &DominantConfig) {
        if !config.enabled {
            *self = Self { stats: self.stats, ..Self::default() };
        }
        (self.config, self.options) = (config.clone(), config.monitor_options());
        self.window.configure(config.window, config.max_hosts);
    }

    pub(super) fn stats(&self) -> DominantStats {
        DominantStats { window: self.window.stats(), ..self.stats }
    }

    /// Makes the run that fell due in the silence before slice `number`.
    pub(super) fn before(&mut self, number: i64) -> Option<Dominant> {
        (number - self.reported? > self.interval()).then(|| self.run())?
    }

    /// The same; and a window in which all traffic is too old is emptied.
    pub(super) fn pass_silence(&mut self, number: i64) -> Option<Dominant> {
        let result = self.before(number);
        if self.window.newest().is_some_and(|newest| number - newest > self.config.window as i64) {
            self.window.expire(number);
        }
        result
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
        if self.window.newest() <= self.reported {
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
            terms: expansion
                .terms
                .into_iter()
                .map(|Term { u, w, .. }| WarmStart { u, w })
                .collect(),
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
        let carry = |term: &WarmStart| {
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
