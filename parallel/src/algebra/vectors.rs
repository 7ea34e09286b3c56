//! A list of vectors of one length, as the rows of a matrix.

use pastur_kernel::linalg::{Product, View};
use rayon::prelude::*;

use super::{Symmetric, padded};
use crate::policy::POLICY;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Vectors {
    /// `padded(length)` apart.
    entries: Vec<f64>,
    pub(crate) length: usize,
}

impl Vectors {
    pub(crate) fn zeros(count: usize, length: usize) -> Self {
        Self { entries: vec![0.0; count * padded(length)], length }
    }

    /// The unit vectors along these axes.
    pub(crate) fn units(axes: &[usize], length: usize) -> Self {
        let mut units = Self::zeros(axes.len(), length);
        units.iter_mut().zip(axes).for_each(|(unit, &axis)| unit[axis] = 1.0);
        units
    }

    pub(crate) fn count(&self) -> usize {
        self.entries.len() / padded(self.length)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks(padded(self.length)).map(|row| &row[..self.length])
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.entries.chunks_mut(padded(self.length)).map(|row| &mut row[..self.length])
    }

    pub(crate) fn push(&mut self, vector: &[f64]) {
        self.entries.extend_from_slice(vector);
        self.entries.resize(self.entries.len() + padded(self.length) - self.length, 0.0);
    }

    /// Those whose places are kept.
    pub(crate) fn filtered(&self, keeps: impl Fn(usize) -> bool) -> Self {
        let mut kept = Self::zeros(0, self.length);
        self.iter().enumerate().filter(|(k, _)| keeps(*k)).for_each(|(_, vector)| kept.push(vector));
        kept
    }

    /// What `each` makes of them, a block at a time.
    pub(crate) fn map(&self, mut each: impl FnMut(&[&[f64]]) -> Vec<Vec<f64>>) -> Self {
        let mut out = Self::zeros(0, self.length);
        out.entries.reserve_exact(self.entries.len());
        for block in Vec::from_iter(self.iter()).chunks(POLICY.plan.widest_block) {
            each(block).iter().for_each(|vector| out.push(vector));
        }
        out
    }

    pub(crate) fn view(&self) -> View<'_, f64> {
        View::with_stride(&self.entries, self.count(), self.length, padded(self.length))
    }

    /// The rows of AB.
    pub(crate) fn product(a: View<f64>, b: View<f64>) -> Self {
        let (mut out, stride) = (Self::zeros(a.rows(), b.columns()), padded(b.columns()));
        let height = POLICY.blocks.rows;
        out.entries.par_chunks_mut(height * stride).enumerate().for_each(|(index, rows)| {
            let part = a.block(index * height..index * height + rows.len() / stride, 0..a.columns());
            Product::new(part, b).add_to(rows, stride);
        });
        out
    }

    /// The products of each with each of the `others`, which are known to be symmetric.
    pub(crate) fn pairs(&self, others: &Self) -> Symmetric<f64> {
        let all = Self::product(self.view(), others.view().transpose());
        Symmetric::from_rows(self.count(), |i, row| {
            row.copy_from_slice(&all.entries[i * padded(all.length)..][..=i])
        })
    }

    /// Replaces each by its product with the inverse of a triangular matrix.
    pub(crate) fn solve(&mut self, triangle: View<f64>) {
        super::solve_rows(triangle, &mut self.entries, padded(self.length));
    }
}
