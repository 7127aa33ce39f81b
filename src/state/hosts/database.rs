//! The handle through which one segment's slices are recorded, and its hosts are read.

use std::fmt;
use std::io;
use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam_channel::Sender;

use super::query::Hours;
use super::shared::{Job, Settings, Shared, read};
use super::store::StoreError;
use super::writer::Writer;
use crate::incident::HostsConfig;
use crate::model::{
    HostHistory, HostHistoryStats, HostHour, HostQuery, Networks, Slice, Talkers, lock,
};

const FILE: &str = "hosts.redb";
/// Limits on what waits for the writer. One slice is always allowed.
const MAX_WAITING_SLICES: usize = 16_384;
const MAX_WAITING_LINKS: usize = 250_000;
/// How long a reader waits for the slices that have been judged but not yet recorded.
const CATCH_UP: Duration = Duration::from_millis(100);
/// How long a stop waits for a disk that hangs.
const LAST_SAVE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(crate) struct HostDatabase {
    /// Empty except at an analyser.
    segment: String,
    jobs: Sender<Job>,
    shared: Arc<Shared>,
}

impl HostDatabase {
    /// Starts the writer, which opens the file in the folder `dir`, or else keeps all in memory.
    pub(crate) fn start(dir: Option<&Path>) -> io::Result<Self> {
        let shared = Arc::new(Shared { path: dir.map(|dir| dir.join(FILE)), ..Shared::default() });
        let (jobs, queue) = crossbeam_channel::bounded(MAX_WAITING_SLICES);
        let own = Arc::clone(&shared);
        let thread = std::thread::Builder::new().name("hosts".to_owned());
        thread.spawn(move || Writer::run(own, &queue))?;
        Ok(Self { segment: String::new(), jobs, shared })
    }

    /// Segments share the file and its limit, and each has hosts of its own.
    #[cfg(any(test, feature = "kafka"))]
    pub(crate) fn of_segment(&self, segment: &str) -> Self {
        Self { segment: segment.to_owned(), ..self.clone() }
    }

    pub(crate) fn configure(&self, limits: &HostsConfig, networks: &Networks) {
        *lock(&self.shared.settings) =
            Settings { limits: limits.clone(), networks: networks.clone() };
    }

    /// If the writer is behind, this waits if it `may_wait`, and otherwise drops the slice.
    pub(crate) fn record(&self, slice: &Arc<Slice>, may_wait: bool) {
        let links = slice.links.len();
        let waiting = self.shared.waiting.load(Relaxed);
        if self.jobs.is_full() || (waiting > 0 && waiting + links > MAX_WAITING_LINKS) {
            if !may_wait {
                lock(&self.shared.stats).links_dropped += links as u64;
                return;
            }
            self.wait_for(Job::CatchUp, Duration::MAX);
        }
        self.shared.waiting.fetch_add(links, Relaxed);
        let job = Job::Record { segment: self.segment.clone(), slice: Arc::clone(slice) };
        if self.jobs.try_send(job).is_err() {
            self.shared.waiting.fetch_sub(links, Relaxed);
            lock(&self.shared.stats).links_dropped += links as u64;
        }
    }

    /// Waits until all slices are recorded and saved.
    pub(crate) fn save(&self) {
        self.wait_for(Job::Save, Duration::MAX);
    }

    /// Saves, and closes the file for all segments.
    pub(crate) fn close(&self) {
        self.wait_for(Job::Close, LAST_SAVE);
    }

    pub(crate) fn stats(&self) -> HostHistoryStats {
        lock(&self.shared.stats).clone()
    }

    fn wait_for(&self, job: fn(Sender<()>) -> Job, patience: Duration) {
        let (sender, done) = crossbeam_channel::bounded(0);
        if self.jobs.send_timeout(job(sender), patience).is_ok() {
            let _ = done.recv_timeout(patience);
        }
    }

    fn ask<T>(&self, ask: impl Fn(Hours<'_>) -> Result<T, StoreError>) -> Result<T, String> {
        self.shared.has_started.wait();
        self.wait_for(Job::CatchUp, CATCH_UP);
        let store = read(&self.shared.store);
        let current = read(&self.shared.current);
        let current = current.get(&self.segment);
        let answer = match &*store {
            Some(store) => {
                store.read(&self.segment, |stored| ask(Hours { current, stored: Some(stored) }))
            }
            None => ask(Hours { current, stored: None }),
        };
        answer.map_err(|error| {
            if let StoreError::Damaged(cause) = &error {
                *lock(&self.shared.damage) = Some(cause.clone());
            }
            format!("the host history {error}")
        })
    }
}

impl HostHistory for HostDatabase {
    fn hours_of(&self, host: IpAddr) -> Result<Vec<HostHour>, String> {
        self.ask(|hours| hours.of_host(host))
    }

    fn find(&self, query: HostQuery) -> Result<Talkers, String> {
        self.ask(|hours| hours.find(query))
    }
}

impl fmt::Debug for HostDatabase {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("HostDatabase").field(&self.shared.path).finish()
    }
}
