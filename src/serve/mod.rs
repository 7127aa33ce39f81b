//! The HTTP server: the metrics, the API and the page, all read from snapshots of the monitor.
//!
//! `server` takes connections, `access` and `origin` guard them, and `routes` says who answers. The
//! bodies are made in `api`, `incidents` and `hosts`. Only `decisions` writes, by asking the monitor
//! to. A report is the same page in one file (`document`).

mod access;
mod answer;
mod api;
mod decisions;
mod document;
mod hosts;
mod incidents;
mod metrics;
mod options;
mod origin;
mod routes;
mod server;

pub(crate) use access::Access;
pub(crate) use document::{analysis_report, monitor_report};
pub(crate) use options::{Listen, PublishConfig};
pub(crate) use server::serve;
