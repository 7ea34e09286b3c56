//! Compressed sparse rows, and the inner loops on them.

use std::borrow::Cow;

use pastur_kernel::Scalar;
use pulp::Arch;
use rayon::prelude::*;

use super::lanes::{Lanes, prefetch};
use super::rows::{Layout, Rows};
use super::sparse_block::{self, Add, Dots};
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
            let (indices, _) = sparse.compressed().row(row);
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
    pub(crate) fn compressed(&self) -> Compressed<'_, f64> {
        Compressed { starts: &self.starts, indices: &self.indices, values: &self.values }
    }

    #[inline(always)]
    pub(crate) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let (indices, values) = self.compressed().row(row);
        indices.iter().zip(values).map(|(&index, &value)| (index as usize, value))
    }

    /// Sets the squared norms of the rows from `first` on, and raises `reach` to their magnitudes.
    pub(super) fn measure(&self, first: usize, norms: &mut [f64], reach: &mut [f64]) {
        for (offset, norm) in norms.iter_mut().enumerate() {
            self.compressed().visit((first + offset) as u32, reach, |column, value| {
                reach[column] = if value.abs() > reach[column] { value.abs() } else { reach[column] };
                *norm += value * value;
            });
        }
    }
}

/// Borrowed rows, whose indices need not rise.
pub(crate) struct Compressed<'a, T> {
    pub(super) starts: &'a [usize],
    pub(super) indices: &'a [u32],
    pub(super) values: &'a [T],
}

impl<'a, T> Compressed<'a, T> {
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> (&'a [u32], &'a [T]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.indices[range.clone()], &self.values[range])
    }
}

/// A vector of more bytes leaves the cache, and its entries are fetched ahead of their use.
const CACHED: usize = 1 << 19;
/// That far ahead, in entries of the matrix: about one trip to memory.
const AHEAD: usize = 128;

impl<T: Scalar> Compressed<'_, T> {
    /// Calls `each` with the column and value of each entry of a row, which will index `vector`.
    #[inline(always)]
    pub(crate) fn visit(&self, row: u32, vector: *const [T], mut each: impl FnMut(usize, T)) {
        let (indices, values) = self.row(row as usize);
        let later = self.indices.get(self.starts[row as usize] + AHEAD..).unwrap_or_default();
        if vector.len() * size_of::<T>() > CACHED && later.len() >= indices.len() {
            for ((&index, &value), &later) in indices.iter().zip(values).zip(later) {
                prefetch(vector.cast::<T>().wrapping_add(later as usize), 1);
                each(index as usize, value);
            }
        } else {
            indices.iter().zip(values).for_each(|(&index, &value)| each(index as usize, value));
        }
    }
}

impl<T: Lanes> Rows<T> for Compressed<'_, T> {
    fn dots(&self, rows: &[u32], vector: &[T], out: &mut [f64], _: &[u32]) {
        for (&row, out) in rows.iter().zip(out) {
            let mut sum = T::ZERO;
            self.visit(row, vector, |column, value| sum += value * vector[column]);
            *out = sum.to_f64();
        }
    }

    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [T], _: &[u32]) {
        for (&row, &weight) in rows.iter().zip(weights) {
            let weight = T::from_f64(weight);
            self.visit(row, out, |column, value| out[column] += weight * value);
        }
    }

    fn layout(&self, count: usize, dim: usize) -> Layout {
        let width = sparse_block::width::<T>(count);
        Layout { vector_stride: 1, entry_stride: width, length: width * dim }
    }

    fn panel(&self) -> (usize, usize) {
        (56, 0)
    }

    fn load(&self, _: &[u32], _: &mut [T]) {}

    fn block_dots(&self, rows: &[u32], _: &[T], block: &[T], out: &mut [f64], _: &[u32]) {
        Arch::new().dispatch(Dots {
            row: |i: usize| self.row(rows[i] as usize),
            height: rows.len(),
            block,
            out,
        });
    }

    fn block_add(&self, rows: &[u32], _: &[T], weights: &[T], block: &mut [T], _: &[u32]) {
        Arch::new().dispatch(Add {
            row: |i: usize| self.row(rows[i] as usize),
            height: rows.len(),
            weights,
            block,
        });
    }
}
