//! Sums over many rows.

use std::ops::Range;

use rayon::prelude::*;

use crate::policy::POLICY;

/// The rows that are taken at a time.
pub(crate) const TILE: usize = POLICY.blocks.rows;

/// Sums over this process's `count` rows, in an order that no thread count changes.
pub(crate) fn sum_tiles<const N: usize>(
    count: usize,
    of_tile: impl Fn(Range<usize>) -> [f64; N] + Sync,
) -> [f64; N] {
    let (length, add) =
        (POLICY.blocks.vectors * TILE, |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| a[k] + b[k]));
    let of_chunk = |first: usize| {
        let tiles = (first..count.min(first + length)).step_by(TILE);
        tiles.map(|first| of_tile(first..count.min(first + TILE))).fold([0.0; N], add)
    };
    let parts: Vec<[f64; N]> = (0..count).into_par_iter().step_by(length).map(of_chunk).collect();
    parts.into_iter().fold([0.0; N], add)
}

/// Σ `term`(xᵢ, yᵢ) over the shorter length, in an order that vectorises.
#[inline(always)]
pub(crate) fn sum_pairs(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (length, mut sums) = (x.len().min(y.len()), [0.0; 8]);
    let ((x, x_rest), (y, y_rest)) = (x[..length].as_chunks::<8>(), y[..length].as_chunks::<8>());
    for (x, y) in x.iter().zip(y) {
        for lane in 0..8 {
            sums[lane] += term(x[lane], y[lane]);
        }
    }
    let rest = x_rest.iter().zip(y_rest).fold(0.0, |sum, (&x, &y)| sum + term(x, y));
    sums.iter().fold(rest, |sum, lane| sum + lane)
}
