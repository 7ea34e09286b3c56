//! Symmetric matrices, with threaded updates and Cholesky factors.
//!
//! Work is cut into panels of rows by the matrix's size alone, and each panel is one call to faer.

use pastur_kernel::Scalar;
use pastur_kernel::linalg::{self, Product, View};
use rayon::prelude::*;

use super::{dot, padded};
use crate::memory::Pages;
use crate::policy::POLICY;

const PANEL: usize = POLICY.blocks.rows;

/// The lower triangle of a row-major matrix.
pub(crate) struct Symmetric<T> {
    pub(crate) entries: Pages<T>,
    pub(crate) size: usize,
    pub(crate) stride: usize,
}

impl<T: Scalar> Symmetric<T> {
    pub(crate) fn zeros(size: usize) -> Self {
        let stride = padded(size);
        Self { entries: Pages::zeroed(size * stride), size, stride }
    }

    /// The matrix whose row i, up to the diagonal, is written by `fill`.
    pub(crate) fn from_rows(size: usize, fill: impl Fn(usize, &mut [T]) + Sync) -> Self {
        let mut matrix = Self::zeros(size);
        let rows = matrix.entries.par_chunks_mut(matrix.stride).with_min_len(PANEL);
        rows.enumerate().for_each(|(i, row)| fill(i, &mut row[..=i]));
        matrix
    }

    /// Row i, up to the diagonal.
    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[T] {
        &self.entries[i * self.stride..][..=i]
    }

    pub(crate) fn view(&self) -> View<'_, T> {
        View::with_stride(&self.entries, self.size, self.size, self.stride)
    }

    pub(crate) fn diagonal(&self) -> impl Iterator<Item = f64> {
        (0..self.size).map(|i| self.row(i)[i].to_f64())
    }

    /// The rows, each up to the diagonal.
    pub(crate) fn rows_mut(&mut self) -> Vec<&mut [T]> {
        self.entries.chunks_mut(self.stride).enumerate().map(|(i, row)| &mut row[..=i]).collect()
    }

    /// Adds `scale`·AAᵀ.
    pub(crate) fn add_gram(&mut self, a: View<T>, scale: T) {
        add_gram(&mut self.entries, self.stride, a, scale);
    }

    /// Replaces this by its Cholesky factor, unless it is not positive definite.
    pub(crate) fn cholesky(self) -> Option<Self> {
        let stride = self.stride;
        let lower = self.by_panels(|corner, start, width| {
            linalg::cholesky(&mut corner[start..], width, stride).map(|_| Vec::new())
        })?;
        let is_sound = lower.diagonal().all(|pivot| pivot > 0.0 && pivot.is_finite());
        is_sound.then_some(lower)
    }

    /// The Cholesky factor without each variable whose pivot is at most its floor. Those are marked as `skipped`, and
    /// have the rows and columns of the identity.
    pub(crate) fn cholesky_skipping(self, floors: &[f64], skipped: &mut [bool]) -> Option<Self> {
        let stride = self.stride;
        self.by_panels(|corner, start, width| {
            for i in 0..width {
                let (above, rest) = corner.split_at_mut(i * stride);
                let row = &mut rest[..=start + i];
                for j in 0..i {
                    let other = &above[j * stride + start..][..=j];
                    let entry = (row[start + j] - dot(&other[..j], &row[start..])) / other[j];
                    row[start + j] = if skipped[start + j] { T::ZERO } else { entry };
                }
                let pivot = (row[start + i] - dot(&row[start..start + i], &row[start..])).to_f64();
                skipped[start + i] = !(pivot > floors[start + i] && pivot.is_finite());
                row.iter_mut().filter(|_| skipped[start + i]).for_each(|entry| *entry = T::ZERO);
                row[start + i] = if skipped[start + i] { T::ONE } else { T::from_f64(pivot.sqrt()) };
            }
            Some((0..width).filter(|j| skipped[start + j]).collect())
        })
    }

    /// `factor` gets the rows of each panel, with its first column and its width. It factors their square part, and
    /// returns the columns of that which it has left out.
    fn by_panels(
        mut self,
        mut factor: impl FnMut(&mut [T], usize, usize) -> Option<Vec<usize>>,
    ) -> Option<Self> {
        let (size, stride) = (self.size, self.stride);
        let mut solved = vec![T::ZERO; size.saturating_sub(PANEL) * padded(PANEL)];
        for start in (0..size).step_by(PANEL) {
            let width = PANEL.min(size - start);
            let (corner, below) = self.entries[start * stride..].split_at_mut(width * stride);
            let left_out = factor(corner, start, width)?;
            let corner = View::with_stride(&corner[start..], width, width, stride);
            let copies = solved.par_chunks_mut(PANEL * padded(PANEL));
            below.par_chunks_mut(PANEL * stride).zip(copies).for_each(|(rows, copy)| {
                let count = rows.len() / stride;
                linalg::solve_triangular(corner, &mut rows[start..], count, stride);
                for (row, copy) in rows.chunks_mut(stride).zip(copy.chunks_mut(padded(PANEL))) {
                    left_out.iter().for_each(|&j| row[start + j] = T::ZERO);
                    copy[..width].copy_from_slice(&row[start..start + width]);
                }
            });
            let rest = size - start - width;
            if rest > 0 {
                let panel = View::with_stride(&solved, rest, width, padded(PANEL));
                add_gram(&mut below[start + width..], stride, panel, -T::ONE);
            }
        }
        Some(self)
    }
}

fn add_gram<T: Scalar>(out: &mut [T], stride: usize, a: View<T>, scale: T) {
    let (size, depth) = (a.rows(), a.columns());
    let add_panel = |start: usize, height: usize, rows: &mut [T]| {
        let panel = a.block(start..size.min(start + height), 0..depth);
        Product::new(panel, a.block(0..start, 0..depth).transpose()).scale(scale).add_to(rows, stride);
        Product::new(panel, panel.transpose()).scale(scale).lower().add_to(&mut rows[start..], stride);
    };
    if size * size * depth < POLICY.blocks.threaded_gram || size < PANEL / 4 {
        return add_panel(0, size, out);
    }
    let height = size.div_ceil(size.div_ceil(PANEL).next_multiple_of(4)).next_multiple_of(16);
    // The lowest panels are the widest, so they go first.
    let panels = out.chunks_mut(height * stride).enumerate().rev();
    panels.par_bridge().for_each(|(index, rows)| add_panel(index * height, height, rows));
}
