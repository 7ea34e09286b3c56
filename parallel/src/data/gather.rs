//! From a design's rows to copies of some of its columns.

use std::ops::Range;

use pastur_kernel::linalg::vectorised;
use rayon::prelude::*;

use super::sparse::{Compressed, Entry, with_rows};
use super::{Bits, Column, Design, Purpose};
use crate::memory::Pages;
use crate::policy::POLICY;

const FOUND: usize = POLICY.blocks.found_entries;

/// Compressed sparse columns, on some list of rows. A place is an index into that list.
pub(crate) struct SparseColumns {
    /// Which of the design's they are, rising.
    pub(crate) features: Vec<u32>,
    starts: Vec<usize>,
    places: Vec<u32>,
    values: Vec<f64>,
}

impl SparseColumns {
    /// Where a column's entries lie.
    #[inline(always)]
    pub(crate) fn span(&self, index: usize) -> Range<usize> {
        self.starts[index]..self.starts[index + 1]
    }

    /// The places of those, rising, and their values.
    #[inline(always)]
    pub(crate) fn entries(&self, span: &Range<usize>) -> (&[u32], &[f64]) {
        (&self.places[span.clone()], &self.values[span.clone()])
    }

    #[inline]
    pub(crate) fn dot(&self, span: &Range<usize>, vector: &[f64]) -> f64 {
        let (places, values) = self.entries(span);
        let (places, values, mut sums) = (places.as_chunks::<4>(), values.as_chunks::<4>(), [0.0; 4]);
        for (places, values) in places.0.iter().zip(values.0) {
            (0..4).for_each(|lane| sums[lane] += values[lane] * vector[places[lane] as usize]);
        }
        places.1.iter().zip(values.1).for_each(|(&place, x)| sums[0] += x * vector[place as usize]);
        sums.iter().sum()
    }

    pub(crate) fn weighted_square(&self, span: &Range<usize>, weights: &[f64]) -> f64 {
        let (places, values) = self.entries(span);
        places.iter().zip(values).map(|(&place, x)| weights[place as usize] * x * x).sum()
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
        let mut starts = vec![0];
        for (index, &feature) in features.iter().enumerate() {
            starts.push(starts[index] + counts[feature as usize] as usize);
        }
        let total = starts[features.len()];
        let (mut places, mut values) = (vec![0; total], vec![0.0; total]);
        // Each task reads all rows and writes its own columns, which is most of the cost once they are many. The cuts change no bit.
        let is_long = !self.is_streamed() && total > POLICY.blocks.task;
        let count = if is_long { rayon::current_num_threads().min(POLICY.proximal.parts) } else { 1 };
        let cut = |part: usize| {
            if part < count {
                starts.partition_point(|&start| start * count < part * total)
            } else {
                features.len()
            }
        };
        let (mut free, mut tasks) = ((&mut places[..], &mut values[..]), Vec::new());
        for own in (0..count).map(|part| cut(part)..cut(part + 1)) {
            let length = starts[own.end] - starts[own.start];
            tasks.extend(
                free.0.split_off_mut(..length).zip(free.1.split_off_mut(..length)).map(|lists| (own, lists)),
            );
        }
        tasks.into_par_iter().for_each(|(own, (places, values))| {
            let mut next = Vec::from_iter(starts[own.clone()].iter().map(|start| start - starts[own.start]));
            self.for_each_chosen(rows, &features[own], |place, index, x| {
                (places[next[index]], values[next[index]]) = (place, x);
                next[index] += 1;
            });
        });
        SparseColumns { features, starts, places, values }
    }

    /// Visits the entries of these rising columns in these rows, with their places and their columns' indices in that list.
    fn for_each_chosen(&self, rows: &[u32], features: &[u32], mut each: impl FnMut(u32, usize, f64)) {
        // A bit for each column, and the number of those set before each word, stay in the cache where a slot for each would not.
        let mut words = vec![(0_u32, 0_u32); self.columns.div_ceil(32)];
        for (&feature, index) in features.iter().zip(0..) {
            let word = &mut words[feature as usize / 32];
            *word = (word.0 | 1 << (feature % 32), if word.0 == 0 { index } else { word.1 });
        }
        let mut flush = |found: &[(u32, u32, f64)]| {
            vectorised(
                #[inline(always)]
                || {
                    for &(place, column, x) in found {
                        let (bits, before) = words[column as usize / 32];
                        each(place, (before + (bits & ((1 << (column % 32)) - 1)).count_ones()) as usize, x);
                    }
                },
            )
        };
        // Every entry is written and only a chosen one kept, since no branch could be predicted.
        let (mut found, mut count) = ([(0, 0, 0.0); FOUND], 0);
        self.for_each_stored(rows, |place, column, x| {
            found[count % FOUND] = (place as u32, column as u32, x);
            count += (words[column / 32].0 >> (column % 32) & 1) as usize;
            if count == FOUND {
                flush(&found[..std::mem::take(&mut count)]);
            }
        });
        flush(&found[..count]);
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
