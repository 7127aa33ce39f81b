//! One partition at an analyser: its segments, how far it has been read, and their checkpoint.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::Setting;
use super::segment::Segment;
use crate::cluster::{Group, Merger, SensorMessage};
use crate::config::{Config, ConfigError};
use crate::kafka::Name;
use crate::model::{Period, SaveStats, Time};
use crate::present::StatusRegistry;
use crate::runtime::monitor_state::MonitorState;
use crate::state;
use crate::state::{CheckpointStore, Load, Save, Unopened, v2};

/// The least time between checkpoints: after an alert, after a slice, and after heartbeats alone.
const PAUSES: [Duration; 3] =
    [Duration::from_secs(1), Duration::from_secs(10), Duration::from_secs(600)];
/// The pause is also at least this many times what the last checkpoint took.
const REST: u32 = 10;
/// How long a checkpoint waits for its events to be delivered: at one try, and in all.
const DELIVERY: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(600)];

pub(super) struct Shard {
    partition: i32,
    /// Of the next message.
    pub(super) offset: i64,
    segments: BTreeMap<Name, Segment>,
    /// At the last checkpoint: the offset, and the slices that this process had judged.
    saved: (i64, u64),
    saved_at: Instant,
    tried_at: Instant,
    cost: Duration,
}

impl Shard {
    /// The inner error is the broker's, and worth another try.
    pub(super) fn load(
        partition: i32,
        store: &mut CheckpointStore,
        setting: &Setting,
    ) -> Result<Result<Self, String>> {
        let fetched = store.fetch(partition, |bytes| {
            match bytes
                .map_err(|error| Unopened::Damaged(error.to_string()))
                .and_then(|bytes| state::open::<v2::Partition<'_>>(&bytes))
            {
                Ok(opened) => Some(Ok(opened.body)),
                Err(Unopened::Damaged(cause)) => {
                    tracing::error!(
                        "a checkpoint of partition {partition} is damaged, and passed over: {cause}"
                    );
                    None
                }
                Err(refusal) => Some(Err(refusal)),
            }
        });
        let width = setting.config.slice.duration.micros();
        let v2::Partition { offset, segments, .. } = match fetched {
            Err(cause) => return Ok(Err(cause)),
            Ok(None) => v2::Partition { slice: width, offset: 0, segments: BTreeMap::new() },
            Ok(Some(Err(refusal))) => {
                bail!("the checkpoint of partition {partition} {refusal}, or use another --group")
            }
            Ok(Some(Ok(saved))) if saved.slice != width => {
                let learned = Period::milliseconds(saved.slice / 1000);
                bail!(ConfigError(format!(
                    "the group has learned on slices of {learned}; pass --slice '{learned}', or use another --group"
                )))
            }
            Ok(Some(Ok(saved))) => saved,
        };
        let resume = |(name, (merger, state)): (Name, _)| {
            tracing::info!("segment {name} goes on from offset {offset} of partition {partition}");
            (
                name.clone(),
                Segment::new(name, Merger::load(merger), MonitorState::load(state), setting),
            )
        };
        let (segments, now) = (segments.into_iter().map(resume).collect(), Instant::now());
        Ok(Ok(Self {
            partition,
            offset,
            segments,
            saved: (offset, 0),
            saved_at: now,
            tried_at: now,
            cost: Duration::ZERO,
        }))
    }

    pub(super) fn configure(&mut self, config: &Config) {
        self.segments.values_mut().for_each(|segment| segment.monitor.configure(config));
    }

    /// The inner error says why the message cannot be used.
    pub(super) fn take(
        &mut self,
        message: SensorMessage,
        setting: &Setting,
    ) -> Result<Result<(), String>> {
        let (config, name) = (&setting.config, message.segment.clone());
        if message.width != config.slice.duration.micros() {
            let own = Period::milliseconds(message.width / 1000);
            return Ok(Err(format!(
                "a sensor of {name} cuts slices of {own}, and this analyser's are {}",
                config.slice.duration
            )));
        } else if self.segments.len() >= config.analyser.max_segments
            && !self.segments.contains_key(&name)
        {
            return Ok(Err(format!("no room for the segment {name}; raise analyser.max_segments")));
        }
        let segment = self.segments.entry(name.clone()).or_insert_with(|| {
            tracing::info!("segment {name} is new");
            Segment::new(
                name.clone(),
                Merger::new(message.width),
                MonitorState::new(config),
                setting,
            )
        });
        Ok(segment
            .take(message, setting)?
            .then_some(())
            .ok_or_else(|| format!("the segment {name} has too many sensors")))
    }

    /// Passes on all findings, and shows how things stand.
    pub(super) fn settle(&mut self, group: &Group, setting: &Setting) -> Result<()> {
        for (name, segment) in &mut self.segments {
            segment.post(setting)?;
            if group.broker.fault().is_none() && segment.needs_tick(setting) {
                // It is tried again for as long as it is needed.
                let _ = group.tick(
                    self.partition,
                    &SensorMessage::empty(
                        name.clone(),
                        None,
                        setting.config.slice.duration.micros(),
                    ),
                );
            }
        }
        Ok(())
    }

    /// Writes a checkpoint if one is due, or with `is_last` if there is anything new.
    pub(super) fn save(
        &mut self,
        is_last: bool,
        store: &mut CheckpointStore,
        group: &Group,
        setting: &Setting,
        stats: &mut SaveStats,
    ) {
        let monitors = || self.segments.values().map(|segment| &segment.monitor);
        let slices = monitors().map(|monitor| monitor.state.slicer.stats().slices).sum();
        let pause = match () {
            () if self.offset == self.saved.0 || group.broker.fault().is_some() => return,
            () if is_last => Duration::ZERO,
            () if monitors().any(|monitor| monitor.sink.has_alerted) => {
                PAUSES[0].max(self.cost * REST)
            }
            () if slices != self.saved.1 => PAUSES[1].max(self.cost * REST),
            () => PAUSES[2],
        };
        if self.tried_at.elapsed() < pause {
            return;
        }
        let started = Instant::now();
        let is_delivered = setting.events.borrow().drain(DELIVERY[0]);
        if is_delivered || self.saved_at.elapsed() > DELIVERY[1] {
            let segments = self.segments.iter().map(|(name, segment)| {
                (name.clone(), (Save::save(&segment.merger), segment.monitor.state.save()))
            });
            let saved = v2::Partition {
                slice: setting.config.slice.duration.micros(),
                offset: self.offset,
                segments: segments.collect(),
            };
            let stored =
                state::encode(&saved).map_err(std::io::Error::other).and_then(|mut bytes| {
                    state::seal(&mut bytes);
                    store.store(self.partition, self.offset, &bytes)
                });
            drop(saved);
            match stored {
                Ok(bytes) => {
                    (stats.saves, stats.bytes, stats.last) =
                        (stats.saves + 1, bytes, Some(Time::now()));
                    (self.saved, self.saved_at) = ((self.offset, slices), Instant::now());
                    self.segments
                        .values_mut()
                        .for_each(|segment| segment.monitor.sink.has_alerted = false);
                    group.commit(self.partition, self.offset);
                }
                Err(error) => {
                    stats.failures += 1;
                    tracing::error!(
                        "cannot save partition {}: {error}; it is tried again",
                        self.partition
                    );
                }
            }
        }
        (self.tried_at, self.cost) = (Instant::now(), started.elapsed());
    }

    pub(super) fn withdraw(&self, registry: &StatusRegistry) {
        self.segments.keys().for_each(|name| registry.withdraw(name));
    }
}
