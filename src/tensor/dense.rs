//! Dense helpers. A set of vectors is a matrix with one vector in each row, so that every
//! vector is contiguous.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{ColMut, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayView2};

/// A vector that keeps less than this share of its length after orthogonalisation depends on the
/// others: what is left of it is rounding error.
const DEPENDENT: f64 = 1e-11;

/// Up to this size, setting up a general eigensolver costs more than the solve.
const TINY: usize = 6;
const MOST_JACOBI_SWEEPS: usize = 30;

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

/// The eigenvalues of a small symmetric matrix, largest magnitude first, and their vectors as
/// rows. If the decomposition fails the coordinate axes stand in, and the caller's gradient
/// test reports the lack of convergence.
pub(super) fn eigen_by_magnitude(matrix: &Array2<f64>) -> (Vec<f64>, Array2<f64>) {
    let size = matrix.nrows();
    let mut entries: Vec<f64> = matrix.iter().copied().collect();
    let mut values = vec![0.0; size];
    let mut vectors = vec![0.0; size * size];
    if size <= TINY {
        rotate_to_diagonal(&mut entries, &mut vectors, size);
        values.iter_mut().enumerate().for_each(|(i, value)| *value = entries[i * size + i]);
    } else if !decompose(&entries, &mut values, &mut vectors) {
        return (matrix.diag().to_vec(), Array2::eye(size));
    }
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&i, &j| {
        values[j].abs().total_cmp(&values[i].abs()).then(values[j].total_cmp(&values[i]))
    });
    (
        order.iter().map(|&i| values[i]).collect(),
        Array2::from_shape_fn((size, size), |(row, i)| vectors[order[row] * size + i]),
    )
}

/// Jacobi's method. The matrices of a restart are nearly diagonal already, so few rotations do.
fn rotate_to_diagonal(matrix: &mut [f64], vectors: &mut [f64], size: usize) {
    vectors.iter_mut().step_by(size + 1).for_each(|one| *one = 1.0);
    let negligible = f64::EPSILON * matrix.iter().fold(0.0, |top: f64, value| top.max(value.abs()));
    for _ in 0..MOST_JACOBI_SWEEPS {
        let mut has_rotated = false;
        for (p, q) in (1..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let off = matrix[p * size + q];
            if off.abs() <= negligible {
                continue;
            }
            has_rotated = true;
            let ratio = (matrix[q * size + q] - matrix[p * size + p]) / (2.0 * off);
            let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
            let cosine = (tangent * tangent + 1.0).sqrt().recip();
            let rotate = |entries: &mut [f64], i: usize, j: usize| {
                let x = entries[i];
                let y = entries[j];
                entries[i] = cosine * (x - tangent * y);
                entries[j] = cosine * (y + tangent * x);
            };
            for i in 0..size {
                rotate(matrix, p * size + i, q * size + i);
                rotate(vectors, p * size + i, q * size + i);
            }
            (0..size).for_each(|i| rotate(matrix, i * size + p, i * size + q));
            matrix[p * size + q] = 0.0;
            matrix[q * size + p] = 0.0;
        }
        if !has_rotated {
            return;
        }
    }
}

fn decompose(entries: &[f64], values: &mut [f64], vectors: &mut [f64]) -> bool {
    let size = values.len();
    let scratch = self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    let outcome = self_adjoint_evd(
        MatRef::from_column_major_slice(entries, size, size),
        ColMut::from_slice_mut(values).as_diagonal_mut(),
        Some(MatMut::from_column_major_slice_mut(vectors, size, size)),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    );
    outcome.is_ok()
}
