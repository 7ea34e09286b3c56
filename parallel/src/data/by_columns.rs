//! A dense matrix that lies column after column. Its rows are turned out a block at a time.

use super::dense::Dense;
use super::sparse::{Entry, Values};
use super::traits::ColumnsVisitor;
use crate::algebra::lanes::prefetch;
use crate::algebra::padded;
use crate::policy::POLICY;

/// The columns that are read side by side. Their entries of a row fill a line of the cache, or half of one.
const WIDTH: usize = 8;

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

fn visit<E: Entry + Default>(
    values: &[E],
    columns: usize,
    all: &[u32],
    (bytes, multiple): (usize, usize),
    each: ColumnsVisitor,
) {
    // No block outgrows a small share of the matrix, which is not to be copied.
    let most = (size_of_val(values) / POLICY.disk.most_blocks).max(POLICY.disk.pass_bytes);
    let height = (bytes.min(most) / (columns * size_of::<E>()))
        .max(POLICY.blocks.turned_rows)
        .next_multiple_of(multiple)
        .min(all.len())
        .max(1);
    let (mut block, numbers) =
        (vec![E::default(); height * padded(columns)], Vec::from_iter(0..height as u32));
    for (rows, first) in all.chunks(height).zip((0..).step_by(height)) {
        turn(values, columns, rows, &mut block);
        each(
            first..first + rows.len(),
            &Dense::new(&block, padded(columns)).part(0..columns),
            &numbers[..rows.len()],
        );
    }
}

/// Writes these rows, `padded(columns)` apart.
fn turn<E: Entry>(values: &[E], columns: usize, rows: &[u32], out: &mut [E]) {
    let count = values.len() / columns;
    let column = |j: usize| &values[j * count..][..count];
    let span = (rows[rows.len() - 1].saturating_sub(rows[0]) as usize + 1)
        .min(2 * rows.len())
        .min(POLICY.blocks.rows);
    for first in (0..columns / WIDTH * WIDTH).step_by(WIDTH) {
        // Runs as short as these end before the processor sees that they are runs.
        for coming in first + 2 * WIDTH..first + 3 * WIDTH {
            prefetch(values.as_ptr().wrapping_add(coming * count + rows[0] as usize), span);
        }
        let sources: [&[E]; WIDTH] = std::array::from_fn(|k| column(first + k));
        for (out, &row) in out.chunks_mut(padded(columns)).zip(rows) {
            out[first..first + WIDTH].copy_from_slice(&sources.map(|source| source[row as usize]));
        }
    }
    for j in columns / WIDTH * WIDTH..columns {
        out.chunks_mut(padded(columns)).zip(rows).for_each(|(out, &row)| out[j] = column(j)[row as usize]);
    }
}
