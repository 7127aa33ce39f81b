//! The steps that a slice takes through the salient view.

use super::baseline::Baselines;
use super::baseline::late::Cohorts;
use super::calibration::Calibration;
use super::conduct::Conduct;
use super::expansion::{Expansions, Interest};
use super::late_links::LateLinks;
use super::options::{Ablation, SalientConfig};
use super::surprises::Surprises;
use crate::detect::evidence::{ALERT_NATS, Kinds};
use crate::detect::expected::{ExpectedRules, silence};
use crate::model::{
    Claim, ExpectedRule, Incidents, Networks, PairScore, SCALES, SalientStats, Scale, ScaleStats,
    ScoredLink, Slice,
};

/// A longer silence counts as this many slices: nothing is forgotten while nothing is seen.
const LONGEST_STEP: i64 = 8;
/// A term of conduct is a lead from this share of the alert's threshold on: odds of 20 to 1.
const LEAD_SHARE: f64 = 0.25;

pub(crate) struct SalientView {
    config: SalientConfig,
    /// Slices since the first, with long silences shortened.
    pub(crate) clock: i64,
    pub(crate) last_number: Option<i64>,
    pub(crate) baselines: Baselines,
    pub(crate) kinds: Kinds,
    /// The clock at which they began to watch. After an upgrade that is later than the baselines,
    /// and what is going on then must not look new to them.
    pub(crate) kinds_since: i64,
    pub(crate) expected: ExpectedRules,
    pub(crate) conduct: Conduct,
    pub(crate) surprises: Surprises,
    pub(crate) cohorts: Cohorts,
    pub(crate) late_links: LateLinks,
    pub(crate) calibration: Calibration,
    /// The clock at each scale's last expansion.
    pub(crate) expanded: [i64; SCALES],
    expansions: Expansions,
    /// The links of the newest slice.
    links: Vec<ScoredLink>,
}

impl SalientView {
    pub(crate) fn new() -> Self {
        Self {
            config: SalientConfig::default(),
            clock: 0,
            last_number: None,
            baselines: Baselines::new(),
            kinds: Kinds::default(),
            kinds_since: 0,
            expected: ExpectedRules::default(),
            conduct: Conduct::default(),
            surprises: Surprises::default(),
            cohorts: Cohorts::default(),
            late_links: LateLinks::default(),
            calibration: Calibration::default(),
            expanded: [0; SCALES],
            expansions: Expansions::default(),
            links: Vec::new(),
        }
    }

    pub(crate) fn configure(&mut self, config: &SalientConfig, networks: &Networks) {
        self.config.clone_from(config);
        self.kinds.configure(
            networks,
            &config.kinds_left_out(),
            config.max_relationships.min(config.max_pairs),
        );
        self.expansions.is_by_single_links = config.is_without(Ablation::Expansion);
        self.calibration.sensitivity = config.sensitivity;
    }

    /// Judges a slice. False if the view is switched off.
    pub(crate) fn observe(&mut self, slice: &Slice, incidents: &mut impl Incidents) -> bool {
        self.links = Vec::new();
        if !self.config.enabled {
            return false;
        }
        let last = self.last_number.replace(slice.number);
        // Slices that late links fill in were no silence.
        let filled = slice.links.iter().map(|link| i64::from(link.delay)).max().unwrap_or(0);
        self.clock += last.map_or(1, |last| (slice.number - last).min(LONGEST_STEP + filled));
        incidents.begin(slice);
        self.links = self.baselines.assess(slice, self.clock, &self.config, &mut self.cohorts);
        let width = (slice.end.unix_seconds() - slice.start.unix_seconds()) as f32;
        let is_suspect = |host| incidents.is_suspect(host);
        let watched = (self.clock - self.kinds_since) as f32 * width;
        self.kinds.judge(slice, &mut self.links, watched, &is_suspect);
        self.expected.apply(&mut self.links, slice.end);
        incidents.claim(slice, &mut self.links);

        self.examine_conduct(slice, incidents);
        let surprising = unclaimed(&self.links).filter(|one| one.is_surprising());
        self.surprises.add(surprising.map(|one| one.bare_copy(slice)), self.clock);
        self.late_links.recall(&mut self.surprises, self.clock);
        let late = unclaimed(if filled > 0 { &self.links } else { &[] })
            .filter(|one| one.link.delay > 0 && one.link.starts > 0 && !one.is_surprising());
        self.late_links.add(late.map(|one| one.bare_copy(slice)), self.clock);
        let scales = if self.config.is_without(Ablation::SlowScales) { 1 } else { SCALES };
        Scale::all().take(scales).for_each(|scale| self.examine_surprise(scale, slice, incidents));

        incidents.note_probes(slice, &self.links);
        self.baselines.learn(&self.links, self.clock, &self.config, &mut self.cohorts);
        true
    }

    /// Adds a rule, and applies it to the evidence that has gathered too. `None` if there is no room.
    pub(crate) fn expect(&mut self, rule: ExpectedRule) -> Option<ExpectedRule> {
        let rule = self.expected.add(rule)?;
        self.conduct.pairs.retain(|_, suspect| {
            !silence(&rule, &mut suspect.link) || !suspect.link.evidence.is_empty()
        });
        self.surprises.links.retain_mut(|(_, link)| !silence(&rule, link));
        Some(rule)
    }

    /// The score at which conduct opens an incident.
    fn conduct_threshold(&self) -> f64 {
        f64::from(ALERT_NATS) / self.config.sensitivity
    }

    fn examine_conduct(&mut self, slice: &Slice, incidents: &mut impl Incidents) {
        let links = unclaimed(&self.links).filter(|one| !one.evidence.is_empty());
        if !self.conduct.add(links.collect(), slice) {
            return;
        }
        let threshold = self.conduct_threshold();
        let mut has_raised = false;
        for candidate in self.conduct.expand(slice, LEAD_SHARE * threshold, &mut self.expansions) {
            if candidate.score >= threshold {
                incidents.raise(candidate, threshold);
                has_raised = true;
            } else {
                incidents.note_lead(candidate, threshold);
            }
        }
        if has_raised {
            self.hand_over(slice, incidents);
        }
    }

    /// Expands a scale's tensor if that is due, and opens incidents for its strong terms.
    fn examine_surprise(&mut self, scale: Scale, slice: &Slice, incidents: &mut impl Incidents) {
        let (clock, expanded) = (self.clock, &mut self.expanded[scale.index()]);
        if !scale.has_settled(clock) || clock - *expanded < scale.stride() {
            return;
        }
        let fresh = std::mem::replace(expanded, clock) + 1..=clock;
        let threshold = self.calibration.threshold(scale);
        let interest = Interest { first: self.calibration.negligible(), further: threshold };
        let candidates = self.surprises.expand(scale, fresh, interest, &mut self.expansions);
        let strongest = candidates.first().map_or(0.0, |strongest| strongest.score);
        self.calibration.record(scale, strongest, clock);
        if !scale.is_armed(clock) {
            return;
        }
        for candidate in candidates {
            if candidate.score >= threshold {
                for score in incidents.raise(candidate, threshold) {
                    self.calibration.record_alert(score, threshold, clock);
                }
            } else if candidate.score >= interest.first {
                incidents.note_lead(candidate, threshold);
            }
        }
        if strongest >= threshold {
            self.hand_over(slice, incidents);
        }
    }

    /// Takes out of the tensors what the incidents now explain.
    fn hand_over(&mut self, slice: &Slice, incidents: &mut impl Incidents) {
        incidents.claim(slice, &mut self.links);
        self.conduct.remove(|link| incidents.explains(link));
        self.surprises.remove(|link| incidents.explains(link));
    }

    /// The scores of the newest slice, in the order of its links. It frees the room of those.
    pub(crate) fn take_pair_scores(&mut self) -> impl Iterator<Item = PairScore> + use<> {
        std::mem::take(&mut self.links).into_iter().map(|scored| PairScore {
            src: scored.link.src,
            dst: scored.link.dst,
            score: scored.score(),
        })
    }

    pub(crate) fn stats(&self) -> SalientStats {
        let mut scales = [ScaleStats::default(); SCALES];
        for (scale, stats) in Scale::all().zip(&mut scales) {
            *stats = ScaleStats {
                slices: scale.slices(),
                warm_up: scale.warm_up(self.clock),
                threshold: self.calibration.threshold(scale),
            };
        }
        SalientStats {
            scales,
            baselines: self.baselines.stats(),
            relationships: self.kinds.relationships.table.rows.len(),
            evidence_rows_lost: self.kinds.lost(),
            evidence: self.surprises.links.len() + self.conduct.pairs.len(),
            evidence_dropped: self.surprises.dropped
                + self.conduct.dropped
                + self.cohorts.dropped
                + self.late_links.dropped,
            terms: self.expansions.terms,
        }
    }
}

fn unclaimed(links: &[ScoredLink]) -> impl Iterator<Item = &ScoredLink> {
    links.iter().filter(|scored| scored.claim == Claim::None)
}
