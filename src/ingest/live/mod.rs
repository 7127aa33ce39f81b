//! The daemon's sources, each on a thread of its own, and the bounded queue from them.
//!
//! [`capture`] reads an interface, [`collect`] flow export, [`syslog`] firewall lines and
//! [`follow`] a growing log. Each writes its records to the [`queue`], with how far in time it has
//! got. [`watermarks`] makes one time of those, by which the monitor closes its slices.

mod capture;
mod collect;
mod datagram_buffer;
mod filter;
mod follow;
mod growing;
mod options;
mod position;
mod queue;
mod rotation;
mod shared;
mod syslog;
#[cfg(feature = "kafka")]
mod topic;
mod watermarks;
mod written;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::export::{Decoder, Templates};
use super::export_options::ExportConfig;
use super::flow_table::{Cut, FlowTable};
use super::options::InputConfig;
use crate::model::{LiveStats, Record, SourceState, Tally, lock};
use follow::Follower;
pub(crate) use options::{Collect, SourcesConfig};
pub(crate) use position::Position;
use queue::{Message, Queue, QueueWriter};
pub(crate) use rotation::Place;
pub(crate) use shared::SourceError;
use shared::{HOLD, Shared, SharedTable};
#[cfg(any(test, fuzzing))]
pub(crate) use syslog::frame_syslog;
use watermarks::SourceWatermarks;
pub(crate) use watermarks::{Reached, Timing};
pub(crate) use written::Written;

/// What the sources need in order to go on after a restart.
#[derive(Debug, Clone, Default)]
pub(crate) struct Bookmarks {
    pub(crate) templates: Templates,
    /// By the absolute path of each log, and the name of each topic.
    pub(crate) positions: BTreeMap<String, Position>,
}

pub(crate) struct Batch {
    pub(crate) records: Vec<Record>,
    /// `None` until every source has reported.
    pub(crate) reached: Option<Reached>,
    /// Whether there is anything new to save.
    pub(crate) is_news: bool,
}

type Job = Box<dyn FnOnce(&Shared) + Send>;

pub(crate) struct Sources {
    pub(crate) tally: Arc<Tally>,
    shared: Arc<Shared>,
    queue: Arc<Queue>,
    messages: Receiver<Message>,
    states: Vec<Arc<SourceState>>,
    watermarks: SourceWatermarks,
    positions: BTreeMap<String, Position>,
    threads: Vec<JoinHandle<()>>,
}

impl Sources {
    /// Opens every source, and then starts them all.
    pub(crate) fn start(
        config: &SourcesConfig,
        input: &InputConfig,
        export: &ExportConfig,
        #[cfg(feature = "kafka")] kafka: &crate::kafka::KafkaConfig,
        Timing { width, lateness }: Timing,
        Bookmarks { templates, positions }: Bookmarks,
    ) -> Result<Self, SourceError> {
        let tally = Arc::new(Tally::of_daemon());
        let table = || FlowTable::new(Cut::Slices { width, hold: HOLD }, input.max_flows, &tally);
        let shared = Arc::new(Shared {
            tally: Arc::clone(&tally),
            stopping: AtomicBool::new(false),
            captured: SharedTable::new(table()),
            templates: AtomicUsize::new(templates.len()),
            decoder: Mutex::new(Decoder::live(export, input.tunnels, templates, &tally)),
            exported: SharedTable::new(table()),
            waiting_sets: AtomicUsize::new(0),
            has_new_templates: AtomicBool::new(false),
        });
        let queue = Arc::new(Queue::new(config.max_queued));
        let (sender, messages) = crossbeam_channel::bounded(queue::MAX_MESSAGES);
        let mut states = Vec::new();
        let mut writer = |kind, name: String| {
            let writer =
                QueueWriter::new(states.len(), SourceState::new(kind, name), &sender, &queue);
            states.push(Arc::clone(&writer.state));
            writer
        };

        let mut jobs: Vec<Job> = Vec::new();
        for name in &config.interfaces {
            let interface =
                capture::Interface::open(config, input, writer("interface", name.clone()))?;
            jobs.push(Box::new(|shared| interface.run(shared)));
        }
        for &Collect(address) in &config.collect {
            let socket = collect::bind(address, config.buffer_mib)?;
            let writer = writer("collector", socket.local_addr().unwrap_or(address).to_string());
            let datagram_buffer =
                datagram_buffer::DatagramBuffer::new(socket, (config.buffer_mib as usize) << 20);
            jobs.push(Box::new(move |shared| {
                collect::run(datagram_buffer, &writer, lateness, shared)
            }));
        }
        for &Collect(address) in &config.syslog {
            let port = syslog::Port::open(address, config.buffer_mib)?;
            let writer = writer("syslog", port.address.to_string());
            let input = input.clone();
            jobs.push(Box::new(move |shared| {
                syslog::SyslogSource::new(&input, writer, shared).run(port, lateness)
            }));
        }
        let mut follower = Follower::new(input, table(), Timing { width, lateness });
        for path in &config.follow {
            let path = follow::resolve(path)?;
            let name = path.display().to_string();
            follower.add(path, positions.get(&name).cloned(), writer("log", name));
        }
        if !config.follow.is_empty() {
            jobs.push(Box::new(|shared| follower.run(shared)));
        }

        #[cfg(feature = "kafka")]
        for name in config.topics.iter().map(ToString::to_string) {
            let cluster = crate::kafka::Cluster::new(kafka).map_err(SourceError::Setting)?;
            let saved = positions.get(&name).cloned();
            let topic = topic::Topic::new(
                &cluster,
                input,
                (table(), Timing { width, lateness }),
                saved,
                writer("topic", name),
            )?;
            jobs.push(Box::new(|shared| topic.run(shared)));
        }

        let spawn = |job: Job| {
            let shared = Arc::clone(&shared);
            let thread = std::thread::Builder::new().name("source".to_owned());
            thread
                .spawn(move || job(&shared))
                .map_err(|error| SourceError::Unavailable(error.to_string()))
        };
        let threads = jobs.into_iter().map(spawn).collect::<Result<_, _>>()?;
        let watermarks = SourceWatermarks::new(states.len());
        Ok(Self { tally, shared, queue, messages, states, watermarks, positions, threads })
    }

    /// An empty batch if nothing came in time, and `None` once every source has ended.
    pub(crate) fn next(&mut self, patience: Duration) -> Option<Batch> {
        let mut batch = Batch { records: Vec::new(), reached: None, is_news: false };
        match self.messages.recv_timeout(patience) {
            Err(RecvTimeoutError::Disconnected) => return None,
            Err(RecvTimeoutError::Timeout) => {}
            Ok(Message { source, records, progress, position }) => {
                self.queue.take(records.len());
                self.watermarks.note(source, progress);
                batch.is_news = !records.is_empty() || position.is_some();
                batch.records = records;
                self.positions.extend(position.map(|at| (self.states[source].name.clone(), at)));
            }
        }
        batch.reached = self.watermarks.reached();
        Some(batch)
    }

    /// Whether sources that cannot wait have filled most of the queue.
    pub(crate) fn is_behind(&self) -> bool {
        self.queue.is_filling()
    }

    /// Whether templates have been learned since the last call.
    pub(crate) fn take_template_news(&self) -> bool {
        self.shared.has_new_templates.swap(false, Relaxed)
    }

    /// As of the last batch.
    pub(crate) fn bookmarks(&self) -> Bookmarks {
        let templates = lock(&self.shared.decoder).templates.clone();
        Bookmarks { templates, positions: self.positions.clone() }
    }

    pub(crate) fn configure(&self, export: &ExportConfig) {
        lock(&self.shared.decoder).configure(export);
    }

    pub(crate) fn stats(&self) -> LiveStats {
        LiveStats {
            sources: self.states.clone(),
            queued: self.queue.len(),
            flows: self.shared.captured.connections() + self.shared.exported.connections(),
            templates: self.shared.templates.load(Relaxed),
            waiting_sets: self.shared.waiting_sets.load(Relaxed),
        }
    }

    /// Asks the sources to hand over what they hold, and to end.
    pub(crate) fn stop(&self) {
        self.shared.stopping.store(true, Relaxed);
    }

    /// Call after the last batch. False if a source ended by a fault of its own.
    pub(crate) fn join(&mut self) -> bool {
        self.threads.drain(..).map(JoinHandle::join).filter(Result::is_err).count() == 0
    }
}
