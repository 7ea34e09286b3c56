//! Linear algebra that knows nothing of objectives.

mod conjugate_gradients;
mod factor;
mod moments;
mod preconditioner;
mod symmetric;

pub(crate) use conjugate_gradients::{Equation, Prediction, Solved, StopRule, Systems, conjugate_gradients};
pub(crate) use factor::{Factor, SketchInverse};
pub(crate) use moments::Moments;
use pastur_kernel::{Scalar, linalg};
pub(crate) use preconditioner::Preconditioner;
pub(crate) use symmetric::Symmetric;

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

/// The vectors of a list, as the block that a pass takes.
pub(crate) fn slices(vectors: &[Vec<f64>]) -> Vec<&[f64]> {
    vectors.iter().map(Vec::as_slice).collect()
}

/// A distance between rows of `length` entries that is no multiple of a large power of two. At such
/// a distance rows share cache sets, which cuts the rate of a product to less than half.
pub(crate) fn padded(length: usize) -> usize {
    (length.div_ceil(16) | 1) * 16
}
