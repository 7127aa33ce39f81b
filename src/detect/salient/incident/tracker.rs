//! The open incidents.

use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashSet;

use super::alert::{Alert, AlertEvent, Kind, Severity};
use super::graph::{Graph, Shape};
use super::habits::Habits;
use super::summary::sentence;
use crate::detect::policy::Networks;
use crate::detect::salient::cell::Cell;
use crate::detect::salient::evidence::Candidate;
use crate::detect::salient::options::SalientConfig;
use crate::ingest::Time;
use crate::slice::Slice;

/// One link of this many nats keeps an incident open, though it could not have opened one.
const ACTIVE: f32 = 9.0;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TrackerStats {
    /// By the kind they had when they fired, in the order of [`Kind::ALL`].
    pub(crate) fired: [u64; Kind::ALL.len()],
    /// Incidents kept quiet as daily habits.
    pub(crate) habitual: u64,
    /// Terms that passed the threshold while the most alerts allowed were open.
    pub(crate) over_limit: u64,
}

struct Incident {
    graph: Graph,
    shape: Shape,
    score: f64,
    threshold: f64,
    scale: i64,
    w: Vec<f64>,
    since: Time,
    /// The number and end of the last slice in which it was active.
    last_seen: (i64, Time),
    /// The energy of the links that it has claimed in the present slice.
    claimed: f64,
    /// The links of the present slice that came with a term, and so are in `graph` already.
    from_terms: HashSet<(IpAddr, IpAddr)>,
    /// The flows up to which it is a daily habit, and no alert.
    allowance: Option<f64>,
    /// Once it has fired: how it stands, and the kind and severity of its last event.
    published: Option<(Arc<Alert>, Kind, Severity)>,
}

#[derive(Clone, Copy)]
struct Now {
    number: i64,
    start: Time,
    end: Time,
    length: i64,
}

pub(in crate::detect::salient) struct Tracker {
    config: SalientConfig,
    networks: Networks,
    now: Now,
    incidents: Vec<Incident>,
    habits: Habits,
    events: Vec<AlertEvent>,
    /// The time of the last alert, and how many have fired at that time.
    last_fired: (Time, u64),
    stats: TrackerStats,
}

impl Incident {
    fn explains(&self, cell: &Cell) -> bool {
        self.graph.joins(cell.link.src, cell.link.dst) || self.shape.extends_to(cell, &self.graph)
    }

    /// A worm has no low rank, so it comes as many blocks that touch. They are one incident.
    fn is_block_touching(&self, cells: &[Cell]) -> bool {
        let touches =
            |cell: &Cell| self.graph.has_host(cell.link.src) || self.graph.has_host(cell.link.dst);
        self.shape.kind == Kind::Block && cells.iter().any(touches)
    }

    fn take_term(&mut self, cells: &[Cell], now: Now) {
        cells.iter().for_each(|cell| self.graph.add(cell));
        let present = cells.iter().filter(|cell| cell.start == now.start);
        self.from_terms.extend(present.map(|cell| (cell.link.src, cell.link.dst)));
        self.last_seen = (now.number, now.end);
    }
}

impl Tracker {
    pub(in crate::detect::salient) fn new(config: &SalientConfig, networks: Networks) -> Self {
        Self {
            config: config.clone(),
            networks,
            now: Now { number: 0, start: Time::at(0), end: Time::at(0), length: 0 },
            incidents: Vec::new(),
            habits: Habits::default(),
            events: Vec::new(),
            last_fired: (Time::at(0), 0),
            stats: TrackerStats::default(),
        }
    }

    pub(in crate::detect::salient) fn stats(&self) -> TrackerStats {
        self.stats
    }

    pub(in crate::detect::salient) fn open_alerts(&self) -> Vec<Arc<Alert>> {
        self.incidents
            .iter()
            .filter_map(|incident| Some(Arc::clone(&incident.published.as_ref()?.0)))
            .collect()
    }

    /// Moves to a new slice, resolving what ran out in the silence before it.
    pub(in crate::detect::salient) fn begin(&mut self, slice: &Slice) {
        self.resolve(slice.number - 1);
        let length = slice.end.unix_micros() - slice.start.unix_micros();
        self.now = Now { number: slice.number, start: slice.start, end: slice.end, length };
    }

    pub(in crate::detect::salient) fn explains(&self, cell: &Cell) -> bool {
        self.incidents.iter().any(|incident| incident.explains(cell))
    }

    /// Gives each link of the present slice to the first incident that explains it.
    pub(in crate::detect::salient) fn claim(&mut self, cells: &mut [Cell]) {
        for cell in cells.iter_mut().filter(|cell| !cell.claimed) {
            let Some(incident) = self.incidents.iter_mut().find(|incident| incident.explains(cell))
            else {
                continue;
            };
            cell.claimed = true;
            if !incident.from_terms.remove(&(cell.link.src, cell.link.dst)) {
                incident.graph.add(cell);
            }
            incident.claimed += f64::from(cell.peak_energy());
            if cell.nats() >= ACTIVE {
                incident.last_seen = (self.now.number, self.now.end);
            }
        }
    }

    /// Opens incidents for what is new in a term, and returns their scores. The
    /// present slice's links are still to be claimed.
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
                let mut incident = Incident {
                    graph: Graph::default(),
                    shape,
                    score,
                    threshold,
                    scale: scale.slices(),
                    w: w.clone(),
                    since,
                    last_seen: (self.now.number, self.now.end),
                    claimed: 0.0,
                    from_terms: HashSet::default(),
                    allowance: None,
                    published: None,
                };
                incident.take_term(&own, self.now);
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
        for index in 0..self.incidents.len() {
            let incident = &mut self.incidents[index];
            let claimed = std::mem::take(&mut incident.claimed);
            incident.from_terms = HashSet::default();
            if incident.last_seen.0 == self.now.number {
                incident.score = incident.score.max(claimed);
                if let Some(shape) = incident.graph.shape() {
                    incident.shape = shape;
                }
                self.publish(index);
            }
        }
        self.resolve(self.now.number);
        std::mem::take(&mut self.events)
    }

    fn publish(&mut self, index: usize) {
        let incident = &self.incidents[index];
        if incident.allowance.is_some_and(|flows| incident.graph.flows <= flows) {
            return;
        }
        let (id, event) = match &incident.published {
            Some((alert, ..)) => (alert.id.clone(), "updated"),
            None => {
                // Slices that are cut by count can end at the same time.
                let ordinal =
                    if self.last_fired.0 == self.now.end { self.last_fired.1 + 1 } else { 1 };
                self.last_fired = (self.now.end, ordinal);
                self.stats.fired[incident.shape.kind as usize] += 1;
                (
                    format!("{}-{ordinal}", self.now.end.to_string().replace(['-', ':'], "")),
                    "firing",
                )
            }
        };
        let alert = Arc::new(self.describe(incident, id));
        let published = &mut self.incidents[index].published;
        if published
            .as_ref()
            .is_none_or(|&(_, kind, severity)| (kind, severity) != (alert.kind, alert.severity))
        {
            self.events.push(AlertEvent { event, time: self.now.end, alert: Arc::clone(&alert) });
        }
        *published = Some((Arc::clone(&alert), alert.kind, alert.severity));
    }

    fn describe(&self, incident: &Incident, id: String) -> Alert {
        let Incident { graph, shape, .. } = incident;
        let edges: Vec<_> =
            graph.strongest(self.config.listed).into_iter().map(|edge| edge.link).collect();
        let shown =
            edges.iter().flat_map(|link| [link.src, link.dst]).chain(shape.hubs.iter().copied());
        let lasted = incident.last_seen.1.unix_micros() - incident.since.unix_micros();
        Alert {
            id,
            kind: shape.kind,
            severity: Severity::of(incident.score / incident.threshold),
            score: incident.score,
            threshold: incident.threshold,
            since: incident.since,
            last_seen: incident.last_seen.1,
            summary: sentence(graph, shape, &self.networks, lasted, self.now.length),
            direction: edges.first().map_or("", |link| self.networks.direction(link.src, link.dst)),
            hubs: shape.hubs.clone(),
            host_count: graph.host_count,
            edge_count: graph.edges.len(),
            flows: graph.flows,
            capped: graph.capped,
            names: shown
                .filter_map(|host| Some((host, self.networks.name(host)?.to_owned())))
                .collect(),
            edges,
            scale: incident.scale,
            w: incident.w.clone(),
        }
    }

    /// Resolves the incidents that have been quiet for long enough by the end of slice `number`.
    fn resolve(&mut self, number: i64) {
        let deadline =
            |incident: &Incident| incident.last_seen.0 + i64::from(self.config.resolve_after);
        let mut ended: Vec<Incident> =
            self.incidents.extract_if(.., |incident| deadline(incident) <= number).collect();
        ended.sort_by_key(deadline);
        for incident in ended {
            let silence = (deadline(&incident) - self.now.number).max(0) * self.now.length;
            let time = Time::at(self.now.end.unix_micros().saturating_add(silence));
            match incident.published {
                Some((alert, ..)) => {
                    self.events.push(AlertEvent { event: "resolved", time, alert })
                }
                None => self.stats.habitual += 1,
            }
            self.habits.remember(incident.shape, &incident.graph, incident.since);
        }
    }
}
