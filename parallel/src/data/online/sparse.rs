//! The parts of sparse rows, which are read where the design has them.

use std::sync::Arc;

use pastur_kernel::Scalar;

use super::part::Part;
use super::share::Share;
use super::sparse_block::SparseBlock;
use super::sums::{Movable, Sums};
use crate::data::cuts::Cuts;
use crate::data::sparse::{Compressed, Entry, dot_in_pairs, fetch_row};
use crate::policy::POLICY;

struct SparsePart<'a, E, T> {
    share: Share<'a, E>,
    vector: Sums<T>,
    /// That of the next rows.
    batch: Vec<(&'a [u32], &'a [E])>,
}

/// One for each run.
pub(super) fn parts<'a, E: Entry>(
    matrix: Compressed<'a, E>,
    columns: usize,
    cuts: &Arc<Cuts>,
    lists: usize,
) -> Vec<Box<dyn Part + 'a>> {
    let part = |share: Share<'a, E>| -> Box<dyn Part> {
        // Weights that stay in the cache either way are spared their conversions.
        match share.columns.len() * size_of::<f64>() <= POLICY.blocks.cached_bytes {
            _ if lists > 1 => Box::new(SparseBlock::new(share, lists)),
            true => Box::new(SparsePart::<E, f64>::new(share)),
            false => Box::new(SparsePart::<E, f32>::new(share)),
        }
    };
    Share::all(matrix, columns, cuts).into_iter().map(part).collect()
}

impl<'a, E, T: Scalar> SparsePart<'a, E, T> {
    fn new(share: Share<'a, E>) -> Self {
        Self { vector: Sums::zeroed(share.columns.len()), share, batch: Vec::new() }
    }
}

impl<E: Entry, T: Scalar> Part for SparsePart<'_, E, T> {
    fn columns(&self) -> usize {
        self.vector.len()
    }

    fn advance(&mut self, added: &[u32], multiples: &[f64], next: &[u32], products: &mut [f64]) {
        let (share, first, vector) = (self.share.of_rows(), self.share.columns.start, &mut self.vector[..]);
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

    fn rounding(&self) -> f64 {
        POLICY.ascent.sparse_error * T::EPSILON / f64::from(f32::EPSILON)
    }

    fn sums(&mut self) -> &mut dyn Movable {
        &mut self.vector
    }

    fn write(&self, lists: &mut [&mut [f64]]) {
        lists[0].iter_mut().zip(&*self.vector).for_each(|(out, weight)| *out = weight.to_f64());
    }
}
