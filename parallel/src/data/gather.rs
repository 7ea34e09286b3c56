//! From a design's rows to copies of some of its columns.

use rayon::prelude::*;

use super::sparse::{Compressed, Entry, with_rows};
use super::{Bits, Column, Design, Purpose};
use crate::memory::Pages;
use crate::policy::POLICY;

/// Compressed sparse columns, on some list of rows. A place is an index into that list.
pub(crate) struct SparseColumns {
    /// Which of the design's they are, rising.
    pub(crate) features: Vec<u32>,
    starts: Vec<usize>,
    places: Vec<u32>,
    values: Vec<f64>,
}

impl SparseColumns {
    /// The places of its entries, rising, and their values.
    #[inline(always)]
    pub(super) fn column(&self, index: usize) -> (&[u32], &[f64]) {
        let range = self.starts[index]..self.starts[index + 1];
        (&self.places[range.clone()], &self.values[range])
    }

    #[inline]
    pub(crate) fn dot(&self, index: usize, vector: &[f64]) -> f64 {
        let (places, values) = self.column(index);
        let (places, values, mut sums) = (places.as_chunks::<4>(), values.as_chunks::<4>(), [0.0; 4]);
        for (places, values) in places.0.iter().zip(values.0) {
            (0..4).for_each(|lane| sums[lane] += values[lane] * vector[places[lane] as usize]);
        }
        places.1.iter().zip(values.1).for_each(|(&place, x)| sums[0] += x * vector[place as usize]);
        sums.iter().sum()
    }
}

#[inline(always)]
fn for_each_stored(
    first: usize,
    matrix: Compressed<impl Entry>,
    rows: &[u32],
    each: &mut impl FnMut(usize, usize, f64),
) {
    for (place, &row) in (first..).zip(rows) {
        let (indices, values) = matrix.row(row as usize);
        indices.iter().zip(values).for_each(|(&column, &x)| each(place, column as usize, x.into()));
    }
}

impl Design<'_> {
    /// Visits the entries that a sparse design stores in these rows, with their places and columns.
    #[inline(always)]
    pub(crate) fn for_each_stored(&self, rows: &[u32], mut each: impl FnMut(usize, usize, f64)) {
        if let Some(sparse) = self.as_sparse() {
            return with_rows!(sparse, matrix => for_each_stored(0, matrix, rows, &mut each));
        }
        self.visit_sparse_file(rows, |places, matrix, rows| {
            for_each_stored(places.start, matrix, rows, &mut each)
        });
    }

    /// These rising columns of a sparse design. `counts` has the number of entries that every column has in these rows.
    pub(crate) fn gather_sparse(&self, rows: &[u32], features: Vec<u32>, counts: &[u32]) -> SparseColumns {
        // A bit for each column, and the number of those set before each word, stay in the cache where a slot for each would not.
        let (mut words, mut starts) = (vec![(0_u64, 0_usize); self.columns.div_ceil(64)], vec![0]);
        for (index, &feature) in features.iter().enumerate() {
            let word = &mut words[feature as usize / 64];
            *word = (word.0 | 1 << (feature % 64), if word.0 == 0 { index } else { word.1 });
            starts.push(starts[index] + counts[feature as usize] as usize);
        }
        let (mut next, total) = (starts.clone(), starts[features.len()]);
        let (mut places, mut values) = (vec![0; total], vec![0.0; total]);
        self.for_each_stored(rows, |place, column, x| {
            let ((bits, before), bit) = (words[column / 64], 1 << (column % 64));
            if bits & bit != 0 {
                let at = &mut next[before + (bits & (bit - 1)).count_ones() as usize];
                (places[*at], values[*at]) = (place as u32, x);
                *at += 1;
            }
        });
        SparseColumns { features, starts, places, values }
    }

    /// These columns on these rows, about their entries of `centre` unless that is empty.
    pub(crate) fn gather_dense(
        &self,
        rows: &[u32],
        columns: &[usize],
        centre: &[f64],
        bits: Bits,
    ) -> Vec<Column> {
        // Each batch reads the rows once, which for a file is the whole cost.
        let room =
            self.memory().map_or(POLICY.proximal.gathered_bytes, |memory| POLICY.disk.shared_share * memory);
        let (width, mut all) = (((room / 8.0) as usize / rows.len()).max(8), Vec::new());
        let mut entries = Pages::zeroed(width.min(columns.len()) * rows.len());
        for columns in columns.chunks(width) {
            self.select(rows, columns, &mut entries[..columns.len() * rows.len()]);
            let column = |(entries, &column): (&mut [f64], &usize)| {
                // What centring would leave of a constant column is rounding.
                let is_constant = || entries.iter().all(|&x| x == entries[0]);
                let centre =
                    centre.get(column).map_or(0.0, |&mean| if is_constant() { entries[0] } else { mean });
                entries.iter_mut().for_each(|x| *x -= centre);
                Column::dense(entries, bits)
            };
            let least = POLICY.blocks.task / rows.len() + 1;
            all.par_extend(entries.par_chunks_mut(rows.len()).zip(columns).with_min_len(least).map(column));
        }
        all
    }

    /// Writes them back to back.
    fn select(&self, rows: &[u32], columns: &[usize], out: &mut [f64]) {
        if let Some(matrix) = self.as_columns() {
            let lists =
                out.par_chunks_mut(rows.len()).zip(columns).with_min_len(POLICY.blocks.task / rows.len() + 1);
            return lists.for_each(|(out, &column)| matrix.copy_column(column, rows, out));
        }
        let (count, height) = (columns.len(), POLICY.blocks.tile_rows);
        let length =
            rows.len().div_ceil(POLICY.proximal.parts).next_multiple_of(height).max(POLICY.blocks.rows);
        let mut parts = Vec::from_iter(rows.chunks(length).map(|rows| (rows, Vec::new())));
        for list in out.chunks_mut(rows.len()) {
            parts.iter_mut().zip(list.chunks_mut(length)).for_each(|(part, own)| part.1.push(own));
        }
        parts.into_par_iter().for_each(|(rows, mut outs): (_, Vec<&mut [f64]>)| {
            let mut tile = vec![0.0; height * count];
            for (rows, first) in rows.chunks(height).zip((0..).step_by(height)) {
                self.visit(rows, Purpose::Pass, &mut |places, matrix, rows| {
                    tile[places.start * count..]
                        .chunks_mut(count)
                        .zip(rows)
                        .for_each(|(out, &row)| matrix.select(row as usize, columns, out));
                });
                for (k, out) in outs.iter_mut().enumerate() {
                    let entries = tile[k..].iter().step_by(count);
                    out[first..][..rows.len()].iter_mut().zip(entries).for_each(|(out, &x)| *out = x);
                }
            }
        });
    }
}
