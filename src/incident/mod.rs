//! The life of an incident: it fires once, follows its subgraph, and resolves after a quiet spell.
//!
//! The `tracker` opens an incident for each strong term that detection hands it. An `open` incident
//! gathers its links in a `graph`. Those that come at the same hour each day are `recurring` jobs,
//! and the `history` keeps past ones for the page.

mod graph;
mod history;
mod open;
mod recurring;
mod tracker;

pub(crate) use graph::{Edge, Graph, Shape};
pub(crate) use history::{Entry, History, HistoryConfig};
pub(crate) use open::{Incident, Moment, Opening};
pub(crate) use recurring::{Occurrence, RecurringJobs};
pub(crate) use tracker::{Tracker, TrackerConfig};
