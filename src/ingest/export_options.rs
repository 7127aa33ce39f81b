//! The `export` section of the configuration.

use std::net::IpAddr;

use serde::Deserialize;

use crate::model::Cidr;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ExportConfig {
    pub(crate) exporters: Vec<Cidr>,
    pub(crate) sampling_rate: Option<u32>,
    pub(crate) sampling_rates: Vec<SamplingRate>,
    pub(crate) max_templates: usize,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SamplingRate {
    exporter: Cidr,
    rate: u32,
}

impl Default for ExportConfig {
    fn default() -> Self {
        Self {
            exporters: Vec::new(),
            sampling_rate: None,
            sampling_rates: Vec::new(),
            max_templates: 20_000,
        }
    }
}

impl ExportConfig {
    pub(super) fn admits(&self, exporter: IpAddr) -> bool {
        self.exporters.is_empty() || self.exporters.iter().any(|block| block.contains(exporter))
    }

    /// The rate that the operator has set for `exporter`, whatever that says itself.
    pub(super) fn rate_of(&self, exporter: IpAddr) -> Option<u64> {
        let rules = self.sampling_rates.iter().filter(|rule| rule.exporter.contains(exporter));
        let own = rules.max_by_key(|rule| rule.exporter.prefix_len()).map(|rule| rule.rate);
        own.or(self.sampling_rate).map(u64::from)
    }
}
