//! The `notify` section of the configuration.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::http::HttpSettings;
use super::receiver::{Filter, Receiver};
use super::receivers::Settings;
use crate::model::{Period, Severity, Url};

const MAX_RECEIVERS: usize = 64;
const LONGEST_NAME: usize = 64;
/// The name of the receiver that `kafka.events_topic` sets up.
const TOPIC: &str = "topic";
/// The event log's name among the files of the state folder.
const EVENT_LOG: &str = "events";

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NotifyConfig {
    pub(crate) webhook: Option<Url>,
    pub(crate) alertmanagers: Vec<Url>,
    pub(crate) receivers: Vec<ReceiverConfig>,
    pub(crate) max_age: Option<Period>,
}

impl Default for NotifyConfig {
    fn default() -> Self {
        Self {
            webhook: None,
            alertmanagers: Vec::new(),
            receivers: Vec::new(),
            max_age: Some(Period::seconds(3600)),
        }
    }
}

/// One entry of `notify.receivers`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ReceiverConfig {
    name: String,
    filter: Filter,
    settings: Settings,
}

/// A receiver, with its name in the metrics and in the saved state.
pub(crate) struct NamedReceiver {
    pub(crate) name: String,
    pub(crate) receiver: Box<dyn Receiver>,
    pub(super) filter: Filter,
}

impl NamedReceiver {
    #[cfg(feature = "kafka")]
    pub(crate) fn topic(receiver: Box<dyn Receiver>) -> Self {
        Self { name: TOPIC.to_owned(), receiver, filter: Filter::EVERYTHING }
    }
}

impl NotifyConfig {
    /// Finds what is wrong without reading any file. The error gives the entry's index.
    pub(crate) fn check(&self) -> Result<(), (usize, String)> {
        let mut names = vec![TOPIC, EVENT_LOG];
        names.extend(self.webhook.as_ref().map(|_| "webhook"));
        for (index, ReceiverConfig { name, settings, .. }) in self.receivers.iter().enumerate() {
            let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
            let outcome = if index == MAX_RECEIVERS {
                Err(format!("there may be {MAX_RECEIVERS} receivers at most"))
            } else if !(1..=LONGEST_NAME).contains(&name.len()) || !name.chars().all(is_plain) {
                Err(format!("a name has 1 to {LONGEST_NAME} letters, digits, - and _"))
            } else if names.contains(&name.as_str()) {
                Err(format!("the name {name} is taken; give this receiver a name of its own"))
            } else {
                settings.check()
            };
            outcome.map_err(|problem| (index, problem))?;
            names.push(name);
        }
        Ok(())
    }

    /// Makes every receiver, which reads the files of their secrets and certificates.
    pub(crate) fn receivers(&self) -> Result<Vec<NamedReceiver>, String> {
        let at = |url: &Url| HttpSettings { url: Some(url.clone()), ..HttpSettings::default() };
        let plain = |name, settings| ReceiverConfig { name, filter: Filter::EVERYTHING, settings };
        let webhook =
            self.webhook.iter().map(|url| plain("webhook".to_owned(), Settings::Webhook(at(url))));
        let alertmanagers = self
            .alertmanagers
            .iter()
            .map(|url| plain(url.origin(), Settings::Alertmanager(at(url))));
        let make = |ReceiverConfig { name, filter, settings }| match settings.receiver() {
            Ok(receiver) => Ok(NamedReceiver { name, receiver, filter }),
            Err(cause) => Err(format!("receiver {name}: {cause}")),
        };
        webhook.chain(alertmanagers).chain(self.receivers.iter().cloned()).map(make).collect()
    }
}

/// The keys that every receiver has. The others are its type's.
#[derive(Deserialize)]
struct Written {
    name: Option<String>,
    min_severity: Option<WrittenSeverity>,
    faults: Option<bool>,
    #[serde(flatten)]
    settings: Settings,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum WrittenSeverity {
    Low,
    Medium,
    High,
}

impl<'de> Deserialize<'de> for ReceiverConfig {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Entry)
    }
}

/// Serde's own complaint about a bare address would repeat it, secret and all.
struct Entry;

impl<'de> Visitor<'de> for Entry {
    type Value = ReceiverConfig;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a receiver like {type: slack, url_file: FILE}")
    }

    fn visit_str<E: Error>(self, _secret: &str) -> Result<ReceiverConfig, E> {
        Err(E::invalid_type(serde::de::Unexpected::Other("text"), &self))
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<ReceiverConfig, M::Error> {
        let written = Written::deserialize(MapAccessDeserializer::new(map))?;
        let min_severity = match written.min_severity {
            None | Some(WrittenSeverity::Low) => Severity::Low,
            Some(WrittenSeverity::Medium) => Severity::Medium,
            Some(WrittenSeverity::High) => Severity::High,
        };
        Ok(ReceiverConfig {
            name: written.name.unwrap_or_else(|| written.settings.type_name().to_owned()),
            filter: Filter { min_severity, faults: written.faults.unwrap_or(true) },
            settings: written.settings,
        })
    }
}
