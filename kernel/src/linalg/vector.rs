//! Vector loops, written so that the compiler vectorises them without reordering a sum.
//!
//! With `fast` they are inlined, which lets `vectorised` reach them. Without it one copy of each saves flash.

use crate::Scalar;

/// xᵀy over the shorter length.
#[cfg_attr(feature = "fast", inline(always))]
#[cfg_attr(not(feature = "fast"), inline(never))]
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
#[cfg_attr(feature = "fast", inline(always))]
#[cfg_attr(not(feature = "fast"), inline(never))]
pub fn axpy<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// An upper bound on ‖x‖, tight to rounding, at any scale. It is NaN or infinite if an entry is.
pub(crate) fn norm<T: Scalar>(x: &[T]) -> f64 {
    let mut square = dot(x, x).to_f64();
    let mut scale = 1.0;
    if !(square >= 1e-24 && square.is_finite()) {
        // The squares have left the range of the type.
        scale = x.iter().fold(0.0, |most: f64, entry| most.max(entry.to_f64().abs())).max(f64::MIN_POSITIVE);
        square = x.iter().map(|entry| entry.to_f64() / scale).map(|entry| entry * entry).sum();
    }
    scale * libm::sqrt(square) * (1.0 + (x.len() + 2) as f64 * T::EPSILON)
}
