//! The best of several local optima: every start is solved roughly, and only the contenders
//! are solved well.

use rayon::prelude::*;

use super::dense::dot;
use super::expansion::ExpandOptions;
use super::krylov::{Approximation, Rank, Start};
use super::operator::{Operator, Residual};
use super::starts::{Survey, WarmStart};

const RANK: Rank = Rank { vertex: 2, time: 1 };
const ROUGH_TOLERANCE: f64 = 1e-2;
const ROUGH_RESTARTS: usize = 12;
/// A rough solution this close to the best may still overtake it.
const CONTENDING: f64 = 0.99;
/// Two solutions whose w and U agree to this cosine are one optimum.
const SAME: f64 = 0.995;
/// A later start must win by this share, so that rounding never decides between equals.
const CLEARLY: f64 = 1e-6;

/// The best rank-(2,2,1) approximation found for a residual that stores at least one pair.
pub(super) fn best_approximation(
    residual: &Residual<'_>,
    options: &ExpandOptions,
    warm: &[WarmStart],
) -> Option<Approximation> {
    let survey = Survey::of(residual);
    let rough = |start: &Start| {
        let mut approximation = Approximation::begin(residual, RANK, start);
        approximation.improve(residual, ROUGH_TOLERANCE, ROUGH_RESTARTS.min(options.max_restarts));
        approximation
    };
    let refine = |approximation: &mut Approximation| {
        approximation.improve(residual, options.tolerance, options.max_restarts);
    };

    let starts = survey.starts(warm, options.slice_starts);
    let found: Vec<Approximation> = if residual.is_large() {
        starts.par_iter().map(rough).collect()
    } else {
        starts.iter().map(rough).collect()
    };
    let mut contenders = contenders(found);
    if residual.is_large() {
        contenders.par_iter_mut().for_each(refine);
    } else {
        contenders.iter_mut().for_each(refine);
    }
    let best = contenders.into_iter().reduce(better)?;

    // A start inside one component cannot see a larger eigenvalue of the same M in another.
    let mut wider = survey.everywhere(best.w(0));
    best.u().for_each(|u| wider.seeds.push(u));
    let mut challenger = rough(&wider);
    if beats(&challenger, &best) {
        refine(&mut challenger);
    }
    Some(better(best, challenger))
}

fn contenders(found: Vec<Approximation>) -> Vec<Approximation> {
    let top = found.iter().map(|a| a.core_norm).fold(0.0, f64::max);
    let mut contenders: Vec<Approximation> = Vec::new();
    for candidate in found.into_iter().filter(|a| a.core_norm >= CONTENDING * top) {
        match contenders.iter_mut().find(|known| same_optimum(known, &candidate)) {
            Some(known) if candidate.gradient < known.gradient => *known = candidate,
            Some(_) => {}
            None => contenders.push(candidate),
        }
    }
    contenders
}

fn same_optimum(a: &Approximation, b: &Approximation) -> bool {
    let overlap: f64 = a.u().flat_map(|x| b.u().map(|y| dot(x, y).powi(2))).sum();
    dot(a.w(0), b.w(0)).abs() >= SAME && overlap >= RANK.vertex as f64 * SAME * SAME
}

fn beats(later: &Approximation, earlier: &Approximation) -> bool {
    later.core_norm > earlier.core_norm * (1.0 + CLEARLY)
}

fn better(earlier: Approximation, later: Approximation) -> Approximation {
    if beats(&later, &earlier) { later } else { earlier }
}
