//! The `kafka`, `sensor` and `analyser` sections of the configuration.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::model::Period;

const LONGEST_NAME: usize = 200;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct KafkaConfig {
    pub(crate) brokers: Vec<String>,
    pub(crate) properties: BTreeMap<String, String>,
    pub(crate) properties_file: Option<PathBuf>,
    pub(crate) slices_topic: Name,
    pub(crate) events_topic: Option<Name>,
    pub(crate) partitions: u16,
    pub(crate) max_message_bytes: usize,
}

impl Default for KafkaConfig {
    fn default() -> Self {
        Self {
            brokers: Vec::new(),
            properties: BTreeMap::new(),
            properties_file: None,
            slices_topic: Name("salient.slices".to_owned()),
            events_topic: None,
            partitions: 16,
            max_message_bytes: 900_000,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SensorConfig {
    /// With one, `run` is a sensor.
    pub(crate) segment: Option<Name>,
    pub(crate) name: Option<Name>,
    pub(crate) max_spool_mib: u64,
}

impl Default for SensorConfig {
    fn default() -> Self {
        Self { segment: None, name: None, max_spool_mib: 1024 }
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AnalyserConfig {
    pub(crate) group: Name,
    pub(crate) state_topic: Name,
    pub(crate) sensors: BTreeMap<Name, Vec<Name>>,
    pub(crate) patience: Period,
    pub(crate) max_waiting_links: usize,
    pub(crate) max_segments: usize,
}

impl Default for AnalyserConfig {
    fn default() -> Self {
        Self {
            group: Name("salient".to_owned()),
            state_topic: Name("salient.state".to_owned()),
            sensors: BTreeMap::new(),
            patience: Period::seconds(120),
            max_waiting_links: 5_000_000,
            max_segments: 100,
        }
    }
}

/// Of a topic, group, segment or sensor. It is safe in a label, a log and a URL as it stands.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Name(String);

impl std::ops::Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl FromStr for Name {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_plain =
            text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        match text.len() {
            1..=LONGEST_NAME if is_plain => Ok(Self(text.to_owned())),
            _ => Err(format!(
                "a name is 1 to {LONGEST_NAME} letters, digits, dots, dashes and underscores"
            )),
        }
    }
}

crate::model::textual::deserialize_from_text!(Name);
