//! `salient analyse`: a member of a consumer group, which judges the segments of its partitions.
//!
//! Each partition is a `shard`, with a cursor in the topic and a monitor for each `segment`.
//!
//! Events go out before the checkpoint that covers them. After a failover some may come again,
//! with the same ids, and none is lost.

mod context;
mod segment;
mod shard;

use std::cell::RefCell;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::daemon::{Events, Reloader, Signals, Systemd, pulse};
use super::{ReadSettings, host_database, serve};
use crate::cluster::{Delivery, Group};
use crate::config::{Config, ConfigError};
use crate::kafka::{Cleanup, Cluster, Compaction, Gap, Producer, Step};
use crate::model::{Figure, SourceState};
use crate::present::{DaemonStatus, Phase, Role, Status, StatusRegistry};
use crate::state::{CheckpointStore, HostDatabase, SaveLog};
use context::Context;
use shard::Shard;

/// How long messages are taken before the other duties are looked at.
const TURN: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
/// How long a stop waits for the broker to hear of it.
const LEAVING: Duration = Duration::from_secs(10);
/// Unreadable messages that are shown. The rest are only counted.
const SHOWN: u64 = 10;
/// After a checkpoint the analyser works this many times as long before it writes the next, of
/// whichever partition. So checkpoints take a tenth of its time at most.
const WORK_PER_SAVE: u32 = 9;

struct Analyser {
    context: Context,
    group: Group,
    store: CheckpointStore,
    /// The partitions that the group has given it, and those of them whose state it has.
    assigned: BTreeSet<i32>,
    shards: BTreeMap<i32, Shard>,
    status: DaemonStatus,
    /// It counts the messages that came, and those that the broker deleted unread.
    broker: Arc<SourceState>,
    /// When and why a checkpoint could not be fetched, until it has been.
    load_failure: Option<(Instant, String)>,
    saves: SaveLog,
    next_save: Instant,
    /// Messages that could not be used.
    skipped: u64,
}

pub(crate) fn run(config: Config, settings: ReadSettings<'_>, is_json: bool) -> Result<()> {
    let cluster = Cluster::new(&config.kafka).map_err(ConfigError)?;
    let signals = Signals::register()?;
    let registry = StatusRegistry::default();
    let broker = Arc::new(SourceState::new("broker", config.kafka.brokers.join(",")));
    let mut status = DaemonStatus::default();
    status.live.sources.push(Arc::clone(&broker));
    registry.post(&Status {
        role: Role::Analyser,
        daemon: Some(status.clone()),
        ..Status::default()
    });
    let reloader = Reloader { settings, access: serve(&config, &registry)? };
    tracing::info!("{}", config.networks.inside_rule());
    let events = Events::open(&config, is_json, &registry, Default::default(), None)?;

    let mut ticks = Producer::new(&cluster, &config.kafka.slices_topic, Cleanup::Default)?;
    let mut store = CheckpointStore::new(&cluster, &config.analyser)?;
    // A broker that is away is a fault to report, and no failure to start.
    let mut systemd = Systemd::ready();
    while let Err(error) = ticks.partitions().and_then(|_| store.ensure_topic()) {
        if signals.is_stopping() {
            return Ok(());
        }
        broker.set_fault(Some(error.to_string()));
        systemd.report(&status);
        std::thread::sleep(RETRY);
    }
    broker.set_fault(None);
    require_compaction(&cluster, &config.analyser.state_topic)?;
    let hosts = host_database(&config)?;
    let mut analyser = Analyser {
        group: Group::join(&cluster, &config.analyser.group, ticks)?,
        store,
        context: Context { config, registry, hosts, events: Rc::new(RefCell::new(events)) },
        assigned: BTreeSet::new(),
        shards: BTreeMap::new(),
        status,
        broker,
        load_failure: None,
        saves: SaveLog::default(),
        next_save: Instant::now(),
        skipped: 0,
    };
    while !signals.is_stopping() {
        if signals.take_hang_up() {
            analyser.reload(&reloader);
        }
        analyser.rebalance()?;
        analyser.read()?;
        analyser.settle()?;
        analyser.save_one();
        analyser.post();
        systemd.report(&analyser.status);
    }
    tracing::info!("stopping");
    systemd.stopping();
    analyser.status.phase = Phase::Stopping;
    analyser.assigned.clear();
    analyser.release();
    analyser.context.hosts.iter().for_each(HostDatabase::close);
    analyser.context.events.borrow().close();
    super::input::warn_of("message", "skipped", [("unreadable", analyser.skipped)]);
    super::input::warn_of("message", "lost", [("retention", analyser.broker.missed.load(Relaxed))]);
    disconnect(analyser.group, analyser.store);
    Ok(())
}

/// Leaves the group. librdkafka can wait for ever for a broker that is away, so this gives up on it.
fn disconnect(group: Group, store: CheckpointStore) {
    let (done, has_left) = crossbeam_channel::bounded::<()>(0);
    std::thread::spawn(move || drop((group, store, done)));
    let _ = has_left.recv_timeout(LEAVING);
}

/// A topic that deletes old messages would lose the checkpoint of a partition that stands still.
fn require_compaction(cluster: &Cluster, topic: &str) -> Result<(), ConfigError> {
    match cluster.compaction(topic) {
        Compaction::Only => {}
        Compaction::Unknown(cause) => {
            tracing::warn!("cannot check that the topic {topic} is compacted: {cause}");
        }
        Compaction::WithDeletion(policy) => {
            return Err(ConfigError(format!(
                "the topic {topic} has cleanup.policy {policy:?}, and would lose checkpoints; set it to compact, or name another analyser.state_topic"
            )));
        }
    }
    Ok(())
}

impl Analyser {
    fn reload(&mut self, reloader: &Reloader<'_>) {
        let config = &mut self.context.config;
        let events = &mut self.context.events.borrow_mut();
        if let Some(new) = reloader.reload(config, events, &mut self.status.reloads) {
            *config = new;
            self.shards.values_mut().for_each(|shard| shard.configure(config));
        }
    }

    /// Saves and gives up the partitions that are no longer its own. Returns whether there were any.
    fn release(&mut self) -> bool {
        let gone: Vec<i32> = self
            .shards
            .keys()
            .copied()
            .filter(|partition| !self.assigned.contains(partition))
            .collect();
        for mut shard in gone.iter().filter_map(|partition| self.shards.remove(partition)) {
            if shard.schedule().pause().is_some() && !self.group.is_cut_off() {
                shard.save(&mut self.store, &self.group, &self.context, &mut self.saves);
            }
            shard.withdraw(&self.context.registry);
        }
        !gone.is_empty()
    }

    fn rebalance(&mut self) -> Result<()> {
        if let Some(assigned) = self.group.reassigned() {
            tracing::info!("the group has given this analyser the partitions {assigned:?}");
            self.assigned = assigned;
            self.status.phase = Phase::Running;
        }
        let has_changed = [self.release(), self.load()?, self.group.check_topic()].contains(&true);
        let load_failure = || self.load_failure.as_ref().map(|(_, cause)| cause.clone());
        self.broker.set_fault(self.group.fault().or_else(load_failure));
        if has_changed { self.seek() } else { Ok(()) }
    }

    /// Takes up the partitions that have become its own. Returns whether there were any.
    fn load(&mut self) -> Result<bool> {
        if self.load_failure.as_ref().is_some_and(|(at, _)| at.elapsed() < RETRY) {
            return Ok(false);
        }
        self.load_failure = None;
        let before = self.shards.len();
        for &partition in &self.assigned {
            let Entry::Vacant(place) = self.shards.entry(partition) else { continue };
            match Shard::load(partition, &mut self.store, &self.context)? {
                Ok(shard) => _ = place.insert(shard),
                Err(cause) => {
                    self.load_failure = Some((Instant::now(), cause));
                    break;
                }
            }
        }
        Ok(self.shards.len() > before)
    }

    /// Reads on from where each shard stands.
    fn seek(&mut self) -> Result<()> {
        let cursors = self.shards.iter().map(|(&partition, shard)| (partition, shard.cursor));
        Ok(self.group.read_from(&Vec::from_iter(cursors))?)
    }

    fn read(&mut self) -> Result<()> {
        let started = Instant::now();
        while let Some(delivery) =
            TURN.checked_sub(started.elapsed()).and_then(|left| self.group.next(left))
        {
            self.take(delivery)?;
        }
        Ok(())
    }

    fn take(&mut self, Delivery { partition, offset, checksum, message }: Delivery) -> Result<()> {
        let Some(shard) = self.shards.get_mut(&partition) else { return Ok(()) };
        let topic = &self.context.config.kafka.slices_topic;
        let warn = |what: &dyn std::fmt::Display| {
            tracing::warn!("{topic}, partition {partition}, offset {offset}: {what}");
        };
        match shard.cursor.step(offset, checksum) {
            Step::Skip => return Ok(()),
            Step::Rewind => {
                warn(&Gap::Restarted);
                return self.seek();
            }
            Step::Take(Some(gap)) => {
                warn(&gap);
                if let Gap::Lost(count) = gap {
                    self.broker.missed.fetch_add(count, Relaxed);
                }
            }
            Step::Take(None) => {}
        }
        self.broker.receive(1);
        if let Err(cause) = shard.take(message, &self.context)? {
            self.skipped += 1;
            if self.skipped <= SHOWN || self.skipped.is_power_of_two() {
                warn(&format_args!("{cause}; message skipped ({} so far)", self.skipped));
            }
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<()> {
        for shard in self.shards.values_mut() {
            shard.settle(&self.group, &self.context)?;
        }
        self.context.events.borrow().release();
        Ok(())
    }

    /// Writes the checkpoint that has waited longest, if there is time for one. A decision does not
    /// wait its turn.
    fn save_one(&mut self) {
        let has_time = Instant::now() >= self.next_save;
        let due = self.shards.values_mut().filter(|shard| {
            let schedule = shard.schedule();
            (has_time && schedule.is_due())
                || (schedule.since_last() >= RETRY && shard.has_unsaved_decision())
        });
        let first =
            due.max_by_key(|shard| (shard.has_unsaved_decision(), shard.schedule().since_last()));
        if let Some(shard) = first.filter(|_| !self.group.is_cut_off()) {
            let cost = shard.save(&mut self.store, &self.group, &self.context, &mut self.saves);
            self.next_save = Instant::now() + WORK_PER_SAVE * cost;
        }
    }

    /// Shows how the process is doing. Each segment posts a status of its own.
    fn post(&mut self) {
        let Self { context, shards, status, saves, .. } = self;
        status.pulse = Some(pulse(&context.config));
        status.outbox = context.events.borrow().stats();
        status.state = Some(saves.stats);
        status.save_failure.clone_from(&saves.failure);
        let figures = vec![
            Figure::gauge(
                "analyser_partitions",
                "Partitions that this analyser reads.",
                shards.len() as f64,
            ),
            Figure::counter(
                "analyser_messages_skipped_total",
                "Messages that could not be used.",
                self.skipped,
            ),
            Figure::counter(
                "analyser_messages_lost_total",
                "Messages that the broker deleted before they were read.",
                self.broker.missed.load(Relaxed),
            ),
        ];
        context.registry.post(&Status {
            directory: context.config.directory(),
            role: Role::Analyser,
            daemon: Some(status.clone()),
            figures,
            host_stats: context.hosts.as_ref().map(HostDatabase::stats),
            ..Status::default()
        });
    }
}
