//! The `notify` section of the configuration.

use serde::Deserialize;

use super::receiver::Receiver;
use super::receivers::{Alertmanager, Webhook};
use crate::model::Url;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NotifyConfig {
    pub(crate) webhook: Option<Url>,
    pub(crate) alertmanagers: Vec<Url>,
}

impl NotifyConfig {
    /// Every receiver, with its name in the metrics and in the saved state.
    pub(super) fn receivers(&self) -> Vec<(String, Box<dyn Receiver>)> {
        let mut all: Vec<(String, Box<dyn Receiver>)> = Vec::new();
        if let Some(url) = &self.webhook {
            all.push(("webhook".to_owned(), Box::new(Webhook::new(url))));
        }
        for url in &self.alertmanagers {
            all.push((url.origin(), Box::new(Alertmanager::new(url))));
        }
        all
    }
}
