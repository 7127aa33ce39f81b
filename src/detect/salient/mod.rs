//! The salient view: the expansion of the evidence for an attack.
//!
//! For each slice, `baseline` says how surprising every link is beside its own past, and the kinds
//! of evidence say what its conduct suggests, both in nats. Open incidents claim the links that
//! continue them. What is left waits in `surprises` and `conduct`, whose tensors go through the
//! `expansion`. A term that is alive in the newest slice opens an incident if it passes its
//! threshold, and is a lead if it comes near. The threshold for surprise follows the network's own
//! history (`calibration`). Only then do the baselines learn, and not from an attack.
//! `late_links` brings together the links of one slice that arrived at different times.

mod baseline;
mod calibration;
mod conduct;
mod expansion;
mod late_links;
mod listed_probes;
mod options;
mod surprises;
mod view;

pub(crate) use options::{Ablation, SalientConfig};
pub(crate) use view::SalientView;

/// The types that hold what the view has learned, for the saved state.
pub(crate) mod learned {
    pub(crate) use super::baseline::hosts::{Host, Hosts};
    pub(crate) use super::baseline::late::{Cohort, Cohorts, Subject};
    pub(crate) use super::baseline::series::{LastRead, Population, Series, Tails};
    pub(crate) use super::baseline::tail::Tail;
    pub(crate) use super::baseline::{Baselines, Pair};
    pub(crate) use super::calibration::{Calibration, Scores};
    pub(crate) use super::conduct::{Conduct, Suspect};
    pub(crate) use super::late_links::LateLinks;
    pub(crate) use super::surprises::Surprises;
}
