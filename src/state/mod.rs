//! What outlives a restart, and how it is stored.
//!
//! The stored format is a set of *records* that stand apart from the working types. Those of `v2`
//! are written and read. Those of `v1` are only read, and migrated. `frozen` has the ones that both
//! share. `declare` and `convert` turn records into working types and back.
//!
//! An `envelope` adds the version and a checksum. A daemon keeps the result in its state `dir`, and
//! an analyser on a topic, through the `checkpoint_store`. The history of `hosts` is a database
//! of its own. One `policy` says when.

#[cfg(feature = "kafka")]
mod checkpoint_store;
mod convert;
mod declare;
mod dir;
mod envelope;
mod frozen;
mod hosts;
mod policy;
mod v1;
pub(crate) mod v2;

#[cfg(feature = "kafka")]
pub(crate) use checkpoint_store::CheckpointStore;
pub(crate) use convert::{Load, Rows, Save};
pub(crate) use dir::{StateConfig, StateDir};
#[cfg(any(feature = "kafka", test, fuzzing))]
pub(crate) use envelope::open;
#[cfg(feature = "kafka")]
pub(crate) use envelope::{Unopened, VERSION};
pub(crate) use envelope::{encode, seal};
pub(crate) use hosts::HostDatabase;
pub(crate) use policy::{Change, Pauses, SaveLog, Schedule};
