//! Linear algebra that knows nothing of objectives.

mod conjugate_gradients;
mod eigen;
mod factor;
pub(crate) mod lanes;
mod moments;
mod preconditioner;
mod root;
mod sums;
mod symmetric;
mod tiles;
pub(crate) mod transpose;
mod updated;
mod vectors;

pub(crate) use conjugate_gradients::{Equation, Prediction, Solved, StopRule, Systems, conjugate_gradients};
pub(crate) use factor::{Factor, SketchInverse};
pub(crate) use moments::Moments;
use pastur_kernel::{Scalar, linalg};
pub(crate) use preconditioner::Preconditioner;
use rayon::prelude::*;
pub(crate) use root::InverseRoot;
pub(crate) use sums::{TILE, sum_pairs, sum_tiles};
pub(crate) use symmetric::Symmetric;
pub(crate) use tiles::{TILE_WIDTH, tile_products};
pub(crate) use updated::UpdatedFactor;
pub(crate) use vectors::Vectors;

use crate::policy::POLICY;

pub(crate) fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    linalg::vectorised(
        #[inline(always)]
        || linalg::dot(x, y),
    )
}

/// y += a·x over the shorter length.
pub(crate) fn axpy<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    linalg::vectorised(
        #[inline(always)]
        || linalg::axpy(y, a, x),
    );
}

/// Replaces each of the vectors that lie `stride` apart by its product with the inverse of a triangular matrix.
pub(crate) fn solve_rows<T: Scalar>(triangle: linalg::View<T>, vectors: &mut [T], stride: usize) {
    let blocks = vectors.par_chunks_mut(POLICY.blocks.rows * stride).filter(|_| triangle.rows() > 0);
    blocks.for_each(|block| linalg::solve_triangular(triangle, block, block.len() / stride, stride));
}

/// The vectors of a list, as the block that a pass takes.
pub(crate) fn slices(vectors: &[Vec<f64>]) -> Vec<&[f64]> {
    vectors.iter().map(Vec::as_slice).collect()
}

/// A distance between rows of `length` entries that is no multiple of a large power of two. At such
/// a distance rows share cache sets, which cuts the rate of a product to less than half.
pub(crate) fn padded(length: usize) -> usize {
    (length.div_ceil(16) | 1) * 16
}
