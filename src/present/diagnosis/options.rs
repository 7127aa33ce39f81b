//! The `faults` section of the configuration.

use serde::Deserialize;

use crate::model::Period;
use crate::present::fault::FaultKind;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FaultsConfig {
    /// How long a symptom must last, and the time over which shares of the input are measured.
    pub(crate) grace: Period,
    /// The shortest silence of a source that can be a fault.
    pub(crate) min_silence: Period,
    pub(crate) ignore: Vec<FaultKind>,
}

impl Default for FaultsConfig {
    fn default() -> Self {
        Self { grace: Period::seconds(60), min_silence: Period::seconds(600), ignore: Vec::new() }
    }
}
