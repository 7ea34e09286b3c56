//! The parts of sparse rows, which are read where the design has them.

use std::ops::Range;
use std::sync::Arc;

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::Part;
use crate::data::sparse::{Compressed, Entry, dot_in_pairs, fetch_row};
use crate::memory::Pages;
use crate::policy::POLICY;

struct SparsePart<'a, E, T> {
    matrix: Compressed<'a, E>,
    /// Where each part of each row starts, unless there is one part.
    starts: Arc<Vec<usize>>,
    index: usize,
    count: usize,
    /// Its first column.
    first: usize,
    vector: Pages<T>,
    /// Its share of the next rows.
    batch: Vec<(&'a [u32], &'a [E])>,
}

/// So many, of about as many entries each.
pub(super) fn parts<'a, E: Entry>(
    matrix: Compressed<'a, E>,
    columns: usize,
    count: usize,
) -> Vec<Box<dyn Part + 'a>> {
    // The step is odd, so that rows of one length are met in all their places.
    let step = (matrix.indices.len() / POLICY.blocks.columns) | 1;
    let mut seen = Vec::from_iter(matrix.indices.iter().step_by(step).copied());
    seen.sort_unstable();
    let firsts =
        Vec::from_iter((0..count).map(|part| if part == 0 { 0 } else { seen[part * seen.len() / count] }));
    let mut starts = vec![0; if count > 1 { (matrix.starts.len() - 1) * count } else { 0 }];
    starts.par_chunks_mut(count).enumerate().with_min_len(POLICY.blocks.columns).for_each(|(row, starts)| {
        // Counting is faster than a search, since it has no branch and reads the entries in order.
        let before =
            |first: u32| matrix.row(row).0.iter().map(|&column| u32::from(column < first)).sum::<u32>();
        starts.fill(matrix.starts[row]);
        starts.iter_mut().zip(&firsts).skip(1).for_each(|(start, &first)| *start += before(first) as usize);
    });
    starts.push(matrix.indices.len());
    let starts = Arc::new(starts);
    let part = |index: usize| -> Box<dyn Part> {
        let (first, end) =
            (firsts[index] as usize, firsts.get(index + 1).map_or(columns, |&next| next as usize));
        // Weights that stay in the cache either way are spared their conversions.
        let is_cached = (end - first) * size_of::<f64>() <= POLICY.blocks.cached_bytes;
        let boxed = if is_cached { SparsePart::<E, f64>::boxed } else { SparsePart::<E, f32>::boxed };
        boxed(matrix, starts.clone(), [index, count], first..end)
    };
    (0..count).map(part).collect()
}

impl<'a, E: Entry, T: Scalar> SparsePart<'a, E, T> {
    fn boxed(
        matrix: Compressed<'a, E>,
        starts: Arc<Vec<usize>>,
        [index, count]: [usize; 2],
        columns: Range<usize>,
    ) -> Box<dyn Part + 'a> {
        let (first, vector) = (columns.start, Pages::zeroed(columns.len()));
        Box::new(Self { matrix, starts, index, count, first, vector, batch: Vec::new() })
    }
}

impl<E: Entry, T: Scalar> Part for SparsePart<'_, E, T> {
    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]) {
        let Self { matrix, index, count, first, .. } = *self;
        let (starts, vector) =
            (if count > 1 { &self.starts[index..] } else { matrix.starts }, &mut self.vector[..]);
        let share = |&row: &u32| {
            let range = starts[row as usize * count]..starts[row as usize * count + 1];
            (&matrix.indices[range.clone()], &matrix.values[range])
        };
        // The next rows lie far apart, so they are asked for while the last ones are added.
        self.batch.clear();
        self.batch.extend(next.iter().map(share));
        let mut coming = self.batch.iter().copied();
        for ((indices, values), &multiple) in added.iter().map(share).zip(multiples) {
            coming.next().into_iter().for_each(fetch_row);
            for (&column, &x) in indices.iter().zip(values) {
                vector[column as usize - first] += T::from_f64(multiple * x.into());
            }
        }
        for (&(indices, values), out) in self.batch.iter().zip(products) {
            coming.next().into_iter().for_each(fetch_row);
            *out = dot_in_pairs((indices, values), |column| vector[column - first].to_f64());
        }
    }

    fn extend(&self, theta: &mut Vec<f64>) {
        theta.extend(self.vector.iter().map(|weight| weight.to_f64()));
    }
}
