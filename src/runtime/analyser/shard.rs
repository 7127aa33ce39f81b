//! One partition at an analyser: its segments, how far it has been read, and their checkpoint.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::context::Context;
use super::segment::Segment;
use crate::cluster::{Group, Merger, SensorMessage};
use crate::config::{Config, ConfigError};
use crate::kafka::{Cursor, Name};
use crate::model::Period;
use crate::present::{Receipt, StatusRegistry};
use crate::runtime::monitor_state::MonitorState;
use crate::state::{
    self, Change, CheckpointStore, Load, Pauses, Save, SaveLog, Schedule, Unopened, v2,
};

/// How long one try at a checkpoint waits for its events to be delivered.
const DELIVERY_WAIT: Duration = Duration::from_secs(1);
/// After this long a checkpoint is written even if its events have not been delivered.
const LONGEST_UNSAVED: Duration = Duration::from_secs(600);

/// The pause after a save grows with its cost. One that fails has mostly waited for a broker, and
/// counts for at most this much.
const COST_OF_A_FAILURE: Duration = Duration::from_secs(1);

pub(super) struct Shard {
    partition: i32,
    pub(super) cursor: Cursor,
    segments: BTreeMap<Name, Segment>,
    schedule: Schedule,
    saved_at: Instant,
    /// The version and the bytes of an older checkpoint, until a copy of it has been kept.
    older: Option<(u32, Vec<u8>)>,
}

impl Shard {
    /// The inner error is the broker's, and worth another try.
    pub(super) fn load(
        partition: i32,
        store: &mut CheckpointStore,
        context: &Context,
    ) -> Result<Result<Self, String>> {
        let mut shard = Self {
            partition,
            cursor: Cursor::default(),
            segments: BTreeMap::new(),
            schedule: Schedule::new(Pauses::TOPIC),
            saved_at: Instant::now(),
            older: None,
        };
        let fetched = store.fetch(partition, |bytes| {
            let bytes = bytes.map_err(|error| Unopened::Damaged(error.to_string()));
            match bytes.and_then(|bytes| Ok((state::open(&bytes)?, bytes))) {
                Err(damage @ Unopened::Damaged(_)) => {
                    tracing::error!(
                        "a checkpoint of partition {partition} {damage}; it is passed over"
                    );
                    None
                }
                opened => Some(opened),
            }
        });
        match fetched {
            Err(cause) => return Ok(Err(cause)),
            Ok(None) => {}
            Ok(Some(Err(refusal))) => {
                bail!("the checkpoint of partition {partition} {refusal}, or use another --group")
            }
            Ok(Some(Ok((opened, bytes)))) => {
                shard.older = (opened.version < state::VERSION).then_some((opened.version, bytes));
                shard.resume(opened.body, context)?;
            }
        }
        Ok(Ok(shard))
    }

    fn resume(&mut self, saved: v2::Partition<'_>, context: &Context) -> Result<(), ConfigError> {
        let v2::Partition { slice, offset, last_message, earlier_offsets, segments } = saved;
        if slice != context.config.slice.duration.micros() {
            let learned = Period::milliseconds(slice / 1000);
            return Err(ConfigError(format!(
                "the group has learned on slices of {learned}; pass --slice '{learned}', or use another --group"
            )));
        }
        self.cursor = Cursor { offset, last_message, earlier_offsets };
        for (name, (merger, state)) in segments {
            tracing::info!(
                "segment {name} goes on from offset {offset} of partition {}",
                self.partition
            );
            let segment = Segment::new(
                name.clone(),
                Merger::load(merger),
                MonitorState::load(state),
                context,
            );
            self.segments.insert(name, segment);
        }
        Ok(())
    }

    pub(super) fn configure(&mut self, config: &Config) {
        self.segments.values_mut().for_each(|segment| segment.configure(config));
    }

    /// The inner error says why the message cannot be used.
    pub(super) fn take(
        &mut self,
        message: Result<SensorMessage, String>,
        context: &Context,
    ) -> Result<Result<(), String>> {
        self.schedule.note(Change::Input);
        let config = &context.config;
        let message = match message.and_then(|message| self.admit(message, config)) {
            Ok(message) => message,
            Err(cause) => return Ok(Err(cause)),
        };
        let name = message.segment.clone();
        let segment = self.segments.entry(name.clone()).or_insert_with(|| {
            tracing::info!("segment {name} is new");
            Segment::new(
                name.clone(),
                Merger::new(message.width),
                MonitorState::new(config),
                context,
            )
        });
        let has_room = segment.take(message, context)?;
        Ok(has_room.then_some(()).ok_or_else(|| format!("the segment {name} has too many sensors")))
    }

    fn admit(&self, message: SensorMessage, config: &Config) -> Result<SensorMessage, String> {
        let name = &message.segment;
        if message.width != config.slice.duration.micros() {
            let own = Period::milliseconds(message.width / 1000);
            Err(format!(
                "a sensor of {name} cuts slices of {own}, and this analyser's are {}",
                config.slice.duration
            ))
        } else if self.segments.len() >= config.analyser.max_segments
            && !self.segments.contains_key(name)
        {
            Err(format!("no room for the segment {name}; raise analyser.max_segments"))
        } else {
            Ok(message)
        }
    }

    /// Passes on all findings, and shows how things stand.
    pub(super) fn settle(&mut self, group: &Group, context: &Context) -> Result<()> {
        for (name, segment) in &mut self.segments {
            self.schedule.note(segment.settle(context)?);
            if segment.needs_tick(context) {
                let width = context.config.slice.duration.micros();
                group.tick(self.partition, &SensorMessage::empty(name.clone(), None, width));
            }
        }
        Ok(())
    }

    pub(super) fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    /// Whether an operator waits to hear that a decision has been saved.
    pub(super) fn has_unsaved_decision(&self) -> bool {
        let mut receipts = self.segments.values().flat_map(|segment| &segment.monitor.receipts);
        receipts.any(|Receipt(answer)| !answer.is_closed())
    }

    /// Writes a checkpoint, once the events that it covers have been delivered. Returns its cost.
    pub(super) fn save(
        &mut self,
        store: &mut CheckpointStore,
        group: &Group,
        context: &Context,
        log: &mut SaveLog,
    ) -> Duration {
        let started = Instant::now();
        let mut has_saved = false;
        let is_delivered = context.events.borrow().drain(DELIVERY_WAIT);
        if is_delivered || self.saved_at.elapsed() > LONGEST_UNSAVED {
            let outcome = self.store(store, &context.config);
            has_saved = outcome.is_ok();
            log.record(
                outcome
                    .map_err(|error| format!("cannot save partition {}: {error}", self.partition)),
            );
        }
        if has_saved {
            self.saved_at = Instant::now();
            let monitors = self.segments.values_mut().map(|segment| &mut segment.monitor);
            monitors.flat_map(|monitor| monitor.receipts.drain(..)).for_each(Receipt::confirm);
            group.commit(self.partition, self.cursor.offset);
        }
        let cost = started.elapsed().min(if has_saved { Duration::MAX } else { COST_OF_A_FAILURE });
        self.schedule.attempted(cost, has_saved);
        cost
    }

    /// Returns the bytes sent.
    fn store(&mut self, store: &mut CheckpointStore, config: &Config) -> io::Result<usize> {
        if let Some((version, bytes)) = &self.older {
            store.keep_older(self.partition, *version, bytes)?;
        }
        self.older = None;
        let segments = self.segments.iter().map(|(name, segment)| {
            (name.clone(), (Save::save(&segment.merger), segment.monitor.state.save()))
        });
        let mut bytes = state::encode(&v2::Partition {
            slice: config.slice.duration.micros(),
            offset: self.cursor.offset,
            last_message: self.cursor.last_message,
            earlier_offsets: self.cursor.earlier_offsets,
            segments: segments.collect(),
        })?;
        state::seal(&mut bytes);
        store.store(self.partition, self.cursor.progress(), &bytes)
    }

    pub(super) fn withdraw(&self, registry: &StatusRegistry) {
        self.segments.keys().for_each(|name| registry.withdraw(name));
    }
}
