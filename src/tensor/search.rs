//! The search among local optima.
//!
//! Power iteration ranks all starts cheaply. Those that may be the best, one for each distinct w,
//! are solved roughly, and only the best of these is solved in full.

use super::dense::dot;
use super::krylov::{Approximation, Start};
use super::lanes::{EIGHT, Eight, Instructions};
use super::operator::{Operator, Residual};
use super::options::ExpandOptions;
use super::power_iteration::{CONTENDING, Goal, PowerIteration, SAME};
use super::projected::Rank;
use super::starts::{Energies, LOCAL_STARTS};

const RANK: Rank = Rank { vertex: 2, time: 1 };
/// The most sweeps of power iteration that rank the starts, and that refine one of them.
const RANKING_SWEEPS: usize = 30;
const REFINING_SWEEPS: usize = 150;
/// A later start must win by this share, so that rounding never decides between equals.
const MARGIN: f64 = 1e-6;
const RANKING_MARGIN: f64 = 1e-4;
/// The gradient at which ‖F‖ is known well enough to choose between optima.
const ROUGH_TOLERANCE: f64 = 1e-3;

/// The best rank-(2,2,1) approximation found for a residual that stores at least one pair.
pub(super) fn best_approximation(
    residual: &Residual<'_>,
    options: &ExpandOptions,
) -> Option<Approximation> {
    let energies = Energies::of(residual);
    let most_sweeps = options.max_restarts.saturating_sub(1);
    let starts = energies.starts(options.slice_starts);
    let (ends, saw_all_components) = match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(wide) => shortlist(wide, residual, starts, RANKING_SWEEPS.min(most_sweeps)),
        _ => shortlist(pulp::Scalar::new(), residual, starts, RANKING_SWEEPS.min(most_sweeps)),
    };
    let mut best = best_of(residual, ends, options.tolerance, options.max_restarts, |end| {
        let iteration = PowerIteration::run(
            0.0,
            residual,
            &[end],
            Goal::Gradient(options.tolerance),
            REFINING_SWEEPS.min(most_sweeps),
        );
        Approximation::resume(residual, RANK, &iteration.end(0), iteration.value(0))
    })?;
    if saw_all_components {
        return Some(best);
    }

    // A start inside one component cannot see a larger eigenvalue of the same M in another.
    let mut wider = energies.everywhere(best.w(0));
    best.u().for_each(|u| wider.seeds.push(u));
    let mut challenger = Approximation::begin(residual, RANK, &wider);
    if beats(&challenger, &best) {
        challenger.improve(residual, options.tolerance, options.max_restarts);
        best = challenger;
    }
    Some(best)
}

/// Solves from each start as far as it takes to choose, and then the best to `tolerance`.
pub(super) fn best_of<A: Operator, S: Send>(
    operator: &A,
    starts: Vec<S>,
    tolerance: f64,
    max_restarts: usize,
    begin: impl Fn(S) -> Approximation + Sync + Send,
) -> Option<Approximation> {
    let rough = operator.map(starts, |start| {
        let mut approximation = begin(start);
        approximation.improve(operator, tolerance.max(ROUGH_TOLERANCE), max_restarts);
        approximation
    });
    let mut best = rough
        .into_iter()
        .reduce(|earlier, later| if beats(&later, &earlier) { later } else { earlier })?;
    if best.gradient > tolerance {
        best.improve(operator, tolerance, max_restarts);
    }
    Some(best)
}

/// Where the starts that may be the best have got to, in their first order; and whether each of
/// those ends was reached from seeds in every component.
pub(super) fn shortlist(
    instructions: impl Instructions,
    residual: &Residual<'_>,
    starts: Vec<Start>,
    sweeps: usize,
) -> (Vec<Start>, bool) {
    let groups = starts.chunks(EIGHT).collect();
    let iterations = residual.map(groups, |starts| {
        PowerIteration::run(Eight::zero(instructions), residual, starts, Goal::Ranking, sweeps)
    });
    let runner = |start: usize| (&iterations[start / EIGHT], start % EIGHT);
    let value = |start| runner(start).0.value(runner(start).1);
    let lead = (0..starts.len()).map(value).fold(0.0, f64::max);

    let mut kept: Vec<(usize, Vec<f64>, bool)> = Vec::new();
    for start in 0..starts.len() {
        let (iteration, lane) = runner(start);
        if iteration.forecast(lane) < CONTENDING * lead {
            continue;
        }
        let end = (start, iteration.time(lane), start >= LOCAL_STARTS);
        match kept.iter_mut().find(|known| dot(&known.1, &end.1).abs() >= SAME) {
            Some(known) if value(start) > value(known.0) * (1.0 + RANKING_MARGIN) => *known = end,
            Some(known) => known.2 |= end.2,
            None => kept.push(end),
        }
    }
    let ends = kept.iter().map(|&(start, ..)| runner(start).0.end(runner(start).1));
    (ends.collect(), kept.iter().all(|&(.., saw_all_components)| saw_all_components))
}

fn beats(later: &Approximation, earlier: &Approximation) -> bool {
    later.core_norm > earlier.core_norm * (1.0 + MARGIN)
}
