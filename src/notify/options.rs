//! The `notify` section of the configuration.

use serde::Deserialize;

use crate::model::Url;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NotifyConfig {
    pub(crate) webhook: Option<Url>,
    pub(crate) alertmanagers: Vec<Url>,
}
