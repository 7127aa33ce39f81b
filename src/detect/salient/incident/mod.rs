//! From terms to incidents: each fires once, follows its subgraph, and resolves after a quiet
//! spell.

mod alert;
mod graph;
mod habits;
mod open;
mod picture;
mod remedy;
mod summary;
mod tracker;

pub(crate) use alert::{Alert, AlertEvent, Kind};
pub(super) use tracker::Tracker;
pub(crate) use tracker::TrackerStats;
