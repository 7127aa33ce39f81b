//! The threshold of one time scale, from the network's own history.
//!
//! Surprise is already measured against the network's own tails, but the larger a network, the
//! stronger its strongest chance event. So the threshold also stays well above what the
//! strongest term of a slice routinely reaches. An incident leaves the tensor when it fires, so
//! it adds one sample here however long it lasts.

use std::collections::VecDeque;

use super::tune;

/// Slices remembered: a day at the default length.
const HISTORY: usize = 1440;

pub(super) struct Calibration {
    sensitivity: f64,
    history: VecDeque<f64>,
    /// The scores in `history` that are not zero, ascending.
    sorted: Vec<f64>,
}

impl Calibration {
    pub(super) fn new(sensitivity: f64) -> Self {
        Self { sensitivity, history: VecDeque::new(), sorted: Vec::new() }
    }

    pub(super) fn threshold(&self) -> f64 {
        let above = (self.history.len() as f64 * f64::from(tune("Q", 0.1))) as usize;
        let routine = self.sorted.iter().rev().nth(above).copied().unwrap_or(0.0);
        f64::from(tune("TH", 12.0)).max(f64::from(tune("MULT", 2.0)) * routine) / self.sensitivity
    }

    /// A score below this neither fires nor moves the threshold, so it need not be computed.
    pub(super) fn negligible(&self) -> f64 {
        f64::from(tune("TH", 12.0)) / f64::from(tune("MULT", 2.0)).max(self.sensitivity)
    }

    /// Takes the score of a slice's strongest term.
    pub(super) fn record(&mut self, score: f64) {
        let place = |sorted: &[f64], score: f64| sorted.partition_point(|&other| other < score);
        if self.history.len() == HISTORY
            && let Some(oldest) = self.history.pop_front().filter(|&oldest| oldest > 0.0)
        {
            self.sorted.remove(place(&self.sorted, oldest));
        }
        self.history.push_back(score);
        if score > 0.0 {
            self.sorted.insert(place(&self.sorted, score), score);
        }
    }
}
