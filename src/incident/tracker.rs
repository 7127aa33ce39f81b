//! Opens, publishes and resolves incidents.

use std::net::IpAddr;
use std::sync::Arc;

use super::graph::Graph;
use super::leads::Leads;
use super::open::{Incident, Moment, Opening};
use super::recurring::RecurringJobs;
use super::shape::Shape;
use crate::model::{
    Alert, AlertEvent, Basis, Behaviour, Candidate, Claim, Incidents, Period, ScoredLink, Slice,
    Time, TrackerStats,
};

/// A resolved incident goes on under its id if its hosts do the same again within this time. It is
/// less than a day, so that a nightly job is a new incident each night, and is learned as a job.
const LONGEST_PAUSE: i64 = Period::seconds(12 * 3600).micros();

/// The settings of the `salient` section that concern incidents.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TrackerConfig {
    pub(crate) resolve_after: u32,
    pub(crate) max_alerts: usize,
    pub(crate) learn_daily: bool,
    /// Whether the leads are of a whole input, and not of its last day.
    pub(crate) keeps_old_leads: bool,
}

/// The time of the last alert, and how many have fired at that time.
#[derive(Default)]
pub(crate) struct LastFired {
    pub(crate) time: i64,
    pub(crate) count: u64,
}

pub(crate) struct Tracker {
    pub(crate) config: TrackerConfig,
    pub(crate) now: Moment,
    pub(crate) incidents: Vec<Incident>,
    /// Those that have resolved and may yet go on, oldest first. At most `max_alerts`.
    pub(crate) paused: Vec<Incident>,
    pub(crate) leads: Leads,
    pub(crate) recurring: RecurringJobs,
    pub(crate) last_fired: LastFired,
    /// Slices before this one may have gone unseen.
    pub(crate) watched_from: i64,
    events: Vec<AlertEvent>,
    stats: TrackerStats,
}

impl LastFired {
    /// Slices that are cut by count can end at the same time, so the count goes by time.
    fn next_id(&mut self, time: Time) -> String {
        self.count = if self.time == time.unix_micros() { self.count + 1 } else { 1 };
        self.time = time.unix_micros();
        format!("{}-{}", time.compact(), self.count)
    }
}

impl Tracker {
    pub(crate) fn new() -> Self {
        Self {
            config: TrackerConfig::default(),
            now: Moment { number: 0, start: Time::at(0), end: Time::at(0) },
            incidents: Vec::new(),
            paused: Vec::new(),
            leads: Leads::default(),
            recurring: RecurringJobs::default(),
            last_fired: LastFired::default(),
            watched_from: i64::MIN,
            events: Vec::new(),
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

    /// Best first.
    pub(crate) fn leads(&self) -> Arc<Vec<Arc<Alert>>> {
        Arc::clone(&self.leads.ranked)
    }

    /// Ends the slice, and returns its events. `describe` makes an alert of an incident and its id.
    pub(crate) fn end(&mut self, describe: impl Fn(&Incident, String) -> Alert) -> Vec<AlertEvent> {
        let time = self.now.end;
        self.leads.end(self.now, self.config.keeps_old_leads, &describe);
        for incident in &mut self.incidents {
            let Some(has_news) = incident.settle(self.now) else { continue };
            self.leads.promote(incident);
            let before = incident.alert.take();
            let id = before.as_ref().map(|alert| alert.id.clone()).unwrap_or_else(|| {
                self.stats.fired[incident.shape.kind as usize] += 1;
                self.stats.fired_by_behaviour[incident.behaviour as usize] += 1;
                self.last_fired.next_id(time)
            });
            let mut alert = describe(incident, id);
            // An acknowledgement holds only as long as the incident gets no worse.
            let no_milder = before.as_ref().filter(|before| alert.severity <= before.severity);
            alert.acknowledged = no_milder.and_then(|before| before.acknowledged.clone());
            let alert = Arc::new(alert);
            incident.alert = Some(Arc::clone(&alert));
            let labels = |alert: &Alert| (alert.kind, alert.behaviour, alert.severity);
            let event = match before {
                None => "firing",
                Some(before) if has_news || labels(&before) != labels(&alert) => "updated",
                Some(_) => continue,
            };
            self.events.push(AlertEvent { event, time, alert });
        }
        self.resolve(self.now.number);
        std::mem::take(&mut self.events)
    }

    /// Brings the leads up to date at the end of the input.
    pub(crate) fn finish(&mut self, describe: impl Fn(&Incident, String) -> Alert) {
        self.leads.publish_probing(true, &describe);
    }

    /// Resolves the incidents that have been quiet for long enough by the end of slice `number`.
    fn resolve(&mut self, number: i64) {
        let deadline = |incident: &Incident| {
            let quiet = incident.patience.max(self.config.resolve_after.into());
            incident.last_seen.number.max(self.watched_from) + quiet
        };
        let mut ended: Vec<Incident> =
            self.incidents.extract_if(.., |incident| deadline(incident) <= number).collect();
        ended.sort_by_key(deadline);
        for incident in ended {
            let silence =
                (deadline(&incident) - self.now.number).max(0).saturating_mul(self.now.length());
            let time = Time::at(self.now.end.unix_micros().saturating_add(silence));
            self.recurring.remember(&incident.shape, &incident.graph, incident.opening.since);
            match incident.alert.clone() {
                Some(alert) => self.events.push(AlertEvent { event: "resolved", time, alert }),
                None => self.stats.recurring += 1,
            }
            if incident.alert.is_some() && incident.behaviour != Behaviour::Change {
                self.paused.push(incident);
            }
        }
        self.paused.drain(..self.paused.len().saturating_sub(self.config.max_alerts));
    }

    /// Takes the links of a term that run the way of its shape, and makes an incident of them.
    fn split_off(
        &self,
        term: &mut Candidate,
        score: f64,
        threshold: f64,
    ) -> Option<(Incident, Vec<ScoredLink>)> {
        let shape = Shape::of(&Graph::of(&term.links))?;
        // The hops of an intruder run into a host and out of it.
        let is_chain = term.basis == Basis::Conduct(Behaviour::Lateral);
        let own: Vec<ScoredLink> =
            term.links.extract_if(.., |scored| is_chain || shape.holds(&scored.link)).collect();
        let began = |scored: &ScoredLink| match scored.leading().filter(|one| one.nats > 0.0) {
            // To the start of its slice, as for surprise.
            Some(evidence) => scored.start.min(self.slice_start(evidence.since)),
            None => scored.start,
        };
        let since = own.iter().map(began).min()?;
        let opening = Opening {
            score,
            threshold,
            scale: term.block,
            w: term.w.clone(),
            since,
            found: self.now,
        };
        Some((Incident::new(opening, term.basis, shape, &own), own))
    }

    fn slice_start(&self, time: Time) -> Time {
        let behind = (time.unix_micros() - self.now.start.unix_micros())
            .rem_euclid(self.now.length().max(1));
        Time::at(time.unix_micros() - behind)
    }

    /// Adds `new` to the open or paused incident that it continues, if there is one.
    fn continue_earlier(&mut self, new: &Incident, links: &[ScoredLink]) -> bool {
        let now = self.now;
        if let Some(open) = self.incidents.iter_mut().find(|open| open.is_continued_by(new, false))
        {
            let sources = open.graph.sources.len();
            open.take_term(links, now);
            // Every further host is news at first, and later each doubling of their number.
            open.present.has_news |=
                open.graph.edges.len() <= 5 || open.graph.sources.len().ilog2() > sources.ilog2();
            return true;
        }
        let has_room = self.incidents.len() < self.config.max_alerts;
        let Some(place) =
            self.paused.iter().rposition(|old| has_room && old.is_continued_by(new, true))
        else {
            return false;
        };
        let mut resumed = self.paused.remove(place);
        if let Some(alert) = &mut resumed.alert {
            Arc::make_mut(alert).acknowledged = None;
        }
        // It now waits out a pause of twice this one, so that it does not come and go.
        resumed.patience = resumed.patience.max(2 * (now.number - resumed.last_seen.number));
        resumed.take_term(links, now);
        resumed.present.has_news = true;
        self.incidents.push(resumed);
        true
    }
}

impl Incidents for Tracker {
    fn begin(&mut self, slice: &Slice) {
        self.resolve(slice.number - 1);
        self.now = Moment { number: slice.number, start: slice.start, end: slice.end };
        let pause =
            |incident: &Incident| slice.start.unix_micros() - incident.last_seen.end.unix_micros();
        self.paused.retain(|incident| pause(incident) <= LONGEST_PAUSE);
    }

    fn is_suspect(&self, host: IpAddr) -> bool {
        use Behaviour::*;
        self.incidents.iter().any(|incident| {
            matches!(incident.behaviour, Scan | Spam | Flood | Guessing | Lateral | Listed)
                && incident.alert.is_some()
                && incident.graph.sources.contains_key(&host)
        })
    }

    fn explains(&self, link: &ScoredLink) -> bool {
        self.incidents.iter().any(|incident| incident.explains(link))
    }

    fn claim(&mut self, slice: &Slice, links: &mut [ScoredLink]) {
        for scored in links.iter_mut().filter(|scored| scored.claim == Claim::None) {
            if let Some(incident) = self.incidents.iter_mut().find(|open| open.explains(scored)) {
                incident.claim(scored, slice.samples_of(&scored.link), self.now);
            }
        }
    }

    fn raise(&mut self, mut term: Candidate, threshold: f64) -> Vec<f64> {
        let nats =
            |term: &Candidate| term.links.iter().map(|link| term.basis.nats(link)).sum::<f64>();
        let score_per_nat = term.score / nats(&term);
        let mut scores = Vec::new();
        loop {
            term.links.retain(|link| !self.explains(link));
            let score = score_per_nat * nats(&term);
            // Scaling down and up again must not round a term to just below its threshold.
            let is_enough = score >= threshold * (1.0 - 1e-9);
            let Some((mut new, links)) =
                is_enough.then(|| self.split_off(&mut term, score, threshold)).flatten()
            else {
                return scores;
            };
            if self.continue_earlier(&new, &links) {
                continue;
            } else if self.incidents.len() >= self.config.max_alerts {
                self.stats.over_limit += 1;
                continue;
            }
            // Backups and scanners run by the clock. A bot that does is still a bot.
            let may_be_job = matches!(
                new.behaviour,
                Behaviour::Change | Behaviour::Flood | Behaviour::Upload | Behaviour::Scan
            );
            if self.config.learn_daily && may_be_job {
                new.allowance = self.recurring.allowance(&new.shape, &new.graph, new.opening.since);
            }
            self.incidents.push(new);
            scores.push(score);
        }
    }

    fn note_lead(&mut self, mut term: Candidate, threshold: f64) {
        let score = term.score;
        term.links.retain(|link| !self.explains(link));
        if let Some((lead, _)) = self.split_off(&mut term, score, threshold) {
            self.leads.note(lead);
        }
    }

    fn note_probes(&mut self, slice: &Slice, links: &[ScoredLink]) {
        self.leads.note_probes(slice, links, self.now);
    }
}
