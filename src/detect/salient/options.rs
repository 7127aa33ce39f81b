//! The `salient` section of the configuration.

use serde::Deserialize;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SalientConfig {
    pub(crate) enabled: bool,
    pub(crate) sensitivity: f64,
    pub(crate) resolve_after: u32,
    pub(crate) learn_daily: bool,
    pub(crate) listed: usize,
    pub(crate) max_alerts: usize,
    pub(crate) max_pairs: usize,
    pub(crate) max_hosts: usize,
    pub(crate) max_new_pairs: usize,
    /// Set only by `evaluate`.
    #[serde(skip)]
    pub(crate) ablation: Option<Ablation>,
    /// Whether there is a page or a report to show alerts in.
    #[serde(skip)]
    pub(crate) is_detailed: bool,
}

impl Default for SalientConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            sensitivity: 1.0,
            resolve_after: 30,
            learn_daily: true,
            listed: 20,
            max_alerts: 100,
            max_pairs: 500_000,
            max_hosts: 250_000,
            max_new_pairs: 100_000,
            ablation: None,
            is_detailed: false,
        }
    }
}

/// A part of the detector to do without, to measure what it adds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Ablation {
    /// Every pair and host is held to one level for the whole network.
    Baselines,
    /// Each pair's surprise is held against the threshold alone.
    Expansion,
    /// Only single slices are looked at.
    SlowScales,
}
