//! The rules that "mark as expected" makes, and what they do to evidence.
//!
//! An `allow` rule hides flows from detection. These rules hide nothing: every flow is judged, and
//! then the evidence for one behaviour is set aside before it enters a tensor. So a host whose
//! backup is expected is still caught when it scans, or uploads to another place.

use std::sync::Arc;

use crate::model::{Behaviour, Evidence, ExpectedRule, ScoredLink, Time};

/// A limit on the rules of one segment.
pub(crate) const MAX_RULES: usize = 500;

#[derive(Debug, Clone, Default)]
pub(crate) struct ExpectedRules {
    /// Oldest first. Shared with the snapshots until one changes.
    pub(crate) rules: Arc<Vec<ExpectedRule>>,
    /// How many have ever been made, so that no id is used twice.
    pub(crate) made: u64,
}

impl ExpectedRules {
    /// Gives the rule its id. One that says the same as an earlier rule renews that rule.
    /// `None` if there is no room.
    pub(crate) fn add(&mut self, mut rule: ExpectedRule) -> Option<ExpectedRule> {
        let rules = Arc::make_mut(&mut self.rules);
        let is_same = |known: &&mut ExpectedRule| {
            known.behaviour == rule.behaviour && known.traffic == rule.traffic
        };
        if let Some(known) = rules.iter_mut().find(is_same) {
            let ExpectedRule { hits, last_hit, .. } = *known;
            *known = ExpectedRule { id: known.id.clone(), hits, last_hit, ..rule };
            return Some(known.clone());
        } else if rules.len() >= MAX_RULES {
            return None;
        }
        self.made += 1;
        rule.id = format!("rule-{}", self.made);
        rules.push(rule.clone());
        Some(rule)
    }

    /// Returns the rules that were removed.
    pub(crate) fn remove(&mut self, goes: impl Fn(&ExpectedRule) -> bool) -> Vec<ExpectedRule> {
        if !self.rules.iter().any(&goes) {
            return Vec::new();
        }
        Arc::make_mut(&mut self.rules).extract_if(.., |rule| goes(rule)).collect()
    }

    /// Takes the judged links of the slice that ends at `end`.
    pub(super) fn apply(&mut self, links: &mut [ScoredLink], end: Time) {
        if self.rules.is_empty() {
            return;
        }
        for scored in links.iter_mut().filter(|one| one.is_surprising() || !one.evidence.is_empty())
        {
            for position in 0..self.rules.len() {
                if silence(&self.rules[position], scored) {
                    let rule = &mut Arc::make_mut(&mut self.rules)[position];
                    rule.hits += scored.link.flows;
                    rule.last_hit = Some(end);
                }
            }
        }
    }
}

/// Takes from a link what the rule expects of it. Returns whether there was any.
pub(super) fn silence(rule: &ExpectedRule, scored: &mut ScoredLink) -> bool {
    let mut has_silenced = false;
    for pattern in &rule.traffic {
        if !pattern.joins(scored.link.src, scored.link.dst) {
            continue;
        }
        let is_whole_link = pattern.has_every_service(&scored.link.ports);
        let is_expected = |evidence: &Evidence| {
            // The failures on all of a link's services add up to one entry, which names only one.
            let is_of_its_service =
                evidence.behaviour != Behaviour::Scan && pattern.has_service(evidence.service);
            (rule.is_about(evidence.behaviour) || rule.evidence.contains(&evidence.kind))
                && (is_whole_link || is_of_its_service)
        };
        let before = scored.evidence.len();
        scored.evidence.retain(|evidence| !is_expected(evidence));
        has_silenced |= scored.evidence.len() < before;
        // Surprise is measured on the whole link. Evidence of other conduct needs none to count.
        if (is_whole_link || has_silenced) && scored.is_surprising() {
            scored.forget_surprise();
            has_silenced = true;
        }
    }
    has_silenced
}
