//! The threshold of each time scale, from the network's own history.
//!
//! Surprise is already measured against the network's own tails. Two things remain. The larger a
//! network, the stronger its strongest chance event, so the threshold stays above what the
//! strongest term of a slice routinely reaches. And a network that keeps producing marginal
//! alerts has heavier tails than were fitted, so those raise the threshold too. Strong alerts
//! move neither: an incident leaves the tensor when it fires, and adds one sample however long
//! it lasts.

use std::collections::VecDeque;

use crate::model::{SCALES, Scale};

/// The least threshold, in nats beyond chance. Fitted: at 5, slow sweeps of small simulated offices
/// are missed.
const FLOOR: f64 = 4.0;
/// The threshold is `MARGIN` times the score that the share `ROUTINE` of expansions reach. Fitted.
const ROUTINE: f64 = 0.1;
const MARGIN: f64 = 1.5;
/// Expansions remembered at each scale: a day's at the fastest.
const HISTORY: usize = 1440;
/// An alert that opens below this multiple of its threshold is marginal. It is where medium
/// severity begins.
const MARGINAL: f64 = 2.0;
/// Beyond `TOLERATED` marginal alerts in this many slices, which is four a day, the floor rises in
/// proportion. It rises at most `MOST_RAISED` times, so that noise made on purpose cannot blind the
/// detector.
const RECENT: i64 = 2880;
const TOLERATED: f64 = 8.0;
const MOST_RAISED: f64 = 3.0;

#[derive(Default)]
pub(crate) struct Scores {
    /// Scores still too recent to count, with their clock.
    pub(crate) waiting: VecDeque<(i64, f64)>,
    pub(crate) history: VecDeque<f64>,
    /// Those that are not zero, ascending.
    pub(crate) sorted: Vec<f64>,
}

impl Scores {
    fn add(&mut self, score: f64) {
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

#[derive(Default)]
pub(crate) struct Calibration {
    pub(super) sensitivity: f64,
    pub(crate) scores: [Scores; SCALES],
    /// The clock at each recent marginal alert.
    pub(crate) marginal: VecDeque<i64>,
}

impl Calibration {
    pub(super) fn threshold(&self, scale: Scale) -> f64 {
        let Scores { history, sorted, .. } = &self.scores[scale.index()];
        let routine = sorted.iter().rev().nth((history.len() as f64 * ROUTINE) as usize);
        let floor = FLOOR * (self.marginal.len() as f64 / TOLERATED).clamp(1.0, MOST_RAISED);
        floor.max(MARGIN * routine.unwrap_or(&0.0)) / self.sensitivity
    }

    /// A score below this neither fires nor moves the threshold, so it need not be computed.
    pub(super) fn negligible(&self) -> f64 {
        FLOOR / MARGIN.max(self.sensitivity)
    }

    /// Takes the score of an expansion's strongest term.
    pub(super) fn record(&mut self, scale: Scale, score: f64, clock: i64) {
        self.marginal.retain(|&raised| raised > clock - RECENT);
        let scores = &mut self.scores[scale.index()];
        scores.waiting.push_back((clock, score));
        // A slow attack would otherwise push the threshold up ahead of itself as it builds.
        let delay = if scale.is_armed(clock) { 2 * scale.slices() } else { 0 };
        while let Some(&(_, score)) = scores.waiting.front().filter(|(at, _)| at + delay <= clock) {
            scores.waiting.pop_front();
            scores.add(score);
        }
    }

    /// Takes an incident that opened with `score`. It is judged as at sensitivity 1, or this
    /// would undo that setting.
    pub(super) fn record_alert(&mut self, score: f64, threshold: f64, clock: i64) {
        let full = self.marginal.len() as f64 >= TOLERATED * MOST_RAISED;
        if (1.0..MARGINAL).contains(&(score / (threshold * self.sensitivity))) && !full {
            self.marginal.push_back(clock);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Calibration, Scale};

    #[test]
    fn threshold_follows_routine_surprise_but_not_rare_attacks() {
        let (mut calibration, mut clocks) =
            (Calibration { sensitivity: 1.0, ..Calibration::default() }, 0..);
        let mut after = |score: fn(i64) -> f64| {
            for clock in clocks.by_ref().take(2000) {
                calibration.record(Scale::FASTEST, score(clock), clock);
            }
            calibration.threshold(Scale::FASTEST)
        };
        assert_eq!(after(|clock| if clock % 50 == 0 { 900.0 } else { 0.0 }), 4.0);
        assert_eq!(after(|clock| (clock % 4) as f64 * 10.0), 45.0);
        assert_eq!(after(|_| 0.0), 4.0);
    }

    #[test]
    fn only_marginal_alerts_raise_the_floor_and_only_so_far_and_so_long() {
        let mut calibration = Calibration { sensitivity: 1.0, ..Calibration::default() };
        (0..100).for_each(|clock| calibration.record_alert(50.0, 4.0, clock));
        assert_eq!(calibration.threshold(Scale::SLOWEST), 4.0);
        (0..100).for_each(|clock| calibration.record_alert(5.0, 4.0, clock));
        assert_eq!(calibration.threshold(Scale::SLOWEST), 12.0);
        calibration.record(Scale::FASTEST, 0.0, 3000);
        assert_eq!(calibration.threshold(Scale::SLOWEST), 4.0);
    }
}
