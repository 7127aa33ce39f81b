//! The flow table: packets, and records that show only part of a connection, become connections.
//!
//! [`key`] finds a record's [`connection`], which says whether the record begins it, continues it
//! or repeats what another observer has reported. [`initiator`] tells who began, [`outcome`] what
//! the responder did, and [`totals`] by how much cumulative counters have risen. The traffic is
//! summed in a [`piece`], which waits in a [`queue`] for the other direction. A live connection
//! that has had no answer by then goes on [`waiting`] for one.
//!
//! Exactly one piece of a connection is its start, and at most one has its outcome. Their volumes
//! and durations add up to the connection's. The first piece in each slice weighs one flow, and a
//! further one weighs nothing.
//!
//! Two checks look across connections, and also see the rows of logs that need no joining:
//! [`one_sided`] notices a source that sees one direction, and [`reflection`] a flood of replies
//! that nobody asked for. [`table`] holds all this, [`join`] adds to it, [`release`] takes from it,
//! and [`stream`] runs it over files.

mod connection;
mod initiator;
mod join;
mod key;
mod one_sided;
mod outcome;
mod piece;
mod queue;
mod reflection;
mod release;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod totals;
mod waiting;

pub(super) use initiator::{Role, by_port_class, by_port_number};
pub(super) use queue::Cut;
pub(super) use stream::connect;
pub(super) use table::FlowTable;
