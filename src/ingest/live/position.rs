//! How far a log or a topic has been read. It is saved with the state.

use std::collections::BTreeMap;

use super::rotation::Place;
use super::written::Written;
use crate::ingest::text::DateOrder;

/// Where to go on in a log.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Position {
    pub(crate) place: Place,
    pub(crate) passed: Vec<u64>,
    pub(crate) recent: Written,
    /// For a topic instead: the next offset of each partition.
    pub(crate) offsets: BTreeMap<i32, i64>,
    /// And the CRC-32 of the message before that offset.
    pub(crate) last_messages: BTreeMap<i32, u32>,
    pub(crate) date_order: Option<DateOrder>,
}
