//! What the monitor, the writer and the readers of the host database have in common.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crossbeam_channel::Sender;

use super::hour::Hour;
use super::store::Store;
use crate::incident::HostsConfig;
use crate::model::{HostHistoryStats, Networks, Slice};

/// Work for the writer. It drops a sender once it has done all that came before.
pub(super) enum Job {
    Record { segment: String, slice: Arc<Slice> },
    CatchUp(Sender<()>),
    Save(Sender<()>),
    Close(Sender<()>),
}

#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) limits: HostsConfig,
    pub(super) networks: Networks,
}

#[derive(Default)]
pub(super) struct Shared {
    /// `None` if the database is in memory.
    pub(super) path: Option<PathBuf>,
    pub(super) settings: Mutex<Settings>,
    /// `None` while it cannot be used.
    pub(super) store: RwLock<Option<Store>>,
    /// Set once the writer has first tried to open the store.
    pub(super) has_started: OnceLock<()>,
    /// By segment. Each is newer than its copy in the store.
    pub(super) current: RwLock<BTreeMap<String, Hour>>,
    /// Damage that a reader has met, for the writer to deal with.
    pub(super) damage: Mutex<Option<String>>,
    /// The links that wait for the writer.
    pub(super) waiting: AtomicUsize,
    pub(super) stats: Mutex<HostHistoryStats>,
}

pub(super) fn read<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn write<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}
