//! Slices to and from `sprs` matrices, for a caller who has a tensor of their own.

use sprs::{CsMat, CsMatViewI, SpIndex, TriMat};

use super::TensorError;
use super::builder::TensorBuilder;
use super::sparse::Tensor;
use super::term::Term;

impl Tensor {
    /// A tensor of these symmetric matrices, stored by rows or by columns. Their diagonals are
    /// left out.
    ///
    /// ```
    /// use salient::tensor::sprs::{CsMat, TriMat};
    /// use salient::tensor::{ExpandOptions, Tensor, expand};
    ///
    /// // Vertex 0 talks to 1 and 2 in the second of two slices.
    /// let mut star = TriMat::new((3, 3));
    /// for (a, b) in [(0, 1), (1, 0), (0, 2), (2, 0)] {
    ///     star.add_triplet(a, b, 5.0);
    /// }
    /// let slices: [CsMat<f64>; 2] = [CsMat::zero((3, 3)), star.to_csr()];
    /// let tensor = Tensor::from_matrices(slices.iter().map(CsMat::view))?;
    /// assert_eq!(tensor.matrix(1).as_ref(), Some(&slices[1]));
    ///
    /// let subgraph = expand(&tensor, &ExpandOptions::default())?.terms[0].matrix();
    /// assert_eq!(subgraph.nnz(), 4);
    /// assert!((subgraph[[2, 0]] - 5.0).abs() < 1e-9);
    /// # Ok::<(), salient::tensor::TensorError>(())
    /// ```
    ///
    /// # Errors
    /// If the matrices differ in shape, one is not exactly symmetric, or a value is not between 0
    /// and 1e60.
    pub fn from_matrices<'a, I: SpIndex + 'a, P: SpIndex + 'a>(
        slices: impl IntoIterator<Item = CsMatViewI<'a, f64, I, P>>,
    ) -> Result<Self, TensorError> {
        let slices = Vec::from_iter(slices);
        let (rows, columns) = common_shape(&slices)?;
        if rows != columns {
            return Err(TensorError::NotSymmetric { slice: 0 });
        }
        let mut builder = TensorBuilder::new(rows, slices.len());
        for (slice, matrix) in slices.iter().enumerate() {
            for (&value, (row, column)) in matrix.iter() {
                let [row, column] = [row, column].map(SpIndex::index);
                if row <= column {
                    builder.add(row, column, slice, value)?;
                }
                if matrix.get(column, row).copied().unwrap_or(0.0) != value {
                    return Err(TensorError::NotSymmetric { slice });
                }
            }
        }
        Ok(builder.build())
    }

    /// A directed tensor of these matrices, which need be neither symmetric nor square.
    ///
    /// # Errors
    /// If the matrices differ in shape, or a value is not between 0 and 1e60.
    pub fn from_directed_matrices<'a, I: SpIndex + 'a, P: SpIndex + 'a>(
        slices: impl IntoIterator<Item = CsMatViewI<'a, f64, I, P>>,
    ) -> Result<Self, TensorError> {
        let slices = Vec::from_iter(slices);
        let (rows, columns) = common_shape(&slices)?;
        let mut builder = TensorBuilder::directed(rows, columns, slices.len());
        for (slice, matrix) in slices.iter().enumerate() {
            for (&value, (row, column)) in matrix.iter() {
                builder.add(row.index(), column.index(), slice, value)?;
            }
        }
        Ok(builder.build())
    }

    /// One slice as a matrix stored by rows, with any scaling applied. `None` beyond the last.
    pub fn matrix(&self, slice: usize) -> Option<CsMat<f64>> {
        let [rows, columns, slices] = self.shape();
        (slice < slices).then(|| {
            let mut matrix = TriMat::new((rows, columns));
            self.entries_of(slice).for_each(|([i, j, _], value)| matrix.add_triplet(i, j, value));
            matrix.to_csr()
        })
    }
}

impl Term {
    /// The subgraph B̂ as a symmetric matrix stored by rows.
    pub fn matrix(&self) -> CsMat<f64> {
        let mut matrix = TriMat::new((self.order, self.order));
        for edge in &self.edges {
            matrix.add_triplet(edge.a, edge.b, edge.weight);
            matrix.add_triplet(edge.b, edge.a, edge.weight);
        }
        matrix.to_csr()
    }
}

fn common_shape<I: SpIndex, P: SpIndex>(
    slices: &[CsMatViewI<'_, f64, I, P>],
) -> Result<(usize, usize), TensorError> {
    let shape = slices.first().map_or((0, 0), |first| first.shape());
    match slices.iter().position(|matrix| matrix.shape() != shape) {
        Some(slice) => Err(TensorError::OtherShape { slice }),
        None => Ok(shape),
    }
}
