//! The large entries of B = λ₁u₁u₁ᵀ + λ₂u₂u₂ᵀ, found without forming B.
//!
//! Each vertex is a point in a plane, and Bᵢⱼ is a bilinear form of two points. The points go
//! into a k-d tree, and a pair of boxes is opened only if its corners allow an entry above the
//! cut-off. Row norms alone would not do: they let through every pair of leaves of a star.
//!
//! When λ₁ and λ₂ differ in sign the axes are turned by 45°, so that Bᵢⱼ = pᵢqⱼ + qᵢpⱼ. The two
//! sides of a bipartite graph then lie along the axes, where the boxes are tight.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

/// A box with no more points than this is not split.
const LEAF_SIZE: usize = 8;
/// Entries that agree to this share of ‖B‖ are equal but for rounding.
const ROUNDING: f64 = 1e-12;

/// Which entries of B make the subgraph.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Threshold {
    /// Those above θ times the largest entry.
    Positive,
    /// Those whose magnitude is above θ times the largest magnitude. They keep their sign.
    Absolute,
}

/// An entry of B̂. The two vertices need not be joined in the tensor.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// The smaller vertex.
    pub a: usize,
    /// The larger vertex.
    pub b: usize,
    /// The entry's value.
    pub weight: f64,
}

/// B̂ and the figures of its cut, as [`Term`](super::Term) describes them.
pub(super) struct Subgraph {
    pub(super) edges: Vec<Edge>,
    pub(super) max: f64,
    pub(super) min: f64,
    pub(super) cutoff: f64,
    pub(super) capped: bool,
    /// The entry that θ is a share of.
    largest: f64,
}

/// Where B is cut.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub(super) rule: Threshold,
    pub(super) theta: f64,
    /// The most edges to keep.
    pub(super) cap: usize,
}

/// Cuts B, with its diagonal taken as zero. The edges come strongest first.
pub(super) fn subgraph(
    eigenvalues: [f64; 2],
    u: &[Vec<f64>; 2],
    Cut { rule, theta, cap }: Cut,
) -> Subgraph {
    let mut tree = Tree::new(eigenvalues, u);
    let max = tree.extreme(1.0);
    // Subtracting from zero avoids −0.
    let min = 0.0 - tree.extreme(-1.0);
    let (signs, largest): (&[f64], f64) = match rule {
        Threshold::Positive => (&[1.0], max),
        Threshold::Absolute => (&[1.0, -1.0], max.max(-min)),
    };
    let mut subgraph = Subgraph {
        edges: Vec::new(),
        max,
        min,
        cutoff: (theta * largest).max(tree.slack),
        capped: false,
        largest,
    };
    for &sign in signs {
        tree.search(sign, subgraph.cutoff, &mut |a, b, value| {
            subgraph.edges.push(Edge { a: a.min(b), b: a.max(b), weight: sign * value });
            if subgraph.edges.len() > cap.saturating_mul(2) {
                subgraph.keep_strongest(cap);
            }
            subgraph.cutoff
        });
    }
    subgraph.keep_strongest(cap);
    subgraph.edges.sort_by_cached_key(strongest_first(largest));
    subgraph
}

/// Weights are compared to six digits, so that ties go by vertex and not by rounding.
fn strongest_first(largest: f64) -> impl Fn(&Edge) -> (Reverse<u32>, u64) {
    let steps = 1e6 / largest;
    move |edge| (Reverse((edge.weight.abs() * steps + 0.5) as u32), by_vertices(edge))
}

fn by_vertices(edge: &Edge) -> u64 {
    (edge.a as u64) << 32 | edge.b as u64
}

impl Subgraph {
    /// Orders equal edges by their vertices, given that the weights are in order already.
    pub(super) fn order_ties(&mut self) {
        let key = strongest_first(self.largest);
        for tied in self.edges.chunk_by_mut(|x, y| key(x).0 == key(y).0) {
            tied.sort_by_key(by_vertices);
        }
    }
    /// Raises the cut-off until at most `cap` edges are left.
    fn keep_strongest(&mut self, cap: usize) {
        if self.edges.len() > cap {
            self.edges.select_nth_unstable_by_key(cap, strongest_first(self.max.max(-self.min)));
            self.edges.truncate(cap);
            let kept = self.edges.iter().map(|edge| edge.weight.abs());
            self.cutoff = kept.fold(f64::INFINITY, f64::min).max(self.cutoff);
            self.capped = true;
        }
    }
}

#[derive(Clone, Copy)]
struct Point {
    at: [f64; 2],
    vertex: usize,
}

struct Node {
    points: std::ops::Range<usize>,
    /// The lowest and highest coordinate along each axis.
    extent: [[f64; 2]; 2],
    children: Option<[usize; 2]>,
}

struct Tree {
    points: Vec<Point>,
    /// The root is first. A box is split only when a search opens it, which most never are.
    nodes: Vec<Node>,
    /// Whether the form multiplies each axis by the other one.
    crossed: bool,
    /// −1 if no eigenvalue is positive, since the points hold only magnitudes.
    sign: f64,
    /// The rounding error of an entry.
    slack: f64,
}

impl Tree {
    fn new(eigenvalues: [f64; 2], u: &[Vec<f64>; 2]) -> Self {
        let [high, low] = eigenvalues;
        let crossed = high > 0.0 && low < 0.0;
        let scale = eigenvalues.map(|value| value.abs().sqrt());
        let point = |vertex: usize| {
            let [x, y] = [0, 1].map(|axis| scale[axis] * u[axis][vertex]);
            let turned = [x + y, x - y].map(|value| value * std::f64::consts::FRAC_1_SQRT_2);
            Point { at: if crossed { turned } else { [x, y] }, vertex }
        };
        let mut tree = Self {
            points: (0..u[0].len()).map(point).collect(),
            nodes: Vec::new(),
            crossed,
            sign: if high > 0.0 { 1.0 } else { -1.0 },
            slack: ROUNDING * high.hypot(low),
        };
        tree.add_node(0..tree.points.len());
        tree
    }

    fn add_node(&mut self, points: std::ops::Range<usize>) -> usize {
        let mut extent = [[f64::INFINITY, f64::NEG_INFINITY]; 2];
        for point in &self.points[points.clone()] {
            for ([low, high], x) in extent.iter_mut().zip(point.at) {
                *low = if x < *low { x } else { *low };
                *high = if x > *high { x } else { *high };
            }
        }
        self.nodes.push(Node { points, extent, children: None });
        self.nodes.len() - 1
    }

    fn open(&mut self, node: usize) {
        let Node { ref points, extent, children } = self.nodes[node];
        if children.is_none() && points.len() > LEAF_SIZE {
            let [width, height] = extent.map(|[low, high]| high - low);
            let axis = usize::from(height > width);
            let half = points.len() / 2;
            self.points[points.clone()].select_nth_unstable_by(half, |p, q| {
                p.at[axis].total_cmp(&q.at[axis]).then(p.vertex.cmp(&q.vertex))
            });
            let halves = [points.start..points.start + half, points.start + half..points.end];
            self.nodes[node].children = Some(halves.map(|half| self.add_node(half)));
        }
    }

    /// The largest entry of `sign · B`, which the diagonal makes at least zero.
    fn extreme(&mut self, sign: f64) -> f64 {
        let mut best = 0.0;
        self.search(sign, 0.0, &mut |_, _, value| {
            best = value;
            best
        });
        best
    }

    /// Reports each entry of `sign · B` above the cut-off once. `found` returns the new cut-off.
    fn search(
        &mut self,
        sign: f64,
        mut cutoff: f64,
        found: &mut dyn FnMut(usize, usize, f64) -> f64,
    ) {
        let sign = sign * self.sign;
        let partner = if self.crossed { [1, 0] } else { [0, 1] };
        let bounded = |nodes: &[Node], [a, b]: [usize; 2]| {
            let along = |axis: usize| {
                let xs = nodes[a].extent[axis];
                let ys = nodes[b].extent[partner[axis]];
                let corners = [xs[0] * ys[0], xs[0] * ys[1], xs[1] * ys[0], xs[1] * ys[1]];
                corners.iter().fold(f64::NEG_INFINITY, |top, c| top.max(sign * c))
            };
            (along(0) + along(1), [a, b])
        };

        let mut pending = vec![bounded(&self.nodes, [0, 0])];
        while let Some((bound, [a, b])) = pending.pop() {
            if bound <= cutoff + self.slack {
                continue;
            }
            self.open(a);
            self.open(b);
            let bounded = |pair| bounded(&self.nodes, pair);
            let first = &self.nodes[a];
            let second = &self.nodes[b];
            let opened = pending.len();
            match (first.children, second.children) {
                (Some([l, r]), _) if a == b => {
                    pending.extend([[r, r], [l, r], [l, l]].map(bounded))
                }
                (Some([l, r]), Some([x, y])) => {
                    pending.extend([[r, y], [r, x], [l, y], [l, x]].map(bounded));
                }
                (Some([l, r]), None) => pending.extend([[r, b], [l, b]].map(bounded)),
                (None, Some([x, y])) => pending.extend([[a, y], [a, x]].map(bounded)),
                (None, None) => {
                    for i in first.points.clone() {
                        let from = if a == b { i + 1 } else { second.points.start };
                        let p = self.points[i];
                        for q in &self.points[from..second.points.end] {
                            let value = p.at[0] * q.at[partner[0]] + p.at[1] * q.at[partner[1]];
                            if sign * value > cutoff {
                                cutoff = found(p.vertex, q.vertex, sign * value);
                            }
                        }
                    }
                }
            }
            // The most promising boxes go first, since they raise the cut-off soonest.
            pending[opened..].sort_by(|x, y| x.0.total_cmp(&y.0));
        }
    }
}
