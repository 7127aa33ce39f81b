//! The `input` section of the configuration.

use serde::Deserialize;

use super::text::{ColumnSpec, TimeFormat};
use super::time::Zone;

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct InputConfig {
    pub(crate) timezone: Zone,
    pub(crate) time_format: Option<TimeFormat>,
    pub(crate) columns: Option<ColumnSpec>,
    pub(crate) strict: bool,
}
