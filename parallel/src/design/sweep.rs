//! The fused, threaded pass over the data.
//!
//! The gradient and a Hessian product both have the form Σᵢ f(xᵢ·v)·xᵢ. A sweep takes the products of a
//! few rows, applies f, and adds those rows while they are still in the cache, so X is read once.

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::{Compact, Design, Rows};
use crate::memory::Pages;

/// The most rows between a product and its sum.
const BLOCK: usize = 64;

/// The rows in each chunk of a job that takes `work` operations in all and `overhead` more per chunk.
/// It does not depend on the number of threads, and so no sum does.
pub(crate) fn chunk_length(rows: usize, work: usize, overhead: usize) -> usize {
    let worthwhile = (work / (4 * overhead + (1 << 15))).clamp(1, 64);
    rows.div_ceil(1 << worthwhile.ilog2()).max(1)
}

/// The design itself, or its rounded copy.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Exact(&'a Design<'a>),
    Rounded(&'a Compact),
}

impl Source<'_> {
    /// Calls `each` with the place of a row in `rows` and its product with `vector`. Returns what
    /// `each` keeps of every row, and for each of its `K` weights the weighted sum of the rows.
    pub(crate) fn sweep<O: Copy + Default + Send, const K: usize>(
        self,
        rows: &[u32],
        vector: &[f64],
        each: impl Fn(usize, f64) -> (O, [f64; K]) + Sync,
    ) -> (Vec<O>, [Vec<f64>; K]) {
        match self {
            Self::Exact(design) => {
                let row_length = design.stored().div_ceil(design.rows().max(1));
                design.with_rows(|matrix| sweep(matrix, row_length, rows, vector, &each))
            }
            Self::Rounded(compact) => {
                let encoded = compact.encode(vector);
                let (kept, sums) =
                    compact.with_rows(|matrix| sweep(matrix, compact.row_length(), rows, &encoded, &each));
                let decode = |sum: Vec<f64>| {
                    let mut decoded = vec![0.0; sum.len()];
                    compact.decode(&sum, &mut decoded);
                    decoded
                };
                (kept, sums.map(decode))
            }
        }
    }

    /// The product of each of `rows` with `vector`.
    pub(crate) fn dots(self, rows: &[u32], vector: &[f64]) -> Vec<f64> {
        self.sweep(rows, vector, |_, product| (product, [])).0
    }

    /// `out` += Σₖ `weights[k]` · row `rows[k]`, on this thread. `scratch` is reused between calls.
    pub(crate) fn add(self, rows: &[u32], weights: &[f64], out: &mut [f64], scratch: &mut Vec<f32>) {
        match self {
            Self::Exact(design) => design.with_rows(|matrix| matrix.add(rows, weights, out, &[])),
            Self::Rounded(compact) => {
                scratch.clear();
                scratch.resize(out.len(), 0.0);
                compact.with_rows(|matrix| matrix.add(rows, weights, scratch, &[]));
                compact.decode(scratch, out);
            }
        }
    }
}

fn sweep<T: Scalar, O: Copy + Default + Send, const K: usize>(
    matrix: &dyn Rows<T>,
    row_length: usize,
    rows: &[u32],
    vector: &[T],
    each: &(impl Fn(usize, f64) -> (O, [f64; K]) + Sync),
) -> (Vec<O>, [Vec<f64>; K]) {
    let dim = vector.len();
    let length = chunk_length(rows.len(), rows.len() * (row_length + 8), K * dim);
    let block = (4096 / (row_length + 1)).clamp(1, BLOCK).next_multiple_of(4);
    let negligible = if T::EPSILON > f64::EPSILON { super::compact::NEGLIGIBLE } else { 0.0 };
    let mut kept = vec![O::default(); rows.len()];

    let sweep_chunk = |(chunk, (all, kept)): (usize, (&[u32], &mut [O]))| {
        let mut sums: [Pages<T>; K] = std::array::from_fn(|_| Pages::zeroed(dim));
        let (mut products, mut lists, mut weights) = ([0.0; BLOCK], [[0; BLOCK]; K], [[0.0; BLOCK]; K]);
        for (index, (rows, kept)) in all.chunks(block).zip(kept.chunks_mut(block)).enumerate() {
            let next = |half: usize| all.get((index + 1) * block + half * block / 2..).unwrap_or_default();
            matrix.dots(rows, vector, &mut products[..rows.len()], next(0));
            let mut counts = [0; K];
            for (offset, (&row, kept)) in rows.iter().zip(kept).enumerate() {
                let row_weights;
                (*kept, row_weights) = each(chunk * length + index * block + offset, products[offset]);
                for k in 0..K {
                    (lists[k][counts[k]], weights[k][counts[k]]) = (row, row_weights[k]);
                    counts[k] += usize::from(!super::within(row_weights[k], negligible));
                }
            }
            for k in 0..K {
                matrix.add(&lists[k][..counts[k]], &weights[k][..counts[k]], &mut sums[k], next(1));
            }
        }
        sums
    };
    let chunks = rows.par_chunks(length).zip(kept.par_chunks_mut(length));
    let parts: Vec<[Pages<T>; K]> = chunks.enumerate().map(sweep_chunk).collect();
    (kept, std::array::from_fn(|k| total(parts.iter().map(|part| &part[k][..]).collect(), dim)))
}

/// The sum of the parts, in their order.
fn total<T: Scalar>(parts: Vec<&[T]>, dim: usize) -> Vec<f64> {
    const COLUMNS: usize = 1 << 14;
    let mut sum = vec![0.0; dim];
    sum.par_chunks_mut(COLUMNS).enumerate().for_each(|(index, sum)| {
        for part in &parts {
            sum.iter_mut().zip(&part[index * COLUMNS..]).for_each(|(sum, value)| *sum += value.to_f64());
        }
    });
    sum
}
