//! Parts of a tensor, chosen by their indices.

use super::builder::TensorBuilder;
use super::sparse::Tensor;

impl Tensor {
    /// The norm of the entries whose row and column are both chosen, in all slices.
    pub fn block_norm(&self, rows: &[usize], columns: &[usize]) -> f64 {
        let [in_rows, in_columns] =
            [0, 1].map(|mode| places([rows, columns][mode], self.shape()[mode]));
        let inside =
            self.entries().filter(|&([i, j, _], _)| in_rows[i].and(in_columns[j]).is_some());
        inside.fold(0.0, |sum, (_, value)| sum + value * value).sqrt()
    }

    /// The part with these indices, numbered in the order given. Indices beyond the shape give
    /// zeros. The columns of a symmetric tensor follow its rows, and `columns` is not used.
    pub fn select(&self, rows: &[usize], columns: &[usize], slices: &[usize]) -> Self {
        let (mut part, columns) = match self.boundary() {
            Some(_) => (TensorBuilder::directed(rows.len(), columns.len(), slices.len()), columns),
            None => (TensorBuilder::new(rows.len(), slices.len()), rows),
        };
        let places =
            [0, 1, 2].map(|mode| places([rows, columns, slices][mode], self.shape()[mode]));
        for (at, value) in
            self.entries().filter(|([i, j, _], _)| i < j || self.boundary().is_some())
        {
            if let [Some(i), Some(j), Some(k)] = [0, 1, 2].map(|mode| places[mode][at[mode]]) {
                part.push(i as u32, j as u32, k, value);
            }
        }
        part.build()
    }
}

/// For each index below `size`, its place among the `chosen`.
pub(crate) fn places(chosen: &[usize], size: usize) -> Vec<Option<usize>> {
    let mut places = vec![None; size];
    for (place, &index) in chosen.iter().enumerate().filter(|(_, index)| **index < size) {
        places[index] = Some(place);
    }
    places
}
