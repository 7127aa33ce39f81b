//! The vertex and time bases of one restart, with the products that have been made on them.
//!
//! Each time vector has a mixture M of the slices. Products with M are made only when they are
//! needed, and are kept until the vertex basis changes.

use ndarray::Array2;

use super::dense::{Vectors, congruence};

use super::operator::Operator;
use super::projected::{self, Rank};

/// The mixture for one time vector, and its products with the vertex basis so far.
struct Mixed<A: Operator> {
    mixture: Option<A::Mixture>,
    images: Vectors,
}

impl<A: Operator> Mixed<A> {
    /// Makes the products that are still missing.
    fn multiply_new_vectors(&mut self, operator: &A, time: &[f64], basis: &Vectors) {
        let mixture = self.mixture.get_or_insert_with(|| operator.mix(time));
        for first in (self.images.count()..basis.count()).step_by(2) {
            self.images.push_block(
                &operator.multiply(mixture, &basis.block(first)),
                (basis.count() - first).min(2),
            );
        }
    }
}

pub(super) struct Bases<'a, A: Operator> {
    pub(super) operator: &'a A,
    pub(super) vertex: Vectors,
    pub(super) time: Vectors,
    mixed: Vec<Mixed<A>>,
}

impl<'a, A: Operator> Bases<'a, A> {
    /// Both sets must be orthonormal.
    pub(super) fn new(operator: &'a A, vertex: Vectors, time: &Vectors) -> Self {
        let mut bases =
            Self { operator, vertex, time: Vectors::new(operator.slices()), mixed: Vec::new() };
        time.iter().for_each(|direction| bases.add_time(direction));
        bases
    }

    pub(super) fn add_time(&mut self, direction: &[f64]) {
        if self.time.push_orthonormal(direction) {
            self.mixed.push(Mixed { mixture: None, images: Vectors::new(self.operator.order()) });
        }
    }

    /// The products of the vertex basis with mixture `j`, once they have been projected.
    pub(super) fn images(&self, j: usize) -> &Vectors {
        &self.mixed[j].images
    }

    /// Adds the products of the first `seeds` vectors with each Mⱼ, then the products of those,
    /// until `depth` blocks are added or the space is invariant.
    pub(super) fn grow(&mut self, seeds: usize, rank: Rank, depth: usize) {
        let size = self.vertex.count() + rank.vertex * rank.time * depth;
        self.vertex.reserve(size);
        self.mixed.iter_mut().for_each(|mixed| mixed.images.reserve(size));
        let mut block = 0..seeds;
        while !block.is_empty() && self.vertex.count() < size {
            let first_new = self.vertex.count();
            self.each_mixture(0, |_, _| ());
            for index in block {
                for mixed in &self.mixed {
                    if self.vertex.count() < size {
                        self.vertex.push_orthonormal(mixed.images.get(index));
                    }
                }
            }
            block = first_new..self.vertex.count();
        }
    }

    /// Keeps the best U for the present W, the next best vectors and the basis's first r vectors, so
    /// that further time vectors cost few products. Returns the projected slices.
    pub(super) fn shrink(&mut self, rank: Rank, tolerance: f64) -> Vec<Array2<f64>> {
        let slices = self.project();
        let size = self.vertex.count();
        let best = projected::solve(&slices, &self.sides(), rank, false, tolerance).vertex;
        let axes = Array2::<f64>::eye(size);
        let rows = best
            .rows()
            .into_iter()
            .take(2 * rank.vertex)
            .chain(axes.rows().into_iter().take(rank.vertex));
        let kept = Vectors::orthonormal(size, rows.filter_map(|row| row.to_slice()), rank.vertex);
        let kept = kept.to_matrix();
        self.vertex = self.vertex.combine(kept.view());
        self.mixed.iter_mut().for_each(|mixed| mixed.images = Vectors::new(self.operator.order()));
        slices.iter().map(|slice| congruence(slice, kept.view())).collect()
    }

    /// The slices of A·(X, X, Z).
    pub(super) fn project(&mut self) -> Vec<Array2<f64>> {
        self.project_from(0)
    }

    /// The slices of A·(X, X, Z) from time vector `first` on.
    pub(super) fn project_from(&mut self, first: usize) -> Vec<Array2<f64>> {
        self.each_mixture(first, Vectors::project)
    }

    /// Hands `take` the basis and its products, for each mixture from `first` on.
    fn each_mixture<R: Send>(
        &mut self,
        first: usize,
        take: impl Fn(&Vectors, &Vectors) -> R + Sync,
    ) -> Vec<R> {
        let operator = self.operator;
        let basis = &self.vertex;
        let mixtures = self.mixed.iter_mut().zip(self.time.iter()).skip(first);
        operator.map(mixtures.collect(), |(mixed, time)| {
            mixed.multiply_new_vectors(operator, time, basis);
            take(basis, &mixed.images)
        })
    }

    /// For an embedding, whether each basis vector lies among the columns. Otherwise empty.
    pub(super) fn sides(&self) -> Vec<bool> {
        let of_each =
            |boundary| self.vertex.iter().map(move |x| x[..boundary].iter().all(|&x| x == 0.0));
        self.operator.boundary().into_iter().flat_map(of_each).collect()
    }
}
