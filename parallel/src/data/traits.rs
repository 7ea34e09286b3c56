//! What is asked of a matrix, whatever its storage: passes over blocks of rows, and work on its columns.

use std::ops::Range;
use std::slice::ChunksMut;

use crate::algebra::{Symmetric, axpy};

/// Each gets where a block's rows stand in the list, what holds them, and their numbers in that.
pub(super) type RowsVisitor<'a, T> = &'a mut dyn FnMut(Range<usize>, &dyn Rows<T>, &[u32]);
pub(super) type ColumnsVisitor<'a> = &'a mut dyn FnMut(Range<usize>, &dyn Columns, &[u32]);

/// The entries of a design by their columns.
pub(crate) trait Columns: Rows<f64> {
    /// Overwrites the start of `out` with a row.
    fn copy_row(&self, row: usize, out: &mut [f64]);
    /// The same with only these of its columns.
    fn select(&self, row: usize, columns: &[usize], out: &mut [f64]);
    /// Sets the squared norms of the rows from `first` on, and raises the columns' `magnitudes` to theirs.
    fn measure(&self, first: usize, norms: &mut [f64], magnitudes: &mut [f64]);
    /// `out` += Σᵢ `weights[i]` · the squares of row `rows[i]`.
    fn add_squares(&self, rows: &[u32], weights: &[f64], out: &mut [f64]);
    /// `out` += Σᵢ `weights[i]`·x̃x̃ᵀ, for x̃ = row `rows[i]` − `centre`. An empty centre is zero, and sparse rows take no other.
    /// Dense rows are multiplied in `f32` if it `is_single`.
    fn add_products(
        &self,
        rows: &[u32],
        weights: &[f64],
        centre: &[f64],
        is_single: bool,
        out: &mut Symmetric<f64>,
    );
}

/// Overwrites each of `outs` with √`weights[i]`·(row `rows[i]` − `centre`).
pub(super) fn copy_weighted(
    matrix: &dyn Columns,
    rows: &[u32],
    weights: &[f64],
    centre: &[f64],
    outs: ChunksMut<f64>,
) {
    for ((out, &row), root) in outs.zip(rows).zip(weights.iter().map(|weight| weight.sqrt())) {
        matrix.copy_row(row as usize, out);
        axpy(out, -1.0, centre);
        out.iter_mut().for_each(|entry| *entry *= root);
    }
}

/// The rows that a loop may fetch while it works on others.
#[derive(Clone, Copy)]
pub(crate) enum Next<'a> {
    /// Half as many as its own, where a second loop fetches the rest.
    Half(&'a [u32]),
    /// As many.
    All(&'a [u32]),
}

impl Next<'_> {
    pub(super) const NONE: Self = Self::Half(&[]);
}

/// Work on listed rows of a matrix, with sums in `T`. A list is short enough to stay in the cache between two calls.
pub(crate) trait Rows<T>: Sync {
    /// `out[i]` = row `rows[i]` · `vector`.
    fn dots(&self, rows: &[u32], vector: &[T], out: &mut [f64], next: Next);
    /// `out` += Σᵢ `weights[i]` · row `rows[i]`.
    fn add(&self, rows: &[u32], weights: &[f64], out: &mut [T], next: Next);
    /// The same with two lists of weights, as for a gradient and a mean row. The sums of dense rows follow one another in `out`,
    /// and those of sparse rows alternate.
    fn add_both(&self, rows: &[u32], weights: [&[f64]; 2], out: &mut [T], next: Next) {
        let (one, other) = out.split_at_mut(out.len() / 2);
        self.add(rows, weights[0], one, next);
        self.add(rows, weights[1], other, next);
    }

    /// Readies `panel` for the two calls below on these rows. A pass lays out that, and their blocks. Those fetch all of `next`.
    fn load(&self, rows: &[u32], panel: &mut [T]);
    /// As [`Self::dots`] for each vector of a block. Their products follow one another in `out`.
    fn block_dots(&self, rows: &[u32], panel: &[T], block: &[T], out: &mut [f64], next: &[u32]);
    /// As [`Self::add`] for each vector of a block. Their weights follow one another in `weights`.
    fn block_add(&self, rows: &[u32], panel: &[T], weights: &[T], block: &mut [T], next: &[u32]);
}

/// Cuts `0..count` into the fewest parts of at most `most`, as evenly as can be. Gives each one's
/// start and length.
#[inline(always)]
pub(super) fn parts(count: usize, most: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    let number = count.div_ceil(most).max(1);
    let (short, longer) = (count / number, count % number);
    (0..number.min(count)).map(move |k| (k * short + k.min(longer), short + usize::from(k < longer)))
}
