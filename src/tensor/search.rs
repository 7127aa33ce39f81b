//! The best of several local optima. All starts race; of those that end well, one for each w is
//! solved roughly, and only the best of these in full.

use super::dense::dot;
use super::expansion::ExpandOptions;
use super::krylov::{Approximation, Rank, Start};
use super::lanes::{EIGHT, Eight, Instructions};
use super::operator::{Operator, Residual};
use super::power_iteration::{CONTENDING, Goal, PowerIteration, SAME};
use super::starts::{LOCAL_STARTS, Survey};

const RANK: Rank = Rank { vertex: 2, time: 1 };
/// In the race, and after it.
const MOST_SWEEPS: [usize; 2] = [30, 150];
/// A later start must win by this share, so that rounding never decides between equals.
const CLEARLY: f64 = 1e-6;
const CLEARLY_IN_A_RACE: f64 = 1e-4;
/// The gradient at which ‖F‖ is known well enough to choose between optima.
const ROUGHLY: f64 = 1e-3;

/// The best rank-(2,2,1) approximation found for a residual that stores at least one pair.
pub(super) fn best_approximation(
    residual: &Residual<'_>,
    options: &ExpandOptions,
) -> Option<Approximation> {
    let survey = Survey::of(residual);
    let sweeps = MOST_SWEEPS.map(|most| most.min(options.max_restarts.saturating_sub(1)));
    let starts = survey.starts(options.slice_starts);
    let (ends, is_borne_out) = match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(wide) => contenders(wide, residual, starts, sweeps[0]),
        _ => contenders(pulp::Scalar::new(), residual, starts, sweeps[0]),
    };
    let mut best = best_of(residual, ends, options.tolerance, options.max_restarts, |end| {
        let race = PowerIteration::run(
            0.0,
            residual,
            &[end],
            Goal::Gradient(options.tolerance),
            sweeps[1],
        );
        Approximation::resume(residual, RANK, &race.end(0), race.value(0))
    })?;
    if is_borne_out {
        return Some(best);
    }

    // A start inside one component cannot see a larger eigenvalue of the same M in another.
    let mut wider = survey.everywhere(best.w(0));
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
        approximation.improve(operator, tolerance.max(ROUGHLY), max_restarts);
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
pub(super) fn contenders(
    instructions: impl Instructions,
    residual: &Residual<'_>,
    starts: Vec<Start>,
    sweeps: usize,
) -> (Vec<Start>, bool) {
    let groups = starts.chunks(EIGHT).collect();
    let races = residual.map(groups, |starts| {
        PowerIteration::run(Eight::zero(instructions), residual, starts, Goal::Ranking, sweeps)
    });
    let runner = |start: usize| (&races[start / EIGHT], start % EIGHT);
    let value = |start| runner(start).0.value(runner(start).1);
    let lead = (0..starts.len()).map(value).fold(0.0, f64::max);

    let mut kept: Vec<(usize, Vec<f64>, bool)> = Vec::new();
    for start in 0..starts.len() {
        let (race, lane) = runner(start);
        if race.prospect(lane) < CONTENDING * lead {
            continue;
        }
        let end = (start, race.time(lane), start >= LOCAL_STARTS);
        match kept.iter_mut().find(|known| dot(&known.1, &end.1).abs() >= SAME) {
            Some(known) if value(start) > value(known.0) * (1.0 + CLEARLY_IN_A_RACE) => {
                *known = end
            }
            Some(known) => known.2 |= end.2,
            None => kept.push(end),
        }
    }
    let ends = kept.iter().map(|&(start, ..)| runner(start).0.end(runner(start).1));
    (ends.collect(), kept.iter().all(|&(.., is_borne_out)| is_borne_out))
}

fn beats(later: &Approximation, earlier: &Approximation) -> bool {
    later.core_norm > earlier.core_norm * (1.0 + CLEARLY)
}
