//! From a design's rows to copies of some of its columns.

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::{Column, Design, Purpose};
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

impl Design<'_> {
    /// Visits the entries that a sparse design stores in these rows, with their places and columns.
    #[inline(always)]
    pub(crate) fn for_each_stored(&self, rows: &[u32], mut each: impl FnMut(usize, usize, f64)) {
        self.visit_sparse(rows, |places, sparse, rows| {
            for (place, &row) in places.zip(rows) {
                let (indices, values) = sparse.row(row as usize);
                indices.iter().zip(values).for_each(|(&column, &x)| each(place, column as usize, x));
            }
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
        is_single: bool,
    ) -> Vec<Column> {
        if is_single {
            self.gather(rows, columns, centre).into_iter().map(Column::Single).collect()
        } else {
            self.gather(rows, columns, centre).into_iter().map(Column::Double).collect()
        }
    }

    fn gather<T: Scalar>(&self, rows: &[u32], columns: &[usize], centre: &[f64]) -> Vec<Vec<T>> {
        let (count, height) = (columns.len(), POLICY.blocks.tile_rows);
        let length = rows.len().div_ceil(POLICY.proximal.parts).next_multiple_of(height);
        let mut lists = Vec::from_iter(columns.iter().map(|_| vec![T::ZERO; rows.len()]));
        let mut parts =
            Vec::from_iter(rows.chunks(length).filter(|_| count > 0).map(|rows| (rows, Vec::new())));
        for list in &mut lists {
            parts.iter_mut().zip(list.chunks_mut(length)).for_each(|(part, own)| part.1.push(own));
        }
        parts.into_par_iter().for_each(|(rows, mut outs): (_, Vec<&mut [T]>)| {
            let mut tile = vec![0.0; height * count];
            for (rows, first) in rows.chunks(height).zip((0..).step_by(height)) {
                self.visit(rows, Purpose::Pass, &mut |places, matrix, rows| {
                    tile[places.start * count..]
                        .chunks_mut(count)
                        .zip(rows)
                        .for_each(|(out, &row)| matrix.select(row as usize, columns, out));
                });
                for (k, out) in outs.iter_mut().enumerate() {
                    let (centre, entries) =
                        (centre.get(columns[k]).unwrap_or(&0.0), tile[k..].iter().step_by(count));
                    out[first..][..rows.len()]
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(out, x)| *out = T::from_f64(x - centre));
                }
            }
        });
        // What centring leaves of a constant column is rounding.
        let constants =
            lists.iter_mut().filter(|list| !centre.is_empty() && list.iter().all(|&x| x == list[0]));
        constants.for_each(|list| list.fill(T::ZERO));
        lists
    }
}
