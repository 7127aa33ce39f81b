//! The `slice` section of the configuration, and how flows become tensor entries.

use serde::Deserialize;

use crate::model::Period;
use crate::tensor::{Scaling, Tensor, TensorBuilder};

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SliceConfig {
    pub(crate) duration: Period,
    /// When set, slices hold this many records and `duration` is not used.
    pub(crate) records: Option<u64>,
    /// `None` leaves it to the command.
    pub(crate) lateness: Option<Period>,
    pub(crate) max_pairs: usize,
}

impl Default for SliceConfig {
    fn default() -> Self {
        Self { duration: Period::seconds(60), records: None, lateness: None, max_pairs: 1_000_000 }
    }
}

impl SliceConfig {
    /// For recorded traffic.
    pub(crate) fn lateness(&self) -> Period {
        self.lateness.unwrap_or(Period::seconds(60))
    }

    /// For the daemon, which loses no late record, and so need not keep short slices waiting.
    pub(crate) fn live_lateness(&self) -> Period {
        self.lateness.unwrap_or(self.lateness().min(self.duration))
    }
}

/// What a pair's flows in a slice, both directions together, count for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Weight {
    Binary,
    Count,
    Log,
}

impl Weight {
    /// The entry for so many flows.
    pub(super) fn of(self, flows: f64) -> f64 {
        match self {
            Self::Binary => 1.0,
            Self::Count => flows,
            Self::Log => flows.ln_1p(),
        }
    }

    /// Turns a tensor of flow counts into the tensor to expand.
    pub(super) fn apply(self, flows: TensorBuilder, scaling: Scaling) -> Tensor {
        let mut counts = flows.build_with(|sum| self.of(sum));
        counts.scale(scaling);
        counts
    }
}
