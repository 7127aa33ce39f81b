//! The `dominant` section of the configuration.

use serde::Deserialize;

use crate::slice::Weight;
use crate::tensor::{ExpandOptions, Scaling, Threshold};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DominantConfig {
    pub(crate) enabled: bool,
    pub(crate) window: usize,
    pub(crate) every: usize,
    pub(crate) weight: Weight,
    pub(crate) normalize: Scaling,
    pub(crate) terms: usize,
    pub(crate) theta: f64,
    pub(crate) threshold: Threshold,
    pub(crate) max_edges: usize,
    pub(crate) max_hosts: usize,
    pub(crate) listed: usize,
}

impl Default for DominantConfig {
    fn default() -> Self {
        let options = ExpandOptions::default();
        Self {
            enabled: true,
            window: 60,
            every: 10,
            weight: Weight::Binary,
            normalize: Scaling::Frobenius,
            terms: options.terms,
            theta: options.theta,
            threshold: options.threshold,
            max_edges: options.max_edges,
            max_hosts: 500_000,
            listed: 10,
        }
    }
}

impl DominantConfig {
    /// For one expansion of a whole input, with the thorough defaults of the library.
    pub(crate) fn expand_options(&self) -> ExpandOptions {
        ExpandOptions {
            terms: self.terms,
            theta: self.theta,
            threshold: self.threshold,
            max_edges: self.max_edges,
            ..ExpandOptions::default()
        }
    }

    /// For a sliding window. Only four digits are published, and five slice starts with the three
    /// others fill the eight lanes that the solver ranks at once.
    pub(super) fn monitor_options(&self) -> ExpandOptions {
        ExpandOptions {
            slice_starts: 5,
            tolerance: 1e-4,
            max_restarts: 50,
            ..self.expand_options()
        }
    }
}
