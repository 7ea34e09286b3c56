//! G − G* ≤ ‖∇G‖²/2λ, with all that rounding may have hidden of ∇G.

use crate::Scalar;
use crate::linalg::axpy;
use crate::scalar::least_normal;

/// Adds λθ to ∇F in `gradient`, and returns a bound in norm on the error of that. ‖θ‖ is at most `length`.
pub(super) fn add_penalty<T: Scalar>(gradient: &mut [T], lambda: f64, theta: &[T], length: f64) -> f64 {
    let rounded = T::from_f64(lambda);
    axpy(gradient, rounded, theta);
    // λ and its product are each rounded once, and a product may underflow.
    let underflow = if length > 0.0 { theta.len() as f64 * least_normal::<T>() } else { 0.0 };
    ((rounded.to_f64() - lambda).abs() + T::EPSILON * lambda) * length + underflow
}

/// The gap bound for a gradient of this `length`, which is within `error` of the true one but for its last rounding.
pub(super) fn gap_bound<T: Scalar>(length: f64, error: f64, lambda: f64) -> f64 {
    let most = (1.0 + T::EPSILON) * length + error;
    let bound = (most / lambda) * most * (0.5 + 4.0 * f64::EPSILON);
    if most > 0.0 { bound.max(f64::MIN_POSITIVE) } else { most }
}
