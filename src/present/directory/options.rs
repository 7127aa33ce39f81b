//! The `names` section of the configuration.

use serde::Deserialize;

use super::owners::OwnerDatabase;
use crate::model::{NameSource, Period, WatchedFile};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NamesConfig {
    pub(crate) learn: bool,
    pub(crate) keep: Period,
    pub(crate) keep_dhcp: Period,
    pub(crate) max_names: usize,
    pub(crate) owners: Vec<WatchedFile<OwnerDatabase>>,
}

impl Default for NamesConfig {
    fn default() -> Self {
        Self {
            learn: true,
            keep: Period::seconds(86_400),
            keep_dhcp: Period::seconds(8 * 86_400),
            max_names: 100_000,
            owners: Vec::new(),
        }
    }
}

impl NamesConfig {
    /// How long a name lasts after it was last seen.
    pub(super) fn lifetime(&self, source: NameSource) -> Period {
        if source == NameSource::Dhcp { self.keep_dhcp } else { self.keep }
    }
}
