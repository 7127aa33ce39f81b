//! The search among local optima.
//!
//! A residual that is one star is solved directly. Otherwise power iteration ranks all starts
//! cheaply. Those that may be the best, one for each distinct optimum, are solved roughly, and only
//! the best of these is solved in full.

use super::dense::{Vectors, dot};
use super::krylov::{Approximation, Start};
use super::lanes::{EIGHT, Instructions};
use super::operator::{FixedTime, Operator};
use super::options::ExpandOptions;
use super::power_iteration::{CONTENDING, Lane, SAME, rank};
use super::projected::Rank;
use super::quasi_newton;
use super::residual::Residual;
use super::star::{Star, sole_hub};
use super::starts::{Energies, LOCAL_STARTS, Starts};

const RANK: Rank = Rank { vertex: 2, time: 1 };
/// The most sweeps of power iteration that rank the starts.
const RANKING_SWEEPS: usize = 30;
/// A later start must win by this share, so that rounding never decides between equals.
pub(super) const MARGIN: f64 = 1e-6;
/// The same in the single precision of the ranking.
const RANKING_MARGIN: f64 = 1e-4;
/// The gradient at which ‖F‖ is known well enough to choose between optima.
const ROUGH_TOLERANCE: f64 = 1e-3;
/// Below this gradient, the error of such a w counts as much as that of U.
const FIXED_TIME_TOLERANCE: f64 = 1e-4;
/// A lone star is cheap to solve, so it is solved as far as rounding allows.
const STAR_TOLERANCE: f64 = 1e-10;

/// The best rank-(2,2,1) approximation found for a residual that stores at least one pair.
pub(super) fn best_approximation(
    residual: &Residual<'_>,
    options: &ExpandOptions,
) -> Option<Approximation> {
    let &ExpandOptions { tolerance, max_restarts, .. } = options;
    if let Some(hub) = sole_hub(residual) {
        let start = Star::around(residual, hub).best_term(STAR_TOLERANCE);
        return Some(refine(residual, start, tolerance, max_restarts));
    }

    let energies = Energies::of(residual);
    let sweeps = RANKING_SWEEPS.min(max_restarts.saturating_sub(1));
    let starts = energies.starts(options.slice_starts);
    let candidates = match pulp::Arch::new() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(wide) => shortlist(wide, residual, starts, sweeps),
        _ => shortlist(pulp::Scalar::new(), residual, starts, sweeps),
    };
    let saw_all_components = candidates.iter().all(|candidate| candidate.saw_all_components);
    let mut best =
        best_of(residual, candidates, tolerance, max_restarts, |candidate, tolerance| {
            let mut found = refine(residual, candidate.end, tolerance, max_restarts);
            // Power iteration mixes the vectors of eigenvalues ±λ that are tied, and a mixture can be
            // a saddle point.
            if found.core_norm < 0.99 * candidate.value {
                let mut again = with_new_vertices(residual, &energies, &found);
                converge(residual, &mut again, tolerance, max_restarts);
                found = better(found, again);
            }
            found
        })?;

    // A start inside one component cannot see a larger eigenvalue of the same M in another.
    if !saw_all_components {
        let challenger = with_new_vertices(residual, &energies, &best);
        best = better(best, challenger);
        converge(residual, &mut best, tolerance, max_restarts);
    }
    Some(best)
}

/// The best U for the approximation's w, sought in every component.
fn with_new_vertices(
    residual: &Residual<'_>,
    energies: &Energies<'_>,
    old: &Approximation,
) -> Approximation {
    let mut start = energies.everywhere(old.w(0));
    old.u().for_each(|u| start.seeds.push(u));
    Approximation::begin(residual, RANK, &start)
}

/// The optimum near a start whose seeds are nearly its U.
fn refine(
    residual: &Residual<'_>,
    start: Start,
    tolerance: f64,
    max_restarts: usize,
) -> Approximation {
    let mut approximation = Approximation::at(residual, RANK, start);
    converge(residual, &mut approximation, tolerance, max_restarts);
    approximation
}

/// The same for a start whose w is much nearer to the optimum than its seeds are.
pub(super) fn refine_vertices_first(
    residual: &Residual<'_>,
    w: &[f64],
    seeds: Vectors,
    options: &ExpandOptions,
) -> Approximation {
    let fixed = FixedTime::new(residual, w);
    let mut at_w = Approximation::at(&fixed, RANK, Start::new(&[1.0], seeds));
    let tolerance = 0.7 * options.tolerance.max(FIXED_TIME_TOLERANCE);
    quasi_newton::climb(&fixed, &mut at_w, tolerance, options.max_restarts.div_ceil(2));
    drop(fixed);
    refine(residual, Start::new(w, at_w.vertex), options.tolerance, options.max_restarts)
}

/// Improves an approximation until its gradient is at most `tolerance` or its restarts are used up.
pub(super) fn converge<A: Operator>(
    operator: &A,
    approximation: &mut Approximation,
    tolerance: f64,
    max_restarts: usize,
) {
    if approximation.gradient > tolerance && approximation.rank.vertex == 2 {
        // Half of the restarts are saved for Krylov-Schur.
        quasi_newton::climb(operator, approximation, tolerance, max_restarts.div_ceil(2));
    }
    approximation.improve(operator, tolerance, max_restarts);
}

/// Solves from each start as far as it takes to choose, and then the best to `tolerance`. `solve`
/// is given a start and the tolerance to reach.
pub(super) fn best_of<A: Operator, S: Send>(
    operator: &A,
    starts: Vec<S>,
    tolerance: f64,
    max_restarts: usize,
    solve: impl Fn(S, f64) -> Approximation + Sync + Send,
) -> Option<Approximation> {
    let rough = if starts.len() > 1 { tolerance.max(ROUGH_TOLERANCE) } else { tolerance };
    let mut best = operator.map(starts, |start| solve(start, rough)).into_iter().reduce(better)?;
    if rough > tolerance {
        converge(operator, &mut best, tolerance, max_restarts);
    }
    Some(best)
}

fn better(earlier: Approximation, later: Approximation) -> Approximation {
    if later.core_norm > earlier.core_norm * (1.0 + MARGIN) { later } else { earlier }
}

/// A start that may be the best, after the ranking.
pub(super) struct Candidate {
    pub(super) end: Start,
    /// ‖MV‖, which is ‖F‖ at an optimum.
    value: f64,
    /// Whether a start with seeds in every component came to the same optimum.
    saw_all_components: bool,
}

/// The starts that may be the best, in their first order.
pub(super) fn shortlist(
    instructions: impl Instructions,
    residual: &Residual<'_>,
    Starts { list, solved_hub }: Starts,
    sweeps: usize,
) -> Vec<Candidate> {
    let groups = list.chunks(EIGHT).enumerate().collect();
    let rankings = residual.map(groups, |(group, starts)| {
        rank(instructions, residual, starts, solved_hub.filter(|_| group == 0), sweeps)
    });
    let lanes: Vec<Lane<'_, _>> =
        rankings.iter().flat_map(|it| it.lanes()).take(list.len()).collect();
    let lead = lanes.iter().map(Lane::value).fold(0.0, f64::max);

    let mut kept: Vec<Candidate> = Vec::new();
    for (number, lane) in lanes.iter().enumerate() {
        let saw_all_components = number >= LOCAL_STARTS;
        if let Some(first) = kept.first_mut()
            && lanes[0].forecast() >= CONTENDING * lead
            && lane.is_on_solved_star()
            && lane.value() <= lanes[0].value() * (1.0 + RANKING_MARGIN)
        {
            first.saw_all_components |= saw_all_components;
            continue;
        }
        if lane.forecast() < CONTENDING * lead {
            continue;
        }
        let w = lane.time();
        let candidate = || Candidate { end: lane.end(), value: lane.value(), saw_all_components };
        match kept.iter_mut().find(|known| dot(known.end.time.get(0), &w).abs() >= SAME) {
            Some(known) if lane.value() > known.value * (1.0 + RANKING_MARGIN) => {
                *known = candidate()
            }
            Some(known) => known.saw_all_components |= saw_all_components,
            None => kept.push(candidate()),
        }
    }
    kept
}
