//! The HTTP routes, the page, and the same page as a report in one file.

mod access;
mod api;
mod document;
mod routes;
mod server;

pub(crate) use access::Access;
pub(crate) use document::{analysis_report, monitor_report};
pub(crate) use server::serve;
