//! The configuration: defaults, then a YAML file, then flags. Each component defines its own
//! section; `config/salient.yaml` documents them all.

mod files;
mod limits;
mod load;
#[cfg(test)]
mod tests;
mod validate;

use serde::Deserialize;

use crate::detect::{AllowRule, DominantConfig, SalientConfig};
use crate::incident::HistoryConfig;
use crate::ingest::{ExportConfig, InputConfig, SourcesConfig};
use crate::kafka::{AnalyserConfig, KafkaConfig, SensorConfig};
use crate::model::{Networks, ThreatList};
use crate::notify::NotifyConfig;
use crate::present::{FaultsConfig, NamesConfig};
use crate::serve::PublishConfig;
use crate::slice::SliceConfig;
use crate::state::StateConfig;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub(crate) input: InputConfig,
    pub(crate) sources: SourcesConfig,
    pub(crate) export: ExportConfig,
    pub(crate) slice: SliceConfig,
    pub(crate) dominant: DominantConfig,
    pub(crate) salient: SalientConfig,
    pub(crate) networks: Networks,
    pub(crate) names: NamesConfig,
    pub(crate) lists: Vec<ThreatList>,
    pub(crate) allow: Vec<AllowRule>,
    pub(crate) publish: PublishConfig,
    pub(crate) history: HistoryConfig,
    pub(crate) notify: NotifyConfig,
    pub(crate) faults: FaultsConfig,
    pub(crate) state: StateConfig,
    pub(crate) kafka: KafkaConfig,
    pub(crate) sensor: SensorConfig,
    pub(crate) analyser: AnalyserConfig,
}

/// Wrong usage or configuration. The message names the setting and what would be right.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ConfigError(pub(crate) String);
