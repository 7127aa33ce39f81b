//! `salient analyse`: a member of a consumer group, which judges the segments of its partitions.
//!
//! Events go out before the checkpoint that covers them. After a failover some may come again,
//! with the same ids, and none is lost.

mod segment;
mod shard;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::daemon::{Events, Signals, pulse, reloaded};
use super::{ReadSettings, serve};
use crate::cluster::Group;
use crate::config::{Config, ConfigError};
use crate::kafka::Cluster;
use crate::model::{Figure, SaveStats, SourceState};
use crate::present::{DaemonStatus, Phase, Role, Status, StatusRegistry};
use crate::state::CheckpointStore;
use shard::Shard;

/// How long messages are taken before the other duties are looked at.
const TURN: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
/// Unreadable messages that are shown. The rest are only counted.
const SHOWN: u64 = 10;

/// What the shards have in common.
struct Setting {
    config: Config,
    registry: StatusRegistry,
    events: Rc<RefCell<Events>>,
}

struct Analyser {
    setting: Setting,
    group: Group,
    store: CheckpointStore,
    /// The partitions that the group has given it, and those of them whose state it has.
    assigned: BTreeSet<i32>,
    shards: BTreeMap<i32, Shard>,
    status: DaemonStatus,
    saves: SaveStats,
    skipped: u64,
}

pub(crate) fn run(config: Config, settings: ReadSettings<'_>, is_json: bool) -> Result<()> {
    let cluster = Cluster::new(&config.kafka).map_err(ConfigError)?;
    let (signals, registry) = (Signals::register()?, StatusRegistry::default());
    let broker = Arc::new(SourceState::new("broker", config.kafka.brokers.join(",")));
    let mut status = DaemonStatus::default();
    status.live.sources.push(Arc::clone(&broker));
    registry.post(&Status {
        role: Role::Analyser,
        daemon: Some(status.clone()),
        ..Status::default()
    });
    serve(&config, &registry)?;
    let events = Events::open(&config, is_json, &registry, Default::default(), None)?;

    let state_partitions = loop {
        let slices = cluster.ensure_topic(&config.kafka.slices_topic, false);
        match slices.and_then(|_| cluster.ensure_topic(&config.analyser.state_topic, true)) {
            Ok(partitions) => break partitions,
            Err(_) if signals.is_stopping() => return Ok(()),
            Err(cause) => broker.set_fault(Some(cause)),
        }
        std::thread::sleep(RETRY);
    };
    broker.set_fault(None);
    let mut analyser = Analyser {
        group: Group::join(&cluster, &config.analyser.group, broker)?,
        store: CheckpointStore::new(&cluster, &config.analyser, state_partitions)?,
        setting: Setting { config, registry, events: Rc::new(RefCell::new(events)) },
        assigned: BTreeSet::new(),
        shards: BTreeMap::new(),
        status,
        saves: SaveStats::default(),
        skipped: 0,
    };
    while !signals.is_stopping() {
        if signals.take_hang_up() {
            analyser.reload(settings);
        }
        analyser.rebalance()?;
        analyser.read()?;
        analyser.turn()?;
    }
    tracing::info!("stopping");
    analyser.status.phase = Phase::Stopping;
    analyser.assigned.clear();
    analyser.release();
    analyser.setting.events.borrow().close();
    super::input::warn_of("message", "skipped", [("unreadable", analyser.skipped)]);
    Ok(())
}

impl Analyser {
    fn reload(&mut self, settings: ReadSettings<'_>) {
        let config = &mut self.setting.config;
        if let Some(new) = reloaded(settings(), config, &mut self.status) {
            *config = new;
            self.shards.values_mut().for_each(|shard| shard.configure(config));
        }
        self.setting.events.borrow_mut().reopen(config);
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
            shard.save(true, &mut self.store, &self.group, &self.setting, &mut self.saves);
            shard.withdraw(&self.setting.registry);
        }
        !gone.is_empty()
    }

    fn rebalance(&mut self) -> Result<()> {
        if let Some(assigned) = self.group.reassigned() {
            tracing::info!("the group has given this analyser the partitions {assigned:?}");
            (self.assigned, self.status.phase) = (assigned, Phase::Running);
        }
        let mut has_changed = self.release();
        let missing: Vec<i32> = self
            .assigned
            .iter()
            .copied()
            .filter(|partition| !self.shards.contains_key(partition))
            .collect();
        for partition in missing {
            match Shard::load(partition, &mut self.store, &self.setting)? {
                Ok(shard) => has_changed |= self.shards.insert(partition, shard).is_none(),
                Err(cause) => {
                    self.group.broker.set_fault(Some(cause));
                    break;
                }
            }
        }
        if has_changed {
            self.group.read_from(
                self.shards.iter().map(|(&partition, shard)| (partition, shard.offset)),
            )?;
        }
        Ok(())
    }

    fn read(&mut self) -> Result<()> {
        let started = Instant::now();
        while let Some((partition, offset, message)) =
            TURN.checked_sub(started.elapsed()).and_then(|left| self.group.next(left))
        {
            let Some(shard) = self.shards.get_mut(&partition) else { continue };
            shard.offset = offset + 1;
            let taken = match message {
                Ok(message) => shard.take(message, &self.setting)?,
                Err(cause) => Err(cause),
            };
            if let Err(cause) = taken {
                self.skipped += 1;
                if self.skipped <= SHOWN || self.skipped.is_power_of_two() {
                    let topic = &self.setting.config.kafka.slices_topic;
                    tracing::warn!(
                        "{topic}, partition {partition}, offset {offset}: {cause}; message skipped ({} so far)",
                        self.skipped
                    );
                }
            }
        }
        Ok(())
    }

    fn turn(&mut self) -> Result<()> {
        let Self { setting, group, store, shards, status, saves, .. } = self;
        for shard in shards.values_mut() {
            shard.settle(group, setting)?;
            setting.events.borrow().release();
            shard.save(false, store, group, setting, saves);
        }
        (status.pulse, status.outbox, status.state) =
            (Some(pulse(&setting.config)), setting.events.borrow().stats(), Some(*saves));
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
        ];
        setting.registry.post(&Status {
            role: Role::Analyser,
            daemon: Some(status.clone()),
            figures,
            ..Status::default()
        });
        Ok(())
    }
}
