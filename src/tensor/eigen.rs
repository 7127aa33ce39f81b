//! The eigenvalues and eigenvectors of a small symmetric matrix.
//!
//! Householder reflections make the matrix tridiagonal, and the QL method with implicit shifts then
//! makes it diagonal (Golub and Van Loan, section 8.3). The solver needs no more dense algebra than
//! this, and a library for it would add minutes to the build.

use ndarray::Array2;

use super::dense::{add_scaled, dot};

/// The most QL steps for one eigenvalue. Two or three are usual.
const MOST_STEPS: usize = 60;

/// A matrix as QᵀTQ, where T is tridiagonal and Q is orthogonal.
struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry (i, i + 1) of T. The last is zero.
    beside: Vec<f64>,
    /// The rows of Q, end to end.
    basis: Vec<f64>,
}

/// The eigenvalues, largest magnitude first, and their vectors as rows. If the decomposition fails
/// the coordinate axes stand in, and the caller's gradient test reports the lack of convergence.
pub(super) fn eigen_by_magnitude(matrix: &Array2<f64>) -> (Vec<f64>, Array2<f64>) {
    let size = matrix.nrows();
    // Scaling keeps the squares of the entries within range.
    let scale = matrix.iter().fold(f64::MIN_POSITIVE, |top, value| top.max(value.abs()));
    let mut form = Tridiagonal::of(matrix.iter().map(|value| value / scale).collect(), size);
    if !(0..size).all(|first| form.isolate(first)) {
        return (matrix.diag().to_vec(), Array2::eye(size));
    }
    let Tridiagonal { diagonal: values, basis, .. } = form;
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by(|&i, &j| {
        values[j].abs().total_cmp(&values[i].abs()).then(values[j].total_cmp(&values[i]))
    });
    (
        order.iter().map(|&i| values[i] * scale).collect(),
        Array2::from_shape_fn((size, size), |(row, i)| basis[order[row] * size + i]),
    )
}

impl Tridiagonal {
    /// `entries` are the rows of a symmetric matrix, end to end, and at most 1 in magnitude.
    fn of(mut entries: Vec<f64>, size: usize) -> Self {
        let mut basis = vec![0.0; size * size];
        basis.iter_mut().step_by(size + 1).for_each(|one| *one = 1.0);
        let mut beside = vec![0.0; size];
        for next in 1..size {
            let (done, rest) = entries.split_at_mut(next * size);
            // The last row that is done, to the right of the diagonal.
            let normal = &mut done[(next - 1) * size + next..];
            beside[next - 1] = normal[0];
            if dot(&normal[1..], &normal[1..]) > f64::EPSILON.powi(4) {
                beside[next - 1] = -dot(normal, normal).sqrt().copysign(normal[0]);
                normal[0] -= beside[next - 1];
                let length = (dot(normal, normal) / 2.0).sqrt();
                normal.iter_mut().for_each(|value| *value /= length);
                reflect(normal, rest, &mut basis[next * size..]);
            }
        }
        Self { diagonal: entries.into_iter().step_by(size + 1).collect(), beside, basis }
    }

    /// Makes an eigenvalue of diagonal entry `first`, given that those before it are. False if it
    /// does not converge.
    fn isolate(&mut self, first: usize) -> bool {
        for _ in 0..MOST_STEPS {
            let is_negligible = |&at: &usize| {
                let neighbours = self.diagonal[at..].iter().take(2).map(|value| value.abs());
                self.beside[at].abs() <= f64::EPSILON * neighbours.sum::<f64>().max(0.25)
            };
            match (first..self.beside.len()).find(is_negligible) {
                Some(last) if last > first => self.step(first, last),
                last => return last.is_some(),
            }
        }
        false
    }

    /// One QL step on the rows from `first` to `last`, with Wilkinson's shift.
    fn step(&mut self, first: usize, last: usize) {
        let Self { diagonal, beside, basis } = self;
        let length = |x: f64, y: f64| (x * x + y * y).sqrt();
        let ratio = (diagonal[first + 1] - diagonal[first]) / (2.0 * beside[first]);
        let shift = diagonal[first] - beside[first] / (ratio + length(ratio, 1.0).copysign(ratio));
        // Each rotation moves an entry outside the three diagonals up a row, until it is gone.
        let (mut sine, mut cosine) = (1.0, 1.0);
        let (mut pivot, mut moved) = (diagonal[last] - shift, 0.0);
        for row in (first..last).rev() {
            let (outside, inside) = (sine * beside[row], cosine * beside[row]);
            beside[row + 1] = length(outside, pivot);
            if beside[row + 1] == 0.0 {
                diagonal[row + 1] -= moved;
                beside[last] = 0.0;
                return;
            }
            (sine, cosine) = (outside / beside[row + 1], pivot / beside[row + 1]);
            let below = diagonal[row + 1] - moved;
            let mixed = (diagonal[row] - below) * sine + 2.0 * cosine * inside;
            moved = sine * mixed;
            diagonal[row + 1] = below + moved;
            pivot = cosine * mixed - inside;

            let size = diagonal.len();
            let (upper, lower) = basis[row * size..][..2 * size].split_at_mut(size);
            for (x, y) in upper.iter_mut().zip(lower) {
                (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
            }
        }
        diagonal[first] -= moved;
        beside[first] = pivot;
        beside[last] = 0.0;
    }
}

/// With H = I − vvᵀ for the `normal` v: A ← HAH for the last columns of `rows`, and Q ← HQ.
fn reflect(normal: &[f64], rows: &mut [f64], basis: &mut [f64]) {
    let size = rows.len() / normal.len();
    let first = size - normal.len();
    let mut image: Vec<f64> = rows.chunks(size).map(|row| dot(&row[first..], normal)).collect();
    let along = dot(&image, normal) / 2.0;
    add_scaled(&mut image, -along, normal);
    for ((row, &v), &w) in rows.chunks_mut(size).zip(normal).zip(&image) {
        add_scaled(&mut row[first..], -v, &image);
        add_scaled(&mut row[first..], -w, normal);
    }
    let mut sum = vec![0.0; size];
    basis.chunks(size).zip(normal).for_each(|(row, &v)| add_scaled(&mut sum, v, row));
    basis.chunks_mut(size).zip(normal).for_each(|(row, &v)| add_scaled(row, -v, &sum));
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each is right if its vectors are orthonormal and give the matrix back.
    #[test]
    fn decomposition_is_exact_to_rounding_for_dense_sparse_graded_and_tied_matrices() {
        let mut random = fastrand::Rng::with_seed(1);
        for case in 0..3000 {
            let size = random.usize(1..if case % 10 == 0 { 65 } else { 12 });
            let scale = [1.0, 1e60, 1e-200][case % 3];
            let half = Array2::from_shape_fn((size, size), |(i, j)| match case / 3 % 5 {
                0 => random.f64() - 0.5,
                1 => f64::from(random.u8(..6) == 0),
                2 => random.f64() * 0.01_f64.powi((i + j) as i32),
                3 => f64::from(i == j) + 1e-14 * random.f64(),
                _ => f64::from(i == 0 && j > 0),
            });
            let matrix = &half + &half.t();
            let (values, vectors) = eigen_by_magnitude(&(&matrix * scale));
            assert!(values.is_sorted_by(|a, b| a.abs() >= b.abs()));
            let diagonal = Array2::from_diag(&ndarray::aview1(&values)) / scale;
            let errors = [
                vectors.dot(&vectors.t()) - Array2::<f64>::eye(size),
                vectors.t().dot(&diagonal).dot(&vectors) - &matrix,
            ];
            assert!(errors.iter().flatten().all(|error| error.abs() < 1e-13), "{matrix}");
        }
    }
}
