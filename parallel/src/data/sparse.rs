//! Compressed sparse rows, and the inner loops on them.

use std::borrow::Cow;

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::sparse_block::{Add, Dots, arch};
use super::traits::{Columns, Rows};
use crate::Error;
use crate::algebra::Symmetric;
use crate::algebra::lanes::{Lanes, prefetch};
use crate::error::{check_length, require};
use crate::policy::POLICY;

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
        match (0..sparse.rows()).into_par_iter().with_min_len(POLICY.blocks.task / 2).find_first(is_broken) {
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

    pub(crate) fn pairs(&self) -> f64 {
        self.starts.windows(2).map(|ends| ((ends[1] - ends[0]) as f64).powi(2)).sum()
    }

    #[inline(always)]
    pub(crate) fn compressed(&self) -> Compressed<'_, f64> {
        Compressed { starts: &self.starts, indices: &self.indices, values: &self.values }
    }
}

impl Columns for Compressed<'_, f64> {
    fn copy_row(&self, row: usize, out: &mut [f64]) {
        out.fill(0.0);
        self.visit(row as u32, out, |column, x| out[column] = x);
    }

    fn select(&self, row: usize, columns: &[usize], out: &mut [f64]) {
        let (indices, values) = self.row(row);
        let entry =
            |column: usize| indices.binary_search(&(column as u32)).map_or(0.0, |place| values[place]);
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out = entry(column));
    }

    fn measure(&self, first: usize, norms: &mut [f64], magnitudes: &mut [f64]) {
        for (offset, norm) in norms.iter_mut().enumerate() {
            self.visit((first + offset) as u32, magnitudes, |column, x| {
                magnitudes[column] = if x.abs() > magnitudes[column] { x.abs() } else { magnitudes[column] };
            });
            let values = self.row(first + offset).1;
            *norm = values.iter().map(|x| x * x).sum();
        }
    }

    fn add_squares(&self, rows: &[u32], weights: &[f64], out: &mut [f64]) {
        for (&row, weight) in rows.iter().zip(weights) {
            self.visit(row, out, |column, x| out[column] += weight * x * x);
        }
    }

    fn add_products(&self, rows: &[u32], weights: &[f64], _: &[f64], out: &mut Symmetric<f64>) {
        let (stride, entries) = (out.stride, &mut *out.entries);
        for (&row, weight) in rows.iter().zip(weights) {
            let (indices, values) = self.row(row as usize);
            // Two rows of H at a time, which halves the short loops. The one entry that this adds above the
            // diagonal is never read.
            let odd = indices.len() % 2;
            if odd == 1 {
                entries[indices[0] as usize * (stride + 1)] += weight * values[0] * values[0];
            }
            for k in (odd..indices.len()).step_by(2) {
                let (above, below) = entries.split_at_mut(indices[k + 1] as usize * stride);
                let (first, second) =
                    (&mut above[indices[k] as usize * stride..][..stride], &mut below[..stride]);
                let (a, b) = (weight * values[k], weight * values[k + 1]);
                for (&j, y) in indices[..k + 2].iter().zip(values) {
                    first[j as usize] += a * y;
                    second[j as usize] += b * y;
                }
            }
        }
    }
}

/// Borrowed rows.
#[derive(Clone, Copy)]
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

    /// Starts to load some of the `coming` rows, which lie far apart.
    #[inline(always)]
    pub(super) fn fetch(&self, coming: &[u32]) {
        let ahead = POLICY.blocks.rows_ahead;
        if let (Some(&near), Some(&far)) = (coming.get(ahead), coming.get(2 * ahead)) {
            prefetch(self.starts.as_ptr().wrapping_add(far as usize), 1);
            fetch_row(self.row(near as usize));
        }
    }
}

/// Starts to load a row, which may begin inside a line of the cache. Short ones all ask for as much, which saves a branch.
#[inline(always)]
pub(super) fn fetch_row<T>((indices, values): (&[u32], &[T])) {
    prefetch(indices.as_ptr(), indices.len().max(17) + 15);
    prefetch(values.as_ptr(), values.len().max(17) + 7);
}

impl<T: Scalar> Compressed<'_, T> {
    /// Calls `each` with the column and value of each entry of a row, which will index `vector`.
    #[inline(always)]
    pub(crate) fn visit(&self, row: u32, vector: *const [T], mut each: impl FnMut(usize, T)) {
        let (indices, values) = self.row(row as usize);
        let later =
            self.indices.get(self.starts[row as usize] + POLICY.blocks.entries_ahead..).unwrap_or_default();
        if vector.len() * size_of::<T>() > POLICY.blocks.cached_bytes && later.len() >= indices.len() {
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

    fn load(&self, _: &[u32], _: &mut [T]) {}

    fn block_dots(&self, rows: &[u32], _: &[T], block: &[T], out: &mut [f64], _: &[u32]) {
        let row = |i: usize| self.row(rows[i] as usize);
        arch().dispatch(Dots { row, height: rows.len(), block, out });
    }

    fn block_add(&self, rows: &[u32], _: &[T], weights: &[T], block: &mut [T], _: &[u32]) {
        let row = |i: usize| self.row(rows[i] as usize);
        arch().dispatch(Add { row, height: rows.len(), weights, block });
    }
}
