//! The count of everything that input held besides flows, and the log lines about it.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::observer::Exporters;
use super::reason::Reason;
use super::sync::lock;
use super::time::{Period, Time};

/// A daemon goes on to show one error of each reason this often.
const REMINDER: Period = Period::seconds(600);
const MAX_NOTICES: usize = 40;

#[derive(Debug, Default)]
pub(crate) struct Tally {
    skipped: [AtomicU64; Reason::ALL.len()],
    pub(crate) failed_files: AtomicU64,
    pub(crate) ignored_files: AtomicU64,
    pub(crate) evicted_flows: AtomicU64,
    /// Records of traffic that another observer had reported.
    pub(crate) duplicate_records: AtomicU64,
    pub(crate) exporters: Exporters,
    pub(crate) unreadable_cells: AtomicU64,
    /// Each guess about a log, and its message, which names the first file that it holds for.
    notices: Mutex<Vec<(String, String)>>,
    pub(crate) bytes: Arc<AtomicU64>,
    /// The size of the input on disk, if known.
    pub(crate) total_bytes: Option<u64>,
    /// In a daemon, when each reason was last shown.
    shown: Option<[AtomicI64; Reason::ALL.len()]>,
}

impl Tally {
    /// Errors shown for each reason, and bad files shown. The rest are only counted.
    pub(crate) const SHOWN: u64 = 10;

    pub(crate) fn of_files(total_bytes: Option<u64>) -> Self {
        Self { total_bytes, ..Self::default() }
    }

    pub(crate) fn of_daemon() -> Self {
        Self { shown: Some(Default::default()), ..Self::default() }
    }

    pub(crate) fn skipped(&self, reason: Reason) -> u64 {
        self.skipped[reason as usize].load(Relaxed)
    }

    /// Files that could not be read to their end.
    pub(crate) fn failed_files(&self) -> u64 {
        self.failed_files.load(Relaxed)
    }

    /// Files of a folder or archive that are in no known format.
    pub(crate) fn ignored_files(&self) -> u64 {
        self.ignored_files.load(Relaxed)
    }

    /// Connections that the flow table forgot early, for want of room.
    pub(crate) fn evicted_flows(&self) -> u64 {
        self.evicted_flows.load(Relaxed)
    }

    /// Optional cells that could not be read, in rows that were kept.
    pub(crate) fn unreadable_cells(&self) -> u64 {
        self.unreadable_cells.load(Relaxed)
    }

    /// Keeps what was guessed about a file for the closing summary. A daemon says it at once.
    pub(crate) fn notice(&self, guess: &str, message: impl FnOnce() -> String) {
        let mut notices = lock(&self.notices);
        if notices.len() < MAX_NOTICES && notices.iter().all(|(known, _)| known != guess) {
            let message = message();
            if self.shown.is_some() {
                tracing::info!("{message}");
            }
            notices.push((guess.to_owned(), message));
        }
    }

    /// The notices that have not been said yet.
    pub(crate) fn notices(&self) -> Vec<String> {
        let notices = lock(&self.notices);
        notices
            .iter()
            .filter(|_| self.shown.is_none())
            .map(|(_, message)| message.clone())
            .collect()
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Counts one skipped thing. `error` is called only if it is to be shown.
    pub(crate) fn skip<E: std::fmt::Display>(&self, reason: Reason, error: impl FnOnce() -> E) {
        let earlier = self.skipped[reason as usize].fetch_add(1, Relaxed);
        if !reason.is_error() {
            return;
        }
        let is_due = self.shown.as_ref().is_some_and(|shown| {
            let now = Time::now().unix_micros();
            let renew = |last: i64| ((now - last).abs() >= REMINDER.micros()).then_some(now);
            shown[reason as usize].fetch_update(Relaxed, Relaxed, renew).is_ok()
        });
        if earlier < Self::SHOWN || is_due {
            tracing::warn!("{}; {} skipped", error(), reason.skipped());
        } else if earlier == Self::SHOWN {
            tracing::warn!("further {} errors are counted, not shown", reason.name());
        }
    }
}
