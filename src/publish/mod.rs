//! What leaves the monitor: events, deliveries, and what is served from snapshots.

mod delivery;
mod events;
mod health;
mod history;
mod journal;
mod metrics;
mod notices;
mod options;
mod status;
mod web;

pub(crate) use delivery::{Deliveries, Undelivered};
pub(crate) use events::{rounded, write_events};
pub(crate) use health::{DaemonStatus, Phase, SaveStats};
pub(crate) use history::History;
pub(crate) use journal::{Destination, Journal, JournalStats, Unwritten};
pub(crate) use options::{HistoryConfig, Listen, NotifyConfig, PublishConfig, Url};
pub(crate) use status::{Board, Status};
#[cfg(feature = "kafka")]
pub(crate) use status::{Figure, Role};
pub(crate) use web::{Access, analysis_report, monitor_report, serve};
