//! Compressed sparse rows, and the inner loops on them.

use std::borrow::Cow;

use rayon::prelude::*;

use super::Rows;
use crate::Error;
use crate::error::{check_length, require};

pub(crate) struct Sparse<'a> {
    starts: Cow<'a, [usize]>,
    indices: Cow<'a, [u32]>,
    values: Cow<'a, [f64]>,
}

impl<'a> Sparse<'a> {
    pub(super) fn new(
        starts: Cow<'a, [usize]>,
        indices: Cow<'a, [u32]>,
        values: Cow<'a, [f64]>,
        columns: usize,
    ) -> Result<Self, Error> {
        check_length("the list of column indices", values.len(), indices.len())?;
        let spans_values = starts.first() == Some(&0) && starts.last() == Some(&values.len());
        require(spans_values && starts.is_sorted(), "row starts must rise from 0 to the number of values")?;
        let sparse = Self { starts, indices, values };
        let is_broken = |&row: &usize| {
            let (indices, _) = sparse.row(row);
            let rises = indices.windows(2).fold(true, |rises, pair| rises & (pair[0] < pair[1]));
            !rises || indices.last().is_some_and(|&last| last as usize >= columns)
        };
        match (0..sparse.rows()).into_par_iter().with_min_len(1 << 14).find_first(is_broken) {
            Some(row) => {
                Err(Error::Row { row, rule: "indices must rise, and stay below the number of columns" })
            }
            None => Ok(sparse),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub(super) fn stored(&self) -> usize {
        self.values.len()
    }

    /// Σᵢ (entries in row i)², twice the products that a Hessian takes.
    pub(crate) fn pairs(&self) -> f64 {
        self.starts.windows(2).map(|ends| ((ends[1] - ends[0]) as f64).powi(2)).sum()
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    #[inline(always)]
    pub(crate) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (indices, values) = self.row(row);
        indices.iter().zip(values).map(|(&index, &value)| (index as usize, value))
    }

    /// Sets the squared norms of the rows from `first` on, and raises `reach` to their magnitudes.
    pub(super) fn measure(&self, first: usize, norms: &mut [f64], reach: &mut [f64]) {
        for (offset, norm) in norms.iter_mut().enumerate() {
            *norm = self.entries(first + offset).fold(0.0, |sum, (column, value)| {
                reach[column] = if value.abs() > reach[column] { value.abs() } else { reach[column] };
                sum + value * value
            });
        }
    }
}

impl Rows<f64> for Sparse<'_> {
    fn dots(&self, rows: &[u32], vector: &[f64], out: &mut [f64]) {
        for (&row, out) in rows.iter().zip(out) {
            let (indices, values) = self.row(row as usize);
            let ((index_pairs, last_index), (value_pairs, last_value)) =
                (indices.as_chunks(), values.as_chunks());
            let (mut even, mut odd) = (0.0, 0.0);
            for (&[i, j], &[x, y]) in index_pairs.iter().zip(value_pairs) {
                even += x * vector[i as usize];
                odd += y * vector[j as usize];
            }
            if let (&[i], &[x]) = (last_index, last_value) {
                even += x * vector[i as usize];
            }
            *out = even + odd;
        }
    }

    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [f64]) {
        for (&row, &weight) in rows.iter().zip(weights) {
            self.entries(row as usize).for_each(|(column, value)| out[column] += weight * value);
        }
    }
}
