//! Merges leaves that are alike, which most hosts of a real window are.
//!
//! A leaf has one peer. Leaves with the same peer and the same value in every slice are twins: every
//! eigenvector of M with a nonzero eigenvalue has the same entry for each of them. So c twins fold
//! into one vertex whose values are √c times theirs. The folded tensor has the same terms, and a
//! twin's row of U is that vertex's row over √c.
//!
//! B̂ is found on the folded vertices too, and is subtracted there. That fails only where it treats
//! twins differently or joins them to each other. The caller then folds the residual anew, and
//! twins stay together only if every subtracted term gave them the same edges.

use foldhash::HashMap;

use super::operator::Operator;
use super::options::ExpandOptions;
use super::residual::{Deflation, NONE, Residual};
use super::term::Factors;
use super::threshold::{self, Edge, Subgraph};

/// Folding pays if it removes this many vertices, and this share of them.
const LEAST_REMOVED: usize = 48;
const LEAST_SHARE_REMOVED: f64 = 0.25;

pub(super) struct Fold {
    pub(super) residual: Residual<'static>,
    /// The order of the tensor before folding.
    order: usize,
    /// The vertices that each folded vertex stands for, one run after another.
    members: Vec<u32>,
    /// Where each run begins, and where the last ends.
    runs: Vec<usize>,
}

impl Fold {
    /// `None` if too little would be gained.
    pub(super) fn of(whole: &Residual<'_>) -> Option<Self> {
        let order = whole.order();
        let least = LEAST_REMOVED.max((LEAST_SHARE_REMOVED * order as f64) as usize);
        let first_twins = first_twins(whole, least)?;
        let mut counts = vec![0_u32; order];
        first_twins.iter().for_each(|&first| counts[first as usize] += 1);
        if counts.iter().filter(|&&count| count == 0).count() < least {
            return None;
        }
        let part = whole.restrict(|[a, b]| match [counts[a as usize], counts[b as usize]] {
            [0, _] | [_, 0] => 0.0,
            [a, b] => (f64::from(a) * f64::from(b)).sqrt(),
        });

        let mut runs = vec![0];
        let mut next_free = vec![NONE; order];
        for (folded, &first) in part.vertices.iter().enumerate() {
            next_free[first as usize] = runs[folded] as u32;
            runs.push(runs[folded] + counts[first as usize] as usize);
        }
        let mut members = vec![0; runs[part.vertices.len()]];
        for (vertex, &first) in (0..).zip(&first_twins) {
            let free = &mut next_free[first as usize];
            if *free != NONE {
                members[*free as usize] = vertex;
                *free += 1;
            }
        }
        Some(Self { residual: part.residual, order, members, runs })
    }

    fn members(&self, folded: usize) -> &[u32] {
        &self.members[self.runs[folded]..self.runs[folded + 1]]
    }

    /// The entry that each twin has, given that of the folded vertex.
    fn share(&self, folded: usize, value: f64) -> f64 {
        value / (self.members(folded).len() as f64).sqrt()
    }

    /// A vector on the folded vertices as one on the original vertices, of the same length.
    pub(super) fn unfold(&self, vector: &[f64]) -> Vec<f64> {
        let mut unfolded = vec![0.0; self.order];
        for (folded, &value) in vector.iter().enumerate() {
            let share = self.share(folded, value);
            self.members(folded).iter().for_each(|&twin| unfolded[twin as usize] = share);
        }
        unfolded
    }

    /// Finds B̂ for factors on the folded vertices, subtracts w ∘ B̂, and returns B̂ on the original
    /// vertices. Returns `None`, and changes nothing, if B̂ does not fold.
    pub(super) fn deflate(
        &mut self,
        Factors { eigenvalues, u, w }: &Factors,
        options: &ExpandOptions,
    ) -> Option<Subgraph> {
        // A set of twins is given a second point, so that the entries within it are seen.
        let order = self.residual.order();
        let points: Vec<usize> =
            (0..order).chain((0..order).filter(|&v| self.members(v).len() > 1)).collect();
        let rows = u.each_ref().map(|u| points.iter().map(|&v| self.share(v, u[v])).collect());
        let mut cut = threshold::subgraph(*eigenvalues, &rows, options.cut());
        if cut.capped || cut.edges.iter().any(|edge| points[edge.a] == points[edge.b]) {
            return None;
        }
        cut.edges.retain(|edge| edge.b < order);
        let copies = |edge: &Edge| self.members(edge.a).len() * self.members(edge.b).len();
        let total = cut.edges.iter().map(copies).fold(0, usize::saturating_add);
        if total > options.max_edges {
            return None;
        }

        let deflation = Deflation {
            pairs: cut.edges.iter().map(|edge| [edge.a as u32, edge.b as u32]).collect(),
            weights: cut
                .edges
                .iter()
                .map(|edge| edge.weight * (copies(edge) as f64).sqrt())
                .collect(),
            w: w.clone(),
        };
        for edge in std::mem::replace(&mut cut.edges, Vec::with_capacity(total)) {
            for &a in self.members(edge.a) {
                let copy = |&b: &u32| Edge { a: a.min(b) as usize, b: a.max(b) as usize, ..edge };
                cut.edges.extend(self.members(edge.b).iter().map(copy));
            }
        }
        cut.order_ties();
        self.residual.deflations.push(deflation);
        Some(cut)
    }
}

/// Leaves in classes, which are split until each holds only twins.
struct Classes {
    /// By vertex; [`NONE`] for one that is no leaf.
    of_vertex: Vec<u32>,
    count: u32,
    /// The new class for a class, a peer and a value, within one slice or term.
    splits: HashMap<(u32, u32, u64), u32>,
}

impl Classes {
    /// Moves each leaf of this pair to the class of those that have had the same entries so far.
    fn split(&mut self, [a, b]: [u32; 2], value: f64) {
        for (vertex, peer) in [(a, b), (b, a)] {
            let class = &mut self.of_vertex[vertex as usize];
            if *class != NONE {
                *class = *self.splits.entry((*class, peer, value.to_bits())).or_insert_with(|| {
                    self.count += 1;
                    self.count - 1
                });
            }
        }
    }
}

/// For each vertex the lowest of its twins, which may be itself. `None` with under `least` leaves.
fn first_twins(residual: &Residual<'_>, least: usize) -> Option<Vec<u32>> {
    if residual.order() < least {
        return None;
    }
    let pairs = residual.tensor.pairs();
    let mut peers = vec![0_u8; residual.order()];
    for &end in pairs.as_flattened() {
        peers[end as usize] = peers[end as usize].saturating_add(1);
    }
    if peers.iter().filter(|&&peers| peers == 1).count() < least {
        return None;
    }

    let of_vertex = peers.iter().map(|&peers| if peers == 1 { 0 } else { NONE }).collect();
    let mut classes = Classes { of_vertex, count: 1, splits: HashMap::default() };
    for k in 0..residual.slices() {
        residual.tensor.slice(k).for_each(|pair, value| classes.split(pairs[pair], value));
        classes.splits.clear();
    }
    for deflation in &residual.deflations {
        let edges = deflation.pairs.iter().zip(&deflation.weights);
        edges.for_each(|(&ends, &weight)| classes.split(ends, weight));
        classes.splits.clear();
    }

    let mut firsts = vec![NONE; classes.count as usize];
    let first_twin = |(vertex, &class): (u32, &u32)| match firsts.get_mut(class as usize) {
        Some(first) => {
            *first = vertex.min(*first);
            *first
        }
        None => vertex,
    };
    Some((0..).zip(&classes.of_vertex).map(first_twin).collect())
}
