//! What is suspect but not worth a page. Leads are ranked and shown, and go to no receiver.
//!
//! A lead is a term below its threshold. Its links stay in the tensor, so each later term on the
//! same pairs replaces it, until one passes the threshold. The Internet's unanswered probing is
//! gathered into one lead for each day.

use std::sync::Arc;

use super::graph::Graph;
use super::open::{Incident, Moment, Opening};
use super::shape::Shape;
use crate::model::{Alert, Basis, Behaviour, Claim, Period, ScoredLink, Slice};

/// A limit. The weakest go first.
const MAX_LEADS: usize = 200;
/// A lead that has been quiet for this long is no longer current.
const CURRENT: i64 = Period::seconds(86_400).micros();
/// Probing from fewer sources is not the Internet's.
const LEAST_PROBERS: usize = 10;
/// Probing gets a score of this share of a threshold, which ranks it below every other lead.
const PROBING_SHARE: f64 = 0.1;

#[derive(Default)]
pub(crate) struct Leads {
    /// Best first. Shared with the snapshots until it changes.
    pub(crate) ranked: Arc<Vec<Arc<Alert>>>,
    pub(crate) probing: Option<Incident>,
    /// The terms of the present slice.
    found: Vec<Incident>,
}

impl Leads {
    pub(super) fn note(&mut self, lead: Incident) {
        self.found.push(lead);
    }

    pub(super) fn note_probes(&mut self, slice: &Slice, links: &[ScoredLink], now: Moment) {
        for scored in links.iter().filter(|scored| scored.is_probe && scored.claim == Claim::None) {
            // Each probe weighs the same, whatever else is held against it.
            let probe = ScoredLink {
                direction: scored.direction,
                energy: [1.0; _],
                ..ScoredLink::new(scored.link, scored.start)
            };
            if self.probing.is_none() {
                let opening = Opening {
                    score: PROBING_SHARE,
                    threshold: 1.0,
                    scale: 1,
                    w: vec![1.0],
                    since: scored.start,
                    found: now,
                };
                let shape = Shape::of(&Graph::of(std::slice::from_ref(&probe)));
                self.probing = shape.map(|shape| {
                    Incident::new(opening, Basis::Conduct(Behaviour::Scan), shape, &[])
                });
            }
            if let Some(probing) = &mut self.probing {
                probing.add(&probe, slice.samples_of(&scored.link), now);
                probing.last_seen = now;
            }
        }
    }

    /// Drops the leads that have become part of `incident`.
    pub(super) fn promote(&mut self, incident: &Incident) {
        let is_part = |lead: &Arc<Alert>| {
            let is_alike = lead.behaviour == incident.behaviour
                || !matches!(lead.behaviour, Behaviour::Upload | Behaviour::Listed);
            is_alike
                && !lead.is_probing()
                && lead.edges.first().is_some_and(|top| incident.graph.joins(top.src, top.dst))
        };
        if self.ranked.iter().any(is_part) {
            Arc::make_mut(&mut self.ranked).retain(|lead| !is_part(lead));
        }
    }

    /// Ends the slice. With `keeps_old`, no lead is dropped for its age.
    pub(super) fn end(
        &mut self,
        now: Moment,
        keeps_old: bool,
        describe: &impl Fn(&Incident, String) -> Alert,
    ) {
        let stamp = now.end.compact();
        for (ordinal, mut lead) in (1..).zip(std::mem::take(&mut self.found)) {
            let is_same = |known: &mut Arc<Alert>| {
                known.behaviour == lead.behaviour
                    && !known.is_probing()
                    && known.edges.iter().any(|edge| lead.graph.edge(edge.src, edge.dst).is_some())
            };
            let earlier: Vec<_> = Arc::make_mut(&mut self.ranked).extract_if(.., is_same).collect();
            // It keeps the rank that it has earned, which its present term may have lost with age.
            let best = earlier.first().map_or(0.0, |best| best.strength() * lead.opening.threshold);
            lead.peak_score = lead.peak_score.max(best);
            let id = earlier
                .first()
                .map_or_else(|| format!("lead-{stamp}-{ordinal}"), |best| best.id.clone());
            self.insert(describe(&lead, id));
        }
        self.publish_probing(false, describe);
        self.probing.take_if(|probing| !keeps_old && probing.lasted() > CURRENT);
        let is_old =
            |lead: &Arc<Alert>| now.end.unix_micros() - lead.last_seen.unix_micros() > CURRENT;
        if !keeps_old && self.ranked.iter().any(is_old) {
            Arc::make_mut(&mut self.ranked).retain(|lead| !is_old(lead));
        }
    }

    /// Describing it takes time in proportion to its size, so unless it `is_last` that is done
    /// only when it has grown by a twentieth. It replaces that of the day before after an hour.
    pub(super) fn publish_probing(
        &mut self,
        is_last: bool,
        describe: &impl Fn(&Incident, String) -> Alert,
    ) {
        let Some(probing) = &mut self.probing else { return };
        let growth = if is_last { 1.0 } else { 1.05 };
        let told = probing.alert.as_ref().map_or(0.0, |alert| alert.flows);
        if probing.graph.sources.len() < LEAST_PROBERS || probing.graph.flows <= growth * told {
            return;
        }
        if probing.alert.is_none()
            && probing.lasted() < CURRENT / 24
            && self.ranked.iter().any(|lead| lead.is_probing())
        {
            return;
        }
        probing.graph.kinds.clear();
        probing.shape = Shape::of(&probing.graph).unwrap_or_else(|| probing.shape.clone());
        let lead = describe(probing, Alert::PROBING.to_owned());
        probing.alert = Some(Arc::new(lead.clone()));
        Arc::make_mut(&mut self.ranked).retain(|known| !known.is_probing());
        self.insert(lead);
    }

    fn insert(&mut self, lead: Alert) {
        let ranked = Arc::make_mut(&mut self.ranked);
        let place = ranked.partition_point(|known| known.strength() >= lead.strength());
        ranked.insert(place, Arc::new(lead));
        if ranked.len() > MAX_LEADS
            && let Some(weakest) = ranked.iter().rposition(|lead| !lead.is_probing())
        {
            ranked.remove(weakest);
        }
    }
}
