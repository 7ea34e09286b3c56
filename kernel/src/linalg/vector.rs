//! Vector loops, written so that the compiler vectorises them without reordering a sum.

use crate::Scalar;

/// xᵀy over the shorter length.
#[inline(always)]
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    const LANES: usize = 16;
    let length = x.len().min(y.len());
    let ((x_lanes, x_tail), (y_lanes, y_tail)) =
        (x[..length].as_chunks::<LANES>(), y[..length].as_chunks::<LANES>());
    let mut sums = [T::ZERO; LANES];
    for (x, y) in x_lanes.iter().zip(y_lanes) {
        for lane in 0..LANES {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let tail = x_tail.iter().zip(y_tail).fold(T::ZERO, |sum, (&x, &y)| sum + x * y);
    sums.iter().fold(tail, |sum, &lane| sum + lane)
}

/// y += a·x over the shorter length.
#[inline(always)]
pub fn axpy<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}
