//! The life of an incident: it fires once, follows its subgraph, and resolves after a quiet spell.
//!
//! The `tracker` opens an incident for each strong term that detection hands it, and keeps the
//! weaker ones as `leads`. An `open` incident gathers links in a `graph`, which has a `shape`, and
//! keeps some of their `flows`. `grouping` says what belongs to it, `naming` what it is if its
//! evidence does not say, and `severity` what is at stake. Incidents that come at the same hour
//! each day are `recurring` jobs, and the `history` keeps past ones for the page.

mod decisions;
mod flows;
mod graph;
mod grouping;
mod history;
mod leads;
mod naming;
mod open;
mod recurring;
mod severity;
mod shape;
mod tracker;

pub(crate) use flows::FlowSample;
pub(crate) use graph::{Edge, Graph, Leading};
pub(crate) use history::{Entry, History, HistoryConfig, HostsConfig};
pub(crate) use leads::Leads;
pub(crate) use open::{Incident, Moment, Opening};
pub(crate) use recurring::{Occurrence, RecurringJobs, Size};
pub(crate) use shape::Shape;
pub(crate) use tracker::{LastFired, Tracker, TrackerConfig};
