//! The best of several local optima. All starts race by cheap sweeps; those that meet are
//! merged, those that cannot catch up are dropped, and only the rest are solved well.

use rayon::prelude::*;

use super::dense::dot;
use super::expansion::ExpandOptions;
use super::krylov::{Approximation, Rank, Start};
use super::operator::{Operator, Residual};
use super::starts::{Survey, WarmStart};

const RANK: Rank = Rank { vertex: 2, time: 1 };
const MOST_SWEEPS: usize = 25;
/// A start has settled when a sweep gains less than this share.
const SETTLED: f64 = 2e-4;
/// A start is dropped when this many more gains like its last would leave it behind.
const PATIENCE: f64 = 8.0;
/// A start this close to the best may still overtake it.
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
    let refine = |approximation: &mut Approximation| {
        approximation.improve(residual, options.tolerance, options.max_restarts);
    };
    let sweeps = MOST_SWEEPS.min(options.max_restarts.saturating_sub(1) / 2);
    let mut contenders = race(residual, survey.starts(warm, options.slice_starts), sweeps);
    for_each(residual, &mut contenders, refine);
    let best = contenders.into_iter().reduce(better)?;

    // A start inside one component cannot see a larger eigenvalue of the same M in another.
    let mut wider = survey.everywhere(best.w(0));
    best.u().for_each(|u| wider.seeds.push(u));
    let mut challenger = Approximation::begin(residual, RANK, &wider);
    if beats(&challenger, &best) {
        refine(&mut challenger);
    }
    Some(better(best, challenger))
}

fn for_each<T: Send>(
    residual: &Residual<'_>,
    items: &mut [T],
    work: impl Fn(&mut T) + Sync + Send,
) {
    if residual.is_large() {
        items.par_iter_mut().for_each(work);
    } else {
        items.iter_mut().for_each(work);
    }
}

struct Runner {
    approximation: Approximation,
    /// What the last sweep added to ‖F‖.
    gain: f64,
}

impl Runner {
    fn is_settled(&self) -> bool {
        self.gain <= SETTLED * self.approximation.core_norm
    }
}

/// The starts that may be the best, in their first order.
fn race(residual: &Residual<'_>, starts: Vec<Start>, sweeps: usize) -> Vec<Approximation> {
    let begin = |start: Start| Runner {
        approximation: Approximation::begin(residual, RANK, &start),
        gain: f64::INFINITY,
    };
    let mut runners: Vec<Runner> = if residual.is_large() {
        starts.into_par_iter().map(begin).collect()
    } else {
        starts.into_iter().map(begin).collect()
    };
    for _ in 0..sweeps {
        runners = thin_out(runners);
        if runners.len() == 1 || runners.iter().all(Runner::is_settled) {
            break;
        }
        for_each(residual, &mut runners, |runner| {
            if !runner.is_settled() {
                let before = runner.approximation.core_norm;
                runner.approximation.sweep(residual);
                runner.gain = (runner.approximation.core_norm - before).max(0.0);
            }
        });
    }
    runners.into_iter().map(|runner| runner.approximation).collect()
}

fn thin_out(runners: Vec<Runner>) -> Vec<Runner> {
    let lead = runners.iter().map(|runner| runner.approximation.core_norm).fold(0.0, f64::max);
    let mut kept: Vec<Runner> = Vec::new();
    for runner in runners {
        let found = &runner.approximation;
        if found.core_norm + PATIENCE * runner.gain < CONTENDING * lead {
            continue;
        }
        match kept.iter_mut().find(|known| same_optimum(&known.approximation, found)) {
            Some(known) if beats(found, &known.approximation) => *known = runner,
            Some(_) => {}
            None => kept.push(runner),
        }
    }
    kept
}

fn same_optimum(a: &Approximation, b: &Approximation) -> bool {
    let overlap = || a.u().flat_map(|x| b.u().map(|y| dot(x, y).powi(2))).sum::<f64>();
    dot(a.w(0), b.w(0)).abs() >= SAME && overlap() >= RANK.vertex as f64 * SAME * SAME
}

fn beats(later: &Approximation, earlier: &Approximation) -> bool {
    later.core_norm > earlier.core_norm * (1.0 + CLEARLY)
}

fn better(earlier: Approximation, later: Approximation) -> Approximation {
    if beats(&later, &earlier) { later } else { earlier }
}
