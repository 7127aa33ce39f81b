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
pub mod ingest;
mod kafka;
mod publish;
pub mod simulate;
mod slice;
mod state;
mod sync;
pub mod tensor;
mod textual;

pub use cli::run_cli;
