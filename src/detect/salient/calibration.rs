//! The threshold of one time scale, from the network's own history.
//!
//! Surprise is already measured against the network's own tails, but the larger a network, the
//! stronger its strongest chance event. So the threshold also stays well above what the
//! strongest term of a slice routinely reaches. An incident leaves the tensor when it fires, so
//! it adds one sample here however long it lasts.

use std::collections::VecDeque;

/// The least threshold, in nats beyond chance.
const FLOOR: f64 = 4.0;
/// The threshold is `MARGIN` times the score that the share `ROUTINE` of expansions reach.
const ROUTINE: f64 = 0.1;
const MARGIN: f64 = 1.5;
/// Expansions remembered.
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
        let above = (self.history.len() as f64 * ROUTINE) as usize;
        let routine = self.sorted.iter().rev().nth(above).copied().unwrap_or(0.0);
        FLOOR.max(MARGIN * routine) / self.sensitivity
    }

    /// A score below this neither fires nor moves the threshold, so it need not be computed.
    pub(super) fn negligible(&self) -> f64 {
        FLOOR / MARGIN.max(self.sensitivity)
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

#[cfg(test)]
mod tests {
    use super::Calibration;

    #[test]
    fn threshold_follows_routine_surprise_but_not_rare_attacks() {
        let mut calibration = Calibration::new(1.0);
        (0..2000).for_each(|slice| calibration.record(if slice % 50 == 0 { 900.0 } else { 0.0 }));
        assert_eq!(calibration.threshold(), 4.0);
        (0..2000).for_each(|slice| calibration.record(f64::from(slice % 4) * 10.0));
        assert_eq!(calibration.threshold(), 45.0);
        (0..2000).for_each(|_| calibration.record(0.0));
        assert_eq!(calibration.threshold(), 4.0);
    }
}
