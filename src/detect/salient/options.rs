//! The `salient` section of the configuration.

use std::str::FromStr;

use serde::Deserialize;

use crate::detect::evidence::kind_names;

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
    pub(crate) max_relationships: usize,
    pub(crate) without: Vec<Ablation>,
    /// Whether the leads are of a whole input, and not of its last day.
    #[serde(skip)]
    pub(crate) keeps_old_leads: bool,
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
            max_relationships: 200_000,
            without: Vec::new(),
            keeps_old_leads: false,
            is_detailed: false,
        }
    }
}

impl SalientConfig {
    pub(super) fn is_without(&self, part: Ablation) -> bool {
        self.without.contains(&part)
    }

    pub(super) fn kinds_left_out(&self) -> Vec<&'static str> {
        kind_names().into_iter().filter(|&name| self.is_without(Ablation::Evidence(name))).collect()
    }
}

/// A part of the detector to do without.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ablation {
    /// Every pair and host is held to one level for the whole network.
    Baselines,
    /// Each pair's nats are held against the threshold alone.
    Expansion,
    /// Surprise is looked for only in single slices.
    SlowScales,
    /// The kind of evidence of this name.
    Evidence(&'static str),
}

impl Ablation {
    /// Each with its name.
    pub(crate) fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let parts = [
            ("baselines", Self::Baselines),
            ("expansion", Self::Expansion),
            ("slow-scales", Self::SlowScales),
        ];
        kind_names().into_iter().map(|name| (name, Self::Evidence(name))).chain(parts)
    }
}

impl FromStr for Ablation {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::all().find(|&(name, _)| name == text).map(|(_, part)| part).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(|(name, _)| name).collect();
            format!("{text:?} is no part of the detector; write one of {}", names.join(", "))
        })
    }
}

crate::model::textual::deserialize_from_text!(Ablation);
