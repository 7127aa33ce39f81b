//! Judges a run against the labels of its input. Detection never sees this module.
//!
//! Time is counted in whole minutes, and pairs have no direction.

mod episodes;
mod ranking;
mod units;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::HashMap;
use serde::Serialize;

use crate::model::{AlertEvent, PairScore, Record, Time};
use episodes::{AlertFigures, Firing};
use units::{Pair, PairMinute, to_places};

const MINUTE: i64 = 60_000_000;
const MAX_CELLS: usize = 50_000_000;

fn pair(a: IpAddr, b: IpAddr) -> Pair {
    [a.min(b), a.max(b)]
}

/// Labels that mean no attack. CTU-13 has many that contain one of the words.
fn is_benign(label: &str) -> bool {
    let label = label.to_ascii_lowercase();
    ["", "-", "0", "false"].contains(&&*label)
        || ["benign", "normal", "background"].iter().any(|word| label.contains(word))
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum EvaluationError {
    #[error("the input has no label column; name it with --columns label=TITLE")]
    Unlabelled,
    #[error(
        "the input has more than {MAX_CELLS} pairs and minutes to judge; use --since or less input"
    )]
    TooLarge,
    #[error("no record lies in the time to be judged")]
    Empty,
}

#[derive(Debug, Serialize)]
pub(crate) struct Figures {
    #[serde(flatten)]
    pub(crate) alerts: AlertFigures,
    /// `None` unless there are both attacks and benign records.
    pub(crate) record_auc: Option<f64>,
    pub(crate) pair_ap: Option<f64>,
}

pub(crate) struct Evaluation {
    judged: std::ops::Range<Time>,
    /// Records by cell and label.
    truth: HashMap<(PairMinute, Arc<String>), u64>,
    scores: HashMap<PairMinute, f64>,
    firings: Vec<Firing>,
}

impl Evaluation {
    pub(crate) fn new(since: Option<Time>, until: Option<Time>) -> Self {
        Self {
            judged: since.unwrap_or(Time::at(i64::MIN))..until.unwrap_or(Time::at(i64::MAX)),
            truth: HashMap::default(),
            scores: HashMap::default(),
            firings: Vec::new(),
        }
    }

    pub(crate) fn record(&mut self, record: &Record) -> Result<(), EvaluationError> {
        let (flow, label) =
            (&record.flow, record.label.as_ref().ok_or(EvaluationError::Unlabelled)?);
        if self.judged.contains(&flow.time) {
            let cell = (flow.time.unix_micros().div_euclid(MINUTE), pair(flow.src, flow.dst));
            *self.truth.entry((cell, Arc::clone(label))).or_default() += 1;
        }
        if self.truth.len() > MAX_CELLS { Err(EvaluationError::TooLarge) } else { Ok(()) }
    }

    /// Takes the scores of the slice that starts at `start`.
    pub(crate) fn scores(&mut self, start: Time, scores: &[PairScore]) {
        for score in scores.iter().filter(|_| self.judged.contains(&start)) {
            let best = self
                .scores
                .entry((start.unix_micros().div_euclid(MINUTE), pair(score.src, score.dst)))
                .or_default();
            *best = best.max(score.score);
        }
    }

    pub(crate) fn event(&mut self, event: &AlertEvent) {
        if event.event == "firing" && self.judged.contains(&event.time) {
            self.firings.push(Firing {
                minute: event.time.unix_micros() as f64 / MINUTE as f64,
                pairs: event.alert.edges.iter().map(|edge| pair(edge.src, edge.dst)).collect(),
            });
        }
    }

    pub(crate) fn finish(self) -> Result<Figures, EvaluationError> {
        let mut attacks: BTreeMap<&str, Vec<(PairMinute, u64)>> = BTreeMap::new();
        // Attack records and benign records.
        let mut cells: HashMap<PairMinute, [u64; 2]> = HashMap::default();
        for ((cell, label), &records) in &self.truth {
            let benign = is_benign(label);
            cells.entry(*cell).or_default()[usize::from(benign)] += records;
            if !benign {
                attacks.entry(label).or_default().push((*cell, records));
            }
        }
        let minutes =
            cells.keys().map(|&(minute, _)| minute).collect::<foldhash::HashSet<_>>().len();
        if minutes == 0 {
            return Err(EvaluationError::Empty);
        }
        let scored = || {
            cells
                .iter()
                .map(|(cell, &counts)| (self.scores.get(cell).copied().unwrap_or(0.0), counts))
        };
        let by_cell = scored()
            .map(|(score, [attack, _])| (score, [u64::from(attack > 0), u64::from(attack == 0)]));
        Ok(Figures {
            alerts: episodes::judge(attacks, &self.firings, minutes as f64 / 1440.0),
            record_auc: ranking::measure(scored().collect())
                .map(|ranking| to_places(ranking.auc, 4)),
            pair_ap: ranking::measure(by_cell.collect())
                .map(|ranking| to_places(ranking.average_precision, 4)),
        })
    }
}
