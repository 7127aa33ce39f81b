//! The salient view: the expansion of what is *not* usual.
//!
//! For each slice, `baseline` says how surprising every link is, in nats, at three time scales.
//! Open incidents claim the links that continue them. What is left enters a sparse surprise
//! tensor for each scale (`evidence`), whose entries are square roots of nats, so that a term's
//! ‖B̂‖²/2 adds up the evidence of a subgraph. A term that is alive in the newest slice and passes
//! the network's own threshold (`calibration`) opens an incident. Only then do the baselines
//! learn, and barely from links that belong to an incident.

mod baseline;
mod calibration;
mod evidence;
mod options;

use crate::model::{
    Incidents, PairScore, SCALES, SalientStats, Scale, ScaleStats, ScoredLink, Slice,
};
use baseline::Baselines;
use calibration::Calibration;
use evidence::{Evidence, Interest};
pub(crate) use options::{Ablation, SalientConfig};

/// The types that hold what the view has learned, for the saved state.
pub(crate) mod learned {
    pub(crate) use super::baseline::hosts::{Host, Hosts};
    pub(crate) use super::baseline::series::{Population, Series, Tails};
    pub(crate) use super::baseline::table::Table;
    pub(crate) use super::baseline::tail::Tail;
    pub(crate) use super::baseline::{Baselines, Pair};
    pub(crate) use super::calibration::{Calibration, Scores};
    pub(crate) use super::evidence::Evidence;
}

/// A longer silence counts as this many slices: nothing is forgotten while nothing is seen.
const LONGEST_STEP: i64 = 8;

pub(crate) struct SalientView {
    config: SalientConfig,
    /// Slices since the first, with long silences shortened.
    pub(crate) clock: i64,
    pub(crate) last_number: Option<i64>,
    pub(crate) baselines: Baselines,
    pub(crate) evidence: Evidence,
    pub(crate) calibration: Calibration,
    /// The clock at each scale's last expansion.
    pub(crate) expanded: [i64; SCALES],
    /// The links of the newest slice.
    cells: Vec<ScoredLink>,
}

impl SalientView {
    pub(crate) fn new() -> Self {
        Self {
            config: SalientConfig::default(),
            clock: 0,
            last_number: None,
            baselines: Baselines::new(),
            evidence: Evidence::default(),
            calibration: Calibration::default(),
            expanded: [0; SCALES],
            cells: Vec::new(),
        }
    }

    pub(crate) fn configure(&mut self, config: &SalientConfig) {
        self.config.clone_from(config);
        self.evidence.ablation = config.ablation;
        self.calibration.sensitivity = config.sensitivity;
    }

    /// Judges a slice. False if the view is switched off.
    pub(crate) fn observe(&mut self, slice: &Slice, incidents: &mut impl Incidents) -> bool {
        self.cells = Vec::new();
        if !self.config.enabled {
            return false;
        }
        let last = self.last_number.replace(slice.number);
        self.clock += last.map_or(1, |last| (slice.number - last).min(LONGEST_STEP));
        self.cells = self.baselines.assess(slice, self.clock, &self.config);
        incidents.begin(slice);
        incidents.claim(&mut self.cells);
        self.evidence.add(&self.cells, self.clock);

        let scales = if self.config.ablation == Some(Ablation::SlowScales) { 1 } else { SCALES };
        Scale::all().take(scales).for_each(|scale| self.examine(scale, incidents));
        self.baselines.learn(&self.cells, self.clock, &self.config);
        true
    }

    /// Expands a scale's tensor if that is due, and opens incidents for its strong terms.
    fn examine(&mut self, scale: Scale, incidents: &mut impl Incidents) {
        let (clock, expanded) = (self.clock, &mut self.expanded[scale.index()]);
        if !scale.has_settled(clock) || clock - *expanded < scale.stride() {
            return;
        }
        let fresh = std::mem::replace(expanded, clock) + 1..=clock;
        let threshold = self.calibration.threshold(scale);
        let interest = Interest { first: self.calibration.negligible(), further: threshold };
        let mut candidates = self.evidence.expand(scale, fresh, interest);
        self.calibration.record(
            scale,
            candidates.first().map_or(0.0, |strongest| strongest.score),
            clock,
        );

        candidates.retain(|candidate| candidate.score >= threshold);
        if candidates.is_empty() || !scale.is_armed(clock) {
            return;
        }
        for candidate in candidates {
            for score in incidents.raise(candidate, threshold) {
                self.calibration.record_alert(score, threshold, clock);
            }
        }
        incidents.claim(&mut self.cells);
        self.evidence.remove(|cell| incidents.explains(cell));
    }

    /// The scores of the newest slice, in the order of its links.
    pub(crate) fn pair_scores(&self) -> impl Iterator<Item = PairScore> {
        self.cells.iter().map(|cell| PairScore {
            src: cell.link.src,
            dst: cell.link.dst,
            score: cell.score(),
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
            evidence: self.evidence.len(),
            evidence_dropped: self.evidence.dropped,
            terms: self.evidence.terms,
        }
    }
}
