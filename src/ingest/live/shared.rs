//! What the threads of the sources have in common.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::ingest::export::Decoder;
use crate::ingest::flow_table::FlowTable;
use crate::model::{Period, Record, Tally, Time, lock};

/// How long a piece of a connection waits for its other direction.
pub(super) const HOLD: Period = Period::seconds(1);

/// A source cannot be started. The message says what to do.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SourceError {
    #[error("{0}")]
    Setting(String),
    #[error("{0}")]
    Unavailable(String),
}

/// The atomics repeat what is behind the locks, so that the engine need not wait for those.
pub(super) struct Shared {
    pub(super) tally: Arc<Tally>,
    pub(super) stopping: AtomicBool,
    /// One table for all interfaces and one for all collectors, since the two directions of a
    /// connection may come through different ones.
    pub(super) captured: SharedTable,
    pub(super) exported: SharedTable,
    pub(super) decoder: Mutex<Decoder>,
    pub(super) templates: AtomicUsize,
    pub(super) waiting_sets: AtomicUsize,
    pub(super) has_new_templates: AtomicBool,
}

impl Shared {
    pub(super) fn is_stopping(&self) -> bool {
        self.stopping.load(Relaxed)
    }
}

pub(super) struct SharedTable {
    table: Mutex<FlowTable>,
    connections: AtomicUsize,
}

impl SharedTable {
    pub(super) fn new(table: FlowTable) -> Self {
        Self { table: Mutex::new(table), connections: AtomicUsize::new(0) }
    }

    pub(super) fn connections(&self) -> usize {
        self.connections.load(Relaxed)
    }

    /// Takes the records, and adds to `due` what has waited long enough at `now`, or everything.
    pub(super) fn exchange(
        &self,
        records: &mut Vec<Record>,
        arrival: impl Fn(&Record) -> Time,
        now: Option<Time>,
        due: &mut Vec<Record>,
    ) {
        let mut table = lock(&self.table);
        table.push_all(records, arrival);
        records.clear();
        table.pop_all(now, due);
        self.connections.store(table.len(), Relaxed);
    }
}
