//! Vector loops, written so that the compiler vectorises them without reordering a sum.
//!
//! With `fast` they are inlined, which lets `vectorised` reach them. Without it one copy of each saves flash.

use crate::Scalar;
use crate::scalar::{from_count, sqrt};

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

/// The longest chain of roundings in a [`dot`] of this length.
pub(crate) fn dot_roundings(length: usize) -> usize {
    length.min((length / 16).max(length % 16) + 16) + 1
}

/// xᵀy, summed in `f64`.
pub(crate) fn wide_dot<T: Scalar>(x: impl IntoIterator<Item = T>, y: &[T]) -> f64 {
    x.into_iter().zip(y).map(|(x, y)| x.to_f64() * y.to_f64()).sum()
}

/// Adds `term` to the number `high` + `low`, which has twice the digits of the type. `high` stays the nearest to it.
pub(crate) fn wide_add<T: Scalar>(high: &mut T, low: &mut T, term: f64) {
    let sum = high.to_f64() + low.to_f64() + term;
    *high = T::from_f64(sum);
    *low = T::from_f64(sum - high.to_f64());
}

/// An upper bound on ‖x‖, tight to rounding, at any scale. It is NaN or infinite if an entry is.
pub(crate) fn norm<T: Scalar>(x: &[T]) -> f64 {
    let square = dot(x, x);
    let length = if square >= T::from_f64(1e-24) && square.is_finite() {
        sqrt(square).to_f64()
    } else {
        scaled_norm(x)
    };
    length * (T::ONE + from_count::<T>(x.len() + 3) * T::from_f64(T::EPSILON)).to_f64()
}

/// For when the squares have left the range of the type.
#[cold]
fn scaled_norm<T: Scalar>(x: &[T]) -> f64 {
    if x.iter().all(|&entry| entry == T::ZERO) {
        return 0.0;
    }
    let scale = x.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.to_f64().abs()));
    scale * libm::sqrt(x.iter().map(|entry| entry.to_f64() / scale).map(|entry| entry * entry).sum())
}
