//! One open incident: the links that it has gathered, and those that it claims.

use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashSet;

use super::graph::{Graph, Shape};
use crate::model::{Alert, Kind, ScoredLink, Time, Trend};

/// One link of this many nats keeps an incident open, though it could not have opened one.
const ACTIVE: f32 = 9.0;

/// A slice, without its links.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) number: i64,
    pub(crate) start: Time,
    pub(crate) end: Time,
}

impl Moment {
    /// In microseconds.
    pub(crate) fn length(self) -> i64 {
        self.end.unix_micros() - self.start.unix_micros()
    }
}

/// The term that opened an incident.
pub(crate) struct Opening {
    pub(crate) score: f64,
    pub(crate) threshold: f64,
    pub(crate) scale: i64,
    pub(crate) w: Vec<f64>,
    pub(crate) since: Time,
    /// The slice in which it was found.
    pub(crate) found: Moment,
}

pub(crate) struct Incident {
    pub(crate) opening: Opening,
    pub(crate) graph: Graph,
    pub(crate) shape: Shape,
    /// The last slice in which it was active.
    pub(crate) last_seen: Moment,
    /// The flows up to which it is a daily habit, and no alert.
    pub(crate) allowance: Option<f64>,
    /// How it stands, once it has fired.
    pub(crate) alert: Option<Arc<Alert>>,
    pub(crate) peak_score: f64,
    pub(crate) activity: Trend,
    /// The energy of the links that it has claimed in the present slice.
    pub(crate) claimed: f64,
    /// The links of the present slice that came with a term, and so are in `graph` already.
    pub(crate) from_terms: HashSet<(IpAddr, IpAddr)>,
}

impl Incident {
    pub(crate) fn new(opening: Opening, shape: Shape, cells: &[ScoredLink], now: Moment) -> Self {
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

    pub(crate) fn explains(&self, cell: &ScoredLink) -> bool {
        self.graph.joins(cell.link.src, cell.link.dst) || self.shape.extends_to(cell, &self.graph)
    }

    /// A worm has no low rank, so it comes as many blocks that touch. They are one incident.
    pub(crate) fn is_block_touching(&self, cells: &[ScoredLink]) -> bool {
        let touches = |cell: &ScoredLink| {
            self.graph.has_host(cell.link.src) || self.graph.has_host(cell.link.dst)
        };
        self.shape.kind == Kind::Block && cells.iter().any(touches)
    }

    fn add(&mut self, cell: &ScoredLink, now: Moment) {
        self.graph.add(cell);
        self.activity.add(cell.start, now.length(), cell.link.flows);
    }

    pub(crate) fn take_term(&mut self, cells: &[ScoredLink], now: Moment) {
        cells.iter().for_each(|cell| self.add(cell, now));
        let present = cells.iter().filter(|cell| cell.start == now.start);
        self.from_terms.extend(present.map(|cell| (cell.link.src, cell.link.dst)));
        self.last_seen = now;
    }

    pub(crate) fn claim(&mut self, cell: &mut ScoredLink, now: Moment) {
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
    pub(crate) fn settle(&mut self, now: Moment) -> bool {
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
}
