//! Opens, publishes and resolves incidents.

use std::sync::Arc;

use super::graph::Graph;
use super::open::{Incident, Moment, Opening};
use super::recurring::RecurringJobs;
use crate::model::{
    Alert, AlertEvent, Candidate, Incidents, Kind, ScoredLink, Slice, Time, TrackerStats,
};

/// The settings of the `salient` section that concern incidents.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TrackerConfig {
    pub(crate) resolve_after: u32,
    pub(crate) max_alerts: usize,
    pub(crate) learn_daily: bool,
}

pub(crate) struct Tracker {
    pub(crate) config: TrackerConfig,
    pub(crate) now: Moment,
    pub(crate) incidents: Vec<Incident>,
    pub(crate) habits: RecurringJobs,
    events: Vec<AlertEvent>,
    /// The time of the last alert, and how many have fired at that time.
    pub(crate) last_fired: (i64, u64),
    /// Slices before this one may have gone unseen.
    pub(crate) watched_from: i64,
    stats: TrackerStats,
}

impl Tracker {
    pub(crate) fn new() -> Self {
        Self {
            config: TrackerConfig::default(),
            now: Moment { number: 0, start: Time::at(0), end: Time::at(0) },
            incidents: Vec::new(),
            habits: RecurringJobs::default(),
            events: Vec::new(),
            last_fired: (0, 0),
            watched_from: i64::MIN,
            stats: TrackerStats::default(),
        }
    }

    pub(crate) fn watch_from(&mut self, number: i64) {
        self.watched_from = number;
    }

    /// Resolves what runs out before slice `number`.
    pub(crate) fn pass_silence(&mut self, number: i64) -> Vec<AlertEvent> {
        self.resolve(number - 1);
        std::mem::take(&mut self.events)
    }

    pub(crate) fn stats(&self) -> TrackerStats {
        self.stats
    }

    pub(crate) fn open_alerts(&self) -> Vec<Arc<Alert>> {
        self.incidents.iter().filter_map(|incident| incident.alert.clone()).collect()
    }

    /// Ends the slice, and returns its events. `describe` makes an alert of an incident and its id.
    pub(crate) fn end(&mut self, describe: impl Fn(&Incident, String) -> Alert) -> Vec<AlertEvent> {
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
            let alert = Arc::new(describe(incident, id));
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
                None => self.stats.recurring += 1,
            }
            self.habits.remember(incident.shape, &incident.graph, incident.opening.since);
        }
    }
}

impl Incidents for Tracker {
    fn begin(&mut self, slice: &Slice) {
        self.resolve(slice.number - 1);
        self.now = Moment { number: slice.number, start: slice.start, end: slice.end };
    }

    fn explains(&self, cell: &ScoredLink) -> bool {
        self.incidents.iter().any(|incident| incident.explains(cell))
    }

    fn claim(&mut self, cells: &mut [ScoredLink]) {
        for cell in cells.iter_mut().filter(|cell| !cell.claimed) {
            if let Some(incident) = self.incidents.iter_mut().find(|open| open.explains(cell)) {
                incident.claim(cell, self.now);
            }
        }
    }

    fn raise(&mut self, candidate: Candidate, threshold: f64) -> Vec<f64> {
        let Candidate { score, scale, w, mut cells } = candidate;
        let energy = |cells: &[ScoredLink]| {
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
            let own: Vec<ScoredLink> =
                cells.extract_if(.., |cell| shape.holds(&cell.link)).collect();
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
}
