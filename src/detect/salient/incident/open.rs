//! One open incident: what it claims, and how it is described.

use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

use super::alert::{Alert, Detail, Kind, Severity};
use super::graph::{Graph, Shape};
use super::picture::Picture;
use super::remedy::remedies;
use super::summary::{comparison, sentence};
use crate::detect::Trend;
use crate::detect::policy::Networks;
use crate::detect::salient::cell::Cell;
use crate::detect::salient::options::SalientConfig;
use crate::ingest::Time;

/// One link of this many nats keeps an incident open, though it could not have opened one.
const ACTIVE: f32 = 9.0;
/// The hosts of a larger incident are known only by their prefixes.
const MAX_SEARCHABLE: usize = 2000;

/// A slice, without its links.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Moment {
    pub(super) number: i64,
    #[serde(with = "crate::ingest::as_micros")]
    pub(super) start: Time,
    #[serde(with = "crate::ingest::as_micros")]
    pub(super) end: Time,
}

impl Moment {
    /// In microseconds.
    pub(super) fn length(self) -> i64 {
        self.end.unix_micros() - self.start.unix_micros()
    }
}

/// The term that opened an incident.
#[derive(Serialize, Deserialize)]
pub(super) struct Opening {
    pub(super) score: f64,
    pub(super) threshold: f64,
    pub(super) scale: i64,
    pub(super) w: Vec<f64>,
    #[serde(with = "crate::ingest::as_micros")]
    pub(super) since: Time,
    /// The slice in which it was found.
    pub(super) found: Moment,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Incident {
    pub(super) opening: Opening,
    pub(super) graph: Graph,
    pub(super) shape: Shape,
    /// The last slice in which it was active.
    pub(super) last_seen: Moment,
    /// The flows up to which it is a daily habit, and no alert.
    pub(super) allowance: Option<f64>,
    /// How it stands, once it has fired.
    pub(super) alert: Option<Arc<Alert>>,
    peak_score: f64,
    activity: Trend,
    /// The energy of the links that it has claimed in the present slice.
    #[serde(skip)]
    claimed: f64,
    /// The links of the present slice that came with a term, and so are in `graph` already.
    #[serde(skip)]
    from_terms: HashSet<(IpAddr, IpAddr)>,
}

impl Incident {
    pub(super) fn new(opening: Opening, shape: Shape, cells: &[Cell], now: Moment) -> Self {
        let mut incident = Self {
            peak_score: opening.score,
            opening,
            activity: Trend::default(),
            graph: Graph::default(),
            shape,
            last_seen: now,
            allowance: None,
            alert: None,
            claimed: 0.0,
            from_terms: HashSet::default(),
        };
        incident.take_term(cells, now);
        incident
    }

    pub(super) fn explains(&self, cell: &Cell) -> bool {
        self.graph.joins(cell.link.src, cell.link.dst) || self.shape.extends_to(cell, &self.graph)
    }

    /// A worm has no low rank, so it comes as many blocks that touch. They are one incident.
    pub(super) fn is_block_touching(&self, cells: &[Cell]) -> bool {
        let touches =
            |cell: &Cell| self.graph.has_host(cell.link.src) || self.graph.has_host(cell.link.dst);
        self.shape.kind == Kind::Block && cells.iter().any(touches)
    }

    fn add(&mut self, cell: &Cell, now: Moment) {
        self.graph.add(cell);
        self.activity.add(cell.start, now.length(), cell.link.flows);
    }

    pub(super) fn take_term(&mut self, cells: &[Cell], now: Moment) {
        cells.iter().for_each(|cell| self.add(cell, now));
        let present = cells.iter().filter(|cell| cell.start == now.start);
        self.from_terms.extend(present.map(|cell| (cell.link.src, cell.link.dst)));
        self.last_seen = now;
    }

    pub(super) fn claim(&mut self, cell: &mut Cell, now: Moment) {
        cell.claimed = true;
        if !self.from_terms.remove(&(cell.link.src, cell.link.dst)) {
            self.add(cell, now);
        }
        self.claimed += f64::from(cell.peak_energy());
        if cell.nats() >= ACTIVE {
            self.last_seen = now;
        }
    }

    /// Ends the slice. Returns whether there is anything new to publish.
    pub(super) fn settle(&mut self, now: Moment) -> bool {
        let claimed = std::mem::take(&mut self.claimed);
        self.from_terms = HashSet::default();
        if self.last_seen.number != now.number {
            return false;
        }
        self.peak_score = self.peak_score.max(claimed);
        if let Some(shape) = self.graph.shape() {
            self.shape = shape;
        }
        self.allowance.is_none_or(|flows| self.graph.flows > flows)
    }

    fn detail(&self, id: &str, networks: &Networks) -> Detail {
        let Self { opening, graph, shape, .. } = self;
        let mut hosts: Vec<IpAddr> =
            graph.ends.iter().flat_map(|end| end.keys()).copied().collect();
        hosts.sort_unstable();
        hosts.dedup();
        let (filter, allow) = remedies(graph, shape, id);
        Detail {
            picture: Picture::of(graph, &hosts, shape, networks),
            hosts: if hosts.len() <= MAX_SEARCHABLE { hosts } else { Vec::new() },
            activity: self.activity.clone(),
            w_until: (opening.found.end.unix_micros(), opening.scale * opening.found.length()),
            comparison: comparison(graph, shape.kind, self.last_seen.length()),
            filter,
            allow,
        }
    }

    pub(super) fn describe(
        &self,
        id: String,
        config: &SalientConfig,
        networks: &Networks,
    ) -> Alert {
        let Self { opening, graph, shape, last_seen, .. } = self;
        let edges: Vec<_> =
            graph.strongest(config.listed).into_iter().map(|edge| edge.link).collect();
        let shown =
            edges.iter().flat_map(|link| [link.src, link.dst]).chain(shape.hubs.iter().copied());
        let names = shown.filter_map(|host| Some((host, networks.name(host)?.to_owned())));
        let lasted = last_seen.end.unix_micros() - opening.since.unix_micros();
        Alert {
            detail: config.is_detailed.then(|| self.detail(&id, networks)),
            id,
            kind: shape.kind,
            severity: Severity::of(self.peak_score / opening.threshold),
            score: self.peak_score,
            threshold: opening.threshold,
            since: opening.since,
            last_seen: last_seen.end,
            summary: sentence(graph, shape, networks, lasted, last_seen.length()),
            direction: edges
                .first()
                .map(|link| networks.direction(link.src, link.dst))
                .unwrap_or_default(),
            hubs: shape.hubs.clone(),
            host_count: graph.host_count,
            edge_count: graph.edges.len(),
            flows: graph.flows,
            capped: graph.capped,
            names: names.collect(),
            edges,
            scale: opening.scale,
            w: opening.w.clone(),
        }
    }
}
