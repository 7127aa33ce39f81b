//! The HTTP server: the metrics, the API and the page, all read from snapshots of the monitor.
//!
//! `server` takes connections, `access` guards them and `routes` answers them. A report is the same
//! page in one file (`document`).

mod access;
mod api;
mod document;
mod metrics;
mod options;
mod routes;
mod server;

pub(crate) use access::Access;
pub(crate) use document::{analysis_report, monitor_report};
pub(crate) use options::{Listen, PublishConfig};
pub(crate) use server::serve;
