//! `salient analyse`: a member of a consumer group, which judges the segments of its partitions.
//!
//! Each partition is a `shard`, with a `cursor` in the topic and a monitor for each `segment`.
//!
//! Events go out before the checkpoint that covers them. After a failover some may come again,
//! with the same ids, and none is lost.

mod context;
mod cursor;
mod segment;
mod shard;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::daemon::{Events, Reloader, Signals, Systemd, pulse};
use super::{ReadSettings, host_database, serve};
use crate::cluster::{Delivery, Group};
use crate::config::{Config, ConfigError};
use crate::kafka::{Cluster, Compaction, Gap};
use crate::model::{Figure, SourceState};
use crate::present::{DaemonStatus, Phase, Role, Status, StatusRegistry};
use crate::state::{CheckpointStore, HostDatabase, SaveLog};
use context::Context;
use cursor::Step;
use shard::Shard;

/// How long messages are taken before the other duties are looked at.
const TURN: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
/// Unreadable messages that are shown. The rest are only counted.
const SHOWN: u64 = 10;

struct Analyser {
    context: Context,
    group: Group,
    store: CheckpointStore,
    /// The partitions that the group has given it, and those of them whose state it has.
    assigned: BTreeSet<i32>,
    shards: BTreeMap<i32, Shard>,
    status: DaemonStatus,
    saves: SaveLog,
    /// Messages that could not be used, and those that the broker deleted unread.
    skipped: u64,
    lost: u64,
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

    // A broker that is away is a fault to report, and no failure to start.
    let mut systemd = Systemd::ready();
    let state_partitions = loop {
        systemd.report(&status);
        let slices = cluster.ensure_topic(&config.kafka.slices_topic, false);
        match slices.and_then(|_| cluster.ensure_topic(&config.analyser.state_topic, true)) {
            Ok(partitions) => break partitions,
            Err(_) if signals.is_stopping() => return Ok(()),
            Err(cause) => broker.set_fault(Some(cause)),
        }
        std::thread::sleep(RETRY);
    };
    broker.set_fault(None);
    require_compaction(&cluster, &config.analyser.state_topic)?;
    let hosts = host_database(&config)?;
    let mut analyser = Analyser {
        group: Group::join(&cluster, &config.analyser.group, broker)?,
        store: CheckpointStore::new(&cluster, &config.analyser, state_partitions)?,
        context: Context { config, registry, hosts, events: Rc::new(RefCell::new(events)) },
        assigned: BTreeSet::new(),
        shards: BTreeMap::new(),
        status,
        saves: SaveLog::default(),
        skipped: 0,
        lost: 0,
    };
    while !signals.is_stopping() {
        if signals.take_hang_up() {
            analyser.reload(&reloader);
        }
        analyser.rebalance()?;
        analyser.read()?;
        analyser.turn()?;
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
    super::input::warn_of("message", "lost", [("retention", analyser.lost)]);
    Ok(())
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
            shard.save(true, &mut self.store, &self.group, &self.context, &mut self.saves);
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
        let mut has_changed = self.release();
        let missing: Vec<i32> = self
            .assigned
            .iter()
            .copied()
            .filter(|partition| !self.shards.contains_key(partition))
            .collect();
        for partition in missing {
            match Shard::load(partition, &mut self.store, &self.context)? {
                Ok(shard) => has_changed |= self.shards.insert(partition, shard).is_none(),
                Err(cause) => {
                    self.group.broker.set_fault(Some(cause));
                    break;
                }
            }
        }
        if has_changed { self.seek() } else { Ok(()) }
    }

    /// Has the consumer go on where each shard stands.
    fn seek(&self) -> Result<()> {
        let places =
            self.shards.iter().map(|(&partition, shard)| (partition, shard.cursor.resume_at()));
        Ok(self.group.read_from(places)?)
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
            Step::Take(Some(gap @ Gap::Lost(count))) => {
                warn(&gap);
                self.lost += count;
            }
            Step::Take(_) => {}
        }
        if let Err(cause) = shard.take(message, &self.context)? {
            self.skipped += 1;
            if self.skipped <= SHOWN || self.skipped.is_power_of_two() {
                warn(&format_args!("{cause}; message skipped ({} so far)", self.skipped));
            }
        }
        Ok(())
    }

    fn turn(&mut self) -> Result<()> {
        let Self { context, group, store, shards, status, saves, .. } = self;
        for shard in shards.values_mut() {
            shard.settle(group, context)?;
            context.events.borrow().release();
            shard.save(false, store, group, context, saves);
        }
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
                self.lost,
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
        Ok(())
    }
}
