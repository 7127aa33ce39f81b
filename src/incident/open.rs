//! One incident or lead: the links that it has gathered, and how it stands.

use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashSet;

use super::flows::FlowSample;
use super::graph::Graph;
use super::naming::behaviour_of_surprise;
use super::recurring::Size;
use super::shape::Shape;
use crate::model::{Alert, Basis, Behaviour, Claim, Sample, ScoredLink, Time, Trend};

/// A link whose surprise has this many nats keeps an incident open, though it could not have
/// opened one. It is what chance gives a pair.
const ACTIVE: f32 = 9.0;
/// An incident with a rhythm waits for this many of its periods before it resolves.
const MISSED_CALLS: f32 = 3.0;
/// A limit on the steps over which a link that sums many slices is drawn.
const MAX_STEPS: i64 = 200;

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

    /// The slices that so many microseconds take.
    pub(super) fn slices_in(self, micros: i64) -> i64 {
        micros / self.length().max(1)
    }
}

/// The term that opened an incident.
pub(crate) struct Opening {
    pub(crate) score: f64,
    pub(crate) threshold: f64,
    /// The length, in slices, of each step of `w`.
    pub(crate) scale: i64,
    pub(crate) w: Vec<f64>,
    pub(crate) since: Time,
    /// The slice in which it was found.
    pub(crate) found: Moment,
}

pub(crate) struct Incident {
    pub(crate) opening: Opening,
    /// Whether a term of conduct opened it. If not, a term of surprise did.
    pub(crate) is_of_conduct: bool,
    pub(crate) behaviour: Behaviour,
    pub(crate) graph: Graph,
    pub(crate) shape: Shape,
    /// The last slice in which it was active.
    pub(crate) last_seen: Moment,
    /// The quiet slices that it waits before it resolves, if that is more than the setting.
    pub(crate) patience: i64,
    /// The size up to which it is a recurring job, and no alert.
    pub(crate) allowance: Option<Size>,
    /// How it stands, once it has fired.
    pub(crate) alert: Option<Arc<Alert>>,
    pub(crate) peak_score: f64,
    pub(crate) activity: Trend,
    pub(crate) flows: FlowSample,
    pub(crate) present: Present,
}

/// What has happened to an incident in the present slice.
#[derive(Default)]
pub(crate) struct Present {
    /// The surprise of the links that it has claimed.
    energy: f64,
    /// The links that came with a term, and so are in the graph already.
    from_terms: HashSet<(IpAddr, IpAddr)>,
    /// Whether it has changed in a way that its readers should hear of.
    pub(super) has_news: bool,
}

impl Incident {
    pub(super) fn new(opening: Opening, basis: Basis, shape: Shape, links: &[ScoredLink]) -> Self {
        let now = opening.found;
        let mut incident = Self {
            peak_score: opening.score,
            opening,
            is_of_conduct: matches!(basis, Basis::Conduct(_)),
            behaviour: Behaviour::Change,
            graph: Graph::default(),
            shape,
            last_seen: now,
            patience: 0,
            allowance: None,
            alert: None,
            activity: Trend::default(),
            flows: FlowSample::default(),
            present: Present::default(),
        };
        incident.take_term(links, now);
        incident.behaviour = match basis {
            Basis::Conduct(behaviour) => behaviour,
            Basis::Surprise(_) => {
                behaviour_of_surprise(&incident.graph, &incident.shape, now.length())
            }
        };
        incident
    }

    /// In microseconds.
    pub(crate) fn lasted(&self) -> i64 {
        self.last_seen.end.unix_micros() - self.opening.since.unix_micros()
    }

    pub(super) fn add(&mut self, scored: &ScoredLink, samples: &[Sample], now: Moment) {
        self.graph.add(scored);
        self.flows.add(&scored.link, samples);
        let (start, lasted) =
            (scored.start.unix_micros(), scored.last.unix_micros() - scored.start.unix_micros());
        let steps = now.slices_in(lasted).clamp(0, MAX_STEPS);
        for step in 0..=steps {
            let time = Time::at(start + lasted * step / steps.max(1));
            self.activity.add(time, now.length(), scored.link.flows / (steps + 1) as f64);
        }
    }

    pub(super) fn take_term(&mut self, links: &[ScoredLink], now: Moment) {
        links.iter().for_each(|link| self.add(link, &link.samples, now));
        let present =
            links.iter().filter(|scored| scored.last >= now.start || scored.link.delay > 0);
        self.present.from_terms.extend(present.map(|scored| (scored.link.src, scored.link.dst)));
        self.last_seen = now;
    }

    /// Takes a link of the present slice.
    pub(super) fn claim(&mut self, scored: &mut ScoredLink, samples: &[Sample], now: Moment) {
        scored.claim =
            if self.behaviour == Behaviour::Change { Claim::Change } else { Claim::Attack };
        if !self.present.from_terms.remove(&(scored.link.src, scored.link.dst)) {
            self.add(scored, samples, now);
        }
        self.present.energy += f64::from(scored.peak_energy());
        let is_still_failing =
            matches!(self.behaviour, Behaviour::Scan | Behaviour::Spam | Behaviour::Flood)
                && scored.link.outcomes.failed() > scored.link.outcomes.answered;
        let is_surprising = !self.is_of_conduct && scored.surprise_nats() >= ACTIVE;
        if is_surprising || is_still_failing || scored.conduct_nats() > 0.0 {
            self.last_seen = now;
        }
    }

    /// Ends the slice. `None` if there is nothing to publish, and else whether there is news.
    pub(super) fn settle(&mut self, now: Moment) -> Option<bool> {
        let present = std::mem::take(&mut self.present);
        if self.last_seen.number != now.number {
            return None;
        }
        if let Some(shape) = Shape::of(&self.graph) {
            self.shape = shape;
        }
        if self.is_of_conduct {
            self.peak_score = self.peak_score.max(self.graph.energy());
        } else {
            self.peak_score = self.peak_score.max(present.energy);
            if self.behaviour == Behaviour::Change {
                self.behaviour = behaviour_of_surprise(&self.graph, &self.shape, now.length());
            }
        }
        if let Some(period) = self.graph.leading.as_ref().and_then(|one| one.evidence.facts.period)
        {
            self.patience = self.patience.max(now.slices_in((MISSED_CALLS * period * 1e6) as i64));
        }
        let is_routine =
            self.allowance.is_some_and(|allowed| allowed.covers(Size::of(&self.graph)));
        (!is_routine).then_some(present.has_news)
    }
}
