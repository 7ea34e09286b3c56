//! The bound on G − G* for a linear model, rounding included.
//!
//! Without an intercept it is ‖∇G‖²/2λ. With one, b is never exactly at its best, so the bound is a
//! duality gap. Let δ be the Newton step in b alone. The dual point αᵢ = ℓ′ᵢ − ℓ″ᵢδ sums to zero as it
//! must. Its gap is ‖g̃‖²/2λ, for the gradient g̃ with b eliminated, plus the Bregman distances from ℓ′ᵢ to
//! αᵢ. Each loss says for which δ those exist; they then sum to at most δᵀ(Σwℓ″)δ. The same argument
//! covers the rounding in the scores, since any α is a dual point.

use super::Data;
use crate::algebra::dot;
use crate::driver::Bounds;

/// What a pass found at one point. Sums run over the rows, with their weights.
pub(super) struct Evidence {
    /// G.
    pub(super) value: f64,
    /// From [`Data::score_error`].
    pub(super) score_error: f64,
    /// Σ wℓ″, or its trace.
    pub(super) curvature: f64,
    /// Σ w|ℓ′|.
    pub(super) absolute_slope: f64,
    /// Σ w|ℓ′|·‖x‖: the size of the terms that cancel in the gradient.
    pub(super) absolute_gradient: f64,
}

impl Data<'_> {
    /// How far rounding may have moved a score.
    pub(super) fn score_error(&self, theta: &[f64], intercept: f64) -> f64 {
        let reach: f64 = theta.iter().zip(&self.sample.reach).map(|(t, reach)| t.abs() * reach).sum();
        let reach = reach + self.sample.offset_reach;
        if reach > 0.0 { f64::EPSILON * (reach + intercept.abs()) } else { 0.0 }
    }

    /// ‖g‖²/2λ.
    pub(super) fn by_gradient(&self, evidence: &Evidence, gradient: &[f64]) -> f64 {
        (dot(gradient, gradient).sqrt() + f64::EPSILON * evidence.absolute_gradient).powi(2)
            / self.lambda
            / 2.0
    }

    /// The gap of the dual point. `decrement` is the root of δᵀ(Σwℓ″)δ.
    pub(super) fn duality_gap(&self, evidence: &Evidence, reduced_gradient: &[f64], decrement: f64) -> f64 {
        let distance = decrement + evidence.score_error * evidence.curvature.sqrt();
        self.by_gradient(evidence, reduced_gradient) + distance * distance
    }

    /// All that follows from a `bound` on the gap, which may be infinite.
    pub(super) fn bounds(&self, evidence: &Evidence, bound: f64) -> Bounds {
        let Evidence { value, score_error, curvature, absolute_slope, .. } = *evidence;
        let relative = 32.0 * f64::EPSILON + if self.is_rounded { f64::from(f32::EPSILON) } else { 0.0 };
        // No loss is negative, so G itself bounds the gap. `min` also drops a NaN.
        let most = value + absolute_slope * score_error + curvature * score_error.powi(2);
        Bounds {
            gap: bound.min(most),
            by_gradient: bound,
            noise: relative * value + absolute_slope * score_error,
        }
    }
}
