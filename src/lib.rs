//! Salient is a streaming network-security monitor. It bins who-talked-to-whom into sparse
//! symmetric time slices and expands a sliding window of them in rank-(2,2,1) terms.
//!
//! The library offers three parts of it: [`tensor`], the mathematics; [`ingest`], the reader
//! of logs and captures; and [`simulate`], seeded test traffic. The monitor itself is the `salient` command.

mod cli;
#[cfg(feature = "kafka")]
mod cluster;
mod config;
mod detect;
mod evaluate;
mod incident;
pub mod ingest;
mod kafka;
mod model;
mod notify;
mod present;
mod runtime;
mod serve;
pub mod simulate;
mod slice;
mod state;
pub mod tensor;

pub use cli::run_cli;
#[cfg(fuzzing)]
pub use runtime::fuzzing;
