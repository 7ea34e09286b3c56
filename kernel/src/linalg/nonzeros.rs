//! The nonzeros of a sparse sketch, and the product that visits only them.

use super::{View, vectorised};
use crate::Scalar;

/// Columns of the right factor that are summed at once, in registers. Their tile lies on the stack,
/// which firmware cannot spare.
const WIDTH: usize = if cfg!(feature = "fast") { 32 } else { 1 };

/// A sparse matrix, listed block of columns by block of columns and row by row within each.
#[derive(Debug)]
pub(crate) struct Nonzeros<'a, T> {
    rows: usize,
    /// Where each row of each block starts in `columns` and `values`.
    starts: &'a [u32],
    columns: &'a [u8],
    values: &'a [T],
}

const BLOCK: usize = 1 << u8::BITS;

impl<'a, T: Scalar> Nonzeros<'a, T> {
    /// Columns in a block: as many as a byte can number.
    pub(crate) const BLOCK: usize = BLOCK;

    /// The scalars that [`Self::list`] needs for `values`, `starts` and `columns`, where a quarter of
    /// the entries is nonzero. Above that share the dense product is the faster.
    pub(crate) const fn room(rows: usize, columns: usize) -> [usize; 3] {
        let capacity = rows.saturating_mul(columns) / 4;
        [
            capacity,
            rows.saturating_mul(columns.div_ceil(BLOCK)).saturating_add(1),
            capacity / size_of::<T>() + 1,
        ]
    }

    /// Lists the nonzeros of `matrix` in `memory`, unless there are too many.
    pub(crate) fn list(matrix: View<T>, memory: &'a mut [T]) -> Option<Self> {
        let [capacity, start_room, _] = Self::room(matrix.rows(), matrix.columns());
        let nonzeros_in_first_row = matrix.line(0).iter().filter(|&&entry| entry != T::ZERO).count();
        if 2 * nonzeros_in_first_row > matrix.columns() || u32::try_from(capacity).is_err() {
            return None;
        }
        let (values, rest) = memory.split_at_mut(capacity);
        let (starts, columns) = rest.split_at_mut(start_room);
        let starts: &mut [u32] = bytemuck::cast_slice_mut(starts);
        let columns: &mut [u8] = bytemuck::cast_slice_mut(columns);
        let mut count = 0;
        starts[0] = 0;
        for (block, first) in (0..matrix.columns()).step_by(BLOCK).enumerate() {
            for row in 0..matrix.rows() {
                for (&entry, column) in matrix.line(row)[first..].iter().zip(0..=u8::MAX) {
                    // Writing every entry, and keeping only the nonzeros, spares a branch that mispredicts.
                    *values.get_mut(count)? = entry;
                    columns[count] = column;
                    count += usize::from(entry != T::ZERO);
                }
                starts[block * matrix.rows() + row + 1] = count as u32;
            }
        }
        Some(Self { rows: matrix.rows(), starts, columns, values })
    }

    /// `out` += `scale` · (the columns from `first` on) · `right`.
    pub(crate) fn multiply(&self, first: usize, right: View<T>, scale: T, out: &mut [T], stride: usize) {
        let mut tile = [[T::ZERO; WIDTH]; BLOCK];
        for left in (0..right.columns()).step_by(WIDTH) {
            let width = WIDTH.min(right.columns() - left);
            for top in (0..right.rows()).step_by(BLOCK) {
                pack(&mut tile, right.block(top..right.rows().min(top + BLOCK), left..left + width));
                let starts = &self.starts[(first + top) / BLOCK * self.rows..][..=self.rows];
                vectorised(
                    #[inline(always)]
                    || {
                        for (row, range) in starts.windows(2).enumerate() {
                            let sums = self.combine(&tile, range[0] as usize..range[1] as usize);
                            super::axpy(&mut out[row * stride + left..][..width], scale, &sums);
                        }
                    },
                );
            }
        }
    }

    #[inline(always)]
    fn combine(&self, tile: &[[T; WIDTH]; BLOCK], range: core::ops::Range<usize>) -> [T; WIDTH] {
        let mut sums = [T::ZERO; WIDTH];
        for (&column, &value) in self.columns[range.clone()].iter().zip(&self.values[range]) {
            let line = &tile[usize::from(column)];
            sums = core::array::from_fn(|lane| sums[lane] + value * line[lane]);
        }
        sums
    }
}

fn pack<T: Scalar>(tile: &mut [[T; WIDTH]; BLOCK], block: View<T>) {
    if block.is_transposed() {
        for column in 0..block.columns() {
            for (line, &entry) in tile.iter_mut().zip(block.line(column)) {
                line[column] = entry;
            }
        }
    } else {
        for (row, line) in tile.iter_mut().enumerate().take(block.rows()) {
            line[..block.columns()].copy_from_slice(block.line(row));
        }
    }
}
