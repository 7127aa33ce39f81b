//! Detection: slices in, findings out. It reads no clock, so a replay predicts a live run.
//!
//! The `dominant` view expands the traffic itself, and the `salient` view the `evidence` of attack
//! in it. What the operator's rules `allow` is kept from the latter, and so is the evidence for
//! what is `expected`. All that is learned stands in bounded `table`s.

mod allow;
mod dominant;
pub(crate) mod evidence;
mod expected;
mod salient;
mod table;

pub(crate) use allow::{AllowList, AllowRule};
pub(crate) use dominant::{DominantConfig, DominantRun, DominantView};
pub(crate) use expected::{ExpectedRules, MAX_RULES};
pub(crate) use salient::{Ablation, SalientConfig, SalientView, learned};
pub(crate) use table::Table;
