//! G − G* ≤ ‖∇G‖²/2λ, with all that rounding may have hidden of ∇G.

use crate::Scalar;
use crate::linalg::{axpy, norm};
use crate::scalar::least_normal;

/// Adds λθ to ∇F in `gradient`, and returns the gap bound there. `error` bounds that of ∇F in norm.
pub(super) fn certify<T: Scalar>(gradient: &mut [T], error: f64, lambda: f64, theta: &[T]) -> f64 {
    let (rounded, length) = (T::from_f64(lambda), norm(theta));
    axpy(gradient, rounded, theta);
    // λ, its product and the sum are each rounded once, and a product may underflow.
    let underflow = if length > 0.0 { theta.len() as f64 * least_normal::<T>() } else { 0.0 };
    let own = ((rounded.to_f64() - lambda).abs() + T::EPSILON * lambda) * length + underflow;
    let most = (1.0 + T::EPSILON) * norm(gradient) + error + own;
    let bound = (most / lambda) * most * (0.5 + 4.0 * f64::EPSILON);
    if most > 0.0 { bound.max(f64::MIN_POSITIVE) } else { most }
}

/// What a product with H is taken to err by, for a vector of length 1, where nobody says. Sums of d terms
/// whose roundings are independent stay well below it.
pub(super) fn product_error<T: Scalar>(dim: usize, frobenius: f64) -> f64 {
    (2.0 + libm::sqrt(dim as f64)) * T::EPSILON * frobenius
}
