//! The fused, threaded pass over the data.
//!
//! The gradient and a Hessian product both have the form Σᵢ f(xᵢ·v)·xᵢ. A sweep takes the products of a
//! few rows, applies f, and adds those rows while they are still in the cache, so X is read once.

use pastur_kernel::Scalar;
use rayon::prelude::*;

use super::{Compact, Design, Rows};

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
                let scaled: Vec<f32> =
                    vector.iter().zip(&compact.steps).map(|(v, step)| single(v * step)).collect();
                let (kept, mut sums) = sweep(&compact.rows(), vector.len(), rows, &scaled, &each);
                for sum in &mut sums {
                    sum.iter_mut().zip(&compact.steps).for_each(|(sum, step)| *sum *= step);
                }
                (kept, sums)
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
            Self::Exact(design) => design.with_rows(|matrix| matrix.add(rows, weights, out)),
            Self::Rounded(compact) => {
                scratch.clear();
                scratch.resize(out.len(), 0.0);
                compact.rows().add(rows, weights, scratch);
                for ((out, &sum), step) in out.iter_mut().zip(&*scratch).zip(&compact.steps) {
                    *out += f64::from(sum) * step;
                }
            }
        }
    }
}

/// Arithmetic on subnormal numbers is a hundred times slower, so what would come near them is zero.
const NEGLIGIBLE_IN_F32: f64 = 1e-33;

fn single(value: f64) -> f32 {
    if value.abs() < NEGLIGIBLE_IN_F32 { 0.0 } else { value as f32 }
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
    let negligible = if T::EPSILON > f64::EPSILON { NEGLIGIBLE_IN_F32 } else { 0.0 };
    let mut kept = vec![O::default(); rows.len()];

    let sweep_chunk = |(chunk, (rows, kept)): (usize, (&[u32], &mut [O]))| {
        let mut sums: [Vec<T>; K] = std::array::from_fn(|_| bytemuck::zeroed_vec(dim));
        let (mut products, mut lists, mut weights) = ([0.0; BLOCK], [[0; BLOCK]; K], [[0.0; BLOCK]; K]);
        for (index, (rows, kept)) in rows.chunks(block).zip(kept.chunks_mut(block)).enumerate() {
            matrix.dots(rows, vector, &mut products[..rows.len()]);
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
                matrix.add(&lists[k][..counts[k]], &weights[k][..counts[k]], &mut sums[k]);
            }
        }
        sums
    };
    let chunks = rows.par_chunks(length).zip(kept.par_chunks_mut(length));
    let parts: Vec<[Vec<T>; K]> = chunks.enumerate().map(sweep_chunk).collect();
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
