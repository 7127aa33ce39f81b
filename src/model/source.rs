//! How each live source is doing, for the metrics and the page.

use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::reason::Reason;
use super::sync::lock;
use super::time::Time;

#[derive(Debug, Default)]
pub(crate) struct SourceState {
    /// Like `interface`, `collector` or `log`.
    pub(crate) kind: &'static str,
    pub(crate) name: String,
    fault: Mutex<Option<String>>,
    /// Packets, datagrams or lines.
    pub(crate) received: AtomicU64,
    /// Those of them that were refused, and the reason for the last.
    pub(crate) refused: AtomicU64,
    last_refusal: Mutex<Option<Reason>>,
    /// The records made of the others.
    pub(crate) records: AtomicU64,
    /// A log whose path names no file.
    pub(crate) is_missing: AtomicBool,
    /// Packets or datagrams that the kernel had no room for.
    pub(crate) kernel_drops: AtomicU64,
    /// Packets that the interface or its driver dropped, before the kernel had them.
    pub(crate) interface_drops: AtomicU64,
    /// Records that the queue had no room for.
    pub(crate) shed: AtomicU64,
    /// Messages that a broker deleted before they were read.
    pub(crate) missed: AtomicU64,
    pub(crate) reopened: AtomicU64,
    last_received: AtomicI64,
}

impl SourceState {
    pub(crate) fn new(kind: &'static str, name: String) -> Self {
        Self { kind, name, ..Self::default() }
    }

    /// Like "interface eth1".
    pub(crate) fn subject(&self) -> String {
        format!("{} {}", self.kind, self.name)
    }

    /// Counts input that gave no flow, if it was at fault. Templates have faults of their own.
    pub(crate) fn refuse(&self, reason: Reason) {
        if reason.is_error() && !matches!(reason, Reason::NoTemplate | Reason::TemplateLimit) {
            *lock(&self.last_refusal) = Some(reason);
            self.refused.fetch_add(1, Relaxed);
        }
    }

    pub(crate) fn last_refusal(&self) -> Option<Reason> {
        *lock(&self.last_refusal)
    }

    /// Why it is not working, if it is not.
    pub(crate) fn fault(&self) -> Option<String> {
        lock(&self.fault).clone()
    }

    pub(crate) fn last_received(&self) -> Option<Time> {
        Some(self.last_received.load(Relaxed)).filter(|&micros| micros > 0).map(Time::at)
    }

    /// Logs only a change.
    pub(crate) fn set_fault(&self, fault: Option<String>) {
        let before = std::mem::replace(&mut *lock(&self.fault), fault.clone());
        match (before, fault) {
            (Some(_), None) => tracing::info!("{} {} works again", self.kind, self.name),
            (before, Some(fault)) if before.as_ref() != Some(&fault) => {
                tracing::error!("{} {}: {fault}", self.kind, self.name);
            }
            _ => {}
        }
    }

    pub(crate) fn receive(&self, count: usize) {
        if count > 0 {
            self.received.fetch_add(count as u64, Relaxed);
            self.last_received.store(Time::now().unix_micros(), Relaxed);
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct LiveStats {
    pub(crate) sources: Vec<Arc<SourceState>>,
    pub(crate) queued: usize,
    pub(crate) flows: usize,
    pub(crate) templates: usize,
    pub(crate) waiting_sets: usize,
}
