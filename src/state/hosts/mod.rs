//! The host database: what each host did in each hour of the last weeks.
//!
//! The monitor hands each slice to the `database`, which queues it for the thread of the `writer`.
//! That sums the current `hour` in memory and saves it to the `store`, a redb file whose values are
//! the records of `format`. A `query` reads both. Nothing here can stop or slow down a daemon's
//! detection: what cannot be recorded is counted, and the cause is reported as a fault.

mod database;
mod format;
mod hour;
mod query;
mod shared;
mod store;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use database::HostDatabase;
