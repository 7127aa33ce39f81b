//! Opens, publishes and resolves incidents.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::alert::{Alert, AlertEvent, Kind};
use super::graph::Graph;
use super::habits::Habits;
use super::open::{Incident, Moment, Opening};
use crate::detect::policy::Networks;
use crate::detect::salient::cell::Cell;
use crate::detect::salient::evidence::Candidate;
use crate::detect::salient::options::SalientConfig;
use crate::ingest::Time;
use crate::slice::Slice;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TrackerStats {
    /// By the kind they had when they fired, in the order of [`Kind::ALL`].
    pub(crate) fired: [u64; Kind::ALL.len()],
    /// Incidents kept quiet as daily habits.
    pub(crate) habitual: u64,
    /// Terms that passed the threshold while the most alerts allowed were open.
    pub(crate) over_limit: u64,
}

#[derive(Serialize, Deserialize)]
pub(in crate::detect::salient) struct Tracker {
    #[serde(skip)]
    config: SalientConfig,
    #[serde(skip)]
    networks: Networks,
    now: Moment,
    incidents: Vec<Incident>,
    habits: Habits,
    #[serde(skip)]
    events: Vec<AlertEvent>,
    /// The time of the last alert, and how many have fired at that time.
    last_fired: (i64, u64),
    /// Slices before this one may have gone unseen.
    watched_from: i64,
    #[serde(skip)]
    stats: TrackerStats,
}

impl Tracker {
    pub(in crate::detect::salient) fn new() -> Self {
        Self {
            config: SalientConfig::default(),
            networks: Networks::default(),
            now: Moment { number: 0, start: Time::at(0), end: Time::at(0) },
            incidents: Vec::new(),
            habits: Habits::default(),
            events: Vec::new(),
            last_fired: (0, 0),
            watched_from: i64::MIN,
            stats: TrackerStats::default(),
        }
    }

    pub(in crate::detect::salient) fn configure(
        &mut self,
        config: &SalientConfig,
        networks: &Networks,
    ) {
        (self.config, self.networks) = (config.clone(), networks.clone());
    }

    pub(in crate::detect::salient) fn watch_from(&mut self, number: i64) {
        self.watched_from = number;
    }

    /// Resolves what runs out before slice `number`.
    pub(in crate::detect::salient) fn pass_silence(&mut self, number: i64) -> Vec<AlertEvent> {
        self.resolve(number - 1);
        std::mem::take(&mut self.events)
    }

    pub(in crate::detect::salient) fn stats(&self) -> TrackerStats {
        self.stats
    }

    pub(in crate::detect::salient) fn open_alerts(&self) -> Vec<Arc<Alert>> {
        self.incidents.iter().filter_map(|incident| incident.alert.clone()).collect()
    }

    /// Moves to a new slice, resolving what ran out in the silence before it.
    pub(in crate::detect::salient) fn begin(&mut self, slice: &Slice) {
        self.resolve(slice.number - 1);
        self.now = Moment { number: slice.number, start: slice.start, end: slice.end };
    }

    pub(in crate::detect::salient) fn explains(&self, cell: &Cell) -> bool {
        self.incidents.iter().any(|incident| incident.explains(cell))
    }

    /// Gives each link of the present slice to the first incident that explains it.
    pub(in crate::detect::salient) fn claim(&mut self, cells: &mut [Cell]) {
        for cell in cells.iter_mut().filter(|cell| !cell.claimed) {
            if let Some(incident) = self.incidents.iter_mut().find(|open| open.explains(cell)) {
                incident.claim(cell, self.now);
            }
        }
    }

    /// Opens incidents for what is new in a term, and returns their scores. The present slice's
    /// links are still to be claimed.
    pub(in crate::detect::salient) fn raise(
        &mut self,
        candidate: Candidate,
        threshold: f64,
    ) -> Vec<f64> {
        let Candidate { score, scale, w, mut cells } = candidate;
        let energy = |cells: &[Cell]| {
            cells.iter().map(|cell| f64::from(cell.energy[scale.index()])).sum::<f64>()
        };
        let score_per_nat = score / energy(&cells);
        let mut scores = Vec::new();
        loop {
            cells.retain(|cell| !self.explains(cell));
            let score = score_per_nat * energy(&cells);
            // Scaling down and up again must not round a term to just below its threshold.
            let Some(shape) =
                Graph::of(&cells).shape().filter(|_| score >= threshold * (1.0 - 1e-9))
            else {
                return scores;
            };
            let own: Vec<Cell> = cells.extract_if(.., |cell| shape.holds(&cell.link)).collect();
            let Some(since) = own.first().map(|first| first.start) else { return scores };
            let joined =
                |open: &&mut Incident| shape.kind == Kind::Block && open.is_block_touching(&own);
            if let Some(open) = self.incidents.iter_mut().find(joined) {
                open.take_term(&own, self.now);
            } else if self.incidents.len() >= self.config.max_alerts {
                self.stats.over_limit += 1;
            } else {
                let opening = Opening {
                    score,
                    threshold,
                    scale: scale.slices(),
                    w: w.clone(),
                    since,
                    found: self.now,
                };
                let mut incident = Incident::new(opening, shape, &own, self.now);
                if self.config.learn_daily {
                    incident.allowance =
                        self.habits.allowance(&incident.shape, &incident.graph, since);
                }
                self.incidents.push(incident);
                scores.push(score);
            }
        }
    }

    /// Ends the slice, and returns its events.
    pub(in crate::detect::salient) fn end(&mut self) -> Vec<AlertEvent> {
        let time = self.now.end;
        for incident in &mut self.incidents {
            if !incident.settle(self.now) {
                continue;
            }
            let before = incident.alert.take();
            let id = before.as_ref().map(|alert| alert.id.clone()).unwrap_or_else(|| {
                // Slices that are cut by count can end at the same time.
                let ordinal =
                    if self.last_fired.0 == time.unix_micros() { self.last_fired.1 + 1 } else { 1 };
                self.last_fired = (time.unix_micros(), ordinal);
                self.stats.fired[incident.shape.kind as usize] += 1;
                format!("{}-{ordinal}", time.to_string().replace(['-', ':'], ""))
            });
            let alert = Arc::new(incident.describe(id, &self.config, &self.networks));
            incident.alert = Some(Arc::clone(&alert));
            let event = match before {
                None => "firing",
                Some(before) if (before.kind, before.severity) != (alert.kind, alert.severity) => {
                    "updated"
                }
                Some(_) => continue,
            };
            self.events.push(AlertEvent { event, time, alert });
        }
        self.resolve(self.now.number);
        std::mem::take(&mut self.events)
    }

    /// Resolves the incidents that have been quiet for long enough by the end of slice `number`.
    fn resolve(&mut self, number: i64) {
        let deadline = |incident: &Incident| {
            incident.last_seen.number.max(self.watched_from) + i64::from(self.config.resolve_after)
        };
        let mut ended: Vec<Incident> =
            self.incidents.extract_if(.., |incident| deadline(incident) <= number).collect();
        ended.sort_by_key(deadline);
        for incident in ended {
            let silence =
                (deadline(&incident) - self.now.number).max(0).saturating_mul(self.now.length());
            let time = Time::at(self.now.end.unix_micros().saturating_add(silence));
            match incident.alert {
                Some(alert) => self.events.push(AlertEvent { event: "resolved", time, alert }),
                None => self.stats.habitual += 1,
            }
            self.habits.remember(incident.shape, &incident.graph, incident.opening.since);
        }
    }
}
