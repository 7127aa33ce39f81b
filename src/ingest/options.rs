//! The `input` section of the configuration.

use serde::Deserialize;

use super::text::{ColumnSpec, TimeFormat};
use crate::model::Zone;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct InputConfig {
    pub(crate) timezone: Zone,
    pub(crate) time_format: Option<TimeFormat>,
    pub(crate) columns: Option<ColumnSpec>,
    pub(crate) strict: bool,
    /// `None` leaves it to each file's format and first rows.
    pub(crate) sort: Option<bool>,
    pub(crate) tunnels: bool,
    pub(crate) max_flows: usize,
    /// Set only by its flag.
    #[serde(skip)]
    pub(crate) exported: bool,
    /// Whether names are read beside flows: `names.learn`, in the commands that show them.
    #[serde(skip)]
    pub(crate) reads_names: bool,
}

impl Default for InputConfig {
    fn default() -> Self {
        Self {
            timezone: Zone::default(),
            time_format: None,
            columns: None,
            strict: false,
            sort: None,
            tunnels: true,
            max_flows: 500_000,
            exported: false,
            reads_names: false,
        }
    }
}
