//! A dense matrix that lies column after column. Its rows are turned out a block at a time.

use super::dense::{Dense, STRIP};
use super::sparse::{Entry, Values};
use super::traits::ColumnsVisitor;
use crate::algebra::lanes::prefetch;
use crate::algebra::padded;
use crate::algebra::transpose::{SIDE, Transposed, transpose};
use crate::policy::POLICY;

/// How far ahead of its use a column is fetched.
const COLUMNS_AHEAD: usize = 16;

pub(super) struct ByColumns<'a> {
    pub(super) values: Values<'a>,
    pub(super) columns: usize,
}

impl ByColumns<'_> {
    /// As [`Design::visit`](super::Design::visit), in blocks of about so many bytes and a multiple of so many rows.
    pub(super) fn visit(&self, rows: &[u32], size: (usize, usize), each: ColumnsVisitor) {
        match &self.values {
            Values::Double(values) => visit(values, self.columns, rows, size, each),
            Values::Single(values) => visit(values, self.columns, rows, size, each),
        }
    }

    /// Writes a column's entries in these rows.
    pub(super) fn copy_column(&self, column: usize, rows: &[u32], out: &mut [f64]) {
        let (first, pairs) = (column * (self.values.len() / self.columns), out.iter_mut().zip(rows));
        match &self.values {
            Values::Double(values) => pairs.for_each(|(out, &row)| *out = values[first + row as usize]),
            Values::Single(values) => {
                pairs.for_each(|(out, &row)| *out = values[first + row as usize].into())
            }
        }
    }
}

fn visit<E: Entry + Transposed + Default>(
    values: &[E],
    columns: usize,
    all: &[u32],
    (bytes, multiple): (usize, usize),
    each: ColumnsVisitor,
) {
    // No block outgrows a small share of the matrix, which is not to be copied.
    let most = (size_of_val(values) / POLICY.disk.most_blocks).max(POLICY.disk.pass_bytes);
    let longest = if bytes <= POLICY.disk.pass_bytes { POLICY.blocks.most_turned_rows } else { usize::MAX };
    let height = (bytes.min(most) / (columns * size_of::<E>()))
        .min(longest)
        .max(POLICY.blocks.turned_rows)
        .next_multiple_of(multiple)
        .min(all.len())
        .max(1);
    let (mut block, numbers) =
        (vec![E::default(); height * stride(columns)], Vec::from_iter(0..height as u32));
    for (rows, first) in all.chunks(height).zip((0..).step_by(height)) {
        turn(values, columns, rows, &mut block);
        each(
            first..first + rows.len(),
            &Dense::new(&block, stride(columns)).part(0..columns),
            &numbers[..rows.len()],
        );
    }
}

/// Short rows lie back to back, as the loops on them like.
fn stride(columns: usize) -> usize {
    if columns < STRIP { columns.max(SIDE) } else { padded(columns) }
}

/// Writes these rows, a [`stride`] apart.
fn turn<E: Transposed>(values: &[E], columns: usize, rows: &[u32], out: &mut [E]) {
    let (count, stride, start) = (values.len() / columns, stride(columns), rows[0] as usize);
    let span = ((rows[rows.len() - 1] as usize).saturating_sub(start) + 1)
        .min(2 * rows.len())
        .min(POLICY.blocks.rows);
    let is_run = rows.iter().zip(start as u32..).fold(true, |all, (&row, next)| all & (row == next));
    let squares = if is_run { rows.len() / SIDE } else { 0 };
    for first in (0..columns).step_by(SIDE).map(|first| first.min(stride - SIDE)) {
        // Runs as short as these end before the processor sees that they are runs.
        for coming in first + COLUMNS_AHEAD..columns.min(first + COLUMNS_AHEAD + SIDE) {
            prefetch(values.as_ptr().wrapping_add(coming * count + start), span);
        }
        // Past the last column that repeats, into the padding.
        let sources: [&[E]; SIDE] =
            std::array::from_fn(|k| &values[(first + k).min(columns - 1) * count..][..count]);
        let runs = sources.map(|source| &source[start..].as_chunks().0[..squares]);
        transpose(runs, &mut out[first..], stride);
        for (out, &row) in out.chunks_mut(stride).zip(rows).skip(squares * SIDE) {
            out[first..first + SIDE].copy_from_slice(&sources.map(|source| source[row as usize]));
        }
    }
}
