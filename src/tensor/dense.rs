//! Dense helpers. A set of vectors is a matrix with one vector in each row, so that every
//! vector is contiguous.

use ndarray::{Array2, ArrayView2};

/// A vector that keeps less than this share of its length after orthogonalisation depends on the
/// others: what is left of it is rounding error.
const DEPENDENT: f64 = 1e-11;

pub(super) fn dot(x: &[f64], y: &[f64]) -> f64 {
    ndarray::aview1(x).dot(&ndarray::aview1(y))
}

/// `y += factor · x`.
pub(super) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Vectors of one length, stored end to end.
#[derive(Debug, Clone)]
pub(super) struct Vectors {
    length: usize,
    data: Vec<f64>,
}

impl Vectors {
    /// No vectors yet. `length` must be positive.
    pub(super) fn new(length: usize) -> Self {
        Self { length, data: Vec::new() }
    }

    /// An orthonormal basis of at least `count` vectors whose span holds `vectors`.
    pub(super) fn orthonormal<'a>(
        length: usize,
        vectors: impl Iterator<Item = &'a [f64]>,
        count: usize,
    ) -> Self {
        let mut basis = Self::new(length);
        for vector in vectors {
            basis.push_orthonormal(vector);
        }
        basis.complete(count);
        basis
    }

    /// The first `count` vectors of a block.
    pub(super) fn of_block(block: &[[f64; 2]], count: usize) -> Self {
        let mut vectors = Self::new(block.len());
        vectors.reserve(count);
        vectors.push_block(block, count);
        vectors
    }

    /// Makes room for `count` vectors in all.
    pub(super) fn reserve(&mut self, count: usize) {
        self.data.reserve_exact(count.saturating_sub(self.count()) * self.length);
    }

    pub(super) fn to_matrix(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.count(), self.length), |(row, i)| self.get(row)[i])
    }

    /// The squared length of the part of `vector` that is orthogonal to this orthonormal set.
    pub(super) fn outside(&self, mut vector: Vec<f64>) -> f64 {
        for known in self.iter() {
            let along = dot(known, &vector);
            add_scaled(&mut vector, -along, known);
        }
        dot(&vector, &vector)
    }

    pub(super) fn count(&self) -> usize {
        self.data.len() / self.length
    }

    pub(super) fn get(&self, index: usize) -> &[f64] {
        &self.data[index * self.length..][..self.length]
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.data.chunks_exact(self.length)
    }

    /// Vector `first` and the next side by side. Zeros stand in for a next one that is missing.
    pub(super) fn block(&self, first: usize) -> Vec<[f64; 2]> {
        let own = self.get(first).iter();
        if first + 1 < self.count() {
            own.zip(self.get(first + 1)).map(|(&x, &y)| [x, y]).collect()
        } else {
            own.map(|&x| [x, 0.0]).collect()
        }
    }

    /// Appends the first `count` vectors of a block.
    pub(super) fn push_block(&mut self, block: &[[f64; 2]], count: usize) {
        (0..count).for_each(|column| self.data.extend(block.iter().map(|row| row[column])));
    }

    pub(super) fn push(&mut self, vector: &[f64]) {
        self.data.extend_from_slice(vector);
    }

    /// Appends a zero vector for the caller to fill.
    pub(super) fn push_zero(&mut self) -> &mut [f64] {
        let start = self.data.len();
        self.data.resize(start + self.length, 0.0);
        &mut self.data[start..]
    }

    /// Extends an orthonormal set by what is new in `vector`. Returns whether anything was.
    pub(super) fn push_orthonormal(&mut self, vector: &[f64]) -> bool {
        let start = self.data.len();
        self.push(vector);
        let (basis, new) = self.data.split_at_mut(start);
        let original = dot(new, new).sqrt();
        let mut norm = original;
        // A second pass is needed only after heavy cancellation, and is then enough.
        for _ in 0..2 {
            let before = norm;
            for known in basis.chunks_exact(self.length) {
                add_scaled(new, -dot(known, new), known);
            }
            norm = dot(new, new).sqrt();
            if norm > 0.01 * before {
                break;
            }
        }
        let independent = norm > DEPENDENT * original;
        if independent {
            let inverse = norm.recip();
            new.iter_mut().for_each(|value| *value *= inverse);
        } else {
            self.data.truncate(start);
        }
        independent
    }

    /// Adds coordinate vectors until the orthonormal set has `count` members.
    pub(super) fn complete(&mut self, count: usize) {
        for axis in 0..self.length {
            if self.count() >= count {
                break;
            }
            let mut unit = vec![0.0; self.length];
            unit[axis] = 1.0;
            self.push_orthonormal(&unit);
        }
    }

    /// One linear combination of these vectors for each row of `coefficients`.
    pub(super) fn combine(&self, coefficients: ArrayView2<'_, f64>) -> Self {
        let mut combined = Self::new(self.length);
        combined.reserve(coefficients.nrows());
        for row in coefficients.rows() {
            let sum = combined.push_zero();
            for (&factor, vector) in row.iter().zip(self.iter()) {
                add_scaled(sum, factor, vector);
            }
        }
        combined
    }

    /// XᵀMX for these vectors X, given their `images` under a symmetric M.
    pub(super) fn project(&self, images: &Self) -> Array2<f64> {
        let count = self.count();
        let mut projected = Array2::zeros((count, count));
        for i in 0..count {
            for j in 0..=i {
                let value = dot(self.get(i), images.get(j));
                projected[[i, j]] = value;
                projected[[j, i]] = value;
            }
        }
        projected
    }
}

/// UMUᵀ for small matrices, where plain loops beat setting up a general product.
pub(super) fn congruence(matrix: &Array2<f64>, u: ArrayView2<'_, f64>) -> Array2<f64> {
    let image = Array2::from_shape_fn(u.raw_dim(), |(i, j)| u.row(i).dot(&matrix.row(j)));
    Array2::from_shape_fn((u.nrows(), u.nrows()), |(i, j)| u.row(i).dot(&image.row(j)))
}
